"""Dealing benefit flow out to the programs of Awerbuch, Khandekar and Rao."""

from dataclasses import replace

import numpy as np

from agent.programs.benefit_flow import paper
from agent.programs.concurrent_flow import paper as concurrent_paper
from billboard.plan import Mailbox, Total
from launcher.model.instance import Instance
from launcher.model.settings import Config
from launcher.problems.common import flow, long_runs, packing
from launcher.problems.common.flow import RoutingOptions
from launcher.problems.interface import Deal, options_of


def deal(instance: Instance, config: Config) -> Deal:
    """Give each link its capacity, and each commodity its benefit and its cap."""
    network, demands, caps = instance.network, instance.demands, packing.caps_of(instance)
    arcs, capacity = len(network), {"capacity": network.capacity}
    common = {
        "arcs": arcs + int(np.isfinite(caps).sum()),  # each cap counts as an arc
        "commodities": len(demands),
        "epsilon": options_of(config, RoutingOptions).epsilon,
    }
    links = flow.links(concurrent_paper.Link, network, common, capacity, "length", "load")
    known = common | capacity | {"graph": flow.graph_of(network, flow.max_hops(config))}
    senders = flow.commodities(paper.Commodity, demands, known, benefit=demands.benefit, cap=caps)
    channels: list[Total | Mailbox] = [
        Total("length", "link", ("commodity",), arcs),
        Total("load", "commodity", ("link",), arcs),
        Total("sums", "commodity", width=2),
        Total("least", "commodity", width=2, combine="min"),
    ]
    finite = {"capacity": flow.finite_capacity(network.capacity)}
    return Deal([links, replace(senders, group_by=None)], channels, paper.Phases, common | finite)


def effort(instance: Instance) -> long_runs.Effort:
    """Estimate what the paper's method will take on an instance."""
    return long_runs.of_blocking_flows(instance, rounds=2.0, searches=5)
