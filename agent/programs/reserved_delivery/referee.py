"""The referee of reserved delivery, which keeps time.

It gives an order, the routers write to their neighbours until no letter is left, and it gives the
next. It sees each sink's distance and demand, but never an arc or a path.

    survey -> paper: serve -> report
           -> fast:  graft -> report -> re-attach -> clear -> serve -> report -> re-attach -> bound
    serve:     (ask -> commit) for each sink; after an ask that fails, widen -> ask for less.
               The paper's other two algorithms try (grow -> saturate) first.
    report:    peel -> relay, if there are bandwidth limits -> report
    re-attach: (try -> commit -> report) while a trial saves anything
    bound:     (share -> mark) until the gap is small, or the bound no longer rises
"""

from math import inf
from typing import Any

import numpy as np

from agent.program import Reading, Referee, Verdict, View
from agent.programs.reserved_delivery.arcs import Rules
from agent.programs.reserved_delivery.router import NEW_DEMAND

SHORTLIST = 16  # trials that the source reports, to be tried again before all the others are
FRESH_STARTS = 4  # of `fast`, when sinks that must keep to one path find no room
PATIENCE = 20  # steps of the bound, over which it must close a twentieth of the gap
MOST_STEPS = 300
DISTANCE, UNMET, WIDTH = range(3)  # the columns of the total "sinks"
BUSY, COST, OVERLOADED = range(3)  # the rows of "status"
TRIAL, LABEL = range(2)  # the columns of "found"


class Conductor(Referee):
    """Each `_after_*` method follows the order of that name, once the routers are quiet."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.order: tuple[Any, ...] = ("survey",)
        self.best = inf
        self.algorithm = view.algorithm
        self.starts = 0  # from no flow at all
        self.urgent: list[int] = []  # sinks that an earlier start left out, which now go first
        self.left_out: list[int] = []
        self.shortlist: list[int] = []
        self.demand: list[float] = []
        self.lower = 0.0
        self.share_bounds: list[float] = []  # the best by each step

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
        self.demand = sinks[:, UNMET].tolist()
        self.lower = lower_bound(sinks[:, DISTANCE], sinks[:, UNMET], self.view.rules)
        return self._give("graft" if self.view.fast else "clear")._replace(bound=self.lower)

    def _after_graft(self, board: Reading) -> Verdict:
        return self._report()

    def _after_clear(self, board: Reading) -> Verdict:
        self.starts += 1
        self.urgent, self.left_out = self.left_out + self.urgent, []
        return self._serve_next(board)

    def _serve_next(self, board: Reading) -> Verdict:
        unmet = self._unmet(board)
        if self.algorithm == "largest-demand" or not unmet.any():
            return self._ask_largest(unmet)
        if self.algorithm == "all-trees":
            return self._give("grow", True, *np.unique(unmet[unmet > 0]).tolist())
        parts = np.arange(1, self.view.increments + 1) / self.view.increments
        return self._give("grow", False, *(unmet.max() * parts).tolist())

    def _unmet(self, board: Reading) -> np.ndarray:
        unmet = board["sinks"][:, UNMET].copy()
        unmet[self.left_out] = 0
        return unmet

    def _ask_largest(self, unmet: np.ndarray) -> Verdict:
        row = next((row for row in self.urgent if unmet[row]), int(unmet.argmax()))
        return self._give("ask", row, float(unmet[row])) if unmet[row] else self._report()

    def _after_grow(self, board: Reading) -> Verdict:
        """Choose what follows once the trees are grown.

        If no tree has a path that a sink can use, Largest Demand First takes the next turn.
        """
        if board["best path"].min() < inf:
            return self._give("saturate", int(board["best path"].argmin()))
        return self._ask_largest(self._unmet(board))

    def _after_saturate(self, board: Reading) -> Verdict:
        return self._serve_next(board)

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
        return self._give("ask", row, float(fits[row])) if fits[row] else self._report()

    def _after_commit(self, board: Reading) -> Verdict:
        return self._serve_next(board) if self.order[1] == NEW_DEMAND else self._report()

    def _report(self) -> Verdict:
        return self._give("peel")

    def _after_peel(self, board: Reading) -> Verdict:
        return self._give("relay" if self.view.rules.limited else "report")

    def _after_relay(self, board: Reading) -> Verdict:
        return self._give("report")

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
        if stands:
            return verdict._replace(notice={**verdict.notice, "kept": True}, objective=cost)
        return verdict

    def _after_try(self, board: Reading) -> Verdict:
        found = [int(trial) for trial in board["found"][:, TRIAL] if trial < inf]
        tried_all, self.shortlist = not self.shortlist, found[1:]
        if found:
            return self._give("commit", found[0])
        return self._start_again() if tried_all else self._give("try")

    def _start_again(self) -> Verdict:
        worth_it = self.view.fast and self.left_out and self.starts <= FRESH_STARTS
        return self._give("clear") if not self.starts or worth_it else self._finish()

    def _finish(self) -> Verdict:
        """Choose what follows once every sink is served.

        Where demands must split, Largest Demand First often does so badly. `fast` then makes one
        more start, with sampled increments.
        """
        if self.view.fast and self.view.rules.cancels and self.algorithm != "sampled":
            self.algorithm = "sampled"
            return self._give("clear")
        return self._raise_bound()

    def _raise_bound(self) -> Verdict:
        """Take one more step of the cost-share bound, unless that is not worth its rounds."""
        bounds, steps = self.share_bounds, len(self.share_bounds)
        close = self.best <= self.lower * (1 + self.view.gap * (1 - 1e-6))
        stalled = steps > PATIENCE and (
            bounds[-1] - bounds[-1 - PATIENCE] < (self.best - bounds[-1]) / 20
        )
        if not self.view.fast or self.best == inf or close or stalled or steps == MOST_STEPS:
            return Verdict(done=True)
        return self._give("mark") if steps else self._share()

    def _share(self) -> Verdict:
        return self._give("share", 2 / (len(self.share_bounds) + 2), *self.demand)

    def _after_share(self, board: Reading) -> Verdict:
        bound = float((board["quotes"] * self.demand).sum())
        self.share_bounds.append(max([bound, *self.share_bounds[-1:]]))
        if bound <= self.lower:
            return self._raise_bound()
        self.lower = bound  # giving the objective again keeps the answers, which hold the shares
        return self._raise_bound()._replace(objective=self.best, bound=bound)

    def _after_mark(self, board: Reading) -> Verdict:
        return self._share()


def lower_bound(distance: np.ndarray, demand: np.ndarray, rules: Rules) -> float:
    """Return the paper's bound: all the demand beyond a radius crosses it, at best on one arc."""
    bound = beyond = 0.0
    for sink in np.argsort(-distance, kind="stable"):
        bound += distance[sink] * rules.extra(beyond, demand[sink])
        beyond += demand[sink]
    return float(bound)
