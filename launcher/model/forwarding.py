"""Traffic as today's routers would carry it: on shortest paths by `weight`."""

from typing import NamedTuple

import numpy as np

from launcher.model.instance import Floats, Indices, Network
from launcher.model.shortest_paths import next_hops_in_batches

_CELLS_AT_A_TIME = 250_000


class Loads(NamedTuple):
    shortest: Floats
    ecmp: Floats


def route(network: Network, source: Indices, target: Indices, amount: Floats) -> Loads:
    """Each arc's load when every router forwards by destination: on the first of its arcs that
    lie on a shortest path, or evenly over all of them."""
    nodes = len(network.nodes)
    counts = np.bincount(target, minlength=nodes)
    targets, by_target = (
        np.flatnonzero(counts),
        np.argsort(target.astype(np.min_scalar_type(nodes)), kind="stable"),
    )
    row, first_row = np.cumsum(counts > 0) - 1, np.r_[0, np.cumsum(counts[targets])]
    loads = Loads(np.zeros(len(network)), np.zeros(len(network)))
    batch = max(1, _CELLS_AT_A_TIME // max(nodes, len(network)))
    for number, (tree, arc) in enumerate(next_hops_in_batches(network, targets, batch)):
        start, stop = number * batch, min((number + 1) * batch, len(targets))
        # Each target has its own copy of the nodes, so one pass serves them all.
        origin, end = tree * nodes + network.tail[arc], tree * nodes + network.head[arc]
        rows = by_target[first_row[start] : first_row[stop]]
        supply = np.bincount(
            (row[target[rows]] - start) * nodes + source[rows],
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
