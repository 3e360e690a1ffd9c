"""The cheapest of the paths that commodities may take: any path, those within limits on hops and
delay, or given tunnels.

Each search serves the commodities first:last, which have one source. It writes their distances,
and returns its paths as labels: a label is its parent's path and one more arc.
"""

from typing import Any

import numpy as np

from agent.kernels import kernel
from agent.kernels.paths import with_room
from agent.kernels.search import (
    ANYWHERE,
    NONE,
    ZERO,
    Floats,
    Graph,
    Ints,
    dijkstra,
    sift_down,
    sift_up,
)

# These are plain tuples, which numba takes and returns much faster than named ones.
Choices = tuple[Any, ...]  # (graph, source, target, limits)
# (delay, tunnels, first_tunnel), or None if any path will do, which spares compiling the searches
# with limits. If there are tunnels, commodity i has the arcs of its own, with NONE after each
# tunnel, in tunnels[first_tunnel[i]:first_tunnel[i + 1]].
Limits = tuple[Any, ...] | None
Allowed = tuple[Floats, Floats, float]  # each arc's delay, each node's least, and the most stretch
Labels = tuple[Ints, Ints, Ints]  # each label's parent and arc, and each commodity's label or NONE

ROUNDING = 1 + 1e-12  # a path that is exactly at its limit must pass
CLEARLY_QUICKER = 0.99  # without it, labels could be exponentially many
MOST_VISITS = 8  # of a node on average, which take about as long as Dijkstra's whole search


@kernel
def distances(choices: Choices, length: Floats, stretch: float) -> Floats:
    """Return what each commodity's cheapest path costs, or ∞ if it has none."""
    source = choices[1]
    distance, first = np.empty(len(source)), ZERO
    while first < len(source):
        last = next_source(source, first)
        cheapest_paths(choices, choices[3], length, stretch, first, last, distance)
        first = last
    return distance


@kernel
def next_source(source: Ints, first: int) -> int:
    """Return where the commodities of one source end."""
    last = first + 1
    while last < len(source) and source[last] == source[first]:
        last += 1
    return last


@kernel
def cheapest_paths(
    choices: Choices,
    limits: Limits,
    length: Floats,
    stretch: float,
    first: int,
    last: int,
    distance: Floats,
) -> Labels:
    """Find the cheapest allowed path of each commodity of one source.

    No path has more than `stretch` times the least delay between its ends.
    """
    graph, source, target = Graph(*choices[0]), choices[1][first], choices[2][first:last]
    distance = distance[first:last]
    if limits is not None:
        delay, tunnels, first_tunnel = limits
        if stretch < np.inf:
            allowed = delay, _shortest_tree(graph, delay, source)[0], stretch * ROUNDING
        else:
            allowed = np.zeros(len(length)), np.zeros(len(graph.first_out) - 1), 1.0
        if len(first_tunnel):
            offsets = first_tunnel[first : last + 1]
            return _among_tunnels(graph, length, allowed, target, tunnels, offsets, distance)
        if graph.max_hops or stretch < np.inf:
            return _within_limits(graph, length, allowed, source, target, distance)
    reach, via = _shortest_tree(graph, length, source)
    parent, label = np.empty(len(via), np.int32), np.empty(len(target), np.int32)
    for node in range(len(via)):  # a node is the label of its own shortest path
        before = graph.tail[via[node]]
        parent[node] = NONE if before == source else before
    for i in range(len(target)):
        label[i], distance[i] = target[i], reach[target[i]]
    return parent, via, label


@kernel
def _shortest_tree(graph: Graph, length: Floats, source: int) -> tuple[Floats, Ints]:
    """Return each node's distance, and the arc into it.

    A plain queue of the nodes that have come closer is several times quicker than a heap on real
    networks. Where it is not, Dijkstra takes over. Unsigned indices spare numba its test for
    negative ones.
    """
    nodes, index = len(graph.first_out) - 1, np.uintp
    reach, via = np.full(nodes, np.inf), np.full(nodes, NONE, np.int32)
    queue, queued = np.empty((MOST_VISITS + 1) * nodes + 1, np.uint32), np.zeros(nodes, np.bool_)
    reach[source], queue[0], size = 0.0, source, 1
    for turn in range(MOST_VISITS * nodes):
        if turn == size:
            return reach, via
        if size > MOST_VISITS * nodes:
            break
        node = queue[turn]
        queued[node], here = False, reach[node]
        for position in range(index(graph.first_out[node]), index(graph.first_out[node + 1])):
            arc = index(graph.out[position])
            further, head = here + length[arc], index(graph.head[arc])
            if further < reach[head]:
                reach[head], via[head], queue[index(size)] = further, arc, head
                size += not queued[head]
                queued[head] = True
    reach, layers = dijkstra(graph, length, source, ANYWHERE)
    return reach, layers[0]


@kernel
def _among_tunnels(
    graph: Graph,
    length: Floats,
    allowed: Allowed,
    target: Ints,
    tunnels: Ints,
    offsets: Any,
    distance: Floats,
) -> Labels:
    delay, least, stretch = allowed
    arcs, usable = tunnels[offsets[0] : offsets[-1]], np.zeros(len(length), np.bool_)
    for arc in graph.out:
        usable[arc] = True
    parent, label = np.empty(len(arcs), np.int32), np.full(len(target), NONE, np.int32)
    for i in range(len(target)):
        distance[i], before, cost, time = np.inf, NONE, 0.0, 0.0
        for at in range(offsets[i] - offsets[0], offsets[i + 1] - offsets[0]):
            if arcs[at] != NONE:
                cost += length[arcs[at]] if usable[arcs[at]] else np.inf
                parent[at], before, time = before, at, time + delay[arcs[at]]
                continue
            if cost < distance[i] and time <= stretch * least[target[i]]:
                distance[i], label[i] = cost, before
            before, cost, time = NONE, 0.0, 0.0
    return parent, arcs, label


@kernel
def _within_limits(
    graph: Graph,
    length: Floats,
    allowed: Allowed,
    source: int,
    target: Ints,
    distance: Floats,
) -> Labels:
    """Search for the cheapest paths that keep to the limits.

    Labels settle cheapest first, and a later one at a node counts only if it is quicker or has
    fewer hops. Under a limit on delay alone it must be clearly quicker, so the paths found are
    nearly the cheapest. The quickest path always counts.
    """
    delay, least, stretch = allowed
    nodes, most_hops = len(least), graph.max_hops
    wanted, waiting, spare = np.zeros(nodes, np.bool_), 0, 0.0
    for node in target:
        if least[node] < np.inf and not wanted[node]:
            wanted[node], waiting = True, waiting + 1
            spare = max(spare, (stretch - 1) * least[node])
    found, reach = np.full(nodes, NONE, np.int32), np.full(nodes, np.inf)
    quickest = np.full((nodes, most_hops + 1), np.inf)  # of the settled, with at most so many hops
    parent, arc, hops = np.empty(1, np.int32), np.empty(1, np.int32), np.zeros(1, np.int32)
    time, keys, items = np.zeros(1), np.zeros(1), np.zeros(1, np.int32)
    labels = size = ZERO + 1  # label 0 is the empty path
    while size and waiting:
        cost, label = keys[0], items[0]
        size -= 1
        sift_down(keys, items, size)
        node = graph.head[arc[label]] if label else source
        to_beat = quickest[node, hops[label]]
        if not most_hops and time[label] > least[node]:
            to_beat *= CLEARLY_QUICKER
        if time[label] >= to_beat:
            continue
        for more in range(hops[label], most_hops + 1):
            quickest[node, more] = min(quickest[node, more], time[label])
        if wanted[node] and time[label] <= stretch * least[node]:
            wanted[node], waiting, found[node], reach[node] = False, waiting - 1, label, cost
        next_hops = hops[label] + (most_hops > 0)
        if next_hops > most_hops:
            continue
        room = labels + graph.first_out[node + 1] - graph.first_out[node]
        if room > len(arc):
            parent, arc, hops = with_room(parent, room), with_room(arc, room), with_room(hops, room)
            time, keys, items = with_room(time, room), with_room(keys, room), with_room(items, room)
        for position in range(graph.first_out[node], graph.first_out[node + 1]):
            out = graph.out[position]
            later, head = time[label] + delay[out], graph.head[out]
            if later < quickest[head, next_hops] and later <= least[head] + spare:
                parent[labels], arc[labels] = label if label else NONE, out
                time[labels], hops[labels] = later, next_hops
                sift_up(keys, items, size, cost + length[out], labels)
                labels, size = labels + 1, size + 1
    chosen = np.empty(len(target), np.int32)
    for i in range(len(target)):
        chosen[i], distance[i] = found[target[i]], reach[target[i]]
    return parent[:labels], arc[:labels], chosen
