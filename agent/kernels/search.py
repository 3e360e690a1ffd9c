"""Shortest paths, with or without a limit on hops."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from agent.kernels import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

NONE = -1
# numba compiles a kernel once more for each literal number that it is called with.
ZERO, ANYWHERE = cast(int, np.int64(0)), cast(int, np.int32(NONE))


class Graph(NamedTuple):
    first_out: Ints  # node v has the usable arcs out[first_out[v]:first_out[v + 1]]
    out: Ints
    tail: Ints
    head: Ints
    max_hops: int  # 0: no limit

    @classmethod
    def of(
        cls,
        nodes: int,
        tail: NDArray[np.int64],
        head: NDArray[np.int64],
        usable: NDArray[np.bool_],
        max_hops: int | None = None,
    ) -> "Graph":
        arcs = np.flatnonzero(usable)
        out = arcs[np.argsort(tail[arcs], kind="stable")]
        first_out = np.searchsorted(tail[out], np.arange(nodes + 1))
        hops = max_hops if max_hops and max_hops < nodes - 1 else 0
        a, b, c, d = (column.astype(np.int32) for column in (first_out, out, tail, head))
        return cls(a, b, c, d, hops)


@kernel
def search(graph: Graph, length: Floats, source: int, target: int) -> tuple[Floats, Ints]:
    """Return distances from the source, and the arcs for `trace`.

    With a target other than NONE, only that node's are sure to be final.
    """
    if graph.max_hops:
        return _by_layers(graph, length, source)
    return dijkstra(graph, length, source, target)


@kernel
def trace(graph: Graph, via: Ints, source: int, target: int, path: Ints) -> int:
    """Write the path to a reached target at the start of `path`, and return its hops."""
    hops, node, layer = 0, target, len(via) - 1
    while node != source:
        while via[layer, node] == NONE:
            layer -= 1
        path[hops] = via[layer, node]
        node = graph.tail[path[hops]]
        layer = max(layer - 1, 0)
        hops += 1
    for step in range(hops // 2):
        path[step], path[hops - 1 - step] = path[hops - 1 - step], path[step]
    return hops


@kernel
def dijkstra(graph: Graph, length: Floats, source: int, target: int) -> tuple[Floats, Ints]:
    """Search from one source, with no limit on the hops."""
    nodes = len(graph.first_out) - 1
    distance = np.full(nodes, np.inf)
    via = np.full((1, nodes), NONE, np.int32)
    keys, items = np.empty(len(graph.out) + 1), np.empty(len(graph.out) + 1, np.int32)
    distance[source], keys[0], items[0], size = 0.0, 0.0, source, 1
    while size:
        reached, node = keys[0], items[0]
        size -= 1
        sift_down(keys, items, size)
        if node == target:
            break
        if reached > distance[node]:
            continue
        for position in range(graph.first_out[node], graph.first_out[node + 1]):
            arc = graph.out[position]
            further, head = reached + length[arc], graph.head[arc]
            if further < distance[head]:
                distance[head], via[0, head] = further, arc
                sift_up(keys, items, size, further, head)
                size += 1
    return distance, via


@kernel
def sift_up(keys: Floats, items: Ints, hole: int, key: float, item: int) -> None:
    """Put an entry into a binary heap, from the given place upwards."""
    while hole and keys[(hole - 1) // 2] > key:
        parent = (hole - 1) // 2
        keys[hole], items[hole], hole = keys[parent], items[parent], parent
    keys[hole], items[hole] = key, item


@kernel
def sift_down(keys: Floats, items: Ints, size: int) -> None:
    """Refill the root of a heap with the entry just past its end."""
    hole, key = 0, keys[size]
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[hole], items[hole], hole = keys[child], items[child], child
    keys[hole], items[hole] = key, items[size]


@kernel
def _by_layers(graph: Graph, length: Floats, source: int) -> tuple[Floats, Ints]:
    """Bellman-Ford. via[h, v] is the arc into v where hop h + 1 brought v closer."""
    nodes = len(graph.first_out) - 1
    distance = np.full(nodes, np.inf)
    via = np.full((graph.max_hops, nodes), NONE, np.int32)
    distance[source] = 0.0
    for layer in range(graph.max_hops):
        before = distance.copy()
        for arc in graph.out:
            further, head = before[graph.tail[arc]] + length[arc], graph.head[arc]
            if further < distance[head]:
                distance[head], via[layer, head] = further, arc
    return distance, via
