"""Dealing concurrent flow out to the programs of Awerbuch, Khandekar and Rao."""

import numpy as np

from agent.programs.concurrent_flow import paper
from billboard.plan import Mailbox, Total
from launcher.model.instance import Instance
from launcher.model.settings import Config
from launcher.problems.common import flow, long_runs
from launcher.problems.common.flow import RoutingOptions
from launcher.problems.interface import Deal, options_of

ROOMY = 1e3  # times all finite capacity: what an unlimited link counts for in the quotas


def deal(instance: Instance, config: Config) -> Deal:
    """Give each link its capacity, and each commodity its demand."""
    network, demands, options = (
        instance.network,
        instance.demands,
        options_of(config, RoutingOptions),
    )
    arcs, finite = len(network), flow.finite_capacity(network.capacity)
    common = {"arcs": arcs, "commodities": len(demands), "epsilon": options.epsilon}
    channels: list[Total | Mailbox] = [
        Total("length", "link", ("commodity",), size=arcs),
        Total("load", "commodity", ("link",), size=arcs),
        Total("progress", "commodity", width=2),
    ]
    links = flow.links(
        paper.Link, network, common, {"capacity": network.capacity}, "length", "load"
    )
    known = common | {
        "capacity": np.minimum(network.capacity, ROOMY * (finite.sum() or 1)),
        "graph": flow.graph_of(network, options.max_hops),
    }
    senders = flow.commodities(paper.Commodity, demands, known, demand=demands.amount)
    return Deal([links, senders], channels, paper.Phases, common | {"capacity": finite})


def effort(instance: Instance) -> long_runs.Effort:
    """Estimate what the paper's method will take on an instance."""
    return long_runs.of_blocking_flows(instance, rounds=1.2, searches=5)
