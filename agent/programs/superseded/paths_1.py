"""Revision 1 of the fast flow methods held every path hop by hop."""

import numpy as np

from agent.kernels import kernel
from agent.kernels.paths import Paths, with_room
from agent.kernels.search import NONE, Floats, Graph, Ints, search, trace


def within(paths: Paths, graph: Graph) -> Paths:
    """Return the paths, with no flow on those that use a failed arc."""
    path_of = np.repeat(np.arange(len(paths.rate)), np.diff(paths.first_arc))
    rate = paths.rate.copy()
    rate[path_of[~np.isin(paths.arcs, graph.out)]] = 0
    return paths._replace(rate=rate)


@kernel
def refresh(
    graph: Graph,
    length: Floats,
    source: Ints,
    target: Ints,
    held: Paths,
    margin: Floats,
    ceiling: Floats,
) -> tuple[Paths, Floats, Floats]:
    """Drop the paths that carry nothing. Give each commodity its shortest path, at rate 0, if
    that is below its ceiling and beats all that it holds by more than its margin.

    Returns the paths, their lengths, and each commodity's distance. Commodities that follow each
    other with the same source share one search.
    """
    count, most = len(source), len(held.rate) + len(source)
    first_path, first_arc = np.zeros(count + 1, np.int64), np.zeros(most + 1, np.int64)
    rate, price, distance = np.zeros(most), np.empty(most), np.empty(count)
    route = np.empty(len(graph.first_out), np.int32)
    arcs = np.empty(len(held.arcs) + len(held.arcs) // 4 + len(route), np.int32)
    paths = start = 0
    while start < count:
        end = start + 1
        while end < count and source[end] == source[start]:
            end += 1
        reach, via = search(
            graph, length, source[start], target[start] if end == start + 1 else NONE
        )
        carried = held.first_arc[held.first_path[end]] - held.first_arc[held.first_path[start]]
        arcs = with_room(arcs, first_arc[paths] + carried + (end - start) * len(route))
        for i in range(start, end):
            cheapest = np.inf
            for p in range(held.first_path[i], held.first_path[i + 1]):
                if held.rate[p] > 0:
                    at, total = first_arc[paths], 0.0
                    for position in range(held.first_arc[p], held.first_arc[p + 1]):
                        arcs[at] = held.arcs[position]
                        total += length[arcs[at]]
                        at += 1
                    first_arc[paths + 1], rate[paths], price[paths] = at, held.rate[p], total
                    cheapest = min(cheapest, total)
                    paths += 1
            distance[i] = reach[target[i]]
            if distance[i] < ceiling[i] and cheapest > distance[i] + margin[i]:
                hops = trace(graph, via, source[i], target[i], route)
                for step in range(hops):
                    arcs[first_arc[paths] + step] = route[step]
                first_arc[paths + 1], price[paths] = first_arc[paths] + hops, distance[i]
                paths += 1
            first_path[i + 1] = paths
        start = end
    fresh = Paths(first_path, first_arc[: paths + 1], arcs[: first_arc[paths]], rate[:paths])
    return fresh, price[:paths], distance
