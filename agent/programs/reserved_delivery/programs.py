"""Reserved delivery (Qiu and Turner): the routers' program, which follows the referee."""

from dataclasses import dataclass
from itertools import groupby
from math import inf
from operator import itemgetter
from typing import Any, NamedTuple

from agent.program import Posts, Program, Reading, Sparse, View
from agent.programs.reserved_delivery.arcs import Arc
from agent.programs.reserved_delivery.cost_shares import Shares, Sharing
from agent.programs.reserved_delivery.paths import Peeling, Route
from agent.programs.reserved_delivery.referee import SHORTLIST
from agent.programs.reserved_delivery.router import NO_ARC, Letter
from agent.programs.reserved_delivery.trees import Growing


@dataclass
class Router(Peeling, Growing, Sharing):
    """A router that answers every kind of letter."""


class Subnetwork(NamedTuple):
    """The routers' answer."""

    routes: tuple[Route, ...]  # from the source alone
    unserved: list[int]
    shares: dict[int, Shares]  # by arc


class Routers(Program):
    """One router, or a share. Letters within a share take a round too, and all are read in the
    same order, so the answer does not depend on how the routers are dealt out."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.routers: dict[int, Router] = {}
        self.sinks: dict[int, int] = {}  # row of the total: router
        self.source: int | None = None
        for at, node in enumerate(view.members.tolist()):
            into, out = ({arc[0]: Arc(*arc) for arc in arcs[at]} for arcs in (view.into, view.out))
            is_source, demand = bool(view.is_source[at]), float(view.demand[at])
            self.routers[node] = Router(node, view.rules, is_source, demand, into, out, demand)
            self.sinks |= dict.fromkeys(view.row[at], node)
            if is_source:
                self.source = node
        self.local: list[Letter] = []
        self.was_busy = False
        self.cost, self.overloaded = 0.0, 0
        self.order = ""
        self.reported = self.kept = Subnetwork((), [], {})

    def step(self, board: Reading) -> Posts:
        order = board.notice.get("order") if board.round > 1 else ("survey",)
        mail = self.local + board.mail("letters")
        if not (order or mail or self.was_busy):
            return {}
        if board.notice.get("kept"):
            self.kept = self.reported
        if order:
            self.order = order[0]
            getattr(self, f"_{order[0]}")(*order[1:])
        active = [*self.routers.values()] if order else []
        active += self._deliver(mail, board.notice.get("ceiling", inf))
        sent: list[Letter] = []
        for router in active:
            router.pass_on()
            sent += router.outbox
            router.outbox.clear()
        self.local = [letter for letter in sent if letter[1] in self.routers]
        self.was_busy = bool(sent)
        posts: dict[str, Any] = {
            "letters": [letter for letter in sent if letter[1] not in self.routers],
            "status": (len(sent), self.cost, self.overloaded),
        }
        if self.source is not None:
            posts["found"] = self._found(self.routers[self.source])
        if self.sinks and not sent:  # the referee looks only when all are quiet
            posts["sinks"] = self._standing()
            if self.order == "grow":
                posts["best path"] = self._best_paths()
        if self.source is not None and self.order == "share":
            posts["quotes"] = self._quotes(self.routers[self.source])
        return posts

    def answer(self) -> Subnetwork:
        return self.reported

    def _deliver(self, mail: list[Letter], ceiling: float) -> list[Router]:
        recipients = []
        for node, letters in groupby(sorted(mail, key=itemgetter(1, 0)), itemgetter(1)):
            router, offers = self.routers[node], []
            for _, _, content in letters:
                if content[0] == "seek":
                    offers.append(content[1:])
                else:
                    getattr(router, content[0])(*content[1:])
            router.seek(offers, ceiling)
            recipients.append(router)
        return recipients

    def _found(self, source: Router) -> Sparse:
        """Return the trials that have reached the source, the greatest saving first."""
        found = sorted(
            (trial.label - (trial.budget or 0.0), number, trial.label)
            for number, trial in source.trials.items()
            if trial.onward
        )[:SHORTLIST]
        return Sparse(range(len(found)), [entry[1:] for entry in found])

    def _standing(self) -> Sparse:
        sinks = [(row, self.routers[node]) for row, node in self.sinks.items()]
        known = [(row, sink) for row, sink in sinks if sink.distance < inf]
        rows = [(sink.distance, sink.unmet, sink.width) for _, sink in known]
        return Sparse([row for row, _ in known], rows)

    def _best_paths(self) -> Sparse:
        found = {row: self.routers[node].best_path() for row, node in self.sinks.items()}
        costs = {row: best[0] for row, best in found.items() if best}
        return Sparse(list(costs), list(costs.values()))

    def _quotes(self, source: Router) -> Sparse:
        (rows,) = (source.quoted < inf).nonzero()
        return Sparse(rows, source.quoted[rows])

    def _used_arcs(self) -> list[Arc]:
        return [arc for router in self.routers.values() for arc in router.into.values() if arc.load]

    # The referee's orders

    def _survey(self) -> None:
        if self.source is not None:
            self.routers[self.source].reach(NO_ARC, 0.0)

    def _graft(self) -> None:
        for node in self.sinks.values():
            self.routers[node].graft()

    def _clear(self) -> None:
        for router in self.routers.values():
            router.clear()

    def _widen(self, most: float) -> None:
        for router in self.routers.values():
            router.width = 0.0
            if router.is_source:
                router.widen(most)

    def _ask(self, row: int, amount: float) -> None:
        for router in self.routers.values():
            router.trials.clear()
        if row in self.sinks:
            self.routers[self.sinks[row]].ask(amount)

    def _try(self, *shortlist: int) -> None:
        for router in self.routers.values():
            router.trials.clear()
            router.look_for_better(shortlist)

    def _commit(self, trial: int) -> None:
        if self.source is not None:
            self.routers[self.source].lay(trial)
            self.routers[self.source].lift(trial)

    def _grow(self, all_trees: bool, *increments: float) -> None:
        for router in self.routers.values():
            router.start_trees(increments, all_trees)

    def _saturate(self, row: int) -> None:
        if row in self.sinks:
            self.routers[self.sinks[row]].saturate()

    def _peel(self) -> None:
        for router in self.routers.values():
            router.start_peeling()

    def _relay(self) -> None:
        for router in self.routers.values():
            router.lay_afresh()

    def _report(self) -> None:
        used = self._used_arcs()
        self.cost = sum(arc.length * self.view.rules.extra(0.0, arc.load) for arc in used)
        self.overloaded = sum(arc.load > arc.limit for arc in used)
        routes = () if self.source is None else self.routers[self.source].routes
        self.reported = Subnetwork(routes, [r.id for r in self.routers.values() if r.unmet], {})

    def _share(self, weight: float, *demand: float) -> None:
        """Post the cost shares.

        The shares join the best subnetwork in the answer, as the proof of its bound.
        """
        shares: dict[int, Shares] = {}
        for router, rows in zip(self.routers.values(), self.view.row, strict=True):
            router.reshare(weight, list(demand), rows)
            shares |= router.shares
        self.reported = self.kept._replace(shares=shares)

    def _mark(self) -> None:
        if self.source is not None:
            source = self.routers[self.source]
            source.mark(NO_ARC, tuple(range(len(source.quoted))))
