"""Revision 2 of benefit flow that goes on to the least delay, and then to few paths.

Once the most benefit is known, commodities also pay for their delay. The referee raises its price
until the benefit has fallen to just above the limit.
"""

from math import exp, inf
from typing import Any

import numpy as np

from agent.kernels.forest import Forest, refresh
from agent.program import Posts, Reading
from agent.programs.benefit_flow import fast
from agent.programs.lateness import allow_for
from agent.programs.positive_lp.columns import NO_RATIO
from agent.programs.positive_lp.fast import PIN, PINNED_PRICE, PRICE, WEIGHT, Bounds
from agent.programs.superseded.rules_2 import REST, RESTRICT, SHORTEN, DeployableCommodity
from agent.programs.superseded.stages_2 import Stages, Standing, Tolls

FIRST_DELAY_PRICE = 0.3  # what all delay costs at first, as a part of the benefit
FIRST_GAIN, LEAST_GAIN = 0.1, 0.03  # the most by which log θ changes in a round
FORESIGHT = 8.0  # in rounds
MOST_COST_OF_ROOM = 0.5  # in gaps of delay, for aiming above the limit


class Commodity(DeployableCommodity, fast.Commodity):
    def step(self, board: Reading) -> Posts:
        view, offer = self.view, board["offer"].copy()
        rules, stretch = self.read_rules(board)
        delay_price = rules.delay_price * view.delay
        offer[:, WEIGHT] += delay_price
        ceiling = view.benefit * (view.cap > 0) * (rules.stage != REST)
        length, margin = offer[:, PRICE] + delay_price, self._margin(board) * self.reluctance
        self.paths, price, distance = refresh(
            self.choices, self.paths, length, stretch, margin, ceiling
        )
        moves = board.notice["priced"] and rules.stage != REST
        size, safe = fast.move(self.paths, price, offer, view.benefit, view.cap, moves)
        if rules.strict and moves:
            self.round_off(Forest(*self.paths).rate, rules)
        if view.under_deadline or (stretch < inf and rules.stage < RESTRICT):
            distance = self.pinned_distances(offer[:, PINNED_PRICE], rules)
        traffic = safe * self.for_paths(view.cap > 0)
        return {**self._posts(offer, size, safe, distance), "survey": self.survey(traffic)}


class Referee(Stages, Bounds):
    sense = -1

    def _objective(self, board: Reading) -> float:
        return self._safe_value(board)

    def _interval(self) -> tuple[float, float]:
        return self.lower, self.upper

    def _prepare(self, now: Standing) -> None:
        self.pin += 1
        if self.stage == RESTRICT:
            self.lower, self.gap_to_beat = -inf, inf
        elif self.stage == SHORTEN:
            self.delay_price = FIRST_DELAY_PRICE * (self.limit or 1) / (now.delay or 1)
            self.gain, self.surplus, self.direction = FIRST_GAIN, None, 0.0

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

    def _steer(self, board: Reading, now: Standing) -> dict[str, Any]:
        gap, scale = self.view.allowed_gap, self.limit or 1
        room = min(
            (self.lower - self.limit) / 2, MOST_COST_OF_ROOM * gap * self.delay_price * now.delay
        )
        surplus = (now.objective - self.limit - room) / (gap * scale)
        trend = 0.0 if self.surplus is None else surplus - self.surplus
        push = min(max(surplus + FORESIGHT * trend, -1.0), 1.0)
        if surplus * self.direction < 0:
            self.gain = max(LEAST_GAIN, 0.7 * self.gain)
        self.surplus, self.direction = surplus, surplus
        if self.stage != REST and now.delay:
            self.delay_price *= exp(self.gain * push / allow_for(board.late, 1.0)[0])
        return {"aim": (self.scale, *allow_for(board.late, self.inertia), self.pin)}
