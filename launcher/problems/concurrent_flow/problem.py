"""Route all demand so that the busiest link is as little used as possible."""

from dataclasses import replace
from typing import Any

import numpy as np

from agent.programs.concurrent_flow import fast, paper
from billboard.plan import Mailbox, Total
from launcher.display.formatting import figure
from launcher.model.instance import Instance
from launcher.model.result import Answer, Link, Result
from launcher.model.settings import Config
from launcher.model.shortest_paths import demand_distances
from launcher.problems.common import checks, flow
from launcher.problems.interface import Deal, Findings
from launcher.problems.presentation import Presentation, by_load


class ConcurrentFlow(flow.FlowProblem):
    Options = flow.RoutingOptions
    objective_name = "maximum utilisation"

    def prepare(self, instance: Instance, config: Config) -> Instance:
        if (row := checks.first(np.isnan(instance.demands.amount))) is not None:
            raise instance.demand_error(row, "has no amount, which concurrent flow needs")
        return super().prepare(instance, config)

    def deal(self, instance: Instance, config: Config) -> Deal:
        network, demands, options = instance.network, instance.demands, flow.options(config)
        arcs, capacity = len(network), {"capacity": network.capacity}
        channels: list[Total | Mailbox]
        known: dict[str, Any]
        if config.method == "fast":
            link, commodity, referee = fast.Link, fast.Commodity, fast.Bounds
            common = {"arcs": arcs, "pinning": config.clock.mode == "deadline"}
            known = common
            for_referee = {"gap": options.gap, "total_demand": demands.amount.sum() or 1.0}
            channels = [
                Total("offer", "link", ("commodity",), size=arcs, width=2),
                Total("prices", "link", width=3),
                Total("load", "commodity", ("link",), size=arcs, width=2),
                Total("cost", "commodity"),
                Total("pin", "commodity", combine="min"),
            ]
        else:
            link, commodity, referee = paper.Link, paper.Commodity, paper.Phases  # type: ignore[assignment]
            common = {"arcs": arcs, "commodities": len(demands), "epsilon": options.epsilon}
            known, for_referee = common | capacity, {}
            channels = [
                Total("length", "link", ("commodity",), size=arcs),
                Total("load", "commodity", ("link",), size=arcs),
                Total("progress", "commodity", width=2),
            ]
        links = flow.links(link, network, common, capacity, channels[0].name, "load")
        graph = {"graph": flow.graph_of(network, options.max_hops)}
        senders = flow.commodities(commodity, demands, known | graph, demand=demands.amount)
        agents = [links, replace(senders, expendable=True)]
        return Deal(agents, channels, referee, common | capacity | for_referee)

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        flows = flow.gather(instance, findings.shares["commodity"])
        # Both methods hold each commodity's proportions, at a scale of their own.
        owner = flows.owner
        flows = replace(
            flows, rate=flows.rate / flows.totals()[owner] * instance.demands.amount[owner]
        )
        load = flows.loads(len(instance.network))
        peak = flow.utilisation(instance.network, load).max()
        links = Link.each_of(instance.network, load, findings.proof)
        bound = min(findings.bound or 0.0, peak)
        return Answer(objective=peak, bound=bound, links=links, flows=flows)

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        network = instance.network
        checks.check_paths(instance, result, flow.max_hops(config))
        checks.check_all_routed(instance, result)
        load = result.flows.loads(len(network))
        checks.check_links(instance, result, load)
        checks.require_equal(
            "the objective", result.objective, flow.utilisation(network, load).max()
        )
        checks.require_lower_bound(result.bound, self.proven_bound(instance, config, result))

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        """At any prices, all demand costs at least Σ demand × distance, and a routing with peak
        utilisation u costs at most u × Σ capacity × price."""
        capacity, amount = flow.finite_capacity(instance.network), instance.demands.amount
        price = checks.rescaled(flow.prices(result) * (capacity > 0))
        distance = demand_distances(instance, price, flow.max_hops(config))
        cost, worth = amount[amount > 0] @ distance[amount > 0], capacity @ price
        return float(cost / worth) if worth else 0.0

    def maximises(self, instance: Instance) -> bool:
        return False

    def in_words(self, objective: float, bound: float | None) -> str:
        busiest = f"the busiest link is at {figure(100 * objective)}%"
        if objective <= 1:
            return f"{busiest}, so the traffic fits"
        if (bound or 0) > 1:
            return f"{busiest}, so the traffic does not fit"
        return f"{busiest}, and the traffic may not fit"

    def summary(self, instance: Instance, result: Result) -> list[str]:
        peak = result.objective
        routed = f"{np.count_nonzero(instance.demands.amount):,} demands are routed"
        headline = f"{routed}, with the busiest link at {figure(100 * peak)}% of its capacity."
        return [headline, _room(peak, result.bound), "", *flow.bottlenecks(instance, result)]

    def present(self, instance: Instance, result: Result) -> Presentation:
        worth = sum(link.price * (link.capacity or 0) for link in result.links)
        return by_load(instance.network, result, -1 / (worth or np.inf))

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.problems.common.highs import solve
        from launcher.problems.concurrent_flow.exact import concurrent_flow_lp

        return solve(concurrent_flow_lp(instance, flow.max_hops(config)))


def _room(peak: float, bound: float | None) -> str:
    if peak == 0:
        return ""
    if peak <= 1:
        return f"All demands could grow {figure(1 / peak)} times before a link is full."
    if (bound or 0) > 1:
        return f"The traffic does not fit: {1 / peak:.1%} of every demand would."
    return f"This routing carries {1 / peak:.1%} of every demand. A better one may carry it all."
