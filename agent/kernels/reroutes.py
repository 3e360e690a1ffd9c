"""A demand's best move: some traffic off one of its paths, and some onto another.

All costs are in units of delay. Those of a move are linear between a few sizes, at which an arc
becomes full or a path empty, so trying these finds the best.
"""

from typing import Any

import numpy as np

from agent.kernels import kernel
from agent.kernels.choices import ROUNDING, Choices, cheapest_paths
from agent.kernels.forest import Held
from agent.kernels.rounding import LEAST_FRACTION, ROUNDED_UP
from agent.kernels.search import NONE, Floats, Ints

# For each arc: the load that it has room for, which is negative if it is over the target; the toll
# on a unit of load; and the fine on a unit beyond its room.
Arcs = tuple[Floats, Floats, Floats]
# The charge for each path after the first, and for a unit that leaves its path in place; the most
# paths; and the most stretch.
Terms = tuple[float, float, float, float]
# For each of a demand's paths, and last for a new one: its traffic, what a unit of that costs, and
# its share in the routing in place.
Own = tuple[Floats, Floats, Floats]

NEW = -2  # in place of a path's number
SLIVER = 4.0  # times the charge for a path
HAIR = 1e-9  # by which a move stays clear of the target


@kernel
def best_moves(
    choices: Choices,
    held: Held,
    placed: Floats,
    delay: Floats,
    arcs: Arcs,
    terms: Terms,
    demands: Any,
    table: Floats,
) -> tuple[Floats, Any, Floats, Ints]:
    """Find the best move of some demands.

    `table` has a row for each: the traffic in a unit of its rates, the least and the most that it
    may send, what a unit is worth, and a number between 0 and 1 by lot.

    Returns the gains, and then for the path that is left and the one that is taken: their numbers,
    the traffic, and their arcs from the target back.
    """
    parent, arc, first_path, end, rate = held
    count, nodes = len(demands), len(choices[0][0])
    gain, paths, amounts = np.zeros(count), np.full((count, 2), NONE), np.zeros((count, 2))
    best_routes, routes = np.empty((count, 2, nodes), np.int32), np.empty((2, nodes), np.int32)
    length, distance = np.empty(len(delay)), np.empty(len(first_path))
    for row in range(count):
        i, unit, least, most = demands[row], table[row, 0], table[row, 1], table[row, 2]
        first, held_paths = first_path[i], first_path[i + 1] - first_path[i]
        own = np.zeros(held_paths + 1), np.zeros(held_paths + 1), np.zeros(held_paths + 1)
        sent = 0.0
        for p in range(held_paths):
            own[0][p], own[2][p] = rate[first + p] * unit, placed[first + p]
            own[1][p] = _spell(parent, arc, end[first + p], delay, routes[0]) - table[row, 3]
            sent += own[0][p]
        bounds = (0.0, 0.0) if least == most else (max(sent - least, 0.0), max(most - sent, 0.0))
        best_routes[row, 0, 0] = best_routes[row, 1, 0] = NONE
        for p in range(held_paths + 1):  # the last stands for none, and only admits more
            if own[0][p] == 0 and (p < held_paths or bounds[1] == 0):
                continue
            routes[0, 0] = NONE
            if p < held_paths:
                _spell(parent, arc, end[first + p], delay, routes[0])
            for q in range(held_paths + 3):  # the held paths, and then three that it searches for
                if q < held_paths:
                    _spell(parent, arc, end[first + q], delay, routes[1])
                else:
                    size = _trial_size(arcs, routes[0], own[0][p], bounds[1], table[row, 4], q % 3)
                    if size == 0:
                        continue
                    _price_arcs(arcs, delay, routes[0], own[0][p], size, length)
                    labels = cheapest_paths(
                        choices, choices[3], length, terms[3], i, i + 1, distance
                    )
                    if distance[i] == np.inf:
                        continue
                    time = _spell(labels[0], labels[1], labels[2][0], delay, routes[1])
                    own[1][held_paths] = time - table[row, 3]
                if q == p and p < held_paths:  # then it only sends less
                    routes[1, 0] = NONE
                slot = min(q, held_paths)
                found, out, into = _best_amounts(arcs, terms, own, routes, p, slot, bounds)
                if found > gain[row] * (1 + HAIR):
                    gain[row], amounts[row, 0], amounts[row, 1] = found, out, into
                    paths[row, 0] = first + p if out > 0 else NONE
                    paths[row, 1] = NONE if into == 0 else first + q if q < held_paths else NEW
                    for hop in range(nodes):
                        best_routes[row, 0, hop] = routes[0, hop]
                        best_routes[row, 1, hop] = routes[1, hop]
    return gain, paths, amounts, best_routes


@kernel
def _spell(parent: Ints, arc: Ints, prefix: int, delay: Floats, route: Ints) -> float:
    """Write a path's arcs from its end back, and NONE after them. Returns its delay."""
    hops, time = 0, 0.0
    while prefix != NONE:
        route[hops], time = arc[prefix], time + delay[arc[prefix]]
        hops, prefix = hops + 1, parent[prefix]
    route[hops] = NONE
    return time


@kernel
def _trial_size(
    arcs: Arcs, route: Ints, traffic: float, unsent: float, luck: float, trial: int
) -> float:
    """Return traffic to find a path for: all there is, the path's excess, or a part by lot."""
    if trial == 0:
        return traffic + unsent
    if trial == 1:
        return (traffic + unsent) * luck**3
    excess = 0.0
    for arc in route:
        if arc == NONE:
            break
        excess = max(excess, -arcs[0][arc])
    return min(excess, traffic)


@kernel
def _cost(room: float, toll: float, fine: float, change: float) -> float:
    """Return what a change in an arc's load costs."""
    if room < 0:
        return toll * change + fine * max(change, room)
    return toll * change + fine * max(0.0, change - room)


@kernel
def _price_arcs(
    arcs: Arcs, delay: Floats, route: Ints, traffic: float, size: float, length: Floats
) -> None:
    """Write what a unit costs on each arc, if so much traffic leaves a route to take it."""
    room, toll, fine = arcs
    for arc in range(len(length)):
        length[arc] = delay[arc] + _cost(room[arc], toll[arc], fine[arc], size) / size
    for arc in route:
        if arc == NONE:
            break
        freed = room[arc] + min(size, traffic)
        length[arc] = delay[arc] + _cost(freed, toll[arc], fine[arc], size) / size


@kernel
def _best_amounts(
    arcs: Arcs, terms: Terms, own: Own, routes: Ints, p: int, q: int, bounds: tuple[float, float]
) -> tuple[float, float, float]:
    """Find the most that can be gained between two paths, the traffic off p, and that onto q.

    `bounds` has how much less, and how much more, the demand may send.
    """
    (room, toll, fine), (traffic, _, placed), (spare, unsent) = arcs, own, bounds
    touched, side = _either(routes)
    sent = 0.0
    for amount in traffic:
        sent += amount
    whole, floor, sizes = traffic[p], ROUNDED_UP * sent, np.empty(len(touched) + 8)
    sizes[0], sizes[1], sizes[2], sizes[3] = whole, floor, whole - floor, spare
    sizes[4], sizes[5] = unsent, (whole + unsent) / ROUNDING
    sizes[6], sizes[7] = whole - placed[p] * sent, placed[q] * sent - traffic[q]
    for at in range(len(touched)):
        left = room[touched[at]] + (whole if side[at] == 0 else 0.0)
        sizes[8 + at] = abs(left) - HAIR * left
    before, slivers = _own_cost(terms, own, p, q, 0.0, 0.0)
    best = 0.0, 0.0, 0.0
    for size in sizes:
        for out, into in ((size, size), (size, 0.0), (0.0, size), (whole, size)):
            if not (0 <= out <= whole and into >= 0 and -spare <= into - out <= unsent):
                continue
            if into > 0 and routes[1, 0] == NONE:
                continue
            cost, new_slivers = _own_cost(terms, own, p, q, out, into)
            if new_slivers > slivers:
                continue
            cost -= before
            for at in range(len(touched)):
                arc, change = touched[at], into * (side[at] >= 0) - out * (side[at] <= 0)
                cost += _cost(room[arc], toll[arc], fine[arc], change)
            if -cost > best[0]:
                best = -cost, out, into
    return best


@kernel
def _either(routes: Ints) -> tuple[Ints, Ints]:
    """List the arcs of two routes, with −1 for those only of the first, and 1 of the second."""
    touched, side = np.empty(routes.size, np.int32), np.empty(routes.size, np.int32)
    count = 0
    while routes[0, count] != NONE:
        touched[count], side[count], count = routes[0, count], -1, count + 1
    of_first = count
    for arc in routes[1]:
        if arc == NONE:
            break
        at = 0
        while at < of_first and touched[at] != arc:
            at += 1
        if at < of_first:
            side[at] = 0
        else:
            touched[count], side[count], count = arc, 1, count + 1
    return touched[:count], side[:count]


@kernel
def _own_cost(terms: Terms, own: Own, p: int, q: int, out: float, into: float) -> tuple[float, int]:
    """Return what a demand's paths cost after a move, apart from the arcs, and its slivers."""
    (traffic, unit_cost, placed), (path_charge, move_charge, max_paths, _) = own, terms
    sent, has_place = into - out, False
    for path in range(len(traffic)):
        sent, has_place = sent + traffic[path], has_place or placed[path] > 0
    cost, paths, slivers = 0.0, 0, 0
    for path in range(len(traffic)):
        amount = traffic[path] - out * (path == p) + into * (path == q)
        if amount > 0:
            paths += 1
            slivers += amount < LEAST_FRACTION * (1 + HAIR) * sent
            cost += amount * unit_cost[path]
            if has_place:
                cost += move_charge * max(0.0, amount - placed[path] * sent)
    if paths > max_paths:
        return np.inf, slivers
    return cost + path_charge * (max(paths - 1, 0) + SLIVER * slivers), slivers


@kernel
def worst_along(held: Held, by_arc: Floats) -> Floats:
    """Return, for each path, the largest value of its arcs."""
    parent, arc, _, end, _ = held
    worst, of_paths = np.zeros(len(arc) + 1), np.empty(len(end))
    for prefix in range(len(arc)):
        worst[prefix] = max(worst[parent[prefix]], by_arc[arc[prefix]])
    for p in range(len(end)):
        of_paths[p] = worst[end[p]]
    return of_paths


@kernel
def survey(
    first_path: Any, traffic: Floats, placed: Floats, delay: Floats, least: Floats, terms: Terms
) -> tuple[float, ...]:
    """Add up how usable some commodities' paths are, in the order of a `Standing`.

    It takes each path's traffic, share in place and delay, and each commodity's least delay.
    """
    total_delay = all_traffic = moved = carrying = extra_paths = slivers = over_limits = 0.0
    for i in range(len(least)):
        paths, sent, slowest, shift, has_place = 0, 0.0, 0.0, 0.0, False
        for p in range(first_path[i], first_path[i + 1]):
            sent, has_place = sent + traffic[p], has_place or placed[p] > 0
        for p in range(first_path[i], first_path[i + 1]):
            if traffic[p] > 0:
                paths, slowest = paths + 1, max(slowest, delay[p])
                total_delay += traffic[p] * delay[p]
                slivers += traffic[p] < LEAST_FRACTION * (1 + HAIR) * sent
                shift += max(0.0, traffic[p] - placed[p] * sent)
        if paths:
            all_traffic, carrying = all_traffic + sent, carrying + 1
            moved, extra_paths = moved + shift * has_place, extra_paths + paths - 1
            over_limits += paths > terms[2] or slowest > terms[3] * ROUNDING * least[i]
    return total_delay, all_traffic, moved, carrying, extra_paths, slivers, over_limits
