"""Benefit flow that goes on to the least delay, and then to few paths.

Once the most benefit is known, commodities also pay for their delay. The referee raises its price
until the benefit has fallen to the limit.
"""

from math import exp, inf
from typing import Any

import numpy as np

from agent.kernels.choices import distances
from agent.kernels.forest import Forest, Held, refresh
from agent.kernels.reroutes import worst_along
from agent.kernels.search import Floats
from agent.program import Posts, Reading
from agent.programs.benefit_flow import fast, steady
from agent.programs.lateness import allow_for
from agent.programs.positive_lp.columns import NO_RATIO
from agent.programs.positive_lp.fast import PIN, PINNED_PRICE, PRICE, WEIGHT, Row
from agent.programs.routing.bidding import BiddingLink, scale_of
from agent.programs.routing.forests import with_rates
from agent.programs.routing.rerouting import Rerouter
from agent.programs.routing.rules import SHORTEN, TIDY, Charges, Rules, Standing
from agent.programs.routing.stages import Stages, Tolls

FIRST_DELAY_PRICE = 0.3  # what all delay costs at first, as a part of the benefit
# The most by which log θ changes in a round. It shrinks at each turn, and otherwise grows.
LEAST_GAIN, MOST_GAIN, SLOWING, HASTENING = 0.003, 0.1, 0.7, 1.1
FORESIGHT = 10.0  # in rounds
FINE = 0.1  # at first, as a part of what a typical unit of traffic is worth
STEADY_WORTH = 3.0  # of a typical unit of traffic, in charges for moving it
# Benefit is worth more in each iteration of a search, so that valuable traffic pushes its way in.
# In tidying it is worth less than at first, so that the longest paths give up what can be spared.
GROWTH, MOST_GROWTH, TIDY_WORTH = 1.02, 1000, 0.8


class Link(BiddingLink, Row):
    pass


class Commodity(Rerouter, steady.Commodity):
    def hold(self, board: Reading, pin: int, prices: Floats) -> Posts:
        use = self.fractional_step(board, Rules(*board.notice["rules"]), inf)["use"]
        mended = self.mended(self.view.delay, self.view.max_stretch)
        return {**self.holding_posts(mended, pin, prices, use), **self.settle(mended)}

    def fractional_step(self, board: Reading, rules: Rules, stretch: float) -> Posts:
        view, offer = self.view, board["offer"].copy()
        delay_price = rules.delay_price * view.delay
        offer[:, WEIGHT] += delay_price
        limits = self._margin(board), view.benefit * (view.cap > 0)
        self.paths, price, distance = refresh(
            self.choices, self.paths, offer[:, PRICE] + delay_price, stretch, *limits
        )
        moves = board.notice["priced"]
        size, safe = fast.move(self.paths, price, offer, view.benefit, view.cap, moves)
        if view.under_deadline:
            length = offer[:, PINNED_PRICE] + rules.pinned_delay_price * view.delay
            distance = distances(self.choices, length, stretch)
        return self._posts(offer, size, safe, distance)

    def fractions(self) -> Held:
        return self.vouched

    def units(self) -> Floats:
        return np.where(self.view.cap > 0, 1.0, 0.0)

    def freedom(self, sent: Floats, spare: float) -> tuple[Floats, Floats]:
        benefit = self.view.benefit
        spared = np.divide(spare, benefit, out=sent.copy(), where=benefit > 0)
        return (sent - spared).clip(0), self.view.cap

    def benefits(self) -> Floats:
        return np.asarray(self.view.benefit)

    def fitted(self, board: Reading) -> Held:
        """Shrink each path by its worst overload."""
        overload = worst_along(self.routing, board["carried"] * scale_of(self.view.capacity, 1.0))
        return with_rates(self.routing, Forest(*self.routing).rate / overload.clip(1))


class Referee(Stages, steady.Referee):
    def _prepare(self, now: Standing) -> None:
        self.pin += 1
        if self.stage != SHORTEN:
            self.lower, self.gap_to_beat = -inf, inf
            return
        first_price = FIRST_DELAY_PRICE * (self.limit or 1) / (now.delay or 1)
        self.delay_price = self.delay_price or first_price
        self.gain, self.surplus, self.push = LEAST_GAIN, 0.0, 0.0

    def _tolerance(self, offer: np.ndarray) -> float:
        if self.stage < SHORTEN:
            return super()._tolerance(offer)
        return min(1.0, self.delay_price * self.tolls.bound / (self.limit or 1)) * self.delay_gap

    def _delay_bound(self, board: Reading) -> Tolls | None:
        offer, slack, (ratio, pin) = board["offer"], board["sums"][0, 0], board["least"][0].tolist()
        if min(pin, offer[:, PIN].min()) != self.pin or ratio == NO_RATIO:
            return None
        self.pin += 1
        price, delay_price = offer[:, PINNED_PRICE], self.pinned_delay_price
        worth = float((self.view.capacity * price).sum())
        gain, scale = max((self.limit - float(slack), 1.0), (self.limit * ratio, ratio))
        return Tolls((gain - worth) / delay_price, price / delay_price, scale / delay_price)

    def _overrun(self, board: Reading, now: Standing) -> float:
        """Count it twice. At its worth, it would let any θ pass for the right one."""
        return 2 * max(0.0, self.limit - now.objective) / self.delay_price

    def _steer(self, board: Reading) -> dict[str, Any]:
        surplus = -self._excess(self._objective(board)) / self.view.allowed_gap
        trend = surplus - self.surplus if self.surplus else 0.0
        push = min(max(surplus + FORESIGHT * trend, -1.0), 1.0)
        change = SLOWING if push * self.push < 0 else HASTENING
        self.gain = min(max(LEAST_GAIN, change * self.gain), MOST_GAIN)
        self.surplus, self.push = surplus, push
        if push < 0 or Standing.of(board).delay:
            self.delay_price *= exp(self.gain * push / allow_for(board.late, 1.0)[0])
        return self._idle(board)

    def _objective_of_bids(self, board: Reading) -> float:
        return Standing.of(board).benefit

    def _market(self, board: Reading, unit_cost: float) -> tuple[float, float, float]:
        now = Standing.of(board)
        benefit = now.benefit / now.traffic if now.benefit else 1.0
        worth = 1 / self.delay_price if self.delay_price else STEADY_WORTH * unit_cost / benefit
        return FINE * worth * benefit, worth, worth

    def _charges_now(self) -> Charges:
        growth = GROWTH ** min(self.order.iteration, MOST_GROWTH)
        factor = TIDY_WORTH if self.stage == TIDY else growth
        return self.charges._replace(worth=self.charges.worth * factor)

    def _aim_of_bids(self, board: Reading) -> tuple[float, float]:
        spare = self._objective_of_bids(board) - self.limit * (1 + 1e-9)
        return 1.0, max(0.0, spare) if self.stage == TIDY else inf
