"""Revision 1 of the packing problems' programs, whose rates the launcher had to shrink."""

import numpy as np

from agent.program import Posts, Reading
from agent.programs.flow_control import paper
from agent.programs.positive_lp import constant, fast

BENEFIT = fast.SAFE_LOAD  # what that column of the total "use" held


class Column(fast.Column):
    def step(self, board: Reading) -> Posts:
        before, posts = self.rate, super().step(board)
        self.safe = self.rate if self.view.under_deadline else before
        value = self.view.benefit * self.rate
        posts["use"][:, BENEFIT] = self.entries.tally(value)
        return {**posts, "sums": (*posts["sums"], value.sum())}


class Bounds(fast.Bounds):
    def _safe_value(self, board: Reading) -> float:
        (_, safe_value, value), use = board["sums"][0].tolist(), board["use"]
        if not self.view.under_deadline:
            return safe_value
        load, capacity = use[:, fast.LOAD], self.view.capacity
        fits = np.divide(capacity, load, out=np.ones(len(use)), where=load > capacity)
        return float(max(value * fits.min(), value - ((1 - fits) * use[:, BENEFIT]).sum()))


class BoundsWithConstant(constant.Bounds, Bounds):
    pass


class Connection(paper.Connection):
    """All trials went through the phases together."""

    def step(self, board: Reading) -> Posts:
        posts = dict(super().step(board))
        if "sums" in posts:
            posts["sums"] = *posts["sums"][:2], sum(posts["sums"][2:])
        return posts
