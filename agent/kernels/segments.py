"""Segments: how routers forward from each node to each other, and the cheapest lists of them.

Routers send along shortest paths, and split evenly over equal next hops (ECMP). So a segment puts
a fixed share of its traffic on each arc. The segment from u to v has the number u × nodes + v.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from agent.kernels import kernel
from agent.kernels.forest import Held
from agent.kernels.paths import with_room
from agent.kernels.search import NONE, ZERO, Floats, Graph, Ints, dijkstra

TIE = 1e-12  # relative: lengths that differ by less are equal

# (start, end, arc, share). The segment from u to v has the entries start[u, v]:end[u, v] of the
# other two. It has none if u is v, or if there is no route.
Segments = tuple[Any, ...]


def segments_of(graph: Graph, weight: Floats) -> Segments:
    """Return all segments of a network. They are remembered here, and so stay out of snapshots."""
    arrays = (graph.first_out, graph.out, graph.tail, graph.head, weight)
    return _remembered(*(array.tobytes() for array in arrays))


@lru_cache(2)
def _remembered(*packed: bytes) -> Segments:
    first_out, out, tail, head = (np.frombuffer(part, np.int32).copy() for part in packed[:4])
    weight, nodes = np.frombuffer(packed[4]).copy(), len(first_out) - 1
    is_up = np.bincount(out, minlength=len(tail)) > 0
    backwards = Graph.of(nodes, head.astype(np.int64), tail.astype(np.int64), is_up)
    away = np.array([dijkstra(backwards, weight, target, NONE)[0] for target in range(nodes)])
    return _split(first_out, out, head, weight, away, np.argsort(away, axis=1, kind="stable"))


@kernel
def _split(
    first_out: Ints, out: Ints, head: Ints, weight: Floats, away: Floats, nearest_first: Any
) -> Segments:
    """Make each segment from those of its next hops. `away[v, u]` is the distance from u to v."""
    nodes = len(away)
    start, end = np.zeros((nodes, nodes), np.int64), np.zeros((nodes, nodes), np.int64)
    arc, share, size = np.empty(0, np.int32), np.empty(0), ZERO
    gathered = np.zeros(len(head))
    for v in range(nodes):
        for u in nearest_first[v]:
            arc, share = with_room(arc, size + len(head)), with_room(share, size + len(head))
            start[u, v], next_hops, here = size, 0, away[v, u]
            for hop in out[first_out[u] : first_out[u + 1]]:
                there = away[v, head[hop]]
                if there < here and there + weight[hop] <= here * (1 + TIE):
                    arc[size], gathered[hop] = hop, 1.0
                    size, next_hops = size + 1, next_hops + 1
                    for entry in range(start[head[hop], v], end[head[hop], v]):
                        if gathered[arc[entry]] == 0:
                            arc[size], size = arc[entry], size + 1
                        gathered[arc[entry]] += share[entry]
            end[u, v] = size
            for entry in range(start[u, v], size):
                share[entry], gathered[arc[entry]] = gathered[arc[entry]] / next_hops, 0.0
    return start, end, arc[:size], share[:size]


@kernel
def segment_offers(segments: Segments, offer: Floats) -> Floats:
    """Turn each arc's price and step weight into each segment's. With no route, infinite."""
    start, end, arc, share = segments
    nodes = len(start)
    offers = np.empty((nodes * nodes, 2))
    for v in range(nodes):
        for u in range(nodes):
            price = weight = np.inf if u != v and start[u, v] == end[u, v] else 0.0
            for entry in range(np.uint64(start[u, v]), np.uint64(end[u, v])):
                row = np.uint32(arc[entry])  # unsigned, which spares a test for negative indices
                price += share[entry] * offer[row, 0]
                weight += share[entry] * offer[row, 1]
            offers[u * nodes + v, 0], offers[u * nodes + v, 1] = price, weight
    return offers


@kernel
def spread(segments: Segments, used: Ints, traffic: Floats, arcs: int) -> Floats:
    """Return what each arc carries, given a row of traffic for each of the used segments."""
    start, end, arc, share = segments
    load = np.zeros((arcs, traffic.shape[1]))
    for row in range(len(used)):
        u, v = divmod(used[row], len(start))
        for column in range(traffic.shape[1]):
            for entry in range(start[u, v], end[u, v]):
                load[arc[entry], column] += share[entry] * traffic[row, column]
    return load


@kernel
def least_peaks(
    segments: Segments, capacity: Floats, most: int, source: Ints, target: Ints
) -> Floats:
    """Return the least utilisation that a unit of each demand must cause, all by itself."""
    start, end, arc, share = segments
    peak = np.zeros(start.shape)
    for v in range(len(start)):
        for u in range(len(start)):
            highest = np.inf if u != v and start[u, v] == end[u, v] else 0.0
            for entry in range(start[u, v], end[u, v]):
                highest = max(highest, share[entry] / capacity[arc[entry]])
            peak[u, v] = highest
    least, label = np.empty(len(source)), peak
    for i in range(len(source)):
        if i == 0 or source[i] != source[i - 1]:
            label = _labels(peak, source[i], most, np.bool_(False))
        least[i] = label[most, target[i]]
    return least


@kernel
def refresh_lists(
    price: Floats, most: int, source: Ints, target: Ints, held: Held, margin: float
) -> tuple[Held, Floats, Floats]:
    """Do what `forest.refresh` does, for paths that are lists of at most so many segments.

    No two of these paths share a prefix. `price[u, v]` is that of the segment from u to v.
    """
    _, old_segment, old_first, old_end, old_rate = held
    count, nodes, room = len(source), len(price), len(old_rate) + len(source)
    parent, segment = np.empty(room * most, np.int32), np.empty(room * most, np.int32)
    first_path, end, rate = np.zeros(count + 1, np.int64), np.empty(room, np.int32), np.empty(room)
    cost, distance, label = np.empty(room), np.empty(count), price
    size = paths = 0
    for i in range(count):
        if i == 0 or source[i] != source[i - 1]:
            label = _labels(price, source[i], most, np.bool_(True))
        distance[i], cheapest = label[most, target[i]], np.inf
        for p in range(old_first[i], old_first[i + 1]):
            total, stop = 0.0, size
            for old in range(old_end[p - 1] + 1 if p else 0, old_end[p] + 1):
                total += price[old_segment[old] // nodes, old_segment[old] % nodes]
                segment[stop], parent[stop], stop = old_segment[old], stop - 1, stop + 1
            if old_rate[p] > 0 and total < np.inf:
                parent[size], end[paths], rate[paths] = NONE, stop - 1, old_rate[p]
                cost[paths], cheapest = total, min(cheapest, total)
                size, paths = stop, paths + 1
        if cheapest > distance[i] * (1 + 2 * TIE) + margin:
            stop = size + _trace(price, label, target[i], segment[size:])
            for new in range(size, stop):
                parent[new] = new - 1
            parent[size], end[paths], rate[paths], cost[paths] = NONE, stop - 1, 0.0, distance[i]
            size, paths = stop, paths + 1
        first_path[i + 1] = paths
    return (parent[:size], segment[:size], first_path, end[:paths], rate[:paths]), cost, distance


@kernel
def cheapest_starts(price: Floats, most: int, source: Ints, target: Ints) -> tuple[Ints, Floats]:
    """Find each demand's cheapest list, as the starts of its segments, and its price.

    Each row runs from the last segment to the first, and is filled with the source.
    """
    starts, distance = np.empty((len(source), most), np.int32), np.empty(len(source))
    label = price
    for i in range(len(source)):
        if i == 0 or source[i] != source[i - 1]:
            label = _labels(price, source[i], most, np.bool_(True))
        distance[i], count = label[most, target[i]], _trace(price, label, target[i], starts[i])
        for place in range(most):
            starts[i, place] = starts[i, place] // len(price) if place < count else source[i]
    return starts, distance


@kernel
def _labels(cost: Floats, source: int, most: int, adds: Any) -> Floats:
    """Return the least cost from a source to each node, with a row for each limit on segments.

    A list costs the sum of its segments if `adds`, and otherwise as much as the dearest.
    """
    nodes = len(cost)
    label = np.full((most + 1, nodes), np.inf)
    label[0, source] = 0.0
    for k in range(most):
        further = label[k + 1]
        for v in range(nodes):
            further[v] = label[k, v]
        for u in range(nodes):
            so_far, onward = label[k, u], cost[u]
            if so_far < (label[k - 1, u] * (1 - TIE) if k else np.inf):
                for v in range(nodes):
                    reached = so_far + onward[v] if adds else max(so_far, onward[v])
                    further[v] = min(further[v], reached)
    return label


@kernel
def _trace(price: Floats, label: Floats, target: int, segment: Ints) -> int:
    """Write the cheapest list's segments, from the last to the first, and return their number."""
    count, k, v = 0, len(label) - 1, int(target)
    while True:
        while k and label[k - 1, v] <= label[k, v] * (1 + TIE):
            k -= 1
        if k == 0:
            return count
        k, before = k - 1, 0
        for u in range(len(price)):
            if label[k, u] + price[u, v] < label[k, before] + price[before, v]:
                before = u
        segment[count], count, v = before * len(price) + v, count + 1, before
