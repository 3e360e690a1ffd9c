"""The referee of a deployable run. docs/background/deployable.md explains its stages.

    from afresh          prove, shorten, search from the rounded fractions, tidy
    a routing in place   prove, search from that routing, tidy, shorten

Shortening after a search only proves the bound on the delay.
"""

from math import inf, isclose
from typing import Any, NamedTuple

from agent.kernels.search import Floats
from agent.program import Reading, Verdict, View
from agent.programs.lateness import allow_for
from agent.programs.routing.auctioneer import Auctioneer
from agent.programs.routing.bidding import BID, MOVE, RECALL, RELIEVE, ROUND, SAVE, Order
from agent.programs.routing.keeping import Holding, Steadiness
from agent.programs.routing.rules import (
    PROVE,
    REST,
    RESTRICT,
    SEARCH,
    SHORTEN,
    TIDY,
    Charges,
    Rules,
    Standing,
)

# Steps without progress that end a stage: rounds in shortening, and iterations in bidding.
PATIENCE = {SHORTEN: 100, SEARCH: 40, TIDY: 2}
# In gaps: the least progress of bidding, and the delay above its bound for fractions, and at last.
PROGRESS, FRACTIONS_DELAY, FINAL_DELAY = 0.02, 0.6, 1.9
# To save a routing in place, proving goes on to this part of the gap, or until so many idle rounds.
CLOSEST, STALLED = 0.02, 30
# For each search, the most gaps by which rounding one demand may raise a link. Others stay split.
JUMPS = inf, 10.0, 2.0
SPLIT, FEWEST_SPLIT = 0.02, 4  # this part of the demands, or so many, are split for a gap of cost
MOVE_CHARGE = 10.0  # times the mean delay


class Tolls(NamedTuple):
    """The proof of a bound on the delay."""

    bound: float
    of_arcs: Floats | None  # in units of delay
    for_benefit: float = 0.0  # the delay that a unit of benefit is worth


class Stages(Auctioneer, Steadiness):
    """Mixed in before a problem's `Steadiness`, whose plain referee proves `view.gap`. The
    objective may then worsen up to `view.allowed_gap`, to buy less delay and fewer paths."""

    stalled: int  # the plain referee's rounds without progress

    def __init__(self, view: View) -> None:
        self.tolls = Tolls(0.0, None)
        self.last: tuple[float, float] | None = None  # the last finished objective and its bound
        super().__init__(view)
        self._begin()

    def change(self, view: View) -> None:
        super().change(view)
        self._begin()

    def _begin(self) -> None:
        self.is_holding, self.is_steady, self.is_relaxed = True, False, False
        self.stage, self.searches, self.bound = PROVE, 0, 0.0
        self.limit = -self.sense * inf  # the worst objective that is as good as any other
        self.standing = Standing(*[0.0] * len(Standing._fields))  # of the best answer
        self.tolls, self.charges = self.tolls._replace(bound=0.0), Charges()
        self.delay_price = self.pinned_delay_price = 0.0
        self.noted_pin, self.closest, self.waited = -1, inf, 0

    # What a problem supplies.

    def _prepare(self, now: Standing) -> None:
        """Get ready for a stage on fractions, which must not use the prices pinned before."""
        raise NotImplementedError

    def _delay_bound(self, board: Reading) -> Tolls | None:
        """Return what the pinned prices prove, once all commodities have answered them."""
        raise NotImplementedError

    def _overrun(self, board: Reading, now: Standing) -> float:
        """Estimate the delay that the fractions save by being beyond the limit."""
        raise NotImplementedError

    def _steer(self, board: Reading) -> dict[str, Any]:
        """Set `delay_price`, and return the links' notice."""
        raise NotImplementedError

    def _objective_of_bids(self, board: Reading) -> float:
        raise NotImplementedError

    def _market(self, board: Reading, unit_cost: float) -> tuple[float, float, float]:
        """Return the first fine, toll and worth, given what a unit of traffic typically costs."""
        raise NotImplementedError

    def _charges_now(self) -> Charges:
        """Return the charges for the present iteration."""
        raise NotImplementedError

    def _aim_of_bids(self, board: Reading) -> tuple[float, float]:
        """Return the target for the next iteration, and the benefit that it may give up."""
        raise NotImplementedError

    @property
    def delay_gap(self) -> float:
        """How far shortening still has to go, between the allowed gap and 1."""
        return min(1.0, max(self.closest, self.view.allowed_gap))

    @property
    def _fractions_answer(self) -> bool:
        return not (self.is_steady or self.searches)

    def _instruct(self, board: Reading) -> dict[str, Any]:
        if self.stage >= SEARCH:
            return {"order": self._order_if_due(board), "charges": tuple(self._charges_now())}
        notice = super()._instruct(board)
        if self.pin != self.noted_pin:
            self.noted_pin, self.pinned_delay_price = self.pin, self.delay_price
        prices = self.delay_price, self.pinned_delay_price
        return notice | {"rules": tuple(Rules(self.stage, self._fractions_answer, *prices))}

    def _review_hold(self, board: Reading, held: Holding) -> Verdict:
        self.standing, self.bound = Standing.of(board, held.objective), held.bound
        has_routing = self.last is not None or self.view.is_given
        self.is_steady = self.is_in_place = has_routing and not self.standing.newcomers
        if self.is_steady and self.last is not None:
            is_same = isclose(held.objective, self.last[0]) and isclose(held.bound, self.last[1])
            if is_same or self._within(held.objective, held.bound, self.view.allowed_gap):
                self._enter(REST, board)
        return self._verdict(board, {}, is_better=True, has_proof=True)

    def _review_work(self, board: Reading) -> Verdict:
        standing, bound, tolls, notice = self.standing, self.bound, self.tolls, {}
        if self.stage <= RESTRICT:
            notice = self._review_proof(board)
        elif self.stage == SHORTEN:
            self._review_shortening(board)
        elif self.stage != REST and self._is_obeyed(board):
            self._review_bidding(board)
        has_proof = self.bound != bound or self.tolls is not tolls
        return self._verdict(board, notice, self.standing is not standing, has_proof)

    def _verdict(
        self, board: Reading, plain_notice: dict[str, Any], is_better: bool, has_proof: bool
    ) -> Verdict:
        if self.stage >= SEARCH:
            notice = self._idle(board) | {"order": tuple(self.order)}
        else:
            notice = self._steer(board) if self.stage == SHORTEN else plain_notice
        objective = self.standing.objective if is_better else None
        verdict = Verdict(notice or self._idle(board), objective, done=self.stage == REST)
        if not has_proof:
            return verdict
        return verdict._replace(bound=self.bound, proof=(self.prices, *self.tolls[1:]))

    def _review_proof(self, board: Reading) -> dict[str, Any]:
        verdict = self._review_plainly(board)
        if self.stage == PROVE and verdict.bound is not None:
            self.bound, self.prices = verdict.bound, verdict.proof
        if self._fractions_answer:
            self._consider(Standing.of(board, self._objective(board)))
        (reached, bound), gap = self._interval(), self.view.allowed_gap
        room = (1 + gap * (1 - 1e-6)) ** self.sense
        if self.is_steady and self._within(self.standing.objective, self.bound, gap):
            self.limit = self.bound * room
            self._enter(SHORTEN, board)
        elif verdict.done and not self._may_yet_stay():
            if self.stage == PROVE or self._excess(reached) > 0:
                self.limit = bound * room
            if self.stage == PROVE and self.view.max_stretch < inf:
                self._enter(RESTRICT, board)
            else:
                self._enter(SEARCH if self.is_steady else SHORTEN, board)
        return dict(verdict.notice)

    def _may_yet_stay(self) -> bool:
        """Say whether a better bound could still put the routing in place within the gap."""
        (reached, bound), gap = self._interval(), self.view.allowed_gap
        is_open = self.stalled < STALLED and not self._within(reached, bound, CLOSEST * gap)
        is_near = self._within(self.standing.objective, reached, gap)
        return self.is_steady and self.stage == PROVE and is_open and is_near

    def _review_shortening(self, board: Reading) -> None:
        now, gap = Standing.of(board, self._objective(board)), self.view.allowed_gap
        if (tolls := self._delay_bound(board)) and tolls.bound > self.tolls.bound:
            self.tolls = tolls
        delay = now.delay + self._overrun(board, now)
        goal = self.tolls.bound * (1 + FRACTIONS_DELAY * gap)
        miss = max(self._excess(now.objective) - gap, (delay - goal) / (delay or 1))
        is_over = self._is_stuck(miss, 0.9 * self.closest, allow_for(board.late, 1.0)[0])
        if self._fractions_answer:
            self._consider(now)
            if miss <= 0 or is_over:
                self._enter(SEARCH, board)
        elif miss <= 0 or is_over or self._is_short():
            self._enter(REST, board)

    def _review_bidding(self, board: Reading) -> None:
        order = self.order
        if order.step == BID:  # the loads have stood for a round, so the answers fit them
            self._consider(now := Standing.of(board, self._objective_of_bids(board)))
            review = self._review_search if self.stage == SEARCH else self._review_tidying
            if (stage := review(board, now)) is not None:
                self._enter(stage, board)
                return
        iteration = order.iteration + 1 if order.step <= MOVE else 0
        aim, (target, spare) = RELIEVE if self.stage == SEARCH else SAVE, self._aim_of_bids(board)
        next_iteration = Order(0, BID, aim, iteration, target, False, spare)
        self._give(self._next_step(board, order.room) or next_iteration)

    def _review_search(self, board: Reading, now: Standing) -> int | None:
        """Return the next stage, once the search has reached the limit or is stuck."""
        if (excess := self._excess(now.objective)) <= 0:
            return TIDY
        progress = PROGRESS * self.view.allowed_gap * (1 + self.sense * excess)
        if not self._is_stuck(excess, self.closest - progress):
            return None
        if self.searches < len(JUMPS):
            return SEARCH
        if self._excess(self.standing.objective) <= 0:
            return TIDY
        if self.is_steady and self.view.max_paths == inf:  # only starting afresh keeps the gap
            self.is_steady = self.is_in_place = False
            self.searches, self.limit = 0, -self.sense * inf
            return PROVE
        self.limit, self.is_relaxed = self.standing.objective * (1 + self.sense * 1e-8), True
        self.tolls = self.tolls._replace(bound=0.0)
        return TIDY

    def _review_tidying(self, board: Reading, now: Standing) -> int | None:
        """Return the next stage, once tidying has little more to gain."""
        cost = now.cost(self.charges)
        is_stuck = self._is_stuck(cost, self.closest - PROGRESS * self.view.allowed_gap * cost)
        if board["bids"].max() > 0 and not is_stuck:
            return None
        if self.is_steady or self.is_relaxed:
            return SHORTEN
        return REST if self._is_short() or self.searches == len(JUMPS) else SEARCH

    def _enter(self, stage: int, board: Reading) -> None:
        now = Standing.of(board, self.standing.objective)
        if stage in (SHORTEN, SEARCH) and not self.searches:
            self.charges = self._first_charges(board, now)
        self.stage, self.closest, self.waited = stage, inf, 0
        if stage <= SHORTEN:
            self._prepare(now)
        elif stage == SEARCH and not self.is_steady:
            jump = JUMPS[self.searches] * self.view.allowed_gap
            self._give(
                self.order._replace(step=ROUND, target=self._aim_of_bids(board)[0], room=jump)
            )
        else:
            self._give(self.order._replace(step=RECALL))
        if stage == SEARCH:
            self.searches += 1
        elif stage == REST:
            self.last = self.standing.objective, self.bound

    def _first_charges(self, board: Reading, now: Standing) -> Charges:
        mean_delay = now.delay / now.traffic if now.delay > 0 else 1.0
        move = MOVE_CHARGE * mean_delay if self.is_steady else 0.0
        unit_cost, splits = move or mean_delay, max(FEWEST_SPLIT, SPLIT * now.carrying)
        path = self.view.allowed_gap * unit_cost * (now.traffic or 1) / splits
        return Charges(path, move, *self._market(board, unit_cost))

    def _consider(self, now: Standing) -> None:
        """Take a routing as the best if it is nearer to the limit, or else costs less."""
        best, gap = self.standing, self.view.allowed_gap
        is_little_better = self._within(best.objective, now.objective, gap)
        if now.over_limits or (
            self.is_in_place and is_little_better and self._excess(now.objective) > 0
        ):
            return
        if self._rank(now) < self._rank(best):
            self.standing, self.is_in_place = now, False

    def _rank(self, routing: Standing) -> tuple[float, float]:
        loss = max(self.sense * routing.objective, self.sense * self.limit)
        return loss, routing.cost(self.charges)

    def _is_stuck(self, value: float, goal: float, slowness: float = 1.0) -> bool:
        """Count a step, and say whether too many have passed since a value came below its goal."""
        self.waited += 1
        if value < goal:
            self.closest, self.waited = value, 0
        return self.waited >= PATIENCE[self.stage] * slowness

    def _excess(self, objective: float) -> float:
        """Return the part of the limit by which an objective is worse."""
        return self.sense * (objective - self.limit) / (self.limit or 1)

    def _is_short(self) -> bool:
        """Say whether the best answer's delay is proven to be near enough to the least."""
        return self.standing.delay <= self.tolls.bound * (1 + FINAL_DELAY * self.view.allowed_gap)
