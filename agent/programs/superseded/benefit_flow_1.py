"""The commodities of revision 1 of benefit flow's fast method."""

import numpy as np

from agent.kernels import kernel
from agent.kernels.paths import Paths, project, used_rows
from agent.kernels.search import Floats, Ints
from agent.kernels.sums import sum_by
from agent.program import Posts, Program, Reading, Sparse, View
from agent.programs.positive_lp.columns import dual_terms
from agent.programs.positive_lp.fast import (
    LOAD,
    MOVABLE,
    OVERLOAD,
    PIN,
    PINNED_PRICE,
    PRICE,
    SHARE,
    USE_WIDTH,
    USERS,
    WEIGHT,
)
from agent.programs.superseded.packing_1 import BENEFIT
from agent.programs.superseded.paths_1 import refresh, within

MARGIN = 0.3  # of the tolerance, by which a new path must beat the held; else ties pile up


class Commodity(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.paths = self.vouched = Paths.none(len(view.members))

    def step(self, board: Reading) -> Posts:
        view, offer, before = self.view, board["offer"], self.paths
        ends = view.graph, offer[:, PRICE].copy(), view.source, view.target
        margin = MARGIN * board.notice["tolerance"] * view.benefit
        ceiling = view.benefit * (view.cap > 0)
        self.paths, price, distance = refresh(*ends, before, margin, ceiling)
        arcs, use, safe_value, value = _move(self.paths, price, offer, view.benefit, view.cap)
        self.vouched = self.paths if view.under_deadline else before
        if view.under_deadline:
            pinned = view.graph, offer[:, PINNED_PRICE].copy(), view.source, view.target
            distance = refresh(*pinned, Paths.none(len(margin)), margin, 0 * ceiling)[2]
        slack, ratio = dual_terms(view.benefit, view.cap, distance)
        return {
            "use": Sparse(arcs, use),
            "sums": (slack, safe_value, value),
            "least": (ratio, offer[:, PIN].min()),
        }

    def answer(self) -> Paths:
        """Return the rates whose value the referee sees.

        Shrunk by their own loads, they are feasible.
        """
        return self.vouched

    def change(self, view: View) -> None:
        super().change(view)
        paths = within(self.paths, view.graph)
        owner = np.repeat(np.arange(len(view.cap)), np.diff(paths.first_path))
        total = sum_by(owner, paths.rate, len(view.cap))
        fits = np.divide(view.cap, total, out=np.ones(len(total)), where=total > view.cap)
        self.paths = paths._replace(rate=paths.rate * fits[owner])


@kernel
def _move(
    paths: Paths, price: Floats, offer: Floats, benefit: Floats, cap: Floats
) -> tuple[Ints, Floats, float, float]:
    """Move the paths' rates.

    In place. Returns the post of their use, the old rates' safe value, and their new value.
    """
    first_path, first_arc, arcs, rate = paths
    use = np.zeros((len(offer), USE_WIDTH))
    step, profit = np.zeros(len(rate)), np.empty(len(rate))
    safe_value = value = 0.0
    for i in range(len(cap)):
        first, end, wanted = first_path[i], first_path[i + 1], 0.0
        for p in range(first, end):
            weight, share, overload = 0.0, cap[i], 1.0
            for arc in arcs[first_arc[p] : first_arc[p + 1]]:
                weight += offer[arc, WEIGHT]
                share, overload = min(share, offer[arc, SHARE]), max(overload, offer[arc, OVERLOAD])
            safe_value += benefit[i] * rate[p] / overload
            for arc in arcs[first_arc[p] : first_arc[p + 1]]:
                use[arc, MOVABLE] += rate[p] + share
                use[arc, USERS] += 1
            step[p] = (rate[p] + share) / weight if weight else 0.0
            profit[p] = benefit[i] - price[p]
            wanted += max(0.0, rate[p] + step[p] * profit[p])
        if wanted > cap[i]:
            project(rate, step, price, first, end, cap[i])
        for p in range(first, end):
            if wanted <= cap[i]:
                rate[p] = max(0.0, rate[p] + step[p] * profit[p])
            value += benefit[i] * rate[p]
            for arc in arcs[first_arc[p] : first_arc[p + 1]]:
                use[arc, LOAD] += rate[p]
                use[arc, BENEFIT] += benefit[i] * rate[p]
    used, rows = used_rows(use)
    return used, rows, safe_value, value
