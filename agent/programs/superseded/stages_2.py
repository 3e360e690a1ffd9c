"""Revision 2 of the referee of a deployable run, which rounds the demands in waves."""

from math import exp, inf, sqrt
from typing import Any, ClassVar, NamedTuple

from agent.kernels.search import Floats
from agent.program import Reading, Referee, Verdict, View
from agent.programs.lateness import allow_for
from agent.programs.superseded.rules_2 import OPTIMISE, REST, RESTRICT, ROUND, SHORTEN, Rules

DELAY_GAP = {SHORTEN: 1.0, ROUND: 1.95}  # in gaps, by which the delay may exceed its bound
# Rounds without progress, after which to settle for less: in shortening, while an aim is unmet,
# and in a wave that would only improve on a good routing.
LONG_PATIENCE, PATIENCE, SHORT_PATIENCE = 150, 80, 25
FEW_ENOUGH, TOO_MANY = 0.01, 0.04  # split demands, as a part of all
MOST_RETREATS = 4
LARGE = 20.0  # times the typical size of a split commodity


class Standing(NamedTuple):
    """One round's routing. After its objective come the sums of `survey`."""

    objective: float
    delay: float
    least_delay: float
    carrying: float
    split: float
    log_split_size: float
    slivers: float
    over_limits: float

    @property
    def typical_split(self) -> float:
        """The geometric mean of the split commodities' sizes."""
        return exp(self.log_split_size / self.split)


class Tolls(NamedTuple):
    """The proof of a bound on the delay."""

    bound: float
    of_arcs: Floats | None  # in units of delay
    for_benefit: float = 0.0  # the delay that a unit of benefit is worth


class Stages(Referee):
    """Mixed in before a problem's plain referee, which runs the first stage to `view.gap`. The
    objective may then worsen up to `view.allowed_gap`, to buy less delay and fewer paths."""

    sense: ClassVar[int]  # 1 to minimise the objective, and −1 to maximise it
    pin: int

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._begin()

    def change(self, view: View) -> None:
        super().change(view)
        self._begin()

    def _begin(self) -> None:
        self.limit = -self.sense * inf  # the worst objective that is as good as any other
        self.proven: tuple[float, Floats] | None = None  # the bound, and its prices
        self.tolls, self.accepted_delay = Tolls(0.0, None), 0.0
        self.best: Standing | None = None
        self.kept, self.noted_pin = -1, -1
        self.delay_price = self.pinned_delay_price = self.threshold = 0.0
        self.passed: float | None = None  # the threshold of the last wave that succeeded
        self.large = inf
        self.stage, self.retreats = OPTIMISE, 0
        self.least_miss, self.waited = inf, 0

    # What a problem supplies.

    def _objective(self, board: Reading) -> float:
        raise NotImplementedError

    def _interval(self) -> tuple[float, float]:
        """Return the best objective and bound of the plain referee."""
        raise NotImplementedError

    def _prepare(self, now: Standing) -> None:
        """Get ready for a new stage, which must not use the prices pinned in the last."""
        raise NotImplementedError

    def _delay_bound(self, board: Reading) -> Tolls | None:
        """Return what the pinned prices prove, once all commodities have answered them."""
        raise NotImplementedError

    def _steer(self, board: Reading, now: Standing) -> dict[str, Any]:
        """Set `delay_price`, and return the links' notice."""
        raise NotImplementedError

    def review(self, board: Reading, role: str | None) -> Verdict:
        if role == "link":
            return Verdict({**super().review(board, role).notice, "rules": self._rules()})
        now, verdict = Standing(self._objective(board), *board["survey"][0].tolist()), Verdict()
        proof = self.proven, self.tolls
        if self.stage <= RESTRICT:
            verdict = super().review(board, role)
            if self.stage == OPTIMISE and verdict.bound is not None:
                self.proven = verdict.bound, verdict.proof
        elif (tolls := self._delay_bound(board)) and tolls.bound > self.tolls.bound:
            self.tolls = tolls
        is_best = not now.over_limits and (
            self.best is None or self._rank(now) < self._rank(self.best)
        )
        if is_best:
            self.best, self.kept = now, board.round
        if verdict.done:
            self._fix_limit(now)
        elif self.stage in (SHORTEN, ROUND):
            self._advance(now, allow_for(board.late, 1.0)[0])
        notice = verdict.notice if self.stage <= RESTRICT else self._steer(board, now)
        verdict = Verdict(notice, now.objective if is_best else None, done=self.stage == REST)
        if self.proven is None or (self.proven is proof[0] and self.tolls is proof[1]):
            return verdict
        bound, prices = self.proven
        return verdict._replace(bound=bound, proof=(prices, *self.tolls[1:]))

    @property
    def delay_gap(self) -> float:
        """Of the best routing, between the allowed gap and 1."""
        if self.best is None or self.tolls.bound <= 0:
            return 1.0
        return min(1.0, max(self.best.delay / self.tolls.bound - 1, self.view.allowed_gap))

    def _rules(self) -> tuple[Any, ...]:
        if self.pin != self.noted_pin:
            self.noted_pin, self.pinned_delay_price = self.pin, self.delay_price
        # Until there is an answer within the limits, a run that is stopped would have none.
        has_answer = self.best is not None and self.best.carrying > 0
        strict = self.stage >= ROUND or (self.view.limited and not has_answer)
        sizes = self.threshold, self.large
        return tuple(
            Rules(self.stage, self.delay_price, self.pinned_delay_price, strict, *sizes, self.kept)
        )

    def _rank(self, routing: Standing) -> tuple[float, ...]:
        loss = max(self.sense * routing.objective, self.sense * self.limit)
        return loss, max(routing.delay, self._goal(ROUND)), routing.slivers, routing.split

    def _goal(self, stage: int) -> float:
        proven = self.tolls.bound * (1 + DELAY_GAP[stage] * self.view.allowed_gap)
        return max(proven, self.accepted_delay)

    def _enter(self, stage: int, now: Standing) -> None:
        self.stage, self.least_miss, self.waited = stage, inf, 0
        self._prepare(now)

    def _fix_limit(self, now: Standing) -> None:
        objective, bound = self._interval()
        if self.stage == OPTIMISE or self.sense * objective > self.sense * self.limit:
            self.limit = bound * (1 + self.view.allowed_gap * (1 - 1e-6)) ** self.sense
        restricts = self.stage == OPTIMISE and self.view.max_stretch < inf
        self._enter(RESTRICT if restricts else SHORTEN, now)
        if self.stage == SHORTEN and not now.carrying and self.best is not None:
            self.stage = REST

    def _advance(self, now: Standing, slowness: float) -> None:
        excess = self.sense * (now.objective - self.limit) / (self.limit or 1)
        goal = self._goal(self.stage)
        miss = max(excess, (now.delay - goal) / (goal or 1))
        self.waited += 1
        if miss < 0.9 * self.least_miss and miss > 0:
            self.least_miss, self.waited = miss, 0
        is_stuck = self.waited > self._patience() * slowness
        if self.stage == SHORTEN:
            if miss <= 0 or is_stuck:
                self.large = LARGE * now.typical_split if now.split else inf
                self._enter(ROUND, now)
        elif miss <= 0 and not now.over_limits and not now.slivers:
            self._next_wave(now)
        elif is_stuck and self.best is not None:
            self._retreat(self.best)

    def _patience(self) -> int:
        if self.stage == SHORTEN:
            return LONG_PATIENCE
        return PATIENCE if self.passed is None or self._splits_too_many() else SHORT_PATIENCE

    def _splits_too_many(self) -> bool:
        return self.best is None or self.best.split > TOO_MANY * self.best.carrying

    def _next_wave(self, now: Standing) -> None:
        """Raise the size threshold, so that about the smaller half of the split demands take one
        path."""
        self.passed, self.least_miss, self.waited = self.threshold, inf, 0
        if now.split <= FEW_ENOUGH * now.carrying:
            self.stage = REST
        else:
            self.threshold = max(1.1 * self.threshold, 1.01 * now.typical_split)

    def _retreat(self, best: Standing) -> None:
        """Rounding has stalled. Lower the size threshold, so that fewer demands must take one path.

        If no threshold has worked yet, accept the best routing within the limits.
        """
        if self.passed is None:
            self.limit = self.sense * max(self.sense * self.limit, self.sense * best.objective)
            self.accepted_delay = best.delay
            self._next_wave(best)
        elif self.retreats < MOST_RETREATS and self._splits_too_many():
            self.threshold = sqrt(self.threshold * self.passed) or self.threshold / 2
            self.retreats, self.least_miss, self.waited = self.retreats + 1, inf, 0
        else:
            self.stage = REST
