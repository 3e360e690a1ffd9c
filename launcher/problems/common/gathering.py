"""Joining the paths that the agents hold into flows, in the order of the demands."""

from typing import Any

import numpy as np

from agent.kernels.forest import Forest
from agent.kernels.paths import Paths
from launcher.model.flows import BATCH, Flows, demand_flows, spelled_flows
from launcher.model.instance import Floats, Indices, Instance
from launcher.model.path_tree import PathTree, offsets, runs

Shares = list[tuple[Indices, Any]]  # each agent's members and its answer


def in_tree(instance: Instance, shares: Shares) -> Flows:
    """Join answers that hold their paths as forests."""
    forests = [Forest(*held) for _, held in shares]
    order, owner, rate = _carrying(instance, shares, forests)
    tree = PathTree.of_forests([(held.parent, held.arc, held.end) for held in forests])
    return demand_flows(instance, owner, tree.select(order), rate)


def hop_by_hop(instance: Instance, shares: Shares) -> Flows:
    """Join answers that spell their paths out."""
    parts = [Paths(*held) for _, held in shares]
    order, owner, rate = _carrying(instance, shares, parts)
    hops = np.concatenate([np.diff(held.first_arc) for held in parts])
    arcs, starts = np.concatenate([held.arcs for held in parts]), offsets(hops)
    batches = np.array_split(order, 1 + len(order) // BATCH)
    links = np.concatenate([arcs.take(runs(starts[some], hops[some])) for some in batches])
    return spelled_flows(instance, owner, hops[order], links, rate)


def _carrying(
    instance: Instance, shares: Shares, parts: list[Any]
) -> tuple[Indices, Indices, Floats]:
    """Find the paths that carry flow, in the demands' order, with their owners and rates."""
    members = np.concatenate([members for members, _ in shares])
    owner = np.repeat(members, np.concatenate([np.diff(held.first_path) for held in parts]))
    rate = np.concatenate([held.rate for held in parts])
    order = np.flatnonzero((rate > 0) & (instance.demands.amount != 0)[owner])
    order = order[np.argsort(owner[order], kind="stable")]
    return order, owner[order], rate[order]
