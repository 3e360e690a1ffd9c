"""What all programs for max b·x with Ax ≤ c share: a column's entries, and the dual bound."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.kernels.search import Floats
from agent.kernels.sums import sum_by
from agent.program import Posts, Reading, View

NO_RATIO = 1e300  # posts must be finite
PAID, FREE = range(TOP_UP_WIDTH := 2)  # the columns of the total "top up"


class Entries(NamedTuple):
    """The entries of an agent's columns. Rows count among those that the agent may read."""

    row: NDArray[np.int64]
    column: NDArray[np.int64]
    value: Floats
    rows: int
    columns: int

    @classmethod
    def of(cls, view: View) -> "Entries":
        own, row = np.unique(np.fromiter(chain(*view.rows), np.int64), return_inverse=True)
        column = np.repeat(np.arange(len(view.rows)), [len(rows) for rows in view.rows])
        return cls(row, column, np.fromiter(chain(*view.values), float), len(own), len(view.rows))

    def dot(self, by_entry: Floats) -> Floats:
        """Return, for each column, Σ entry × the number at that entry."""
        return sum_by(self.column, self.value * by_entry, self.columns)

    def most(self, by_entry: Floats, start: float) -> Floats:
        found = np.full(self.columns, start)
        np.maximum.at(found, self.column, by_entry)
        return found

    def least(self, by_entry: Floats) -> Floats:
        return -self.most(-by_entry, -np.inf)

    def spread(self, by_column: Floats) -> Floats:
        """Return, for each row, Σ entry × the number of that entry's column."""
        return sum_by(self.row, self.value * by_column[self.column], self.rows)

    def tally(self, by_column: NDArray[np.generic]) -> Floats:
        """Return, for each row, the plain sum over its columns."""
        return sum_by(self.row, by_column[self.column], self.rows)


def dual_terms(benefit: Floats, cap: Floats, price: Floats) -> tuple[float, float]:
    """Return some columns' part in a bound: what their caps could gain above their prices, and
    their least price over benefit."""
    live = (benefit > 0) & (cap > 0)
    benefit, cap, price = benefit[live], cap[live], price[live]
    return (cap * np.maximum(0, benefit - price)).sum(), (price / benefit).min(initial=NO_RATIO)


def top_up(view: View, benefit: Floats, price: Floats) -> Posts:
    """Return what these columns add to their tightest rows' prices, so that none of them has slack.

    That costs what `dual_terms` counts. A row of no capacity is free, and is raised in full.

    Only the columns of a positive LP do this, as its prices are part of its answer.
    """
    if not hasattr(view, "tightest"):
        return {}
    unmet = np.divide(benefit - price, benefit, out=np.zeros(len(price)), where=benefit > price)
    rows, row = np.unique(view.tightest, return_inverse=True)
    parts = unmet * ~view.is_free, view.is_free
    return {"top up": np.column_stack([sum_by(row, view.alone * p, len(rows)) for p in parts])}


def top_ups(view: View, board: Reading) -> Floats:
    """Return the sums of those posts, for a referee."""
    return board["top up"] if hasattr(view, "tops_up") else np.zeros((1, TOP_UP_WIDTH))


def dual_bound(
    capacity: Floats, prices: Floats, slack: float, ratio: float, raised: Floats
) -> tuple[float, Floats]:
    """Return the better of two upper bounds, and the prices that prove it: these prices with the
    slack paid for, or these prices scaled until no column has any.

    `raised` is from `top_ups`.
    """
    if ratio == NO_RATIO:  # no column can gain anything
        return 0.0, 0 * prices + raised[:, FREE]
    worth = float((capacity * prices).sum())
    if ratio > 0 and worth / ratio < worth + slack:
        return worth / ratio, prices / ratio + raised[:, FREE]
    return worth + slack, prices + raised[:, PAID] + raised[:, FREE]
