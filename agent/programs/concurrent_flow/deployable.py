"""Concurrent flow that goes on to the least delay, and then to few paths.

Once the least utilisation is known, the links aim for a fixed level just above it. Their prices
become tolls, to which the commodities add the price of delay.
"""

from math import inf
from typing import Any

import numpy as np

from agent.kernels.choices import distances
from agent.kernels.forest import Held, refresh
from agent.kernels.search import Floats
from agent.program import Posts, Reading, Sparse, View
from agent.programs.concurrent_flow import fast, steady
from agent.programs.lateness import allow_for
from agent.programs.routing.bidding import BiddingLink, scale_of
from agent.programs.routing.rerouting import Rerouter
from agent.programs.routing.rules import SHORTEN, TIDY, Charges, Rules, Standing
from agent.programs.routing.stages import Stages, Tolls

BALANCE = 3.0  # σ
FORESIGHT = 2.0  # how far a link extrapolates its load
MARGIN = 0.3  # in gaps of the delay, by which a new path must beat the held ones
ZIGZAG, ZIGZAG_ROUNDS, MOST_INERTIA = 3.0, 10, 3.0  # the first is in gaps
FIRST_TOLL = 0.3  # of a link's last price
MOST_TOLLS = 2.0  # in all; beyond that, delay gets cheaper instead
ROOM = 0.05  # in gaps, that the target leaves below the allowed utilisation
# Under max_paths the target lies a part of the way from the best peak to the allowed one. It takes
# the next of these, in a circle, whenever so many iterations bring no progress.
REACHES, REACH_ITERATIONS = (1.0, 0.0, 0.3, 0.0), 10
# The first fine, from afresh and with a routing in place, in the costs of a unit of traffic; and
# its growth in each iteration, which makes bidders care less and less for anything but the target.
FINE, STEADY_FINE, GROWTH, MOST_GROWTH = 0.1, 1.5, 1.15, 200
TINY = 1e-100  # a target, if unlimited links can carry all


class TollLink(fast.Link):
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


class Link(BiddingLink, TollLink):
    pass


class Commodity(Rerouter, steady.Commodity):
    def hold(self, board: Reading, pin: int, prices: Floats) -> Posts:
        mended = self.mended(self.view.delay, self.view.max_stretch)
        return {**self.holding_posts(mended, pin, prices), **self.settle(mended)}

    def fractional_step(self, board: Reading, rules: Rules, stretch: float) -> Posts:
        view, offer = self.view, board["offer"]
        margin, pin, pinned = board.notice["terms"]
        length = offer[:, 0] + rules.delay_price * view.delay
        limits = np.full(len(view.demand), margin), np.full(len(view.demand), inf)
        self.paths, price, distance = refresh(self.choices, self.paths, length, stretch, *limits)
        fast.shift(self.paths, price, offer)
        posts: dict[str, Any] = {"load": Sparse(*fast.loads(self.paths, view.demand, len(offer)))}
        if pin != self.pin:
            if pinned is not None:
                length = np.frombuffer(pinned)[::2] + rules.pinned_delay_price * view.delay
                distance = distances(self.choices, length, stretch)
            self.pin = pin
            posts |= {"cost": fast.total_cost(view.demand, distance), "pin": pin}
        return posts

    def fractions(self) -> Held:
        return self.paths

    def units(self) -> Floats:
        return np.asarray(self.view.demand)

    def freedom(self, sent: Floats, spare: float) -> tuple[Floats, Floats]:
        return sent, sent

    def benefits(self) -> Floats:
        return np.zeros(len(self.view.members))


class Referee(Stages, steady.Referee):
    def _prepare(self, now: Standing) -> None:
        self.pinned = None
        if self.stage != SHORTEN:
            self.upper, self.gap_to_beat = inf, inf
            return
        if not self.delay_price:  # all delay together costs about as much as a toll of 1
            self.delay_price = self.most_delay_price = (self.limit or 1) / (now.delay or 1)
        self.inertia, self.peaks = 1.0, (now.objective, now.objective)

    def _inertia(self, peak: float) -> float:
        """Return the inertia for the next step.

        It grows while the peak zigzags and the stage makes no progress, as on small networks.
        """
        (earlier, last), self.peaks = self.peaks, (self.peaks[1], peak)
        zigzag = abs(peak - 2 * last + earlier)
        if self.waited > ZIGZAG_ROUNDS and zigzag > ZIGZAG * self.view.allowed_gap * self.limit:
            self.inertia = min(MOST_INERTIA, 1.03 * self.inertia)
        return self.inertia

    def _margin(self) -> float:
        if self.stage < SHORTEN:
            return super()._margin()
        cost = self.delay_price * self.tolls.bound / self.view.total_demand
        return MARGIN * self.delay_gap * cost

    def _delay_bound(self, board: Reading) -> Tolls | None:
        if self.pinned is None or board["pin"][0] != self.pin:
            return None
        (offer, total), self.pinned = self.pinned, None
        bound = float(board["cost"][0] - self.limit * total) / self.pinned_delay_price
        return Tolls(bound, offer[:, 0] / self.pinned_delay_price)

    def _overrun(self, board: Reading, now: Standing) -> float:
        is_over = board["load"][:, 0] * scale_of(self.view.capacity, 1.0) > self.limit
        excess = board["load"][is_over, 0] - self.limit * self.view.capacity[is_over]
        return float(board["offer"][is_over, 0] @ excess) / self.delay_price

    def _steer(self, board: Reading) -> dict[str, Any]:
        if self.pinned_delay_price:
            change = 0.9 if board["prices"][0, 0] > MOST_TOLLS else 1.02
            self.delay_price = min(self.most_delay_price, self.delay_price * change)
        pace = allow_for(board.late, self._inertia(self._peak(board)), FORESIGHT)
        return {"aim": (self._lowest_target(), self.limit, BALANCE, *pace), "tolls": True}

    def _objective_of_bids(self, board: Reading) -> float:
        return self._peak_carried(board)

    def _market(self, board: Reading, unit_cost: float) -> tuple[float, float, float]:
        """With no tolls yet, a typical bottleneck costs as much as a unit of traffic."""
        if self.delay_price:
            return FINE * unit_cost, 1 / self.delay_price, 0.0
        price = board["offer"][:, 0]
        worth = price * np.where(price > 0, self.view.capacity, 0.0)
        typical = float(worth @ price / worth.sum()) if worth.any() else inf
        return STEADY_FINE * unit_cost, unit_cost / typical, 0.0

    def _charges_now(self) -> Charges:
        growth = GROWTH ** min(self.order.iteration, MOST_GROWTH)
        return self.charges._replace(fine=self.charges.fine * growth)

    def _aim_of_bids(self, board: Reading) -> tuple[float, float]:
        if self.stage == TIDY:
            return self.limit * (1 - 1e-9) or TINY, 0.0
        target, best = self._lowest_target(), self.standing.objective
        if self.view.max_paths < inf and self.closest < inf:
            reach = REACHES[self.waited // REACH_ITERATIONS % len(REACHES)]
            step = max(reach * (best - target), self.view.allowed_gap * best)
            target = max(target, best - step)
        return target or TINY, 0.0

    def _lowest_target(self) -> float:
        return self.limit / (1 + ROOM * self.view.allowed_gap)
