"""Choose what to admit and how to route it, for the most benefit within the capacities."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from agent.programs.benefit_flow import deployable, steady
from agent.programs.positive_lp.fast import Row
from launcher.display.formatting import figure
from launcher.model.bundles import pooled
from launcher.model.delays import link_delays
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance
from launcher.model.result import Answer, Result
from launcher.model.settings import Config
from launcher.problems.benefit_flow import paper
from launcher.problems.common import flow, long_runs, packing, routed, tunnels
from launcher.problems.common.least_delay import CANCELLING, Proof, safe_difference
from launcher.problems.interface import Agents, Deal


class BenefitFlow(routed.RoutedProblem):
    objective_name = "total benefit"
    objective_kind = "benefit"
    plain = routed.Programs(Row, steady.Commodity, steady.Referee)
    deployable = routed.Programs(deployable.Link, deployable.Commodity, deployable.Referee)
    fitted = staticmethod(packing.fitted)

    def prepare(self, instance: Instance, config: Config) -> Instance:
        instance = super().prepare(instance, config)
        packing.require_an_optimum(instance, partial(self.cheapest, instance, config))
        return instance

    def most_traffic(self, instance: Instance, config: Config) -> float:
        cheapest = partial(self.cheapest, instance, config)
        return flow.most_traffic(instance.network.capacity, packing.worthwhile(instance), cheapest)

    def fast_deal(self, instance: Instance, config: Config) -> Deal:
        network, demands = instance.network, instance.demands
        link, commodity, referee = self.programs(config)
        common, own = routed.commodity_views(instance, config)
        most = self.most_traffic(instance, config)
        common["under_deadline"] = config.clock.mode == "deadline"
        own |= {"benefit": demands.benefit, "cap": _reach(instance, most)}
        senders = replace(flow.commodities(commodity, demands, common, **own), expendable=True)
        capacity = _binding(instance, most)
        roles = packing.Roles("link", "commodity", network.tail, rows_to=network.head)
        deal = packing.fast_deal(senders, capacity, packing.by_capacity(capacity), roles, config)
        links = replace(deal.agents[0], program=link)
        return replace(deal, agents=[links, senders], referee=referee)

    def rates_in_place(self, instance: Instance, config: Config, senders: Agents) -> Flows:
        shares = super().rates_in_place(instance, config, senders)
        admitted = tunnels.admitted_in_place(instance, senders.own["cap"])
        return shares.with_rates(shares.rate * admitted[shares.owner])

    def paper_deal(self, instance: Instance, config: Config) -> Deal:
        return paper.deal(instance, config)

    def notices(self, instance: Instance, config: Config) -> list[str]:
        return long_runs.notices(config, paper.effort(instance))

    def answer_of(
        self, instance: Instance, config: Config, flows: Flows, bound: float | None, price: Any
    ) -> Answer:
        capacity = _binding(instance, self.most_traffic(instance, config))
        return packing.flow_answer(instance, self.fitted(instance, flows, capacity), bound, price)

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        self.check_routes(instance, config, result)
        packing.check_flows(instance, result)
        self.check_details(instance, config, result)

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        instance = pooled(instance)
        capacity, price = instance.network.capacity, packing.prices(instance, result)
        reach = _reach(instance, self.most_traffic(instance, config))
        distance = self.cheapest(instance, config, price)
        return packing.proven_bound(capacity, price, instance.demands.benefit, reach, distance)

    def delay_bound(self, instance: Instance, config: Config, proof: Proof) -> float:
        """With benefit counted in delay, the benefit less the delay is at most the usual bound."""
        network, benefit = instance.network, proof.benefit_worth * instance.demands.benefit
        tolls = np.where(np.isinf(network.capacity), 0.0, proof.tolls)
        distance = self.cheapest(instance, config, link_delays(network).of_arcs + tolls)
        reach = _reach(instance, self.most_traffic(instance, config))
        most = packing.proven_bound(
            network.capacity, tolls, benefit, reach, distance * (1 - CANCELLING)
        )
        return safe_difference(proof.benefit_worth * proof.limit, most)

    def as_good_as(self, limit: float) -> str:
        return f"with a benefit of {figure(limit)} or more"

    def maximises(self, instance: Instance) -> bool:
        return True

    def summary(self, instance: Instance, result: Result) -> list[str]:
        carried = packing.flow_summary(instance, result, "commodities")
        return carried + self.routing_in_words(instance, result)

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.problems.benefit_flow.exact import benefit_flow_lp
        from launcher.problems.common.highs import solve

        instance = pooled(instance)
        capacity = _binding(instance, self.most_traffic(instance, config))
        return solve(benefit_flow_lp(instance, capacity, flow.max_hops(config)))


def _binding(instance: Instance, most_traffic: float) -> Floats:
    """Return the capacities, with no limit on the links that can never fill."""
    return np.where(instance.network.capacity > most_traffic, np.inf, instance.network.capacity)


def _reach(instance: Instance, most_traffic: float) -> Floats:
    """Bound each commodity's rate.

    No commodity can get more than its cap, or than the links at either of its ends carry.
    """
    network, demands = instance.network, instance.demands
    out = np.bincount(network.tail, network.capacity, len(network.nodes))[demands.source]
    into = np.bincount(network.head, network.capacity, len(network.nodes))[demands.target]
    return np.minimum(packing.caps_of(instance), np.minimum(out, into)).clip(max=most_traffic)
