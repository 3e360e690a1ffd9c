"""The blocking flows of Awerbuch, Khandekar and Rao (steps 1 to 3 of their Figures 2 and 3)."""

import numpy as np

from agent.kernels import kernel
from agent.kernels.paths import Offsets, Paths, with_room
from agent.kernels.search import Floats, Graph, Ints, search, trace


@kernel
def push_blocking_flows(
    graph: Graph,
    length: Floats,
    source: Ints,
    target: Ints,
    held: Paths,
    wanted: Floats,
    ceiling: Floats,
    stretch: float,
    growth: float,
    floor: Floats,
) -> tuple[Paths, Floats, Floats]:
    """Push the commodities' blocking flows.

    Each commodity whose distance is below its ceiling routes up to what it wants, along paths at
    most `stretch` times that distance. Its quota on an arc is growth × its flow there + floor.

    Returns the paths, what each still wants, and each one's distance.
    """
    count = len(source)
    first_path, first_arc = np.zeros(count + 1, np.int64), np.zeros(1, np.int64)
    arcs, rate = np.empty(0, np.int32), np.empty(0)
    wanted, distance = wanted.copy(), np.empty(count)
    route = np.empty(len(graph.first_out), np.int32)
    paths = 0
    for i in range(count):
        # Every push but the last uses up an arc's quota, which bounds the new paths.
        most = paths + held.first_path[i + 1] - held.first_path[i] + len(length) + 1
        first_arc, rate = with_room(first_arc, most + 1), with_room(rate, most)
        quota = floor.copy()
        for p in range(held.first_path[i], held.first_path[i + 1]):
            path = held.arcs[held.first_arc[p] : held.first_arc[p + 1]]
            arcs = append_path(arcs, first_arc, paths, path)
            rate[paths] = held.rate[p]
            paths += 1
            for arc in path:
                quota[arc] += growth * held.rate[p]

        # The distance is fixed before any quota runs out: measuring it again on what is left
        # would let the paths grow ever longer within one step.
        open_length = length.copy()
        reach, via = search(graph, open_length, source[i], target[i])
        distance[i] = reach[target[i]]
        while wanted[i] > 0 and distance[i] < ceiling[i] and reach[target[i]] < np.inf:
            if reach[target[i]] > stretch * distance[i]:
                break
            path = route[: trace(graph, via, source[i], target[i], route)]
            amount = wanted[i]
            for arc in path:
                amount = min(amount, quota[arc])
            for arc in path:
                quota[arc] -= amount
                if quota[arc] == 0:  # exactly, as the least quota was subtracted from itself
                    open_length[arc] = np.inf
            wanted[i] -= amount
            p = find_path(arcs, first_arc, first_path[i], paths, path)
            if p == paths:
                arcs = append_path(arcs, first_arc, paths, path)
                rate[p] = 0.0
                paths += 1
            rate[p] += amount
            reach, via = search(graph, open_length, source[i], target[i])
        first_path[i + 1] = paths
    pushed = Paths(first_path, first_arc[: paths + 1], arcs[: first_arc[paths]], rate[:paths])
    return pushed, wanted, distance


@kernel
def loads(paths: Paths, arc_count: int) -> Floats:
    """Return the load on each arc, as a table of one column."""
    load = np.zeros((arc_count, 1))
    for p in range(len(paths.rate)):
        for position in range(paths.first_arc[p], paths.first_arc[p + 1]):
            load[paths.arcs[position], 0] += paths.rate[p]
    return load


@kernel
def append_path(arcs: Ints, first_arc: Offsets, p: int, path: Ints) -> Ints:
    """Add a path's arcs to the paths so far."""
    first_arc[p + 1] = first_arc[p] + len(path)
    arcs = with_room(arcs, first_arc[p + 1])
    for step in range(len(path)):
        arcs[first_arc[p] + step] = path[step]
    return arcs


@kernel
def find_path(arcs: Ints, first_arc: Offsets, first: int, end: int, path: Ints) -> int:
    """Return which of the paths first:end this is, or `end` if it is new."""
    for p in range(first, end):
        if first_arc[p + 1] - first_arc[p] == len(path):
            step = 0
            while step < len(path) and arcs[first_arc[p] + step] == path[step]:
                step += 1
            if step == len(path):
                return p
    return end
