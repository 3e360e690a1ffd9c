"""Commodities of maximum benefit flow, for the rows and the referee of positive_lp.

Each holds rates on a few paths, moves each by its profit, and adds its shortest path if that pays.
"""

from math import inf

import numpy as np

from agent.kernels import kernel
from agent.kernels.choices import distances
from agent.kernels.forest import Forest, Held, refresh, sums_by_arc
from agent.kernels.paths import project, used_rows
from agent.kernels.search import NONE, Floats, Ints
from agent.kernels.sums import sum_by
from agent.program import Posts, Reading, Sparse, View
from agent.programs.positive_lp.columns import dual_terms
from agent.programs.positive_lp.fast import (
    LOAD,
    MOVABLE,
    OVERLOAD,
    PIN,
    PINNED_PRICE,
    PRICE,
    SAFE_LOAD,
    SHARE,
    USE_WIDTH,
    USERS,
    WEIGHT,
)
from agent.programs.routing.holder import PathHolder

MARGIN = 0.3  # of the tolerance, by which a new path must beat the held; else ties pile up
LIGHTEST = 1e-6  # of the benefit, as a path of links that never fill has no step weight


class Commodity(PathHolder):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.vouched = self.paths

    def step(self, board: Reading) -> Posts:
        view, offer = self.view, board["offer"]
        limits = self._margin(board), view.benefit * (view.cap > 0)
        self.paths, price, distance = refresh(
            self.choices, self.paths, offer[:, PRICE].copy(), inf, *limits
        )
        size, safe = move(self.paths, price, offer, view.benefit, view.cap, board.notice["priced"])
        if view.under_deadline:
            distance = distances(self.choices, offer[:, PINNED_PRICE].copy(), inf)
        return self._posts(offer, size, safe, distance)

    def _margin(self, board: Reading) -> Floats:
        return MARGIN * board.notice["tolerance"] * self.view.benefit

    def _posts(self, offer: Floats, size: Floats, safe: Floats, distance: Floats) -> Posts:
        benefit, cap = self.view.benefit, self.view.cap
        self.vouched = (*self.paths[:-1], safe)
        arcs, use, safe_value = _use(self.paths, size, safe, benefit, cap, len(offer))
        slack, ratio = dual_terms(benefit, cap, distance)
        return {
            "use": Sparse(arcs, use),
            "sums": (slack, safe_value),
            "least": (ratio, offer[:, PIN].min()),
        }

    def answer(self) -> Held:
        """Return the safe rates, whose value the referee sees."""
        return self.vouched

    def change(self, view: View) -> None:
        super().change(view)
        paths = Forest(*self.paths)
        owner = np.repeat(np.arange(len(view.cap)), np.diff(paths.first_path))
        total = sum_by(owner, paths.rate, len(view.cap))
        exceeds = (total > view.cap) & (view.cap > 0)
        fits = np.divide(view.cap, total, out=np.ones(len(total)), where=exceeds)
        self.set_rates(paths.rate * fits[owner])


@kernel
def move(
    paths: Held, price: Floats, offer: Floats, benefit: Floats, cap: Floats, priced: bool
) -> tuple[Floats, Floats]:
    """Move the rates in place, once the links have set prices. Returns the size of each path's
    step, and its old rate shrunk by its worst overload."""
    parent, arc, first_path, end, rate = paths
    along = np.empty((len(arc) + 1, 3))  # the weight, the least share and the worst overload
    along[NONE, 0], along[NONE, 1], along[NONE, 2] = 0.0, np.inf, 1.0
    for prefix in range(len(arc)):
        above, row = parent[prefix], arc[prefix]
        along[prefix, 0] = along[above, 0] + offer[row, WEIGHT]
        along[prefix, 1] = min(along[above, 1], offer[row, SHARE])
        along[prefix, 2] = max(along[above, 2], offer[row, OVERLOAD])
    size, safe, step = np.zeros(len(rate)), rate.copy(), np.zeros(len(rate))
    for i in range(len(cap)):
        if cap[i] == 0:  # it sends nothing for now, and keeps its rates for later
            continue
        first, last, wanted = first_path[i], first_path[i + 1], 0.0
        for p in range(first, last):
            size[p] = rate[p] + min(cap[i], along[end[p], 1])
            safe[p] /= along[end[p], 2]
            step[p] = priced * size[p] / max(along[end[p], 0], LIGHTEST * benefit[i])
            wanted += max(0.0, rate[p] + step[p] * (benefit[i] - price[p]))
        if wanted > cap[i] and priced:
            project(rate, step, price, first, last, cap[i])
        else:
            for p in range(first, last):
                rate[p] = max(0.0, rate[p] + step[p] * (benefit[i] - price[p]))
    return size, safe


@kernel
def _use(
    paths: Held, size: Floats, safe: Floats, benefit: Floats, cap: Floats, arcs: int
) -> tuple[Ints, Floats, float]:
    """Return the post of the paths' use of each arc, and the value of the safe rates."""
    _, arc, first_path, end, rate = paths
    carried, safe_value = np.zeros((len(arc), USE_WIDTH)), 0.0
    for i in range(len(cap)):
        if cap[i] == 0:
            continue
        for p in range(first_path[i], first_path[i + 1]):
            safe_value += benefit[i] * safe[p]
            carried[end[p], LOAD] += rate[p]
            carried[end[p], MOVABLE] += size[p]
            carried[end[p], USERS] += 1
            carried[end[p], SAFE_LOAD] += safe[p]
    used, rows = used_rows(sums_by_arc(paths, carried, arcs))
    return used, rows, safe_value
