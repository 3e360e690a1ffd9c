"""Route all demand so that the busiest link is as little used as possible."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agent.programs.concurrent_flow import deployable, fast, steady
from launcher.display.formatting import as_bound, counted
from launcher.model.bundles import pooled
from launcher.model.delays import link_delays
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance
from launcher.model.result import Answer, Link, Result
from launcher.model.settings import Config
from launcher.model.utilisation import utilisation
from launcher.problems.common import checks, flow, long_runs, routed
from launcher.problems.common.checks import check_all_routed
from launcher.problems.common.flow import RoutingOptions
from launcher.problems.common.least_delay import Proof, safe_difference
from launcher.problems.common.peak import PeakProblem, headline, price_bound, room_in_words
from launcher.problems.concurrent_flow import paper
from launcher.problems.interface import Deal, options_of


class ConcurrentOptions(RoutingOptions):
    @property
    def needed_columns(self) -> set[str]:
        return super().needed_columns - {"benefit"}


class ConcurrentFlow(PeakProblem, routed.RoutedProblem):
    Options = ConcurrentOptions
    plain = routed.Programs(fast.Link, steady.Commodity, steady.Referee)
    deployable = routed.Programs(deployable.Link, deployable.Commodity, deployable.Referee)

    def prepare(self, instance: Instance, config: Config) -> Instance:
        if (row := checks.first(np.isnan(instance.demands.amount))) is not None:
            raise instance.demand_error(row, "has no amount, which concurrent flow needs")
        return super().prepare(instance, config)

    def fast_deal(self, instance: Instance, config: Config) -> Deal:
        network, demands = instance.network, instance.demands
        options = options_of(config, RoutingOptions)
        arcs, capacity = len(network), {"capacity": network.capacity}
        common = {"arcs": arcs, "pinning": config.clock.mode == "deadline"}
        view = common | capacity | {"gap": options.gap, "total_demand": demands.amount.sum() or 1.0}
        link, commodity, referee = self.programs(config)
        known, own = routed.commodity_views(instance, config)
        links = flow.links(link, network, common, capacity, "offer", "load")
        senders = flow.commodities(commodity, demands, common | known, demand=demands.amount, **own)
        return Deal(
            [links, replace(senders, expendable=True)], [*flow.price_channels(arcs)], referee, view
        )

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
        instance = pooled(instance)
        return price_bound(instance, result, partial(self._cost, instance, config))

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

    def summary(self, instance: Instance, result: Result) -> list[str]:
        demands = counted(int(np.count_nonzero(instance.demands.amount)), "demand")
        return [
            headline(instance, result, f"{demands} routed"),
            *room_in_words(result.objective),
            *self.routing_in_words(instance, result),
        ]

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.problems.common.highs import solve
        from launcher.problems.concurrent_flow.exact import concurrent_flow_lp

        return solve(concurrent_flow_lp(pooled(instance), flow.max_hops(config)))
