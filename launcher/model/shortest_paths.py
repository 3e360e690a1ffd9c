"""Shortest paths, for checks and baselines. The agents have their own, in agent/kernels."""

import heapq
from typing import Any

import numpy as np

from launcher.model.instance import Floats, Indices, Instance, Network

_TABLE_CELLS = 4_000_000  # of distances at a time
_TIE = 1e-12  # relative


def arcs_between(network: Network) -> dict[tuple[int, int], int]:
    """The arc that a path takes from one node to the next: of parallel arcs the lightest, and of
    those the widest."""
    usable = np.flatnonzero(network.capacity > 0)
    best_last = usable[np.lexsort((-network.capacity[usable], network.weight[usable]))][::-1]
    ends = zip(network.tail[best_last].tolist(), network.head[best_last].tolist(), strict=True)
    return dict(zip(ends, best_last.tolist(), strict=True))


def shortest_path_tree(network: Network, root: int, usable: Indices) -> dict[int, int]:
    """The arc into each node that the root reaches, nearest node first. Paths are shortest by
    weight, and ties go to the lowest parent and then the lowest arc."""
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


def demand_distances(instance: Instance, length: Floats, max_hops: int | None = None) -> Floats:
    """Each demand's shortest path over the arcs that can carry flow; infinite if it has none."""
    network, demands = instance.network, instance.demands
    usable = network.capacity != 0
    arcs = network.tail[usable], network.head[usable], length[usable]
    return distances(len(network.nodes), *arcs, demands.source, demands.target, max_hops)


def distances(
    nodes: int,
    tail: Indices,
    head: Indices,
    length: Floats,
    source: Indices,
    target: Indices,
    max_hops: int | None = None,
) -> Floats:
    """The distance from each source to its target."""
    from scipy.sparse.csgraph import dijkstra

    graph = _matrix(nodes, tail, head, length)
    origins, row = np.unique(source, return_inverse=True)
    found, batch = np.empty(len(source)), max(1, _TABLE_CELLS // max(nodes, len(tail), 1))
    for start in range(0, len(origins), batch):
        some = origins[start : start + batch]
        if max_hops is None or max_hops >= nodes - 1:
            table = dijkstra(graph, indices=some)
        else:
            table = np.where(np.arange(nodes) == some[:, None], 0.0, np.inf)
            for _ in range(max_hops):
                np.minimum.at(table.T, head, (table[:, tail] + length).T)
        rows = (row >= start) & (row < start + batch)
        found[rows] = table[row[rows] - start, target[rows]]
    return found


def next_hops(network: Network, targets: Indices) -> tuple[Indices, Indices]:
    """The arcs on shortest paths by weight to each target, as pairs of a position in `targets`
    and an arc. They are ordered by target, then by the arc's tail, and then by the arc."""
    from scipy.sparse.csgraph import dijkstra

    arcs = np.flatnonzero(network.capacity != 0)
    arcs = arcs[np.argsort(network.tail[arcs], kind="stable")]
    tail, head = network.tail[arcs], network.head[arcs]
    # Traffic could circle for ever on arcs of weight 0.
    weight = np.maximum(network.weight[arcs], 1e-9 * (network.weight.max() or 1))
    away = dijkstra(_matrix(len(network.nodes), head, tail, weight), indices=targets)
    here, there = away[:, tail], away[:, head]
    target, arc = np.nonzero((there < here) & (there + weight <= here * (1 + _TIE)))
    return target, arcs[arc]


def _matrix(nodes: int, tail: Indices, head: Indices, length: Floats) -> Any:
    """Only the shortest of parallel arcs goes in: SciPy would add them up, or even hang."""
    from scipy.sparse import csr_array

    order = np.lexsort((length, head, tail))
    kept = order[np.diff(tail[order] * nodes + head[order], prepend=-1) != 0]
    ends = tail[kept].astype(np.int32), head[kept].astype(np.int32)
    return csr_array((length[kept], ends), (nodes, nodes))
