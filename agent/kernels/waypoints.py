"""The search for a demand's best waypoints, at the costs that its own amount would cause.

A demand's `stops` are the ends of its segments: its waypoints, and then its target as often as
fills the row.
"""

from typing import Any

import numpy as np

from agent.kernels import kernel
from agent.kernels.congestion import added_cost
from agent.kernels.paths import with_room
from agent.kernels.search import NONE, ZERO, Floats, Ints
from agent.kernels.segments import Segments

# Between moves that relieve about as much, the shorter and simpler wins. Both are parts of the
# most that the demand could gain: for a waypoint, and for a detour of a typical segment's length.
WAYPOINT, DETOUR = 0.002, 0.002
NEGLIGIBLE, LITTLE = 1e-9, 3e-4  # the second is a level

Market = tuple[Any, ...]  # a `bidding.Market` as a plain tuple: level, scale, weight, toll
Tray = tuple[Any, ...]  # an amount for each arc, 0 between uses, and the arcs that have one


@kernel
def marginal_prices(market: Market) -> Floats:
    """Return what a little more load costs on each arc, for a unit, in the shape of offers."""
    level, scale, weight, toll = market
    price = np.zeros((len(level), 2))
    for arc in range(len(level)):
        price[arc, 0] = (
            toll[arc] + scale[arc] * added_cost(level[arc], LITTLE, weight[arc]) / LITTLE
        )
    return price


@kernel
def reliefs(
    segments: Segments, market: Market, source: Ints, stops: Ints, amount: Floats
) -> tuple[Floats, Ints, Floats]:
    """Find what each demand would gain by vanishing, if it crosses an arc above the target.

    Also returns the arc that it would relieve most, and its part of that arc's load.
    """
    (level, scale, weight, toll), count = market, len(source)
    relief, relieved, part = np.zeros(count), np.zeros(count, np.int32), np.zeros(count)
    own, used = tray = _tray(len(level), stops.shape[1])
    for i in range(count):
        total = most = 0.0
        for arc in used[: _lay(segments, source[i], stops[i], amount[i], tray, ZERO)]:
            total += own[arc] * toll[arc]
            rise, own[arc] = own[arc] * scale[arc], 0.0
            saved = added_cost(level[arc] - rise, rise, weight[arc])
            total += saved
            if level[arc] > 1 and saved > most:
                most, relieved[i], part[i] = saved, arc, rise / level[arc]
        relief[i] = total if most > 0 else 0.0
    return relief, relieved, part


@kernel
def best_moves(
    segments: Segments,
    market: Market,
    length: Floats,
    demands: tuple[Ints, Ints, Floats],
    prospects: tuple[Floats, Ints, Ints, Any],
    worth_bidding: float,
) -> Floats:
    """Give some demands their best stops, in place, and return what each gains.

    Each has its source, stops and amount; and its relief, the arc that it relieves, its hubs, and
    whether it searches widely. One that cannot gain `worth_bidding` of an earlier one's gain on its
    arc is passed over.
    """
    (source, stops, amount), (relief, relieved, hubs, widely) = demands, prospects
    level, scale, weight, toll = market
    gain, top, others = np.zeros(len(source)), np.zeros(len(level)), level.copy()
    own, used = tray = _tray(len(level), stops.shape[1])
    for i in range(len(source)):
        if relief[i] < worth_bidding * top[relieved[i]]:
            continue
        left = used[: _lay(segments, source[i], stops[i], amount[i], tray, ZERO)].copy()
        for arc in left:
            others[arc], own[arc] = level[arc] - own[arc] * scale[arc], 0.0
        costs = others, scale, weight, toll, length, amount[i], relief[i]
        gain[i] = _improve(segments, costs, source[i], stops[i], hubs[i], widely[i], tray)
        top[relieved[i]] = max(top[relieved[i]], gain[i])
        for arc in left:
            others[arc] = level[arc]
    return gain


@kernel
def shifts(
    segments: Segments, source: Ints, old: Ints, new: Ints, amount: Floats, arcs: int
) -> tuple[Ints, Ints, Floats]:
    """List how new stops change the loads: a demand's position, an arc, and the change."""
    mover, arc, change, size = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), ZERO
    own, used = tray = _tray(arcs, 2 * old.shape[1])
    for i in range(len(source)):
        count = _lay(segments, source[i], new[i], amount[i], tray, ZERO)
        count = _lay(segments, source[i], old[i], -amount[i], tray, count)
        mover, arc = with_room(mover, size + count), with_room(arc, size + count)
        change = with_room(change, size + count)
        for row in used[:count]:
            if abs(own[row]) > NEGLIGIBLE * amount[i]:
                mover[size], arc[size], change[size], size = i, row, own[row], size + 1
            own[row] = 0.0
    return mover[:size], arc[:size], change[:size]


@kernel
def _improve(
    segments: Segments, costs: Any, source: int, stops: Ints, hubs: Ints, widely: Any, tray: Tray
) -> float:
    """Replace a demand's stops by the cheapest, and return the gain.

    The search adds a segment at a time. Unless it goes `widely`, each segment starts or ends at one
    of the `hubs`. Segments that share an arc cost more together than apart, so their sum only says
    which lists are worth costing exactly.
    """
    (start, end, arc, share), (level, scale, weight, toll, length, amount, relief) = segments, costs
    nodes, most, target = len(start), len(stops), stops[-1]
    is_hub, trial = np.full(nodes, widely), stops.copy()
    for hub in hubs:
        is_hub[hub] = True
    # For each number of waypoints: the least cost up to each node as the last, and the one before.
    label, before = np.full((most, nodes), np.inf), np.full((most, nodes), NONE, np.int32)
    lowest = np.full(nodes, np.inf)  # of each node's labels so far
    label[0, source] = lowest[source] = 0.0
    best = now = _list_cost(segments, costs, source, stops, tray)
    for k in range(most):
        for u in range(nodes):
            if label[k, u] >= best:
                continue
            onward = (nodes if is_hub[u] else len(hubs)) if k + 1 < most else 0
            for place in range(-1, onward):
                v = target if place < 0 else place if is_hub[u] else hubs[place]
                cost = label[k, u] if v == target else label[k, u] + WAYPOINT * relief
                to_beat = min(best - NEGLIGIBLE * relief, lowest[v])
                if cost >= to_beat or start[u, v] == end[u, v] or (v == target and place >= 0):
                    continue
                for entry in range(np.uint64(start[u, v]), np.uint64(end[u, v])):
                    row = np.uint32(arc[entry])  # unsigned, to spare a test for negative indices
                    cost += added_cost(level[row], amount * share[entry] * scale[row], weight[row])
                    cost += share[entry] * (amount * toll[row] + DETOUR * relief * length[row])
                    if cost >= to_beat:
                        break
                if cost < to_beat and v != target:
                    label[k + 1, v], lowest[v], before[k + 1, v] = cost, cost, u
                elif cost < to_beat:
                    _spell(before, k, u, trial)
                    cost = _list_cost(segments, costs, source, trial, tray)
                    if cost < to_beat:
                        best = cost
                        _spell(before, k, u, stops)
    return now - best


@kernel
def _spell(before: Ints, waypoints: int, last: int, stops: Ints) -> None:
    for place in range(waypoints, len(stops)):
        stops[place] = stops[-1]
    for place in range(waypoints, 0, -1):
        stops[place - 1], last = last, before[place, last]


@kernel
def _list_cost(segments: Segments, costs: Any, source: int, stops: Ints, tray: Tray) -> float:
    (level, scale, weight, toll, length, amount, relief), (share, used), total = costs, tray, 0.0
    for stop in stops:
        total += WAYPOINT * relief if stop != stops[-1] else 0.0
    for row in used[: _lay(segments, source, stops, 1.0, tray, ZERO)]:
        total += added_cost(level[row], amount * share[row] * scale[row], weight[row])
        total += share[row] * (amount * toll[row] + DETOUR * relief * length[row])
        share[row] = 0.0
    return total


@kernel
def _tray(arcs: int, most: int) -> Tray:
    return np.zeros(arcs), np.empty(arcs * most, np.int32)


@kernel
def _lay(
    segments: Segments, source: int, stops: Ints, amount: float, tray: Tray, count: int
) -> int:
    """Add a list's load to a tray in which `count` arcs have one, and return their new number."""
    (start, end, arc, share), (load, used), u = segments, tray, source
    for v in stops:
        for entry in range(start[u, v], end[u, v]):
            if load[arc[entry]] == 0:
                used[count], count = arc[entry], count + 1
            load[arc[entry]] += amount * share[entry]
        u = v
    return count
