"""Planned against delivered rates, in the input's units. docs/emulate.md explains the fields."""

from typing import Literal

import numpy as np

from launcher.model.result import Record
from launcher.testbed.measuring import is_disturbed
from launcher.testbed.plan import Plan
from launcher.testbed.trial import Counters, Trial

COARSE = 0.25  # of a link's traffic in one trial: slack beyond this hides too much overload


class CommodityRates(Record):
    source: str
    target: str
    planned: float
    delivered: float | None  # None: less than one frame in the whole trial, so nothing was sent


class LinkRates(Record):
    link: int
    source: str
    target: str
    capacity: float | None  # None: unlimited
    planned: float
    delivered: float
    dropped_packets: int
    coarse: bool


class Routing(Record):
    planned: float
    delivered: float
    sent_packets: int
    stray_packets: int
    lag_seconds: float
    disturbed: bool
    commodities: list[CommodityRates]
    links: list[LinkRates]


class Emulation(Record):
    format: Literal[1] = 1
    problem: str
    seconds: float
    routers: int
    bits_per_unit: float
    share: float
    answer: Routing
    shortest_path: Routing
    remark: str = ""
    rate_unit: str = ""


def tabulate(problem: str, plan: Plan, counted: dict[str, Counters]) -> Emulation:
    routings = {name: _routing(plan, trial, counted[name]) for name, trial in plan.trials.items()}
    return Emulation(
        problem=problem,
        seconds=plan.trials["answer"].seconds,
        routers=len(plan.network.nodes),
        bits_per_unit=8 * plan.scale,
        share=plan.share,
        answer=routings["answer"],
        shortest_path=routings["shortest_path"],
        remark=plan.remark,
        rate_unit=plan.network.rate_unit,
    )


def _routing(plan: Plan, trial: Trial, counters: Counters) -> Routing:
    commodities = _commodities(plan, trial, counters)
    return Routing(
        planned=sum(row.planned for row in commodities),
        delivered=sum(row.delivered or 0 for row in commodities),
        sent_packets=counters.sent_packets,
        stray_packets=counters.stray_packets,
        lag_seconds=counters.lag_seconds,
        disturbed=is_disturbed(trial, counters),
        commodities=commodities,
        links=_links(plan, trial, counters),
    )


def _commodities(plan: Plan, trial: Trial, counters: Counters) -> list[CommodityRates]:
    flows, owners = plan.flows, [stream.commodity for stream in trial.streams]
    received = np.bincount(owners, counters.received_bytes, len(flows))
    delivered, sent = received / counters.seconds / plan.scale, set(owners)
    return [
        CommodityRates(
            source=flows.source[row],
            target=flows.target[row],
            planned=planned,
            delivered=delivered[row] if row in sent or not planned else None,
        )
        for row, planned in enumerate(flows.totals())
    ]


def _links(plan: Plan, trial: Trial, counters: Counters) -> list[LinkRates]:
    network, offered = plan.network, np.zeros(len(trial.wires))
    for stream in trial.streams:
        offered[stream.wires] += stream.size
    return [
        LinkRates(
            link=arc,
            source=network.nodes[wire.tail],
            target=network.nodes[wire.head],
            capacity=network.capacity[arc] if np.isfinite(network.capacity[arc]) else None,
            planned=offered[number] / trial.seconds / plan.scale,
            delivered=counters.carried_bytes[number] / counters.seconds / plan.scale,
            dropped_packets=counters.dropped_packets[number],
            coarse=wire.bucket_bytes > COARSE * wire.bytes_per_second * trial.seconds,
        )
        for number, (arc, wire) in enumerate(zip(plan.arcs.tolist(), trial.wires, strict=True))
    ]
