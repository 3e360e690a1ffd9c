"""The cost-share bound of reserved delivery: its proof as a result stores it, and its check.

A link that serves the set S of sinks has the term √(demand of S) in its reservation. If the shares
of S never add up to more, each sink's cheapest path at its own shares costs, in sum, no more than
any tree. Without bandwidth limits some tree is optimal, and limits can only raise the optimum.
"""

import numpy as np

from agent.programs.reserved_delivery.cost_shares import Shares
from launcher.model.details import (
    LinkShares,
    details_of,
)
from launcher.model.distances import distances
from launcher.model.instance import Floats, Indices, Instance, Network
from launcher.model.result import Result
from launcher.problems.common.checks import TOLERANCE, require
from launcher.problems.reserved_delivery.inputs import Terms

MALFORMED = "details.cost_shares is not a list of links with shares for sinks"


def listed(network: Network, terms: Terms, shares: dict[int, Shares]) -> list[LinkShares]:
    """Write out the proof. A sink that a link does not name has the share `others` × its demand."""
    names = [network.nodes[sink] for sink in terms.sinks]
    demand = terms.demand[terms.sinks].tolist()
    return [
        {
            "link": arc,
            "shares": {names[row]: rate * demand[row] for row, rate in held.rate.items()},
            "others": held.others,
        }
        for arc, held in sorted(shares.items())
    ]


def checked(instance: Instance, result: Result) -> dict[int, Floats]:
    """Return each listed link's shares, by sink.

    Raises Rejected if some set of sinks pays too much.
    """
    network, (sinks, demand) = instance.network, _sinks(instance)
    row = {network.nodes[sink]: at for at, sink in enumerate(sinks)}
    entries, found = details_of(result).get("cost_shares", []), {}
    require(isinstance(entries, list), MALFORMED)
    for entry in entries:
        require(isinstance(entry, dict) and entry.keys() == {"link", "shares", "others"}, MALFORMED)
        arc, named = entry["link"], entry["shares"]
        require(type(arc) is int and 0 <= arc < len(network) and arc not in found, MALFORMED)
        require(isinstance(named, dict) and named.keys() <= row.keys(), MALFORMED)
        numbers = [entry["others"], *named.values()]
        require(all(type(n) in (int, float) and n >= 0 for n in numbers), MALFORMED)
        found[arc] = share = float(entry["others"]) * demand
        share[[row[name] for name in named]] = numbers[1:]
        # The root is concave: if any set pays too much, so does a prefix in order of rate.
        order = np.argsort(-share / demand)
        fair = np.cumsum(share[order]) <= np.sqrt(np.cumsum(demand[order])) * (1 + TOLERANCE)
        require(fair.all(), f"the cost shares of link {network.name(arc)} exceed its cost")
    return found


def bound(instance: Instance, result: Result, margin: float) -> float:
    """Return the sum of the sinks' cheapest paths. A link that is not listed shares by demand."""
    network, (sinks, demand) = instance.network, _sinks(instance)
    shares, usable = checked(instance, result), network.capacity != 0
    by_sink = np.reshape(list(shares.values()), (len(shares), len(sinks))).T
    graph = len(network.nodes), network.tail[usable], network.head[usable]
    source, total, root = instance.demands.source[:1], 0.0, np.sqrt(demand.sum())
    for row, amount in enumerate(demand):
        share = np.full(len(network), amount / root)
        share[list(shares)] = by_sink[row]
        length = network.length * (amount + margin * share)
        total += float(distances(*graph, length[usable], source, sinks[row : row + 1])[0])
    return total


def _sinks(instance: Instance) -> tuple[Indices, Floats]:
    wanted = np.bincount(instance.demands.target, instance.demands.amount).astype(float)
    return np.flatnonzero(wanted), wanted[wanted > 0]
