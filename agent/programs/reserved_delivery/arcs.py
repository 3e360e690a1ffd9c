"""What a router of a reserved delivery subnetwork knows of its arcs, and what flow on them costs.

All demands and limits are multiples of one small power of two, so flows add and subtract exactly:
an arc that gives up all its flow is at 0, with no dust for the square root to magnify.
"""

from dataclasses import dataclass, field
from math import sqrt
from typing import NamedTuple

# (tag, mean rate)s. The tag is the sink where each must keep to one path, and otherwise MIXED.
Cargo = tuple[tuple[int, float], ...]
MIXED = -1


class Rules(NamedTuple):
    """What all routers know."""

    margin: float  # kα: mean flow x reserves x + kα√x
    limited: bool  # some arc could not carry all the demand
    single_path: bool

    @property
    def cancels(self) -> bool:
        """Whether a new path may push earlier flow back, which splits the earlier sinks' paths."""
        return self.limited and not self.single_path

    def tag(self, sink: int) -> int:
        return sink if self.limited and self.single_path else MIXED

    def extra(self, load: float, amount: float) -> float:
        """Return the bandwidth to reserve for `amount` on top of `load`."""
        return amount + self.margin * amount / (sqrt(load + amount) + sqrt(load)) if amount else 0.0


@dataclass
class Arc:
    """An arc as one of its two ends holds it."""

    id: int
    peer: int  # the router at the other end
    length: float
    limit: float  # the largest mean flow whose reservation fits the bandwidth
    load: float = 0.0
    rates: dict[int, float] = field(default_factory=dict)  # the load, by tag

    def carry(self, cargo: Cargo, sign: int = 1) -> None:
        for tag, rate in cargo:
            self.load += sign * rate
            self.rates[tag] = self.rates.get(tag, 0.0) + sign * rate
            if not self.rates[tag]:
                del self.rates[tag]

    def part_of(self, cargo: Cargo) -> Cargo:
        """Return as much of the cargo as this arc carries."""
        return tuple((tag, min(rate, self.rates[tag])) for tag, rate in cargo if tag in self.rates)


def amount_of(cargo: Cargo) -> float:
    """Add up the rates in a cargo."""
    return sum(rate for _, rate in cargo)


def loads_by_peer(arcs: dict[int, Arc]) -> dict[int, float]:
    """Add up the loads of some arcs, for each neighbour."""
    loads: dict[int, float] = {}
    for arc in arcs.values():
        if arc.load:
            loads[arc.peer] = loads.get(arc.peer, 0.0) + arc.load
    return loads


def cancel(arcs: dict[int, Arc], peer: int, amount: float) -> Cargo:
    """Take up to `amount` off the arcs shared with `peer`, and return what is left to carry."""
    for arc in arcs.values():
        if arc.peer == peer and (taken := min(amount, arc.load)):
            arc.carry(((MIXED, taken),), -1)
            amount -= taken
    return ((MIXED, amount),) if amount else ()
