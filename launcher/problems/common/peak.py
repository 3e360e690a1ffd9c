"""What the problems that route all demand, and lower the busiest link, have in common."""

from collections.abc import Callable

import numpy as np

from launcher.display.formatting import figure
from launcher.model.instance import Floats, Instance
from launcher.model.result import Result
from launcher.problems.common import checks, flow
from launcher.problems.presentation import Presentation, by_load


class PeakProblem(flow.FlowProblem):
    objective_name = "maximum utilisation"
    objective_kind = "utilisation"
    carries_all_demand = True

    def maximises(self, instance: Instance) -> bool:
        return False

    def in_words(self, objective: float, bound: float | None) -> str:
        busiest = f"the busiest link is at {figure(100 * objective)}%"
        if objective <= 1:
            return f"{busiest}, so the traffic fits"
        if (bound or 0) > 1:
            return f"{busiest}, so the traffic does not fit"
        return f"{busiest}, and the traffic may not fit"

    def present(self, instance: Instance, result: Result) -> Presentation:
        worth = sum(link.price * (link.capacity or 0) for link in result.links)
        return by_load(instance.network, result, -1 / (worth or np.inf))


def price_bound(instance: Instance, result: Result, least_cost: Callable[[Floats], float]) -> float:
    """Return the utilisation that a result's prices prove, given what all demand must pay."""
    capacity = flow.finite_capacity(instance.network.capacity)
    price = checks.rescaled(checks.prices(result) * (capacity > 0))
    worth = capacity @ price
    return float(least_cost(price) / worth) if worth else 0.0


def room_in_words(result: Result) -> str:
    """Say how much the demands could grow, or how much of them fits."""
    if (peak := result.objective) == 0:
        return ""
    if peak <= 1:
        return f"All demands could grow {figure(1 / peak)} times before a link is full."
    if (result.bound or 0) > 1:
        return f"The traffic does not fit: {1 / peak:.1%} of every demand would."
    return f"This routing carries {1 / peak:.1%} of every demand. A better one may carry it all."
