"""The all-trees and sampled-increment algorithms of Qiu and Turner, section III.

    letter     travels            and
    increment  to the source      names an arc's spare capacity, for which a tree is needed
    branch     from the source    grows the shortest-path tree for one increment (Bellman-Ford)
    claim      up the best path   readies it for the amount that saturates it

Each sink has a path in each tree, and values it by its cost for each unit of that amount.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

from agent.programs.reserved_delivery.arcs import Cargo, loads_by_peer
from agent.programs.reserved_delivery.router import NEW_DEMAND, NO_ARC, Router, Trial

# The router that it leaves, its arc, and that arc's length and load; then the most that it can
# add, and how much of that is free because it cancels flow.
Hop = tuple[int, int, float, float, float, float]


@dataclass
class Growing(Router):
    """A router that is in one tree for each increment."""

    branches: dict[float, tuple[float, tuple[Hop, ...]]] = field(default_factory=dict)
    grown: dict[float, None] = field(default_factory=dict)  # the increments with news to pass on
    hops_in: list[Hop] = field(default_factory=list)

    def start_trees(self, increments: Sequence[float], all_trees: bool) -> None:
        """Begin to grow the trees.

        A path is saturated by an unmet demand or by a spare capacity. So the best path of all is in
        the tree for one of those, and no other tree can hold a better one.
        """
        self.trials.clear()
        self.branches, self.hops_in = {}, list(self._hops_in(max(increments)))
        for amount in increments if self.is_source else ():
            self.increment(amount)
        if all_trees and self.rules.cancels and self.distance < inf:
            for room in sorted({hop[4] for hop in self.hops_in} - {max(increments)}):
                self.increment(room)

    def increment(self, amount: float) -> None:
        if not self.is_source:
            self.send(self.into[self.parent].peer, "increment", amount)
        elif amount not in self.branches:
            self.branches[amount], self.grown[amount] = (0.0, ()), None

    def branch(self, sender: int, amount: float, label: float, path: tuple[Hop, ...]) -> None:
        for hop in self.hops_in:
            if hop[0] == sender and hop[4] >= amount:
                cost = label + self._cost(hop, amount)
                if amount not in self.branches or cost < self.branches[amount][0]:
                    self.branches[amount], self.grown[amount] = (cost, (*path, hop)), None

    def pass_on(self) -> None:
        super().pass_on()
        if self.grown:
            senders = loads_by_peer(self.into) if self.rules.cancels else {}
            for peer in sorted({*senders, *(arc.peer for arc in self.out.values())}):
                for amount in self.grown:
                    self.send(peer, "branch", self.id, amount, *self.branches[amount])
            self.grown = {}

    def best_path(self) -> tuple[float, float, tuple[Hop, ...]] | None:
        """Return the least cost for each unit among this sink's paths, with its amount and its
        path."""
        found = []
        for _, path in self.branches.values() if self.unmet else ():
            amount = min(self.unmet, *(hop[4] for hop in path))
            if amount == self.unmet or not self.rules.single_path:
                found.append((sum(self._cost(hop, amount) for hop in path) / amount, amount, path))
        return min(found, default=None)

    def saturate(self) -> None:
        if best := self.best_path():
            self.claim(self.own_cargo(best[1]), tuple(hop[:2] for hop in best[2]), None)

    def claim(
        self, cargo: Cargo, path: tuple[tuple[int, int], ...], onward: tuple[int, int] | None
    ) -> None:
        self.trials[NEW_DEMAND] = Trial(cargo, label=0.0, onward=onward)
        if path:
            peer, arc = path[-1]
            self.send(peer, "claim", cargo, path[:-1], (self.id, arc))
        else:
            self.lay(NEW_DEMAND)

    def _hops_in(self, most: float) -> Iterator[Hop]:
        """Return the residual arcs into this router.

        No sink has a use for more room than `most`.
        """
        outflow = loads_by_peer(self.out) if self.rules.cancels else {}
        for peer, load in outflow.items():
            yield peer, NO_ARC, 0.0, 0.0, min(most, load), load
        arcs = list(self.into.values())
        if not self.rules.limited:  # the best subnetwork is a tree, so keep to the parent
            arcs = [arc for arc in arcs if arc.load] or arcs
        for arc in arcs:
            if arc.load < arc.limit:
                free = outflow.get(arc.peer, 0.0)
                room = min(most, arc.limit - arc.load + free)
                yield arc.peer, arc.id, arc.length, arc.load, room, free

    def _cost(self, hop: Hop, amount: float) -> float:
        _, _, length, load, _, free = hop
        return length * self.rules.extra(load, max(0.0, amount - free))
