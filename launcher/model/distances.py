"""Distances between nodes, for checks and baselines. The agents have searches of their own."""

from functools import lru_cache
from typing import Any

import numpy as np

from launcher.model.instance import Floats, Indices, Instance

TABLE_CELLS = 4_000_000  # of distances at a time
_MOST_SWEEPS = 40
_MOST_REMEMBERED = 400  # nodes, up to which a few whole tables are kept


def demand_distances(instance: Instance, length: Floats, max_hops: int | None = None) -> Floats:
    """Return each demand's shortest path over the arcs that can carry flow; infinite if it has
    none."""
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
    """Return the distance from each source to its target."""
    origins = np.flatnonzero(np.bincount(source, minlength=nodes))
    place, found = np.zeros(nodes, np.int64), np.empty(len(source))
    place[origins] = np.arange(len(origins))
    is_free = max_hops is None or max_hops >= nodes - 1
    row, batch = place[source], max(1, TABLE_CELLS // max(nodes, 1 if is_free else len(tail)))
    for start in range(0, len(origins), batch):
        some = origins[start : start + batch]
        if max_hops is None or is_free:
            table = distance_table(nodes, tail, head, length, some)
        else:
            table = np.where(np.arange(nodes)[:, None] == some, 0.0, np.inf)
            for _ in range(max_hops):
                np.minimum.at(table, head, table[tail] + length[:, None])
        rows = slice(None) if batch >= len(origins) else (row >= start) & (row < start + batch)
        found[rows] = table[target[rows], row[rows] - start]
    return found


def distance_table(
    nodes: int, tail: Indices, head: Indices, length: Floats, origins: Indices
) -> Floats:
    """Return a row for each node, with its distance from each origin."""
    if nodes > _MOST_REMEMBERED:
        return _searched(nodes, tail, head, length, origins)
    ends = (np.asarray(column, np.int64).tobytes() for column in (tail, head))
    return _from_all(nodes, *ends, np.asarray(length, float).tobytes())[:, origins]


@lru_cache(6)
def _from_all(nodes: int, tail: bytes, head: bytes, length: bytes) -> Floats:
    """Compute the whole table, and remember it.

    A study asks for the same hops, weights and delays with every matrix.
    """
    arcs = np.frombuffer(tail, np.int64), np.frombuffer(head, np.int64), np.frombuffer(length)
    return _searched(nodes, *arcs, np.arange(nodes))


def _searched(nodes: int, tail: Indices, head: Indices, length: Floats, origins: Indices) -> Floats:
    if (
        4 * len(origins) >= nodes
        and (table := _by_sweeps(nodes, tail, head, length, origins)) is not None
    ):
        return table
    from scipy.sparse.csgraph import dijkstra

    return dijkstra(_matrix(nodes, tail, head, length), indices=origins).T


def _by_sweeps(
    nodes: int, tail: Indices, head: Indices, length: Floats, origins: Indices
) -> Floats | None:
    """Bellman-Ford for all origins at once, which on real networks settles in a few sweeps. It is
    then quicker than SciPy, and spares loading that. None if it has not settled."""
    table = np.where(np.arange(nodes)[:, None] == origins, 0.0, np.inf)
    by_head, by_tail = np.argsort(head, kind="stable"), np.argsort(tail, kind="stable")
    cuts = head[by_head].searchsorted(np.arange(1, nodes))
    before, lengths = np.split(tail[by_head], cuts), np.split(length[by_head, None], cuts)
    after = [
        n.tolist() for n in np.split(head[by_tail], tail[by_tail].searchsorted(np.arange(1, nodes)))
    ]
    order, stale = _breadth_first(after), set(head.tolist())
    for _ in range(_MOST_SWEEPS):
        order.reverse()
        for node in order:
            if node in stale:
                stale.remove(node)
                reached = table.take(before[node], 0)
                reached += lengths[node]
                if ((nearest := np.minimum.reduce(reached)) < table[node]).any():
                    np.minimum(table[node], nearest, out=table[node])
                    stale.update(after[node])
        if not stale:
            return table
    return None


def _breadth_first(after: list[list[int]]) -> list[int]:
    """List all nodes, outwards from the one with the most arcs, as paths mostly lead in and then
    out."""
    order = [max(range(len(after)), key=lambda node: len(after[node]))]
    seen = set(order)
    for node in order:
        order += (new := [n for n in dict.fromkeys(after[node]) if n not in seen])
        seen.update(new)
    return order + [node for node in range(len(after)) if node not in seen]


def _matrix(nodes: int, tail: Indices, head: Indices, length: Floats) -> Any:
    """Make a sparse matrix of the arcs.

    Only the shortest of parallel arcs goes in: SciPy would add them up, or even hang.
    """
    from scipy.sparse import csr_array

    order = np.lexsort((length, head, tail))
    kept = order[np.diff(tail[order] * nodes + head[order], prepend=-1) != 0]
    ends = tail[kept].astype(np.int32), head[kept].astype(np.int32)
    return csr_array((length[kept], ends), (nodes, nodes))
