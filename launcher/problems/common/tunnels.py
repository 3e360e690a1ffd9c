"""Routing over given paths only."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from launcher.model.bundles import bundle_of, pooled
from launcher.model.distances import demand_distances
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance, Network, Tunnels
from launcher.model.path_tree import PathTree, offsets
from launcher.model.routing import given_routing
from launcher.model.settings import Config


def with_tunnels(instance: Instance, config: Config) -> Instance:
    """Return the instance with the tunnels that the config names, if it names any."""
    if config.network.tunnels is None:
        return instance
    notices = list(instance.notices)
    tunnels = _read(config.network.tunnels, instance.network, config, notices)
    return replace(instance, tunnels=tunnels, notices=notices)


def _read(file: str, network: Network, config: Config, notices: list[str]) -> Tunnels:
    """Read some tunnels. A circuit of a bundle stands for the whole bundle."""
    from launcher.formats.tunnels import read_tunnels

    tunnels = read_tunnels(file, network, config.network, notices)
    return replace(tunnels, links=bundle_of(network)[tunnels.links].astype(np.int32))


def cheapest(instance: Instance, length: Floats, max_hops: int | None) -> Floats:
    """Return each demand's distance over the paths that it may take; infinite if it has none."""
    if instance.tunnels is None:
        return demand_distances(instance, length, max_hops)
    routing, distance = given_routing(instance, max_hops), np.full(len(instance.demands), np.inf)
    owner, paths = routing.paths_for(instance)
    cost = routing.tree.along(np.where(pooled(instance).network.capacity == 0, np.inf, length))
    np.minimum.at(distance, owner, cost[paths])
    return distance


def own_data(instance: Instance, max_hops: int | None) -> dict[str, list[bytes]]:
    """Pack the arcs of each commodity's tunnels, with −1 after each tunnel."""
    if instance.tunnels is None:
        return {}
    routing = given_routing(instance, max_hops)
    owner, paths = routing.paths_for(instance)
    first_link, links = routing.tree.select(paths).spelled()
    packed = np.insert(links, first_link[1:], -1).astype("<i4").tobytes()
    first_path = offsets(np.bincount(owner, minlength=len(instance.demands)))
    cuts = 4 * (first_link[first_path] + first_path)
    return {"tunnels": [packed[start:end] for start, end in pairwise(cuts.tolist())]}


def largest(instance: Instance) -> list[list[int]]:
    """Return, for each demand, the arcs of its tunnel with the largest share."""
    routing = given_routing(instance)
    owner, paths = routing.paths_for(instance)
    first_link, links = routing.tree.select(paths[np.diff(owner, prepend=-1) > 0]).spelled()
    return [links[start:end].tolist() for start, end in pairwise(first_link.tolist())]


def strays(instance: Instance, flows: Flows) -> np.ndarray:
    """Mark the paths that are none of the tunnels."""
    tunnels = instance.tunnels
    assert tunnels is not None
    hops = np.r_[np.diff(flows.first_link), np.diff(tunnels.first_link)]
    end = PathTree.of(offsets(hops), np.r_[flows.links, tunnels.links]).end
    return ~np.isin(end[: len(flows.rate)], end[len(flows.rate) :])


def lp_columns(instance: Instance, max_hops: int | None) -> Any:
    """Build a central solver's `FlowColumns` for the paths that the demands may take."""
    from scipy import sparse

    from launcher.problems.common.highs import FlowColumns, flow_columns

    if instance.tunnels is None:
        return flow_columns(instance, max_hops)
    routing, count = given_routing(instance, max_hops), len(instance.demands)
    owner, paths = routing.paths_for(instance)
    first_link, links = routing.tree.select(paths).spelled()
    serves = -np.ones(len(paths)), (owner, np.arange(len(paths)))
    crosses = np.ones(len(links)), links, first_link
    return FlowColumns(
        conservation=sparse.csr_array(serves, (count, len(paths))),
        delivery=sparse.eye_array(count, format="csr"),
        load=sparse.csc_array(crosses, (len(instance.network), len(paths))),
    )
