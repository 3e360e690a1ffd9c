"""What the problems that route all demand, and lower the busiest link, have in common."""

from collections.abc import Callable

import numpy as np

from launcher.display.formatting import as_utilisation, figure
from launcher.model.instance import Floats, Instance
from launcher.model.result import Result
from launcher.model.settings import Config
from launcher.model.utilisation import FULL
from launcher.problems.common import checks, flow
from launcher.problems.presentation import Presentation, Presenter, by_load, of_loads


class PeakProblem(flow.FlowProblem):
    objective_name = "maximum utilisation"
    objective_kind = "utilisation"
    carries_all_demand = True

    def maximises(self, instance: Instance) -> bool:
        return False

    def in_words(self, objective: float, bound: float | None) -> str:
        busiest = f"the busiest link is at {as_utilisation(objective)}"
        return f"{busiest}, so the traffic {_fit(objective, bound)}"

    def present(self, instance: Instance, result: Result) -> Presentation:
        worth = sum(link.price * (link.capacity or 0) for link in result.links)
        return by_load(instance.network, result, -1 / (worth or np.inf))

    def present_totals(self, instance: Instance, config: Config) -> Presenter:
        if config.method == "paper":  # it routes a little more of each demand in every phase
            return lambda totals: Presentation("load so far", totals["load"])
        return lambda totals: of_loads(instance.network, totals["load"][:, 0])


def price_bound(instance: Instance, result: Result, least_cost: Callable[[Floats], float]) -> float:
    """Return the utilisation that a result's prices prove, given what all demand must pay."""
    capacity = flow.finite_capacity(instance.network.capacity)
    price = checks.rescaled(checks.prices(result) * (capacity > 0))
    worth = capacity @ price
    return float(least_cost(price) / worth) if worth else 0.0


def headline(instance: Instance, result: Result, means: str) -> str:
    """Say whether the traffic fits, with what means, and how full the busiest link is."""
    traffic = "The traffic" if instance.demands.amount.all() else "The rest of the traffic"
    return (
        f"{traffic} {_fit(result.objective, result.bound)}: with {means},"
        f" the busiest link is at {as_utilisation(result.objective)} of its capacity."
    )


def room_in_words(peak: float) -> list[str]:
    """Say how much the demands could grow, or how much of them fits."""
    if peak == 0:
        return []
    if peak > FULL:
        return [f"This routing has room for {as_utilisation(1 / peak)} of every demand."]
    growth = f"{figure(1 / peak, 3)} times" if peak <= 0.5 else f"by {max(0, 1 / peak - 1):.0%}"
    return [f"All demands could grow {growth} before a link is full."]


def _fit(peak: float, bound: float | None) -> str:
    if peak <= FULL:
        return "fits"
    return "does not fit" if (bound or 0) > 1 else "may not fit"
