"""The bound: concurrent flow's method, on the complete graph whose arcs are the segments.

Demands that may split over several lists do at least as well as those that may not. The links are
concurrent flow's own. A commodity turns their offers into the segments', and its traffic on the
segments into the links' loads.
"""

from math import inf
from typing import Any

import numpy as np

from agent.kernels.forest import Forest, Held
from agent.kernels.paths import used_rows
from agent.kernels.search import Floats
from agent.kernels.segments import (
    Segments,
    least_peaks,
    refresh_lists,
    segment_offers,
    segments_of,
    spread,
)
from agent.program import Posts, Program, Reading, Sparse, Verdict, View
from agent.programs.concurrent_flow import fast

# Rounds in which the gap may fail to narrow: while it is above the allowed gap's half, and below.
PATIENCE, SHORT_PATIENCE = 100, 8


class SplitCommodity(Program):
    """Holds fractions of its demand on a few lists of segments, and shifts them to the cheaper."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.lists: Held = tuple(Forest.bare(len(view.members)))
        self.pin, self.knows_peak = 0, False

    def change(self, view: View) -> None:
        super().change(view)
        self.knows_peak = False

    @property
    def segments(self) -> Segments:
        return segments_of(self.view.graph, self.view.weight)

    def step(self, board: Reading) -> Posts:
        view, segments = self.view, self.segments
        margin, pin, pinned = board.notice["terms"]
        offers = segment_offers(segments, board["offer"].copy())
        self.lists, price, distance = self._refreshed(offers, margin)
        fast.shift(self.lists, price, offers)
        traffic = fast.loads(self.lists, view.demand, len(offers))
        posts: dict[str, Any] = {"load": Sparse(*used_rows(spread(segments, *traffic, view.arcs)))}
        if pin != self.pin:
            if pinned is not None:  # the referee still waits for costs at earlier prices
                offers = segment_offers(segments, np.frombuffer(pinned).reshape(-1, 2).copy())
                distance = self._refreshed(offers, inf)[2]
            self.pin = pin
            posts |= {"cost": fast.total_cost(view.demand, distance), "pin": pin}
        if not self.knows_peak:
            peak = least_peaks(segments, view.capacity, view.max_segments, view.source, view.target)
            routed = peak < inf
            posts["least peak"] = float((view.demand[routed] * peak[routed]).max(initial=0))
            self.knows_peak = True
        return posts

    def price_table(self, offers: Floats) -> Floats:
        """Return the prices of the segments' offers, with a row for each node that they leave."""
        return offers[:, 0].reshape(self.segments[0].shape).copy()

    def _refreshed(self, offers: Floats, margin: float) -> tuple[Held, Floats, Floats]:
        view, price = self.view, self.price_table(offers)
        return refresh_lists(price, view.max_segments, view.source, view.target, self.lists, margin)


class SplitBounds(fast.Bounds):
    """Adds a second bound: the peak that some demand causes by itself, whichever list it takes."""

    def change(self, view: View) -> None:
        super().change(view)
        self.prices: Floats | None = None
        self.is_priced = True

    def review(self, board: Reading, role: str | None) -> Verdict:
        verdict = super().review(board, role)
        if role == "link":
            return verdict
        if verdict.bound is not None:
            self.prices = verdict.proof
        bound = max(self.lower, float(board["least peak"][0]))
        self.is_priced = bound == self.lower
        patience = PATIENCE if self.gap > self.view.allowed_gap / 2 else SHORT_PATIENCE
        done = self.upper <= bound * (1 + self.view.gap) or self.stalled > patience
        return Verdict(verdict.notice, None, bound, self.prices, done)
