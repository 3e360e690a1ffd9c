"""The fast method of concurrent flow, which keeps a routing in place. See routing/keeping.py."""

from math import inf
from typing import Any

import numpy as np

from agent.kernels.choices import distances
from agent.kernels.forest import Forest, Held
from agent.kernels.search import Floats
from agent.kernels.sums import sum_by
from agent.program import Posts, Reading, Sparse, View
from agent.programs.concurrent_flow import fast
from agent.programs.routing.forests import owners, with_rates
from agent.programs.routing.keeping import Holding, Keeper, Steadiness


class Commodity(Keeper, fast.Commodity):
    def hold(self, board: Reading, pin: int, prices: Floats) -> Posts:
        self.shown, self.at_rest = self.mended(board["offer"][:, 0].copy(), inf), False
        return self.holding_posts(self.shown, pin, prices)

    def holding_posts(self, paths: Held, pin: int, prices: Floats) -> Posts:
        """Post the load of some paths, and the least cost of its demands at some prices."""
        view = self.view
        return {
            "load": Sparse(*fast.loads(paths, view.demand, view.arcs)),
            "cost": fast.total_cost(view.demand, distances(self.choices, prices, inf)),
            "pin": pin,
        }

    def mended(self, length: Floats, stretch: float) -> Held:
        """Spread each demand over those of its paths that are left, or else give it a new one."""
        paths = self.completed(self.in_place(), length, stretch, np.ones(len(self.view.members)))
        rate, owner = Forest(*paths).rate, owners(paths)
        total = sum_by(owner, rate, len(self.view.members))[owner]
        return with_rates(paths, np.where(np.isclose(total, 1, 1e-12, 0), rate, rate / total))


class Referee(Steadiness, fast.Bounds):
    sense = 1

    def change(self, view: View) -> None:
        super().change(view)
        self.pin += 1  # so that no earlier post passes for one of the hold

    def _objective(self, board: Reading) -> float:
        return self._peak(board)

    def _interval(self) -> tuple[float, float]:
        return self.upper, self.lower

    def _holding(self, board: Reading, prices: Floats) -> Holding | None:
        if board["pin"][0] != self.pin:
            return None
        is_priced = prices > 0
        worth = float(self.view.capacity[is_priced] @ prices[is_priced]) or inf
        self.lower, self.pinned = float(board["cost"][0]) / worth, None
        return Holding(self._peak(board), self.lower, prices / worth)

    def _idle(self, board: Reading) -> dict[str, Any]:
        return {}
