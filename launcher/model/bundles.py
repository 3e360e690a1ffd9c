"""Bundles: equal parallel circuits, over which routers spread traffic evenly.

A bundle goes by its first circuit, even while that one is down. Agents and tunnels know only
bundles. A result's flows and loads go by circuit.
"""

from dataclasses import replace

import numpy as np

from launcher.model.delays import link_delays
from launcher.model.flows import Flows, tree_flows
from launcher.model.instance import Floats, Indices, Instance, Network
from launcher.model.path_tree import PathTree, offsets, runs


def with_bundles(network: Network) -> Network:
    """Bundle the arcs that have the same ends, capacity, weight and delay."""
    delay = link_delays(network).of_arcs
    traits = np.column_stack([network.tail, network.head, network.capacity, network.weight, delay])
    _, first, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    if len(first) == len(network):
        return network
    return replace(network, bundle_of=first[kind.ravel()].tolist())


def bundle_of(network: Network) -> Indices:
    """Return the first circuit of each arc's bundle. An arc that is in none is its own."""
    return np.array(network.bundle_of) if network.bundle_of else np.arange(len(network))


def pooled(instance: Instance) -> Instance:
    """Return the instance in which a bundle's first circuit has the capacity of them all."""
    network = instance.network
    if not network.bundle_of:
        return instance
    capacity = np.bincount(network.bundle_of, network.capacity, len(network))
    return replace(instance, network=replace(network, capacity=capacity.astype(float)))


def spread(network: Network, load: Floats) -> Floats:
    """Share each bundle's load evenly among its circuits that are up."""
    if not network.bundle_of:
        return load
    circuits, counts = _carriers(network)
    bundle, shared = bundle_of(network)[circuits], np.zeros(len(network))
    shared[circuits] = np.bincount(network.bundle_of, load)[bundle] / counts[bundle]
    return shared


def by_bundle(network: Network, flows: Flows) -> Flows:
    """Join the paths of each flow that differ only in the circuits of bundles."""
    if not network.bundle_of:
        return flows
    tree = PathTree.of(flows.first_link, bundle_of(network)[flows.links])
    key = flows.owner * len(tree.link) + tree.end
    _, first, joined = np.unique(key, return_index=True, return_inverse=True)
    order = np.argsort(first)
    first_path = offsets(np.bincount(flows.owner[first], minlength=len(flows)))
    rate = np.bincount(joined, flows.rate)[order].astype(float)
    return tree_flows(flows.ends, first_path, tree.select(first[order]), rate)


def by_circuit(network: Network, flows: Flows) -> Flows:
    """Divide each path over bundles into a few that load their circuits evenly.

    Lay a path's traffic out from 0 to 1. Each bundle cuts that line into equal parts, one for each
    circuit, and every piece between two cuts becomes a path.
    """
    if not network.bundle_of:
        return flows
    circuits, counts = _carriers(network)
    cuts_of = {size: np.arange(size) / size for size in np.unique(counts[counts > 0]).tolist()}
    cuts = np.unique(np.concatenate(list(cuts_of.values())))
    is_cut = np.zeros((len(flows.rate), len(cuts)), bool)
    for size, own in cuts_of.items():
        is_cut |= np.outer(flows.tree.along(counts == size, np.logical_or), np.isin(cuts, own))
    path, cut = np.nonzero(is_cut)
    start, following = cuts[cut], np.roll(cuts[cut], -1)
    end = np.where(following > 0, following, 1.0)
    hops = np.diff(flows.first_link)[path]
    bundle = flows.links[runs(flows.first_link[path], hops)]
    turn = (np.repeat((start + end) / 2, hops) * counts[bundle]).astype(int)
    tree = PathTree.of(offsets(hops), circuits[offsets(counts)[bundle] + turn])
    first_path = offsets(np.bincount(flows.owner[path], minlength=len(flows)))
    return tree_flows(flows.ends, first_path, tree, flows.rate[path] * (end - start))


def _carriers(network: Network) -> tuple[Indices, Indices]:
    """List the circuits that share the loads, bundle by bundle, and count them for each bundle.

    They are those that are up, or all if none is.
    """
    bundle, is_up = bundle_of(network), network.capacity != 0
    circuits = np.flatnonzero(is_up | (np.bincount(bundle, is_up) == 0)[bundle])
    counts = np.bincount(bundle[circuits], minlength=len(network))
    return circuits[np.argsort(bundle[circuits], kind="stable")], counts
