"""What segments carry and cost under ECMP, and the bounds that follow. No program uses this."""

from typing import NamedTuple

import numpy as np

from launcher.model.instance import Floats, Indices, Instance, Network
from launcher.model.path_tree import offsets, runs
from launcher.model.shortest_paths import next_hops
from launcher.problems.segment_routing.policies import pair_amounts


class Shares(NamedTuple):
    """An entry for each arc that a segment uses, ordered by segment and then by arc."""

    segment: Indices
    arc: Indices
    share: Floats  # of the segment's traffic


def shares_of(network: Network, source: Indices, target: Indices) -> Shares:
    """Follow a unit of traffic along each of some segments. One with no route has no entries."""
    nodes, arcs = len(network.nodes), len(network)
    towards, hop = next_hops(network, np.arange(nodes))
    fan_out = np.bincount(towards * nodes + network.tail[hop], minlength=nodes**2)
    first_hop = offsets(fan_out)
    segment, at, part = np.arange(len(source)), source, np.ones(len(source))
    keys, parts = [segment[:0]], [part[:0]]
    while len(segment):
        place = target[segment] * nodes + at
        ways = fan_out[place]
        arc = hop[runs(first_hop[place], ways)]
        segment, part = np.repeat(segment, ways), np.repeat(part / np.maximum(ways, 1), ways)
        keys.append(segment * arcs + arc)
        parts.append(part)
        key, part = summed(segment * nodes + network.head[arc], part)
        segment, at = np.divmod(key, nodes)
    key, share = summed(np.concatenate(keys), np.concatenate(parts))
    return Shares(*np.divmod(key, arcs), share)


def all_shares(network: Network) -> Shares:
    """Return the shares of every segment. That from u to v has the number u × nodes + v."""
    nodes = len(network.nodes)
    return shares_of(network, *np.divmod(np.arange(nodes**2), nodes))


def least_cost(instance: Instance, price: Floats, most: int) -> float:
    """Add up each demand's amount times the price of its cheapest list of segments."""
    network, nodes = instance.network, len(instance.network.nodes)
    towards, hop = next_hops(network, np.arange(nodes))
    here, there = (end[hop] * nodes + towards for end in (network.tail, network.head))
    fan_out, cost = np.bincount(here, minlength=nodes**2), np.zeros(nodes**2)
    for _ in range(nodes):  # a segment costs the mean, over its next hops, of what is left
        earlier = cost
        cost = np.bincount(here, price[hop] + cost[there], nodes**2) / np.maximum(fan_out, 1)
        if np.array_equal(cost, earlier):
            break
    amount, cheapest = _best_lists(instance, np.where(fan_out > 0, cost, np.inf), most, np.add)
    return float(amount @ cheapest)


def least_peak(instance: Instance, most: int) -> float:
    """Return the highest utilisation that a demand causes by itself, even on its widest list."""
    network = instance.network
    segment, arc, share = all_shares(network)
    peak = np.full(len(network.nodes) ** 2, np.inf)
    peak[segment] = 0
    np.maximum.at(peak, segment, share / network.capacity[arc])
    amount, lowest = _best_lists(instance, peak, most, np.maximum)
    return float((amount * lowest).max(initial=0))


def _best_lists(
    instance: Instance, cost: Floats, most: int, combine: np.ufunc
) -> tuple[Floats, Floats]:
    """Return the amount of each pair with traffic, and the least that its segments combine to."""
    nodes, amount = len(instance.network.nodes), pair_amounts(instance)
    source, target = instance.demands.source[amount > 0], instance.demands.target[amount > 0]
    cost = cost.reshape(nodes, nodes).copy()
    np.fill_diagonal(cost, 0)
    best = cost.copy()
    for origin in np.unique(source):
        improved = np.arange(nodes)
        for _ in range(most - 1):
            further = combine(best[origin, improved, None], cost[improved]).min(0, initial=np.inf)
            improved = np.flatnonzero(further < best[origin])
            best[origin, improved] = further[improved]
    return amount[amount > 0], best[source, target]


def summed(key: Indices, values: Floats) -> tuple[Indices, Floats]:
    """Return the different keys in order, and the sum of each one's values."""
    keys, place = np.unique(key, return_inverse=True)
    return keys, np.bincount(place, values, len(keys)).astype(float)
