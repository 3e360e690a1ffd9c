"""Traffic as today's routers would carry it: on shortest paths by `weight`."""

from typing import NamedTuple

import numpy as np

from launcher.model.instance import Floats, Indices, Network
from launcher.model.shortest_paths import next_hops

_CELLS_AT_A_TIME = 250_000


class Loads(NamedTuple):
    shortest: Floats
    ecmp: Floats


def route(network: Network, source: Indices, target: Indices, amount: Floats) -> Loads:
    """Each arc's load when every router forwards by destination: on the first of its arcs that
    lie on a shortest path, or evenly over all of them."""
    nodes = len(network.nodes)
    targets, row = np.unique(target, return_inverse=True)
    loads = Loads(np.zeros(len(network)), np.zeros(len(network)))
    batch = max(1, _CELLS_AT_A_TIME // max(nodes, len(network)))
    for start in range(0, len(targets), batch):
        tree, arc = next_hops(network, targets[start : start + batch])
        # Each target has its own copy of the nodes, so one pass serves them all.
        origin, end = tree * nodes + network.tail[arc], tree * nodes + network.head[arc]
        rows = (row >= start) & (row < start + batch)
        supply = np.bincount(
            (row[rows] - start) * nodes + source[rows],
            amount[rows],
            nodes * min(batch, len(targets)),
        )
        first = np.diff(origin, prepend=-1) != 0
        for load, used in zip(loads, (first, slice(None)), strict=True):
            carried = _forward(supply.astype(float), origin[used], end[used])
            load += np.bincount(arc[used], carried, len(network))
    return loads


def _forward(supply: Floats, tail: Indices, head: Indices) -> Floats:
    """What each arc of an acyclic graph carries when nodes split what they get evenly."""
    through, fan_out = supply.copy(), np.bincount(tail, minlength=len(supply))
    waiting, open_arcs = np.bincount(head, minlength=len(supply)), np.arange(len(tail))
    while len(open_arcs):
        ready = waiting[tail[open_arcs]] == 0
        arcs, open_arcs = open_arcs[ready], open_arcs[~ready]
        np.add.at(through, head[arcs], through[tail[arcs]] / fan_out[tail[arcs]])
        np.subtract.at(waiting, head[arcs], 1)
    return through[tail] / fan_out[tail]
