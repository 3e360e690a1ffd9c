"""One router of a reserved delivery subnetwork (Qiu and Turner), and the letters that it answers.

    letter  travels              and
    reach   from the source      finds each router's distance, and the shortest-path tree
    climb   up that tree         puts a sink's demand on it
    widen   from the source      finds each router's widest residual path
    trace   up the flow          finds the path by which some cargo reaches a router
    price   back down that path  adds up what withdrawing the cargo would save
    seek    towards the source   finds the path with the least incremental cost (Bellman-Ford)
    lay     down the new path    adds the cargo
    lift    down the old path    withdraws it

A *trial* is one search for a path. Largest Demand First runs one at a time, for a sink's unmet
demand. Re-attachment runs many at once, each for cargo that has a path already.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

from agent.programs.reserved_delivery.arcs import (
    Arc,
    Cargo,
    Rules,
    amount_of,
    cancel,
    loads_by_peer,
)

NEW_DEMAND = -1  # the trial of Largest Demand First; those of re-attachment are numbered by arc
NO_ARC = -1
LEAST_GAIN = 1e-9  # relative, so that rounding never passes for a saving

Letter = tuple[int, int, tuple[Any, ...]]  # sender, recipient, (kind, *arguments)


@dataclass
class Trial:
    """A router's part in one search."""

    cargo: Cargo = ()
    budget: float | None = None  # what the old path costs, if there is one
    old_in: int = NO_ARC  # the old path's arcs here, if it comes by
    old_out: int = NO_ARC
    label: float = inf  # the incremental cost from here to the router that started the search
    onward: tuple[int, int] | None = None  # the next router on that path, and the arc to it


@dataclass
class Router:
    id: int
    rules: Rules
    is_source: bool
    demand: float
    into: dict[int, Arc]
    out: dict[int, Arc]
    unmet: float = 0.0
    distance: float = inf
    parent: int = NO_ARC
    width: float = 0.0
    trials: dict[int, Trial] = field(default_factory=dict)
    outbox: list[Letter] = field(default_factory=list)

    def send(self, peer: int, *content: Any) -> None:
        self.outbox.append((self.id, peer, content))

    def pass_on(self) -> None:
        """Send what has waited until all the letters of a round were read."""

    def clear(self) -> None:
        self.unmet = self.demand
        self.empty_arcs()

    def empty_arcs(self) -> None:
        for arc in (*self.into.values(), *self.out.values()):
            arc.load, arc.rates = 0.0, {}

    def own_cargo(self, amount: float) -> Cargo:
        return ((self.rules.tag(self.id), amount),)

    # The shortest-path tree

    def reach(self, arc: int, distance: float) -> None:
        if distance < self.distance:
            self.distance, self.parent = distance, arc
            for onward in self.out.values():
                self.send(onward.peer, "reach", onward.id, distance + onward.length)

    def graft(self) -> None:
        self.unmet = 0.0
        self.climb(NO_ARC, self.own_cargo(self.demand))

    def climb(self, arc: int, cargo: Cargo) -> None:
        if arc != NO_ARC:
            self.out[arc].carry(cargo)
        if not self.is_source:
            self.into[self.parent].carry(cargo)
            self.send(self.into[self.parent].peer, "climb", self.parent, cargo)

    # Largest Demand First

    def widen(self, width: float) -> None:
        if width > self.width:
            self.width = width
            inflow = loads_by_peer(self.into)
            room = dict(inflow)
            for arc in self.out.values():
                spare = arc.limit - arc.load + inflow.get(arc.peer, 0.0)
                room[arc.peer] = max(room.get(arc.peer, 0.0), spare)
            for peer, spare in room.items():
                self.send(peer, "widen", min(width, spare))

    def ask(self, amount: float) -> None:
        self.trials[NEW_DEMAND] = Trial(self.own_cargo(amount), label=0.0)
        self.spread(NEW_DEMAND)

    def seek(self, offers: Sequence[tuple[Any, ...]], ceiling: float) -> None:
        """Take the best of a round's offers in each trial, and pass those on."""
        improved = {}
        for number, label, onward, cargo, budget in offers:
            trial = self.trials.get(number) or Trial()
            if label >= trial.label or self._would_loop(trial, cargo):
                continue
            # From the source to here, each unit costs at least the distance unless it cancels.
            least = 0.0 if self._cancels(number) else self.distance * amount_of(cargo)
            if label + least < (ceiling if budget is None else budget):
                trial.label, trial.onward, trial.cargo, trial.budget = label, onward, cargo, budget
                self.trials[number] = improved[number] = trial
        if not self.is_source:
            for number in improved:
                self.spread(number)

    def spread(self, number: int) -> None:
        trial = self.trials[number]
        for peer, arc, cost in self._ways_in(number):
            label = trial.label + cost
            if trial.budget is None or label < trial.budget:
                self.send(peer, "seek", number, label, (self.id, arc), trial.cargo, trial.budget)

    def _ways_in(self, number: int) -> Iterator[tuple[int, int, float]]:
        """Return each neighbour that could bring the cargo here, by which arc, and at what cost.

        The paper credits cancelled flow with its saving, which makes negative cycles. Here
        cancelling is free.
        """
        trial = self.trials[number]
        amount = amount_of(trial.cargo)
        outflow = loads_by_peer(self.out) if self._cancels(number) else {}
        yield from ((peer, NO_ARC, 0.0) for peer, load in outflow.items() if load >= amount)
        ways = [(arc, arc.load - amount * (arc.id == trial.old_in)) for arc in self.into.values()]
        if not self.rules.limited:  # the best subnetwork is a tree, so keep to the parent
            ways = [(arc, load) for arc, load in ways if load] or ways
        for arc, load in ways:
            rest = amount - outflow.get(arc.peer, 0.0)
            if 0 < rest <= arc.limit - load:
                yield arc.peer, arc.id, arc.length * self.rules.extra(load, rest)

    def _cancels(self, number: int) -> bool:
        return number == NEW_DEMAND and self.rules.cancels

    def _would_loop(self, trial: Trial, cargo: Cargo) -> bool:
        """Say whether a sink that keeps to one path would come by here again further on."""
        tagged = self.rules.limited and self.rules.single_path
        if not tagged or trial.old_out != NO_ARC:
            return False
        return any(arc.part_of(cargo) for arc in self.into.values())

    def lay(self, number: int, sender: int | None = None, arc: int = NO_ARC) -> None:
        trial = self.trials[number]
        if sender is not None:
            self._add(number, sender, self.into.get(arc), against=self.out)
        if trial.onward:
            peer, arc = trial.onward
            self._add(number, peer, self.out.get(arc), against=self.into)
            self.send(peer, "lay", number, self.id, arc)
        elif number == NEW_DEMAND:
            self.unmet -= amount_of(trial.cargo)

    def _add(self, number: int, peer: int, arc: Arc | None, against: dict[int, Arc]) -> None:
        cargo = self.trials[number].cargo
        if self._cancels(number):
            cargo = cancel(against, peer, amount_of(cargo))
        if arc:
            arc.carry(cargo)

    # Re-attachment

    def look_for_better(self, shortlist: Sequence[int]) -> None:
        """Start a trial for all that each arc brings and, as that may not fit elsewhere, another
        for this router's own part. An empty shortlist asks for every trial."""
        used = [arc for arc in self.into.values() if arc.load]
        if not self.demand and len(used) == sum(arc.load > 0 for arc in self.out.values()) == 1:
            return  # the trial of the next sink or fork covers this router's
        for arc in used:
            cargoes = [tuple(arc.rates.items())]
            own = arc.part_of(self.own_cargo(self.demand))
            if self.rules.limited and 0 < amount_of(own) < arc.load:
                cargoes.append(own)
            for number, cargo in enumerate(cargoes, start=2 * arc.id):
                if not shortlist or number in shortlist:
                    self.trials[number] = Trial(old_in=arc.id, label=0.0)
                    self.send(arc.peer, "trace", number, arc.id, cargo)

    def trace(self, number: int, arc: int, cargo: Cargo) -> None:
        if number in self.trials:
            return  # the flow runs in a circle
        trial = self.trials[number] = Trial(old_out=arc)
        if self.is_source:
            self.price(number, cargo, 0.0)
            return
        way = max(self.into.values(), key=lambda way: amount_of(way.part_of(cargo)))
        trial.old_in = way.id
        self.send(way.peer, "trace", number, way.id, way.part_of(cargo))

    def price(self, number: int, cargo: Cargo, saving: float) -> None:
        trial, amount = self.trials[number], amount_of(cargo)
        trial.cargo = cargo
        if arc := self.out.get(trial.old_out):
            saving += arc.length * self.rules.extra(arc.load - amount, amount)
            self.send(arc.peer, "price", number, cargo, saving)
        else:
            trial.budget = saving * (1 - LEAST_GAIN)
            self.spread(number)

    def lift(self, number: int) -> None:
        trial = self.trials[number]
        if arc := self.into.get(trial.old_in):
            arc.carry(trial.cargo, -1)
        if arc := self.out.get(trial.old_out):
            arc.carry(trial.cargo, -1)
            self.send(arc.peer, "lift", number)
