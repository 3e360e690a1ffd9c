"""The fast method of benefit flow, which keeps a routing in place. See routing/keeping.py."""

from math import inf
from typing import Any

import numpy as np

from agent.kernels.choices import ROUNDING, distances
from agent.kernels.forest import Forest, Held
from agent.kernels.paths import used_rows
from agent.kernels.search import Floats
from agent.kernels.sums import sum_by
from agent.program import Posts, Reading, Sparse
from agent.programs.benefit_flow import fast
from agent.programs.lateness import allow_for
from agent.programs.positive_lp.columns import dual_bound, dual_terms, top_ups
from agent.programs.positive_lp.fast import PRICE, SAFE_LOAD, USE_WIDTH, Bounds
from agent.programs.routing.forests import loads, owners, with_rates
from agent.programs.routing.keeping import Holding, Keeper, Steadiness


class Commodity(Keeper, fast.Commodity):
    def hold(self, board: Reading, pin: int, prices: Floats) -> Posts:
        use = self.work(board)["use"]
        self.shown = self.mended(board["offer"][:, PRICE].copy(), inf)
        return self.holding_posts(self.shown, pin, prices, use)

    def holding_posts(self, paths: Held, pin: int, prices: Floats, plain_use: Sparse) -> Posts:
        """Post the use of a plain step, but vouch for other rates, and answer other prices."""
        view, use, owner = self.view, np.zeros((len(prices), USE_WIDTH)), owners(paths)
        traffic = Forest(*paths).rate * (view.cap > 0)[owner]
        use[np.asarray(plain_use.keys)] = plain_use.values
        use[:, SAFE_LOAD] = loads(paths, traffic, len(prices))
        slack, ratio = dual_terms(view.benefit, view.cap, distances(self.choices, prices, inf))
        value = (view.benefit[owner] * traffic).sum()
        return {"use": Sparse(*used_rows(use)), "sums": (slack, value), "least": (ratio, pin)}

    def mended(self, length: Floats, stretch: float) -> Held:
        """Cut the rates in place down to the caps. With no routing, ask for all on one path."""
        cap = self.view.cap
        paths = self.completed(self.in_place(), length, stretch, cap * (self.kept is None))
        rate, owner = Forest(*paths).rate, owners(paths)
        sent = sum_by(owner, rate, len(cap))
        exceeds = (sent > cap * ROUNDING) & (cap > 0)
        fits = np.divide(cap, sent, out=np.ones(len(cap)), where=exceeds)
        return with_rates(paths, rate * fits[owner])


class Referee(Steadiness, Bounds):
    sense = -1

    def _objective(self, board: Reading) -> float:
        return self._safe_value(board)

    def _interval(self) -> tuple[float, float]:
        return self.lower, self.upper

    def _holding(self, board: Reading, prices: Floats) -> Holding | None:
        slack, (ratio, pin) = float(board["sums"][0, 0]), board["least"][0].tolist()
        if pin != self.pin:
            return None
        raised = top_ups(self.view, board)
        self.upper, prices = dual_bound(self.view.capacity, prices, slack, ratio, raised)
        self.pin, self.scale = self.pin + 1, self.scale or self.upper
        return Holding(self._safe_value(board), self.upper, prices)

    def _idle(self, board: Reading) -> dict[str, Any]:
        return {"aim": (self.scale, *allow_for(board.late, self.inertia), self.pin)}
