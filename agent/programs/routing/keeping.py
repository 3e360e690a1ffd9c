"""Keeping the routing in place through a change, for as long as it is within the gap.

After a change the referee first calls a *hold*. The commodities show the last answer on the new
network, and what their paths cost at the prices of the last proof. If that proves the gap, which it
does when nothing has changed, the epoch is over. Otherwise the method goes on from where it was.
"""

from math import inf
from typing import Any, ClassVar, NamedTuple

import numpy as np

from agent.kernels.forest import Forest, Held, refresh
from agent.kernels.search import Floats
from agent.program import Posts, Reading, Referee, Verdict, View
from agent.programs.positive_lp.fast import UNLIMITED
from agent.programs.routing.forests import joined, pruned, selected, with_rates
from agent.programs.routing.holder import PathHolder


class Keeper(PathHolder):
    """Mixed in before a plain commodity. It remembers its part of the best answer."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.shown: Held = self.paths  # its answer
        self.kept: Held | None = None  # its part of the best answer, if it had one in that
        self.round = inf  # of its last step

    def answer(self) -> Held:
        return self.shown

    def step(self, board: Reading) -> Posts:
        if board.notice["kept"] >= self.round:
            self.keep()
        self.round = board.round
        if "hold" not in board.notice:
            return self.work(board)
        pin, prices = board.notice["hold"]
        return self.hold(board, pin, np.frombuffer(prices).copy())

    def keep(self) -> None:
        """Note that its last answer is the best so far."""
        self.kept = self.shown

    def work(self, board: Reading) -> Posts:
        """Take a step of the plain method, and show where that leads."""
        posts = super().step(board)
        self.shown = super().answer()
        return posts

    def hold(self, board: Reading, pin: int, prices: Floats) -> Posts:
        """Show the routing in place, and post its loads and its part in a bound at some prices."""
        raise NotImplementedError

    def in_place(self) -> Held:
        """Return the routing in place, with a rate of 0 on the paths that are no longer open."""
        paths = self.kept or tuple(Forest.bare(len(self.view.members)))
        return with_rates(paths, Forest(*paths).rate * self.is_open(paths))

    def completed(self, paths: Held, length: Floats, stretch: float, rate: Floats) -> Held:
        """Keep the paths in use. A commodity with none takes its cheapest, if it has a rate."""
        paths = pruned(selected(paths, Forest(*paths).rate > 0))
        is_wanting = (np.diff(Forest(*paths).first_path) == 0) & (rate > 0)
        if not is_wanting.any():
            return paths
        bare, limits = tuple(Forest.bare(len(rate))), (0 * rate, np.where(is_wanting, inf, 0.0))
        new = refresh(self.choices, bare, length, stretch, *limits)[0]
        return joined(paths, with_rates(new, rate[np.diff(Forest(*new).first_path) > 0]))[0]


class Holding(NamedTuple):
    """What a hold has shown."""

    objective: float  # of the routing in place
    bound: float
    prices: Floats


class Steadiness(Referee):
    """Mixed in before a plain referee. It calls a hold after a change, if the answer was proven."""

    sense: ClassVar[int]  # 1 to minimise the objective, and −1 to maximise it
    pin: int  # numbers the prices at which the commodities give their parts in a bound

    kept = -1  # the round of the best answer
    prices: Floats | None = None  # of the best bound
    best: float | None = None  # the objective of the best answer
    is_in_place = False  # that answer is the routing in place, and is still to be kept
    is_holding = is_done = False

    def change(self, view: View) -> None:
        super().change(view)
        self.is_holding = self.is_holding or self.is_done
        self.best, self.is_in_place, self.is_done = None, False, False

    # What a problem supplies.

    def _objective(self, board: Reading) -> float:
        raise NotImplementedError

    def _interval(self) -> tuple[float, float]:
        """Return the best objective and bound of the plain referee."""
        raise NotImplementedError

    def _holding(self, board: Reading, prices: Floats) -> Holding | None:
        """Read the posts of a hold once all are in, and give the plain referee its bound."""
        raise NotImplementedError

    def _idle(self, board: Reading) -> dict[str, Any]:
        """Return the links' notice for a round in which the plain referee has no say."""
        raise NotImplementedError

    def review(self, board: Reading, role: str | None) -> Verdict:
        if role == "link":
            notice = {**self._instruct(board), "kept": self.kept}
            if self.is_holding:
                notice["hold"] = self.pin, self._last_prices().tobytes()
            return Verdict(notice)
        if not self.is_holding:
            verdict = self._review_work(board)
        elif "hold" in board.notice and (held := self._holding(board, self._last_prices())):
            self.is_holding, self.prices = False, held.prices
            verdict = self._review_hold(board, held)
        else:
            return Verdict(self._idle(board))
        if verdict.objective is not None:
            self.kept, self.best = board.round, verdict.objective
        self.is_done = self.is_done or verdict.done
        return verdict

    def _instruct(self, board: Reading) -> dict[str, Any]:
        """Return the commodities' notice."""
        return dict(super().review(board, "link").notice)

    def _review_plainly(self, board: Reading) -> Verdict:
        """Return the plain referee's verdict on the commodities' step."""
        return super().review(board, "commodity")

    def _review_hold(self, board: Reading, held: Holding) -> Verdict:
        self.is_in_place, done = True, self._within(held.objective, held.bound, self.view.gap)
        return Verdict(self._idle(board), *held, done)

    def _review_work(self, board: Reading) -> Verdict:
        verdict = self._review_plainly(board)
        if verdict.bound is not None:
            self.prices = verdict.proof
        if self.best is None:
            return verdict
        now, (reached, bound), gap = self._objective(board), self._interval(), self.view.gap
        if self.is_in_place and not self._within(self.best, bound, gap):
            # It goes once it is surely outside the gap, or once a better bound can hardly save it.
            is_beaten = not self._within(self.best, reached, gap)
            self.is_in_place = not (is_beaten or self._within(reached, bound, gap / 2))
        is_better = not self.is_in_place and self.sense * now < self.sense * self.best
        done = self._within(now if is_better else self.best, bound, gap)
        return verdict._replace(objective=now if is_better else None, done=done)

    def _last_prices(self) -> Floats:
        """Return the prices of the last proof, with none on the links that have no limit."""
        capacity = self.view.capacity
        prices = np.zeros(len(capacity)) if self.prices is None else self.prices
        return np.where(capacity < UNLIMITED, prices, 0.0)

    def _within(self, objective: float, bound: float, gap: float) -> bool:
        larger, smaller = (objective, bound)[:: self.sense]
        return larger <= smaller * (1 + gap * (1 - 1e-6))  # with room for rounding
