"""Which of the shortest paths by `weight` traffic takes.

Routers forward by destination. Each sends over all of its next hops under ECMP, and otherwise over
the first of them, which is the one with the lowest arc id. All baselines follow that rule.

`shortest_path_tree` and `arcs_between` fix paths that are part of a problem's input: flow control's
connections, and the stations' routing trees. Stored answers rest on how these two break ties.
"""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from launcher.model.distances import TABLE_CELLS, distance_table
from launcher.model.instance import Floats, Indices, Network

TIE = 1e-12  # relative: paths whose weights differ by less are equally short
_CELLS_AT_A_TIME = 250_000


class ForwardedLoads(NamedTuple):
    shortest: Floats
    ecmp: Floats


def forwarded_loads(
    network: Network, source: Indices, target: Indices, amount: Floats
) -> ForwardedLoads:
    """Compute each arc's load when every router forwards by destination: on the first of its arcs
    that lie on a shortest path, or evenly over all of them."""
    nodes = len(network.nodes)
    counts = np.bincount(target, minlength=nodes)
    targets, by_target = (
        np.flatnonzero(counts),
        np.argsort(target.astype(np.min_scalar_type(nodes)), kind="stable"),
    )
    row, first_row = np.cumsum(counts > 0) - 1, np.r_[0, np.cumsum(counts[targets])]
    loads = ForwardedLoads(np.zeros(len(network)), np.zeros(len(network)))
    batch = max(1, _CELLS_AT_A_TIME // max(nodes, len(network)))
    for number, (tree, arc) in enumerate(_next_hops_in_batches(network, targets, batch)):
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
    """Return what each arc of an acyclic graph carries when nodes split what they get evenly."""
    through, fan_out = supply.copy(), np.bincount(tail, minlength=len(supply))
    waiting, open_arcs = np.bincount(head, minlength=len(supply)), np.arange(len(tail))
    while len(open_arcs):
        ready = waiting[tail[open_arcs]] == 0
        arcs, open_arcs = open_arcs[ready], open_arcs[~ready]
        np.add.at(through, head[arcs], through[tail[arcs]] / fan_out[tail[arcs]])
        np.subtract.at(waiting, head[arcs], 1)
    return through[tail] / fan_out[tail]


def forwarded_paths(network: Network, source: Indices, target: Indices) -> list[list[int]]:
    """Return each pair's arcs when routers take their first next hop. With no route it has none."""
    nodes, head = len(network.nodes), network.head.tolist()
    towards, arc = next_hops(network, np.arange(nodes))
    next_arc = np.full((nodes, nodes), -1)
    next_arc[network.tail[arc[::-1]], towards[::-1]] = arc[::-1]
    paths: list[list[int]] = []
    for at, end in zip(source.tolist(), target.tolist(), strict=True):
        paths.append([])
        while (step := int(next_arc[at, end])) >= 0:
            paths[-1].append(step)
            at = head[step]
    return paths


def next_hops(network: Network, targets: Indices) -> tuple[Indices, Indices]:
    """Find the arcs on shortest paths to each target, as a position in `targets` and an arc.

    They are ordered by target, then by the arc's tail, and then by the arc.
    """
    return next(_next_hops_in_batches(network, targets, len(targets)))


def _next_hops_in_batches(
    network: Network, targets: Indices, batch: int
) -> Iterator[tuple[Indices, Indices]]:
    """Yield the `next_hops` of so many targets at a time."""
    arcs, nodes = np.flatnonzero(network.capacity != 0), len(network.nodes)
    arcs = arcs[np.argsort(network.tail[arcs], kind="stable")]
    tail, head = network.tail[arcs], network.head[arcs]
    # Traffic could circle for ever on arcs of weight 0.
    weight = np.maximum(network.weight[arcs], 1e-9 * (network.weight.max() or 1))
    at_a_time = batch * max(1, TABLE_CELLS // (nodes * batch))
    for first in range(0, len(targets), at_a_time):
        table = distance_table(nodes, head, tail, weight, targets[first : first + at_a_time])
        for start in range(0, table.shape[1], batch):
            away = np.ascontiguousarray(table[:, start : start + batch].T)
            here, there = away.take(tail, 1), away.take(head, 1)
            leads = (there < here) & (there + weight <= here * (1 + TIE))
            target, arc = np.divmod(np.flatnonzero(leads), len(arcs))
            yield target, arcs[arc]


def arcs_between(network: Network) -> dict[tuple[int, int], int]:
    """Choose the arc that a path takes from one node to the next.

    Of parallel arcs it is one that is up, of those the lightest, and of those the widest.
    """
    capacity = network.capacity
    best_last = np.lexsort((-capacity, network.weight, capacity == 0))[::-1]
    ends = zip(network.tail[best_last].tolist(), network.head[best_last].tolist(), strict=True)
    return dict(zip(ends, best_last.tolist(), strict=True))


def shortest_path_tree(network: Network, root: int, usable: Indices) -> dict[int, int]:
    """Find the arc into each node that the root reaches, nearest node first.

    Paths are shortest by weight, and ties go to the lowest parent and then the lowest arc.
    """
    out: dict[int, list[tuple[int, int, float]]] = {}
    columns = (column[usable].tolist() for column in (network.tail, network.head, network.weight))
    for arc, tail, head, weight in zip(usable.tolist(), *columns, strict=True):
        out.setdefault(tail, []).append((arc, head, weight))
    tree: dict[int, int] = {}
    frontier = [(0.0, root, -1, root)]
    while frontier:
        distance, _, arc, node = heapq.heappop(frontier)
        if node not in tree:
            tree[node] = arc
            for arc, head, weight in out.get(node, ()):
                if head not in tree:
                    heapq.heappush(frontier, (distance + weight, node, arc, head))
    del tree[root]
    return tree
