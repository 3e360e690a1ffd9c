"""What the agents of segment routing know, and the policies that their answers make."""

from dataclasses import replace
from math import inf
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from agent.programs.segment_routing import programs
from billboard.plan import Total
from launcher.model.instance import Instance
from launcher.model.settings import Config, Options, Positive
from launcher.problems.common import bidding, flow
from launcher.problems.interface import Deal, Findings, options_of
from launcher.problems.segment_routing import policies
from launcher.problems.segment_routing.policies import Policies

BOUND_GAP = 0.25  # of the gap. The rest is for the demands' not being split


class SegmentOptions(Options):
    gap: Positive = 0.01
    max_segments: Annotated[int, Field(ge=1, le=32)] = 3
    max_policies: Annotated[int, Field(ge=0)] | None = None

    needed_columns: ClassVar[set[str]] = set()

    @property
    def most_policies(self) -> float:
        return inf if self.max_policies is None else self.max_policies


def deal(instance: Instance, config: Config) -> Deal:
    """Deal out an instance. Every commodity knows the links, as every router does from its IGP."""
    network, demands = instance.network, instance.demands
    options, arcs = options_of(config, SegmentOptions), len(network)
    amount, starting = policies.pair_amounts(instance), _starting(instance, options)
    # Traffic could circle for ever on arcs of weight 0.
    weight = np.maximum(network.weight, 1e-9 * (network.weight.max() or 1))
    common = {"arcs": arcs, "pinning": config.clock.mode == "deadline"}
    capacity = {"capacity": network.capacity}
    known = {
        "graph": flow.graph_of(network, None),
        "weight": weight,
        "length": weight / weight.mean() / np.sqrt(len(network.nodes)),
        "max_segments": options.max_segments,
        "demands": len(demands),
        "seed": config.seed,
    }
    stops = policies.stops_of(instance, starting, options.max_segments).astype(np.int32)
    rows = "offer", "load", *bidding.ROWS_OF_LINKS
    links = flow.links(programs.Link, network, common, capacity, *rows)
    senders = flow.commodities(
        programs.Commodity, demands, common | capacity | known, demand=amount, in_place=stops
    )
    view = {
        "gap": BOUND_GAP * options.gap,
        "allowed_gap": options.gap,
        "total_demand": amount.sum() or 1.0,
        "most_choices": options.most_policies - len(_without_demand(instance, starting)),
    }
    return Deal(
        [links, replace(senders, expendable=not repeated_pairs(instance))],
        [
            *flow.price_channels(arcs),
            Total("least peak", "commodity", combine="max"),
            *bidding.channels(arcs),
        ],
        programs.Referee,
        common | capacity | view,
    )


def gathered(instance: Instance, config: Config, findings: Findings) -> Policies:
    """Join the agents' policies, and those in place that no demand has touched."""
    demands = instance.demands
    found = _without_demand(instance, _starting(instance, options_of(config, SegmentOptions)))
    for members, stops in findings.shares["commodity"]:
        is_steered = stops[:, 0] != demands.target[members]
        for row, own in zip(members[is_steered], stops[is_steered].tolist(), strict=True):
            source, target = int(demands.source[row]), int(demands.target[row])
            found[source, target] = tuple(own[: own.index(target)])
    return policies.reconverged(instance, found)


def repeated_pairs(instance: Instance) -> int:
    """Count the demands that have the ends of an earlier one."""
    demands = instance.demands
    return len(demands) - len(
        np.unique(demands.source * len(instance.network.nodes) + demands.target)
    )


def _starting(instance: Instance, options: SegmentOptions) -> Policies:
    """Return as many of the policies in place as are allowed. Those with most traffic are first."""
    return dict(list(policies.in_place(instance).items())[: options.max_policies])


def _without_demand(instance: Instance, given: Policies) -> Policies:
    rows = policies.rows_of(instance, [*given])
    return {pair: given[pair] for pair, row in zip(given, rows, strict=True) if row < 0}
