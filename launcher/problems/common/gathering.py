"""Joining the paths that the agents hold into flows, in the order of the demands."""

from typing import Any

import numpy as np

from agent.kernels.forest import Forest
from agent.kernels.paths import Paths
from launcher.model.flows import BATCH, Flows, TreeFlows
from launcher.model.instance import Floats, Indices, Instance
from launcher.model.path_tree import PathTree, offsets, runs

Shares = list[tuple[Indices, Any]]  # each agent's members and its answer


def in_tree(instance: Instance, shares: Shares, idle_too: bool = False) -> Flows:
    """From forests. With `idle_too`, a demand of 0 has the paths that it keeps for later."""
    forests = [Forest(*held) for _, held in shares]
    order, first_path, rate = _carrying(instance, shares, forests, idle_too)
    tree = PathTree.of_forests([(held.parent, held.arc, held.end) for held in forests])
    ends = instance.network.nodes, instance.demands.source, instance.demands.target
    return TreeFlows.joining(ends, first_path, tree.select(order), rate)


def hop_by_hop(instance: Instance, shares: Shares) -> Flows:
    """From paths that are spelled out."""
    parts = [Paths(*held) for _, held in shares]
    order, first_path, rate = _carrying(instance, shares, parts, False)
    hops = np.concatenate([np.diff(held.first_arc) for held in parts])
    arcs, starts = np.concatenate([held.arcs for held in parts]), offsets(hops)
    batches = np.array_split(order, 1 + len(order) // BATCH)
    names, demands = np.array(instance.network.nodes, object), instance.demands
    return Flows(
        source=names[demands.source].tolist(),
        target=names[demands.target].tolist(),
        first_path=first_path,
        first_link=offsets(hops[order]),
        links=np.concatenate([arcs.take(runs(starts[some], hops[some])) for some in batches]),
        rate=rate,
    )


def _carrying(
    instance: Instance, shares: Shares, parts: list[Any], idle_too: bool
) -> tuple[Indices, Indices, Floats]:
    """The paths that carry flow, by demand; where each demand's paths start; and their rates."""
    members = np.concatenate([members for members, _ in shares])
    owner = np.repeat(members, np.concatenate([np.diff(held.first_path) for held in parts]))
    rate = np.concatenate([held.rate for held in parts])
    order = np.flatnonzero((rate > 0) & ((instance.demands.amount != 0) | idle_too)[owner])
    owner = owner[order]
    order = order[np.argsort(owner, kind="stable")]
    return order, offsets(np.bincount(owner, minlength=len(instance.demands))), rate[order]
