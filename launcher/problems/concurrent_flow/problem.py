"""Route all demand so that the busiest link is as little used as possible."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from agent.program import Program, Referee
from agent.programs.concurrent_flow import deployable, fast
from billboard.plan import Mailbox, Total
from launcher.display.formatting import as_bound, as_utilisation, counted, figure
from launcher.model.delays import link_delays
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance
from launcher.model.result import Answer, Link, Result
from launcher.model.settings import Config
from launcher.model.utilisation import FULL, utilisation
from launcher.problems.common import checks, flow, long_runs, routed
from launcher.problems.common.checks import check_all_routed
from launcher.problems.common.flow import RoutingOptions
from launcher.problems.common.least_delay import Proof, safe_difference
from launcher.problems.concurrent_flow import paper
from launcher.problems.interface import Deal, options_of
from launcher.problems.presentation import Presentation, by_load


class ConcurrentFlow(routed.RoutedProblem):
    objective_name = "maximum utilisation"
    objective_kind = "utilisation"
    carries_all_demand = True
    commodity: ClassVar[type[Program]] = fast.Commodity

    def prepare(self, instance: Instance, config: Config) -> Instance:
        if (row := checks.first(np.isnan(instance.demands.amount))) is not None:
            raise instance.demand_error(row, "has no amount, which concurrent flow needs")
        return super().prepare(instance, config)

    def fast_deal(self, instance: Instance, config: Config) -> Deal:
        network, demands, options = (
            instance.network,
            instance.demands,
            options_of(config, RoutingOptions),
        )
        arcs, capacity = len(network), {"capacity": network.capacity}
        common = {"arcs": arcs, "pinning": config.clock.mode == "deadline"}
        view = common | capacity | {"gap": options.gap, "total_demand": demands.amount.sum() or 1.0}
        channels: list[Total | Mailbox] = [
            Total("offer", "link", ("commodity",), size=arcs, width=2),
            Total("prices", "link", width=3),
            Total("load", "commodity", ("link",), size=arcs, width=2),
            Total("cost", "commodity"),
            Total("pin", "commodity", combine="min"),
        ]
        referee: type[Referee]
        link, commodity, referee = fast.Link, self.commodity, fast.Bounds
        if options.deploys:
            link, commodity, referee = deployable.Link, deployable.Commodity, deployable.Referee
            channels.append(routed.SURVEY)
            view |= routed.stages_view(config)
        known, own = routed.commodity_views(instance, config)
        links = flow.links(link, network, common, capacity, "offer", "load")
        senders = flow.commodities(commodity, demands, common | known, demand=demands.amount, **own)
        return Deal([links, replace(senders, expendable=True)], channels, referee, view)

    def paper_deal(self, instance: Instance, config: Config) -> Deal:
        return paper.deal(instance, config)

    def notices(self, instance: Instance, config: Config) -> list[str]:
        return long_runs.notices(config, paper.effort(instance))

    def answer_of(
        self, instance: Instance, config: Config, flows: Flows, bound: float | None, price: Any
    ) -> Answer:
        # Both methods hold each commodity's proportions, at a scale of their own.
        fraction = flows.rate / flows.totals()[flows.owner]
        flows = flows.with_rates(fraction * instance.demands.amount[flows.owner])
        load = flows.loads(len(instance.network))
        peak = utilisation(load, instance.network.capacity).max()
        links = Link.each_of(instance.network, load, price)
        return Answer(objective=peak, bound=min(bound or 0.0, peak), links=links, flows=flows)

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        self.check_routes(instance, config, result)
        check_all_routed(instance, result)
        load = result.flows.loads(len(instance.network))
        checks.check_links(instance, result, load)
        peak = utilisation(load, instance.network.capacity).max()
        checks.require_equal("the objective", result.objective, peak)
        self.check_details(instance, config, result)

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        """At any prices, all demand costs at least Σ demand × distance, and a routing with peak
        utilisation u costs at most u × Σ capacity × price."""
        capacity = flow.finite_capacity(instance.network.capacity)
        price = checks.rescaled(checks.prices(result) * (capacity > 0))
        worth = capacity @ price
        return float(self._cost(instance, config, price) / worth) if worth else 0.0

    def delay_bound(self, instance: Instance, config: Config, proof: Proof) -> float:
        """A routing within the limit pays at most limit × Σ capacity × toll, and the rest of the
        least cost is delay."""
        capacity = flow.finite_capacity(instance.network.capacity)
        tolls = np.where(capacity > 0, proof.tolls, 0.0)
        cost = self._cost(instance, config, link_delays(instance.network).of_arcs + tolls)
        return safe_difference(cost, proof.limit * float(capacity @ tolls))

    def _cost(self, instance: Instance, config: Config, length: Floats) -> float:
        amount, distance = instance.demands.amount, self.cheapest(instance, config, length)
        return float(amount @ np.where(amount > 0, distance, 0.0))

    def as_good_as(self, limit: float) -> str:
        return f"with no link above {as_bound(limit, np.inf, True)}"

    def maximises(self, instance: Instance) -> bool:
        return False

    def in_words(self, objective: float, bound: float | None) -> str:
        busiest = f"the busiest link is at {as_utilisation(objective)}"
        return f"{busiest}, so the traffic {_fit(objective, bound)}"

    def summary(self, instance: Instance, result: Result) -> list[str]:
        peak, amount = result.objective, instance.demands.amount
        traffic = "The traffic" if amount.all() else "The rest of the traffic"
        routed = counted(int(np.count_nonzero(amount)), "demand")
        headline = (
            f"{traffic} {_fit(peak, result.bound)}: with {routed} routed,"
            f" the busiest link is at {as_utilisation(peak)} of its capacity."
        )
        return [headline, *_room(peak), *self.routing_in_words(instance, result)]

    def present(self, instance: Instance, result: Result) -> Presentation:
        worth = sum(link.price * (link.capacity or 0) for link in result.links)
        return by_load(instance.network, result, -1 / (worth or np.inf))

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.problems.common.highs import solve
        from launcher.problems.concurrent_flow.exact import concurrent_flow_lp

        return solve(concurrent_flow_lp(instance, flow.max_hops(config)))


def _fit(peak: float, bound: float | None) -> str:
    if peak <= FULL:
        return "fits"
    return "does not fit" if (bound or 0) > 1 else "may not fit"


def _room(peak: float) -> list[str]:
    if peak == 0:
        return []
    if peak > FULL:
        return [f"This routing has room for {as_utilisation(1 / peak)} of every demand."]
    growth = f"{figure(1 / peak, 3)} times" if peak <= 0.5 else f"by {max(0, 1 / peak - 1):.0%}"
    return [f"All demands could grow {growth} before a link is full."]
