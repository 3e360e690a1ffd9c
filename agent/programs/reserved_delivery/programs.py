"""Reserved delivery (Qiu and Turner): the routers' program, and the referee that keeps time.

The referee gives an order, the routers write to their neighbours until no letter is left, and the
referee gives the next. It sees each sink's distance and demand, but never an arc or a path.

    survey -> paper: LDF -> report
           -> fast:  graft -> report -> re-attach -> clear -> LDF -> report -> re-attach
    LDF:       (ask -> commit) for each sink; after an ask that fails, widen -> ask for less
    re-attach: (try -> commit -> report) while a trial saves anything
"""

from itertools import groupby
from math import inf
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from agent.program import Posts, Program, Reading, Referee, Sparse, Verdict, View
from agent.programs.reserved_delivery.arcs import Arc, Rules
from agent.programs.reserved_delivery.router import NEW_DEMAND, NO_ARC, Letter, Router

SHORTLIST = 16  # trials that the source reports, to be tried again before all the others are
FRESH_STARTS = 4  # of `fast`, when sinks that must keep to one path find no room
DISTANCE, UNMET, WIDTH = range(3)  # the columns of the total "sinks"
BUSY, COST, OVERLOADED = range(3)  # the rows of "status"
TRIAL, LABEL = range(2)  # the columns of "found"


class Subnetwork(NamedTuple):
    """The routers' answer."""

    rates: list[tuple[int, int, float]]  # arc, tag, mean rate
    unserved: list[int]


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
        self.reported = Subnetwork([], [])

    def step(self, board: Reading) -> Posts:
        order = board.notice.get("order") if board.round > 1 else ("survey",)
        mail = self.local + board.mail("letters")
        if not (order or mail or self.was_busy):
            return {}
        if order:
            getattr(self, f"_{order[0]}")(*order[1:])
        active = [*self.routers.values()] if order else []
        active += self._deliver(mail, board.notice.get("ceiling", inf))
        sent: list[Letter] = []
        for router in active:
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
        """The trials that have reached the source, the greatest saving first."""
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

    def _report(self) -> None:
        routers = self.routers.values()
        used = [arc for router in routers for arc in router.into.values() if arc.load]
        self.cost = sum(arc.length * self.view.rules.extra(0.0, arc.load) for arc in used)
        self.overloaded = sum(arc.load > arc.limit for arc in used)
        self.reported = Subnetwork(
            rates=[(arc.id, tag, rate) for arc in used for tag, rate in arc.rates.items()],
            unserved=[router.id for router in routers if router.unmet],
        )


class Conductor(Referee):
    """Each `_after_*` method follows the order of that name, once the routers are quiet."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.order: tuple[Any, ...] = ("survey",)
        self.best = inf
        self.starts = 0  # of Largest Demand First
        self.urgent: list[int] = []  # sinks that an earlier start left out, which now go first
        self.left_out: list[int] = []
        self.shortlist: list[int] = []

    def review(self, board: Reading, role: str | None) -> Verdict:
        if not board["status"][BUSY]:
            return getattr(self, f"_after_{self.order[0]}")(board)
        if self.order[0] == "ask" and (label := float(board["found"][0, LABEL])) < inf:
            return Verdict({"ceiling": label})
        return Verdict()

    def _give(self, *order: Any) -> Verdict:
        self.order = order
        return Verdict({"order": order})

    def _after_survey(self, board: Reading) -> Verdict:
        sinks = board["sinks"]
        bound = lower_bound(sinks[:, DISTANCE], sinks[:, UNMET], self.view.rules)
        return self._give("graft" if self.view.fast else "clear")._replace(bound=bound)

    def _after_graft(self, board: Reading) -> Verdict:
        return self._give("report")

    def _after_clear(self, board: Reading) -> Verdict:
        self.starts += 1
        self.urgent, self.left_out = self.left_out + self.urgent, []
        return self._serve_next(board)

    def _serve_next(self, board: Reading) -> Verdict:
        unmet = board["sinks"][:, UNMET].copy()
        unmet[self.left_out] = 0
        row = next((row for row in self.urgent if unmet[row]), int(unmet.argmax()))
        return self._give("ask", row, float(unmet[row])) if unmet[row] else self._give("report")

    def _after_ask(self, board: Reading) -> Verdict:
        _, row, amount = self.order
        if board["found"][0, LABEL] < inf:
            return self._give("commit", NEW_DEMAND)
        # Only now can the widest paths matter: had the largest demand fitted, it would be Δ.
        if self.view.rules.cancels:
            return self._give("widen", amount)
        self.left_out.append(row)
        return self._serve_next(board)

    def _after_widen(self, board: Reading) -> Verdict:
        fits = np.minimum(board["sinks"][:, UNMET], board["sinks"][:, WIDTH])
        row = int(fits.argmax())
        return self._give("ask", row, float(fits[row])) if fits[row] else self._give("report")

    def _after_commit(self, board: Reading) -> Verdict:
        return self._serve_next(board) if self.order[1] == NEW_DEMAND else self._give("report")

    def _after_report(self, board: Reading) -> Verdict:
        cost = float(board["status"][COST])
        if board["status"][OVERLOADED] or board["sinks"][:, UNMET].any():
            verdict = self._start_again()
            # With no answer at all, the failed one stands, so that its sinks can be named.
            stands = verdict.done and self.best == inf
        else:
            verdict = self._give("try", *self.shortlist) if self.view.fast else Verdict(done=True)
            stands = cost < self.best * (1 - 1e-13)  # shares change the last bits of the sum
            self.best = cost if stands else self.best
        return verdict._replace(objective=cost) if stands else verdict

    def _after_try(self, board: Reading) -> Verdict:
        found = [int(trial) for trial in board["found"][:, TRIAL] if trial < inf]
        tried_all, self.shortlist = not self.shortlist, found[1:]
        if found:
            return self._give("commit", found[0])
        return self._start_again() if tried_all else self._give("try")

    def _start_again(self) -> Verdict:
        worth_it = self.view.fast and self.left_out and self.starts <= FRESH_STARTS
        return self._give("clear") if not self.starts or worth_it else Verdict(done=True)


def lower_bound(distance: np.ndarray, demand: np.ndarray, rules: Rules) -> float:
    """The paper's bound: all the demand beyond a radius crosses it, at best on one arc."""
    bound = beyond = 0.0
    for sink in np.argsort(-distance, kind="stable"):
        bound += distance[sink] * rules.extra(beyond, demand[sink])
        beyond += demand[sink]
    return float(bound)
