"""Choose what to admit and how to route it, for the most benefit within the capacities."""

from dataclasses import replace
from typing import Any

import numpy as np

from agent.programs.benefit_flow import fast, paper
from agent.programs.concurrent_flow import paper as concurrent_paper
from billboard.plan import Mailbox, Total
from launcher.model.errors import InputError
from launcher.model.instance import Floats, Instance
from launcher.model.result import Answer, Result
from launcher.model.settings import Config
from launcher.model.shortest_paths import demand_distances
from launcher.problems.common import checks, flow, packing
from launcher.problems.interface import Deal, Findings


class BenefitFlow(flow.FlowProblem):
    Options = flow.RoutingOptions
    objective_name = "total benefit"

    def prepare(self, instance: Instance, config: Config) -> Instance:
        instance = super().prepare(instance, config)
        if not instance.demands.benefit.any():
            raise InputError("every benefit is zero", instance.demands.file)
        return instance

    def deal(self, instance: Instance, config: Config) -> Deal:
        network, demands = instance.network, instance.demands
        common = {"graph": flow.graph_of(network, flow.max_hops(config))}
        if config.method == "paper":
            return _paper_deal(instance, config, common)
        own = {"benefit": demands.benefit, "cap": _reach(instance)}
        hurried = {"hurried": config.clock.mode == "deadline"}
        commodities = flow.commodities(fast.Commodity, demands, common | hurried, **own)
        commodities = replace(commodities, expendable=True)
        importance = network.capacity / (network.capacity.sum() or 1)
        roles = packing.Roles("link", "commodity", network.tail)
        return packing.fast_deal(commodities, network.capacity, importance, roles, config)

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        flows = flow.gather(instance, findings.shares["commodity"])
        return packing.flow_answer(instance, flows, findings.bound, findings.proof)

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        packing.check_flows(instance, result, flow.max_hops(config))
        checks.require_upper_bound(result.bound, self.proven_bound(instance, config, result))

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        price, benefit = flow.prices(result), instance.demands.benefit
        distance = demand_distances(instance, price, flow.max_hops(config))
        return packing.proven_bound(
            instance.network.capacity, price, benefit, _reach(instance), distance
        )

    def maximises(self, instance: Instance) -> bool:
        return True

    def summary(self, instance: Instance, result: Result) -> list[str]:
        return packing.flow_summary(instance, result, "commodities")

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.problems.benefit_flow.exact import benefit_flow_lp
        from launcher.problems.common.highs import solve

        return solve(benefit_flow_lp(instance, flow.max_hops(config)))


def _reach(instance: Instance) -> Floats:
    """No commodity can get more than its cap, or than the links at either of its ends carry."""
    network, demands = instance.network, instance.demands
    out = np.bincount(network.tail, network.capacity, len(network.nodes))[demands.source]
    into = np.bincount(network.head, network.capacity, len(network.nodes))[demands.target]
    return np.minimum(packing.caps_of(instance), np.minimum(out, into))


def _paper_deal(instance: Instance, config: Config, graph: dict[str, Any]) -> Deal:
    network, demands, caps = instance.network, instance.demands, packing.caps_of(instance)
    arcs, capacity = len(network), {"capacity": network.capacity}
    common = {
        "arcs": arcs + int(np.isfinite(caps).sum()),  # each cap counts as an arc
        "commodities": len(demands),
        "epsilon": flow.options(config).epsilon,
    }
    links = flow.links(concurrent_paper.Link, network, common, capacity, "length", "load")
    own = {"benefit": demands.benefit, "cap": caps}
    commodities = flow.commodities(paper.Commodity, demands, common | capacity | graph, **own)
    channels: list[Total | Mailbox] = [
        Total("length", "link", ("commodity",), arcs),
        Total("load", "commodity", ("link",), arcs),
        Total("sums", "commodity", width=2),
        Total("least", "commodity", width=2, combine="min"),
    ]
    return Deal(
        [links, replace(commodities, group_by=None)], channels, paper.Phases, common | capacity
    )
