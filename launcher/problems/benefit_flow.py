"""Choose what to admit and how to route it, for the most benefit within the capacities."""

from typing import Any

import numpy as np

from agent.programs import benefit_fast, benefit_paper, concurrent_paper
from billboard.plan import Mailbox, Total
from launcher import checks
from launcher.errors import InputError
from launcher.instance import Floats, Instance
from launcher.problem import Agents, Deal, Findings
from launcher.problems import flow, packing
from launcher.result import Answer, Result
from launcher.settings import Config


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
        own = flow.ends_of(demands) | {"benefit": demands.benefit}
        if config.method == "paper":
            return _paper_deal(instance, config, common, own)
        commodities = Agents(
            "commodity",
            benefit_fast.Commodity,
            len(demands),
            common=common | {"hurried": config.clock.mode == "deadline"},
            own=own | {"cap": _reach(instance)},
            group_by=demands.source,
            at=demands.source,
            expendable=True,
        )
        importance = network.capacity / (network.capacity.sum() or 1)
        cast = packing.Cast("link", "commodity", network.tail)
        return packing.fast_deal(commodities, network.capacity, importance, cast, config)

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        flows = flow.gather(instance, findings.shares["commodity"])
        return packing.flow_answer(instance, flows, findings.bound, findings.proof)

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        hops, benefit = flow.max_hops(config), instance.demands.benefit
        price = packing.check_flows(instance, result, hops)
        distance = checks.demand_distances(instance, price, hops)
        proven = packing.proven_bound(
            instance.network.capacity, price, benefit, _reach(instance), distance
        )
        checks.require_upper_bound(result.bound, proven)

    def summary(self, instance: Instance, result: Result) -> list[str]:
        return packing.flow_summary(instance, result, "commodities")

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.reference import benefit_flow_lp, solve

        return solve(benefit_flow_lp(instance, flow.max_hops(config)))


def _reach(instance: Instance) -> Floats:
    """No commodity can get more than its cap, or than the links at either of its ends carry."""
    network, demands = instance.network, instance.demands
    out, into = (
        np.bincount(end, network.capacity, len(network.nodes))
        for end in (network.tail, network.head)
    )
    return np.minimum(
        packing.caps_of(instance), np.minimum(out[demands.source], into[demands.target])
    )


def _paper_deal(
    instance: Instance, config: Config, graph: dict[str, Any], own: dict[str, Any]
) -> Deal:
    network, demands, caps = instance.network, instance.demands, packing.caps_of(instance)
    arcs, capacity = len(network), {"capacity": network.capacity}
    common = {
        "arcs": arcs + int(np.isfinite(caps).sum()),  # each cap counts as an arc
        "commodities": len(demands),
        "epsilon": flow.options(config).epsilon,
    }
    links = Agents(
        "link",
        concurrent_paper.Link,
        arcs,
        common,
        capacity,
        {"length": "own", "load": "own"},
        at=network.tail,
    )
    commodities = Agents(
        "commodity",
        benefit_paper.Commodity,
        len(demands),
        common | capacity | graph,
        own | {"cap": caps},
        at=demands.source,
    )
    channels: list[Total | Mailbox] = [
        Total("length", "link", ("commodity",), arcs),
        Total("load", "commodity", ("link",), arcs),
        Total("sums", "commodity", width=2),
        Total("least", "commodity", width=2, combine="min"),
    ]
    return Deal([links, commodities], channels, benefit_paper.Phases, common | capacity)
