"""Revision 2 of concurrent flow that goes on to the least delay, and then to few paths.

Once the least utilisation is known, the links aim for a fixed level just above it. Their prices
become tolls, to which the commodities add the price of delay.
"""

from math import inf
from typing import Any

import numpy as np

from agent.kernels.forest import Forest, refresh
from agent.kernels.search import Floats
from agent.program import Posts, Reading, Sparse, View
from agent.programs.concurrent_flow import fast
from agent.programs.lateness import allow_for
from agent.programs.superseded.rules_2 import REST, RESTRICT, SHORTEN, DeployableCommodity
from agent.programs.superseded.stages_2 import Stages, Standing, Tolls

BALANCE = 3.0  # σ
FORESIGHT = 2.0  # how far a link extrapolates its load
MARGIN = 0.3  # in gaps of the delay, by which a new path must beat the held ones
ZIGZAG, ZIGZAG_ROUNDS, MOST_INERTIA = 3.0, 10, 3.0  # the first is in gaps
FIRST_TOLL = 0.3  # of a link's last price
MOST_TOLLS = 2.0  # in all; beyond that, delay gets cheaper instead
# Loads come down to their level slowly, so it lies below the limit: by this many times as much as
# the best peak does, unless that would cost more than so many gaps of delay.
ROOM, MOST_COST_OF_ROOM = 1.2, 0.8


class Link(fast.Link):
    """Puts its price aside while it charges a toll, to start from it after the next change."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.aside: Floats | None = None

    def step(self, board: Reading) -> Posts:
        if "tolls" in board.notice and self.aside is None:
            self.aside, self.price = self.price, FIRST_TOLL * self.price
        elif "tolls" not in board.notice and self.aside is not None:
            self.price = self.aside
            self.aside = None
        return super().step(board)


class Commodity(DeployableCommodity):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.pin = 0

    def step(self, board: Reading) -> Posts:
        view, offer = self.view, board["offer"]
        margin, pin, pinned = board.notice["terms"]
        (rules, stretch), posts = self.read_rules(board), dict[str, Any]()
        if rules.stage != REST:
            length = offer[:, 0] + rules.delay_price * view.delay
            limits = margin * self.reluctance, np.full(len(view.demand), inf)
            self.paths, price, distance = refresh(
                self.choices, self.paths, length, stretch, *limits
            )
            fast.shift(self.paths, price, offer)
            if rules.strict:
                self.round_off(self._traffic(), rules)
            if pin != self.pin:
                if pinned is not None or (stretch < inf and rules.stage < RESTRICT):
                    prices = offer[:, 0] if pinned is None else np.frombuffer(pinned)[::2]
                    distance = self.pinned_distances(prices, rules)
                self.pin = pin
                posts = {"cost": fast.total_cost(view.demand, distance), "pin": pin}
        load = Sparse(*fast.loads(self.paths, view.demand, len(offer)))
        return posts | {"load": load, "survey": self.survey(self._traffic())}

    def _traffic(self) -> Floats:
        return self.for_paths(self.view.demand) * Forest(*self.paths).rate


class Referee(Stages, fast.Bounds):
    sense = 1

    def _objective(self, board: Reading) -> float:
        return self._peak(board)

    def _interval(self) -> tuple[float, float]:
        return self.upper, self.lower

    def _prepare(self, now: Standing) -> None:
        self.pinned = None
        if self.stage == RESTRICT:
            self.upper, self.gap_to_beat = inf, inf
        elif self.stage == SHORTEN:  # all delay together costs about as much as a toll of 1
            self.delay_price = self.most_delay_price = (self.limit or 1) / (
                now.least_delay or now.delay or 1
            )
            self.inertia, self.peaks = 1.0, (now.objective, now.objective)

    def _inertia(self, now: Standing) -> float:
        """Return the inertia for the next step.

        It grows while the peak zigzags and the stage makes no progress, as on small networks.
        """
        (earlier, last), self.peaks = self.peaks, (self.peaks[1], now.objective)
        zigzag = abs(now.objective - 2 * last + earlier)
        if self.waited > ZIGZAG_ROUNDS and zigzag > ZIGZAG * self.view.allowed_gap * self.limit:
            self.inertia = min(MOST_INERTIA, 1.03 * self.inertia)
        return self.inertia

    def _margin(self) -> float:
        if self.stage < SHORTEN:
            return super()._margin()
        return (
            MARGIN * self.delay_gap * self.delay_price * self.tolls.bound / self.view.total_demand
        )

    def _delay_bound(self, board: Reading) -> Tolls | None:
        if self.pinned is None or board["pin"][0] != self.pin:
            return None
        (offer, total), self.pinned = self.pinned, None
        bound = float(board["cost"][0] - self.limit * total) / self.pinned_delay_price
        return Tolls(bound, offer[:, 0] / self.pinned_delay_price)

    def _steer(self, board: Reading, now: Standing) -> dict[str, Any]:
        total = float(board["prices"][0, 0])
        if self.stage != REST and self.pinned_delay_price:
            self.delay_price = min(
                self.most_delay_price, self.delay_price * (0.9 if total > MOST_TOLLS else 1.02)
            )
        # Room below the limit costs delay, in proportion to the tolls.
        affordable = (
            MOST_COST_OF_ROOM * self.view.allowed_gap * self.delay_price * now.delay / total
            if total
            else inf
        )
        level = self.limit - min((self.limit - self.upper) * ROOM, affordable)
        inertia, foresight = allow_for(board.late, self._inertia(now), FORESIGHT)
        return {"aim": (level, self.limit, BALANCE, inertia, foresight), "tolls": True}
