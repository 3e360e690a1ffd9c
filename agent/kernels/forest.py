"""The paths that an agent's commodities hold, in a prefix tree for each source.

Paths from one source mostly coincide. In a tree, one pass down gives the cost of every path, and
one pass up the load on every arc.
"""

from typing import Any, NamedTuple

import numpy as np

from agent.kernels import kernel
from agent.kernels.choices import Choices, Labels, cheapest_paths, next_source
from agent.kernels.paths import Offsets, with_room
from agent.kernels.search import NONE, ZERO, Floats, Ints

Held = tuple[Any, ...]  # a `Forest` as a plain tuple, which numba takes and returns much faster


class Forest(NamedTuple):
    """Steps make a new one and leave the old as it was, so keeping an answer costs nothing.

    The prefixes of one source stand together, parents first, and each leads to some path.
    """

    parent: Ints  # a prefix is its parent, or nothing if that is NONE, and one more arc
    arc: Ints
    first_path: Offsets  # commodity i holds first_path[i]:first_path[i + 1]
    end: Ints  # the prefix that is the whole of each path
    rate: Floats

    @classmethod
    def bare(cls, commodities: int) -> "Forest":
        none = np.zeros(0, np.int32)
        return cls(none, none, np.zeros(commodities + 1, np.int64), none, np.zeros(0))


@kernel
def sums_along(held: Held, by_arc: Floats) -> Floats:
    """Return, for each path, the sum over its arcs."""
    parent, arc, _, end, _ = held
    total, sums = np.empty(len(arc) + 1), np.empty(len(end))
    total[NONE] = 0.0
    for prefix in range(len(arc)):
        total[prefix] = total[parent[prefix]] + by_arc[arc[prefix]]
    for p in range(len(end)):
        sums[p] = total[end[p]]
    return sums


@kernel
def sums_by_arc(held: Held, carried: Floats, arcs: int) -> Floats:
    """Return, for each arc, the sums over the paths that cross it.

    `carried` has a row for each prefix, with the figures of the paths that end there, and is used
    up.
    """
    parent, arc = held[0], held[1]
    table = np.zeros((arcs, carried.shape[1]))
    for prefix in range(len(arc) - 1, -1, -1):
        above, row = parent[prefix], arc[prefix]
        for column in range(carried.shape[1]):
            table[row, column] += carried[prefix, column]
            if above != NONE:
                carried[above, column] += carried[prefix, column]
    return table


@kernel
def refresh(
    choices: Choices, held: Held, length: Floats, stretch: float, margin: Floats, ceiling: Floats
) -> tuple[Held, Floats, Floats]:
    """Drop the paths that carry nothing. Give each commodity its cheapest path, at rate 0, if
    that is below its ceiling and beats all that it holds by more than its margin.

    Returns the paths, their lengths, and each commodity's distance.
    """
    source, (_, old_arc, old_first, old_end, old_rate) = choices[1], held
    count, most, room = len(source), len(old_rate) + len(source), len(old_arc) * 5 // 4
    parent, arc = np.empty(room, np.int32), np.empty(room, np.int32)
    first_path, end, rate = np.zeros(count + 1, np.int64), np.empty(most, np.int32), np.empty(most)
    price, distance = np.empty(most), np.empty(count)
    size = paths = first = start = ZERO
    while first < count:
        last = next_source(source, first)
        labels = cheapest_paths(choices, choices[3], length, stretch, first, last, distance)
        renamed = _in_use(held, start, old_first[first], old_first[last])
        root, room = size, size + len(renamed) + len(labels[0])
        parent, arc = with_room(parent, room), with_room(arc, room)
        size, total = _copy(held, start, renamed, length, parent, arc, root)
        earlier, is_growing = paths, False
        for i in range(first, last):
            cheapest = np.inf
            for p in range(old_first[i], old_first[i + 1]):
                if old_rate[p] > 0:
                    old = old_end[p] - start
                    end[paths], rate[paths], price[paths] = renamed[old], old_rate[p], total[old]
                    cheapest = min(cheapest, total[old])
                    paths += 1
            if distance[i] < ceiling[i] and cheapest > distance[i] + margin[i]:
                end[paths], rate[paths], price[paths] = labels[2][i - first], 0.0, distance[i]
                paths, is_growing = paths + 1, True
            first_path[i + 1] = paths
        if is_growing:
            new = end[earlier:paths], rate[earlier:paths]
            size = _graft(labels, new, parent, arc, root, size, len(length))
        first, start = last, start + len(renamed)
    return (parent[:size], arc[:size], first_path, end[:paths], rate[:paths]), price, distance


@kernel
def _in_use(held: Held, start: int, first: int, last: int) -> Ints:
    """Mark the prefixes that are in use.

    For the tree at `start`, which has the paths first:last: 1 for the prefixes with flow.
    """
    parent, _, _, end, rate = held
    stop = start
    for p in range(first, last):
        stop = max(stop, end[p] + 1)
    used = np.zeros(stop - start, np.int32)
    for p in range(first, last):
        used[end[p] - start] |= rate[p] > 0
    for prefix in range(stop - 1, start - 1, -1):
        if parent[prefix] != NONE:
            used[parent[prefix] - start] |= used[prefix - start]
    return used


@kernel
def _copy(
    held: Held, start: int, used: Ints, length: Floats, parent: Ints, arc: Ints, size: int
) -> tuple[int, Floats]:
    """Append the used prefixes of a tree to `parent` and `arc`, and note in `used` where each went.
    Returns the new size, and the length of each."""
    old_parent, old_arc, total = held[0], held[1], np.empty(len(used))
    for old in range(len(used)):
        if used[old]:
            above, arc[size] = old_parent[start + old], old_arc[start + old]
            if above == NONE:
                parent[size], total[old] = NONE, length[arc[size]]
            else:
                parent[size] = used[above - start]
                total[old] = total[above - start] + length[arc[size]]
            used[old] = size
            size += 1
    return size, total


@kernel
def _graft(
    labels: Labels,
    paths: tuple[Ints, Floats],
    parent: Ints,
    arc: Ints,
    root: int,
    size: int,
    arcs: int,
) -> int:
    """Add the new paths to a tree.

    The paths of rate 0 end at labels. Make them end at prefixes of the tree root:size, to which
    each adds only its missing tail. Returns the new size.
    """
    (label_parent, label_arc, _), (end, rate) = labels, paths
    # The prefixes that end in one arc are chained, from the latest back.
    latest, twin = np.full(arcs, NONE, np.int32), np.empty(size - root + len(label_arc), np.int32)
    for prefix in range(root, size):
        twin[prefix - root], latest[arc[prefix]] = latest[arc[prefix]], prefix
    spelled, trail = np.full(len(label_arc), NONE, np.int32), np.empty(len(label_arc), np.int32)
    for p in range(len(end)):
        if rate[p] > 0:
            continue
        label, steps = end[p], 0
        while label != NONE and spelled[label] == NONE:
            trail[steps], steps, label = label, steps + 1, label_parent[label]
        above = NONE if label == NONE else spelled[label]
        for step in range(steps - 1, -1, -1):
            last_arc = label_arc[trail[step]]
            prefix = latest[last_arc]
            while prefix != NONE and parent[prefix] != above:
                prefix = twin[prefix - root]
            if prefix == NONE:
                prefix, parent[size], arc[size] = size, above, last_arc
                twin[size - root], latest[last_arc] = latest[last_arc], size
                size += 1
            spelled[trail[step]] = above = prefix
        end[p] = above
    return size
