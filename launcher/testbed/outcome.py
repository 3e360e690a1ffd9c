"""From the counters of steady traffic to planned against delivered rates and delays."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from launcher.model.emulation import CommodityRates, LinkRates, RoutingTrial, TrafficEmulation
from launcher.model.instance import Floats
from launcher.testbed.measuring import is_disturbed
from launcher.testbed.plan import TrafficPlan
from launcher.testbed.trial import LARGEST_FRAME, SLACK_SECONDS, Arrivals, Counters, Trial

COARSE = 0.25  # of a link's traffic in one trial: slack beyond this hides too much overload
OFTEN_LATE = 0.25  # of the frames in the delay line: beyond this, medians begin to move


def tabulate(plan: TrafficPlan, counted: list[Counters], **heading: Any) -> TrafficEmulation:
    """Set what both routings delivered against what was planned."""
    answer, shortest = (
        _routing(plan, *pair) for pair in zip(plan.trials.values(), counted, strict=True)
    )
    return TrafficEmulation(
        **heading,
        remark=f"{plan.remark} {plan.delays.remark}".strip(),
        bits_per_unit=8 * plan.scale,
        frame_bytes=LARGEST_FRAME,
        slack_seconds=SLACK_SECONDS,
        share=plan.share,
        answer=answer,
        shortest_path=shortest,
    )


def commodity_delays(
    paths: Iterable[tuple[int, list[int], Arrivals]], wire_ms: Floats
) -> dict[int, dict[str, Any]]:
    """Return each commodity's configured and measured delay: the mean over its paths, by their
    traffic."""
    sums: dict[int, Floats] = defaultdict(lambda: np.zeros(3))
    for commodity, wires, (size, _, median) in paths:
        if median is not None:
            sums[commodity] += size * np.array([1, wire_ms[wires].sum(), 1000 * median])
    return {
        commodity: {"planned_delay_ms": planned / size, "delay_ms": measured / size}
        for commodity, (size, planned, measured) in sums.items()
    }


def _routing(plan: TrafficPlan, trial: Trial, counters: Counters) -> RoutingTrial:
    commodities = _commodities(plan, trial, counters)
    return RoutingTrial(
        planned=sum(row.planned for row in commodities),
        delivered=sum(row.delivered or 0 for row in commodities),
        sent_packets=counters.sent_packets,
        stray_packets=counters.stray_packets,
        lag_seconds=counters.lag_seconds,
        disturbed=is_disturbed(trial, counters),
        delays_disturbed=counters.held_too_long > OFTEN_LATE,
        commodities=commodities,
        links=_links(plan, trial, counters),
    )


def _commodities(plan: TrafficPlan, trial: Trial, counters: Counters) -> list[CommodityRates]:
    flows, owners = plan.flows, [stream.commodity for stream in trial.streams]
    received = np.bincount(owners, [arrived.size for arrived in counters.arrivals], len(flows))
    delivered, sent = received / counters.seconds / plan.scale, set(owners)
    paths = zip(owners, (stream.wires for stream in trial.streams), counters.arrivals, strict=True)
    delays = commodity_delays(paths, plan.delays.configured[plan.arcs])
    return [
        CommodityRates(
            source=flows.source[row],
            target=flows.target[row],
            planned=planned,
            delivered=delivered[row] if row in sent or not planned else None,
            **delays.get(row, {}),
        )
        for row, planned in enumerate(flows.totals())
    ]


def _links(plan: TrafficPlan, trial: Trial, counters: Counters) -> list[LinkRates]:
    network, offered = plan.network, np.zeros(len(trial.wires))
    for stream in trial.streams:
        np.add.at(offered, stream.wires, stream.size)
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
