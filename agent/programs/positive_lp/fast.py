"""Packing problems, max b·x with Ax ≤ c, by a preconditioned primal-dual iteration.

A row is a link, a router or a constraint, and prices its own load. A column is a connection or a
variable, and hears only from its own rows. Benefit flow has columns that also choose their
paths. docs/background/flow-control.md has the formulas.
"""

from math import inf

import numpy as np

from agent.kernels.search import Floats
from agent.program import Posts, Program, Reading, Referee, Verdict, View
from agent.programs.lateness import allow_for
from agent.programs.positive_lp.columns import Entries, dual_bound, dual_terms, top_up, top_ups

BALANCE = 1.0  # σ: larger moves prices faster and rates more slowly
WEIGHT_FLOOR = 0.5  # κ: lets a price of zero move again
DAMPING = 0.1  # a: bounds the price step of a row with nothing on it
PRICE_FLOOR = 1e-7
PATIENCE = 40  # rounds in which the gap must shrink by a tenth, or the rates' steps shrink
MOST_INERTIA = 3.0
MOST_PRICE = 4.0  # times the bound; against a late column's stale load a price would never stop
UNLIMITED = 1e300  # stands in for an infinite capacity, which cannot be posted or priced

# What a row offers, and what columns put on it.
PRICE, WEIGHT, SHARE, OVERLOAD, PINNED_PRICE, PIN = range(OFFER_WIDTH := 6)
LOAD, MOVABLE, USERS, SAFE_LOAD = range(USE_WIDTH := 4)


class Row(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.price = self.utilisation = self.pinned = np.zeros(len(view.members))
        self.pin = 0

    def step(self, board: Reading) -> Posts:
        scale, inertia, foresight, pin = board.notice.get("aim", (0.0, 1.0, 1.0, 1))
        use, capacity = board["use"], self.view.capacity
        per_unit = np.divide(1, capacity, out=np.zeros(len(use)), where=capacity > 0)
        utilisation, floor = use[:, LOAD] * per_unit, scale * self.view.importance
        step = (
            BALANCE * (self.price + WEIGHT_FLOOR * floor) / (use[:, MOVABLE] * per_unit + DAMPING)
        )
        excess = utilisation - 1 + foresight * (utilisation - self.utilisation)
        self.price = np.minimum(np.maximum(0, self.price + step * excess), MOST_PRICE * scale)
        self.utilisation = utilisation
        offer = np.empty((len(use), OFFER_WIDTH))
        offer[:, PRICE] = (self.price + PRICE_FLOOR * floor) * per_unit
        offer[:, WEIGHT] = inertia * BALANCE * (self.price + WEIGHT_FLOOR * floor) * per_unit
        offer[:, SHARE] = np.minimum(capacity, UNLIMITED) / np.maximum(1, use[:, USERS])
        offer[:, OVERLOAD] = np.maximum(1, utilisation)
        if pin != self.pin:
            self.pin, self.pinned = pin, offer[:, PRICE].copy()
        offer[:, PINNED_PRICE], offer[:, PIN] = self.pinned, pin
        return {"offer": offer}


class Column(Program):
    """Its answer is its *safe* rate: the last one, divided by the worst overload of its rows."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.entries = Entries.of(view)
        self.rate = self.safe = np.zeros(len(view.members))

    def step(self, board: Reading) -> Posts:
        view, entries, before = self.view, self.entries, self.rate
        offer = board["offer"][entries.row]
        self.safe = before / entries.most(offer[:, OVERLOAD], 1.0)
        price, weight = entries.dot(offer[:, PRICE]), entries.dot(offer[:, WEIGHT])
        size = before + np.minimum(view.cap, entries.least(offer[:, SHARE] / entries.value))
        step = np.divide(size, weight, out=np.zeros(len(size)), where=weight > 0)
        self.rate = np.clip(before + step * (view.benefit - price), 0, view.cap)
        self.rate[view.unhindered] = view.cap[view.unhindered]
        active = (before > 0) | ((price < view.benefit) & (view.cap > 0))
        use = np.empty((entries.rows, USE_WIDTH))
        use[:, LOAD], use[:, MOVABLE] = entries.spread(self.rate), entries.spread(size * active)
        use[:, USERS], use[:, SAFE_LOAD] = entries.tally(active), entries.spread(self.safe)
        pinned = entries.dot(offer[:, PINNED_PRICE])
        slack, ratio = dual_terms(view.benefit, view.cap, pinned)
        return {
            "use": use,
            "sums": (slack, (view.benefit * self.safe).sum()),
            "least": (ratio, offer[:, PIN].min(initial=1e18)),
            **top_up(view, view.benefit, pinned),
        }

    def answer(self) -> Floats:
        return self.safe

    def change(self, view: View) -> None:
        super().change(view)
        self.rate = np.minimum(self.rate, view.cap)


class Bounds(Referee):
    """A bound needs every column's terms at the *same* prices, so the rows pin theirs until all
    have answered. In lock-step that is at once."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.pin, self.scale = 1, 0.0
        self.lower, self.upper = -inf, inf
        self.inertia, self.gap_to_beat, self.stalled = 1.0, inf, 0

    def change(self, view: View) -> None:
        pin, scale = self.pin, self.scale
        Bounds.__init__(self, view)
        self.pin, self.scale = pin + 1, scale

    @property
    def gap(self) -> float:
        return self.upper / self.lower - 1 if self.lower > 0 else inf

    def review(self, board: Reading, role: str | None) -> Verdict:
        if role == self.view.rows:
            return Verdict({"tolerance": self._tolerance(board["offer"]), "priced": self.scale > 0})
        verdict = self._judge(board)
        self.stalled += 1
        if self.gap < self.gap_to_beat:
            self.gap_to_beat, self.stalled = 0.9 * self.gap, 0
        elif self.stalled % PATIENCE == 0:
            self.inertia = min(MOST_INERTIA, 1.25 * self.inertia)
        done = self.upper == 0 or self.gap <= self.view.gap * (1 - 1e-6)  # room for rounding
        aim = self.scale, *allow_for(board.late, self.inertia), self.pin
        return verdict._replace(notice={"aim": aim}, done=done)

    def _tolerance(self, offer: Floats) -> float:
        """Return the part of its benefit that a column may overpay.

        Where nearly everything fits, prices are a small part of the benefits, and differences
        between them must still count.
        """
        worth = float((self.view.capacity * offer[:, PRICE]).sum())
        priced = min(1.0, worth / self.scale) if self.scale else 1.0
        return priced * min(1.0, max(self.gap, self.view.gap / 2))

    def _judge(self, board: Reading) -> Verdict:
        offer, verdict = board["offer"], Verdict()
        slack, safe_value = float(board["sums"][0, 0]), self._safe_value(board)
        if safe_value > self.lower:
            self.lower = safe_value
            verdict = verdict._replace(objective=safe_value)
        ratio, pin = board["least"][0].tolist()
        if min(pin, offer[:, PIN].min()) == self.pin:
            self.pin += 1
            raised = top_ups(self.view, board)
            bound, prices = dual_bound(
                self.view.capacity, offer[:, PINNED_PRICE], slack, ratio, raised
            )
            if bound < self.upper:
                self.upper, self.scale = bound, bound or self.scale
                verdict = verdict._replace(bound=bound, proof=prices)
        return verdict

    def _safe_value(self, board: Reading) -> float:
        """Return the value of rates that surely fit.

        In lock-step the safe rates fit. Late agents saw other loads than these, so after a deadline
        all the rates may still have to shrink by one common factor.
        """
        load, capacity = board["use"][:, SAFE_LOAD], self.view.capacity
        over = load > capacity
        return float(board["sums"][0, 1] * (capacity[over] / load[over]).min(initial=1))
