"""Policies as a value: the waypoints of each pair that has some, and the loads that they give."""

from typing import NamedTuple

import numpy as np

from launcher.model.details import PolicyEntry, details_of
from launcher.model.distances import distances
from launcher.model.instance import Floats, Indices, Instance, Network
from launcher.model.result import Answer
from launcher.model.shortest_paths import forwarded_loads

Pair = tuple[int, int]
Policies = dict[Pair, tuple[int, ...]]

TABLE = "policies"  # of an instance: a row for each, of its ends and its waypoints, filled with −1


class Legs(NamedTuple):
    """The segments that some demands take, in order, and whose each one is."""

    demand: Indices
    source: Indices
    target: Indices


def as_table(policies: Policies) -> Floats:
    """Write policies as an instance holds them."""
    table = np.full((len(policies), 2 + max(map(len, policies.values()), default=0)), -1.0)
    for row, (pair, waypoints) in zip(table, policies.items(), strict=True):
        row[: 2 + len(waypoints)] = *pair, *waypoints
    return table


def in_place(instance: Instance) -> Policies:
    """Return the policies that `network.policies` named."""
    rows = instance.tables.get(TABLE, np.zeros((0, 2))).astype(int).tolist()
    return {(s, t): tuple(node for node in nodes if node >= 0) for s, t, *nodes in rows}


def as_entries(network: Network, policies: Policies) -> list[PolicyEntry]:
    """Write policies as a result holds them."""
    names = network.nodes
    return [
        {"source": names[s], "target": names[t], "waypoints": [names[node] for node in waypoints]}
        for (s, t), waypoints in sorted(policies.items())
    ]


def of_answer(network: Network, answer: Answer) -> Policies:
    """Read the policies of an answer."""
    node = {name: at for at, name in enumerate(network.nodes)}
    return {
        (node[entry["source"]], node[entry["target"]]): tuple(node[n] for n in entry["waypoints"])
        for entry in details_of(answer)["policies"]
    }


def changed(before: Policies, after: Policies) -> list[Pair]:
    """List the pairs whose policy is added, altered or removed."""
    return sorted(pair for pair in before | after if before.get(pair) != after.get(pair))


def rows_of(instance: Instance, pairs: list[Pair]) -> Indices:
    """Find the first demand of each pair, or −1 if it has none."""
    demands, nodes = instance.demands, len(instance.network.nodes)
    known, first = np.unique(demands.source * nodes + demands.target, return_index=True)
    wanted = np.array([source * nodes + target for source, target in pairs], np.int64)
    place = known.searchsorted(wanted).clip(max=len(known) - 1)
    return np.where(known[place] == wanted, first[place], -1)


def pair_amounts(instance: Instance) -> Floats:
    """Give the first demand of each pair the amounts of all, as a router has one policy for it."""
    demands = instance.demands
    pair = demands.source * len(instance.network.nodes) + demands.target
    _, first, which = np.unique(pair, return_index=True, return_inverse=True)
    return np.bincount(first[which], demands.amount, len(demands)).astype(float)


def stops_of(instance: Instance, policies: Policies, segments: int = 1) -> Indices:
    """Make a row of at least so many stops for each demand: its waypoints, and then its target."""
    width = max(segments, 1 + max(map(len, policies.values()), default=0))
    stops = np.repeat(instance.demands.target[:, None], width, axis=1)
    for row, waypoints in zip(rows_of(instance, [*policies]), policies.values(), strict=True):
        if row >= 0:
            stops[row, : len(waypoints)] = waypoints
    return stops


def legs_of(instance: Instance, policies: Policies, demands: Indices) -> Legs:
    """List the segments of some demands, each of which is the first of its pair."""
    stops = stops_of(instance, policies)[demands]
    starts = np.c_[instance.demands.source[demands], stops[:, :-1]]
    row, column = np.nonzero(starts != stops)
    return Legs(demands[row], starts[row, column], stops[row, column])


def loads(instance: Instance, policies: Policies) -> Floats:
    """Compute each arc's load under ECMP, with policies whose waypoints can all be reached."""
    amount = pair_amounts(instance)
    demand, source, target = legs_of(instance, policies, np.flatnonzero(amount))
    return forwarded_loads(instance.network, source, target, amount[demand]).ecmp


def broken(instance: Instance, policies: Policies) -> list[Pair]:
    """List the pairs that have traffic, and a waypoint that they cannot reach or leave."""
    network, demands = instance.network, instance.demands
    rows, is_up = rows_of(instance, [*policies]), network.capacity != 0
    rows = rows[(rows >= 0) & (pair_amounts(instance)[rows] > 0)]
    legs = legs_of(instance, policies, rows)
    arcs = network.tail[is_up], network.head[is_up], np.ones(is_up.sum())
    cut = legs.demand[np.isinf(distances(len(network.nodes), *arcs, legs.source, legs.target))]
    return sorted(set(zip(demands.source[cut].tolist(), demands.target[cut].tolist(), strict=True)))


def reconverged(instance: Instance, policies: Policies) -> Policies:
    """Return the policies that the routers still follow. The others fall back on shortest paths."""
    invalid = set(broken(instance, policies))
    return {pair: waypoints for pair, waypoints in policies.items() if pair not in invalid}
