"""The cost-share bound, which the routers raise step by step.

Each arc splits its √ term among the sinks, so that no set of sinks pays more than the root of its
demand. Each sink then takes its cheapest path at its own shares, and no subnetwork costs less than
those paths together. In a step, each arc moves its shares towards the sinks that use it most.

    letter  travels                and
    quote   from the sinks         finds every sink's cheapest path at once (Bellman-Ford)
    mark    down each such path    tells its arcs who uses them

Here a sink is known by its row of the total "sinks", and costs are for one unit of its demand.
"""

from dataclasses import dataclass, field
from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.kernels.search import Floats
from agent.programs.reserved_delivery.router import NO_ARC, Router

QUOTE = np.dtype([("sink", "<i4"), ("cost", "<f8")])


class Shares(NamedTuple):
    """One arc's part of the proof. The sinks that have never used it all pay alike."""

    rate: dict[int, float]  # for each sink that has: its share, over its demand
    others: float
    use: dict[int, float]  # the weighted mean of whether the sink's path took this arc

    def moved(self, users: set[int], weight: float, demand: list[float]) -> "Shares":
        """Rank the sinks by use, and offer each what it adds to the root of the demand before it.
        The shares move by `weight` towards that. Sinks of equal rank split their part by demand."""
        use = {sink: (1 - weight) * mean for sink, mean in self.use.items()}
        ranks: dict[float, list[int]] = {}
        for sink in sorted(use.keys() | users):
            use[sink] = use.get(sink, 0.0) + weight * (sink in users)
            ranks.setdefault(use[sink] + weight * (sink in users), []).append(sink)
        rate, before = {}, 0.0
        for rank in sorted(ranks, reverse=True):
            after = before + sum(demand[sink] for sink in ranks[rank])
            offered, before = 1 / (sqrt(before) + sqrt(after)), after
            for sink in ranks[rank]:
                rate[sink] = (1 - weight) * self.rate.get(sink, self.others) + weight * offered
        offered = 1 / (sqrt(before) + sqrt(sum(demand)))
        return Shares(rate, (1 - weight) * self.others + weight * offered, use)


@dataclass
class Sharing(Router):
    """A router that keeps the shares of the arcs into it."""

    shares: dict[int, Shares] = field(default_factory=dict)  # of the arcs that a path has taken
    users: dict[int, set[int]] = field(default_factory=dict)  # of each arc, in this step
    tolls: dict[int, Floats] = field(default_factory=dict)  # what each arc costs each sink
    quoted: Floats = field(default_factory=lambda: np.zeros(0))  # from here to each sink
    passed_on: Floats = field(default_factory=lambda: np.zeros(0))
    next_arc: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    has_news: bool = False

    def reshare(self, weight: float, demand: list[float], own_rows: list[int]) -> None:
        """Move the shares by the last step's paths, and start the search for the next."""
        even = Shares({}, 1 / sqrt(sum(demand)), {})
        self.shares = {
            arc: self.shares.get(arc, even).moved(self.users.get(arc, set()), weight, demand)
            for arc in sorted(self.shares.keys() | self.users.keys())
        }
        for arc in self.shares if self.tolls else self.into:
            shares = self.shares.get(arc, even)
            rate = np.full(len(demand), shares.others)
            rate[list(shares.rate)] = list(shares.rate.values())
            self.tolls[arc] = self.into[arc].length * (1 + self.rules.margin * rate)
        self.users, self.next_arc = {}, np.full(len(demand), NO_ARC)
        self.quoted, self.passed_on = np.full(len(demand), inf), np.full(len(demand), inf)
        self.quoted[own_rows], self.has_news = 0.0, bool(own_rows)

    def quote(self, arc: int, packed: bytes) -> None:
        quotes = np.frombuffer(packed, QUOTE)
        better = quotes[quotes["cost"] < self.quoted[quotes["sink"]]]
        if len(better):
            self.quoted[better["sink"]], self.next_arc[better["sink"]] = better["cost"], arc
            self.has_news = not self.is_source

    def pass_on(self) -> None:
        super().pass_on()
        if not self.has_news:
            return
        sinks = np.flatnonzero(self.quoted < self.passed_on)
        self.passed_on, self.has_news = self.quoted.copy(), False
        quotes, onward = np.empty(len(sinks), QUOTE), self.quoted[sinks]
        quotes["sink"] = sinks
        for arc in self.into.values():
            quotes["cost"] = onward + self.tolls[arc.id][sinks]
            self.send(arc.peer, "quote", arc.id, quotes.tobytes())

    def mark(self, arc: int, sinks: tuple[int, ...]) -> None:
        if arc != NO_ARC:
            self.users.setdefault(arc, set()).update(sinks)
        by_arc: dict[int, list[int]] = {}
        for sink in sinks:
            by_arc.setdefault(int(self.next_arc[sink]), []).append(sink)
        for onward, some in by_arc.items():
            if onward != NO_ARC:
                self.send(self.out[onward].peer, "mark", onward, tuple(some))
