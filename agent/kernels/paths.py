"""The paths that an agent's commodities hold, and the steps that the flow methods share."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.kernels import kernel
from agent.kernels.search import NONE, Floats, Graph, Ints, search, trace

Offsets = NDArray[np.int64]


class Paths(NamedTuple):
    """Steps make a new one and leave the old as it was, so keeping an answer costs nothing."""

    first_path: Offsets  # commodity i holds first_path[i]:first_path[i + 1]
    first_arc: Offsets  # path p is arcs[first_arc[p]:first_arc[p + 1]]
    arcs: Ints
    rate: Floats

    @classmethod
    def none(cls, commodities: int) -> "Paths":
        first_path, first_arc = np.zeros(commodities + 1, np.int64), np.zeros(1, np.int64)
        return cls(first_path, first_arc, np.zeros(0, np.int32), np.zeros(0))

    def within(self, graph: Graph) -> "Paths":
        """The same, with no flow on the paths that cross an arc which is no longer usable."""
        path_of = np.repeat(np.arange(len(self.rate)), np.diff(self.first_arc))
        rate = self.rate.copy()
        rate[path_of[~np.isin(self.arcs, graph.out)]] = 0
        return self._replace(rate=rate)


@kernel
def with_room(array: NDArray[Any], needed: int) -> NDArray[Any]:
    if needed <= len(array):
        return array
    larger = np.empty(needed + needed // 2, array.dtype)
    for index in range(len(array)):
        larger[index] = array[index]
    return larger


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


@kernel
def project(rate: Floats, step: Floats, price: Floats, first: int, end: int, total: float) -> None:
    """In place, rate ← max(0, rate + step·(λ − price)) over first:end, with the λ that makes
    them sum to `total`. Each pass drops paths that would go negative, which only lowers λ."""
    base = price[first]  # prices are nearly equal, so their differences keep more digits
    level, members = np.inf, -1
    while True:
        excess, give, count = -total, 0.0, 0
        for p in range(first, end):
            if rate[p] + step[p] * (level - (price[p] - base)) > 0:
                excess += rate[p] - step[p] * (price[p] - base)
                give += step[p]
                count += 1
        if count == members or count == 0:
            break
        level, members = min(level, -excess / give), count
    reached = 0.0
    for p in range(first, end):
        rate[p] = max(0.0, rate[p] + step[p] * (level - (price[p] - base)))
        reached += rate[p]
    for p in range(first, end):  # what rounding left over
        rate[p] = rate[p] * total / reached if reached > 0 else total / (end - first)


@kernel
def used_rows(table: Floats) -> tuple[Ints, Floats]:
    """The rows of a table that are not all zero, as a sparse post's keys and values."""
    keys, values, count = np.empty(len(table), np.int32), np.empty_like(table), 0
    for row in range(len(table)):
        used = False
        for column in range(table.shape[1]):
            values[count, column] = table[row, column]
            used |= table[row, column] != 0
        keys[count] = row
        count += used
    return keys[:count], values[:count]
