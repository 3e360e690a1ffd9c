"""Sending a problem's probes, and what their counts and times say about the links.

A probe's least time is its walk's delay plus its size over each link's speed. So a line through the
least times of several sizes gives both, as in pathchar, and two walks that differ by one link give
that link's.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from launcher.model.emulation import (
    Coverage,
    MeasuredLink,
    ProbeEmulation,
    ProbeTraffic,
    TimedWalk,
    delays_agree,
)
from launcher.model.errors import InputError
from launcher.model.instance import Floats, Network
from launcher.problems.common.checks import TOLERANCE
from launcher.problems.interface import Probing, Walk
from launcher.testbed import wiring
from launcher.testbed.measuring import is_disturbed
from launcher.testbed.outcome import OFTEN_LATE
from launcher.testbed.trial import LARGEST_FRAME, Counters, Stream, Trial, Wire
from launcher.testbed.wiring import FASTEST_WIRE, LinkDelays

SIZES = [100, 400, 700, LARGEST_FRAME]
SLOWEST_FRAME_SECONDS = 0.02  # the time that the slowest link takes to send the largest probe
RESOLUTION_SECONDS = 0.001  # a link that adds less to that probe's time is too fast to measure
BUDGET = 0.5  # of the frames that traffic may have, as a quiet machine keeps better time


@dataclass(frozen=True)
class ProbePlan:
    network: Network
    delays: LinkDelays
    probing: Probing
    sizes: Sequence[int]  # each walk has a stream for each of these
    repeats: int  # of each size, for each unit of frequency
    scale: float  # bytes a second for each unit of capacity; 0 if no speed is measured
    trials: dict[str, Trial]  # by name: the answer's, then the baseline's


def make_plan(network: Network, probing: Probing, seconds: float, delays: LinkDelays) -> ProbePlan:
    """Choose the sizes and the numbers of probes, for the answer's walks and the baseline's."""
    schedules = {"this run's walks": probing.walks, "the baseline's walks": probing.baseline}
    for walks in schedules.values():
        wiring.require_room(routers=len(network.nodes), links=len(network), paths=len(walks))
        if not any(frequency > 0 for _, frequency in walks):
            raise InputError("the answer has no probes to emulate")
        if not all(wiring.is_walk(network, list(arcs)) for arcs, _ in walks):
            raise InputError("a probe's walk is broken")
    measured = [arc for pair in probing.differences for arc in _extra_arcs(probing, *pair)]
    limited = np.isfinite(network.capacity) & (network.capacity > 0)
    scale, sizes = 0.0, SIZES[:1]
    if limited[measured].any():
        scale = LARGEST_FRAME / SLOWEST_FRAME_SECONDS / network.capacity[limited].min()
        sizes = SIZES
    speed = np.where(limited & (scale > 0), network.capacity, np.inf) * (scale or 1)
    ends = zip(network.tail.tolist(), network.head.tolist(), strict=True)
    wires = [
        Wire(tail, head, FASTEST_WIRE, FASTEST_WIRE, FASTEST_WIRE, ms / 1000, 1 / rate)
        for (tail, head), ms, rate in zip(
            ends, delays.emulated.tolist(), speed.tolist(), strict=True
        )
    ]
    frames = min(map(_frames_per_unit, schedules.values())) * BUDGET * seconds
    repeats = max(1, int(frames / len(sizes)))
    trials = {
        name: Trial(len(network.nodes), wires, _streams(walks, sizes, repeats), seconds, walks=True)
        for name, walks in schedules.items()
    }
    return ProbePlan(network, delays, probing, sizes, repeats, float(scale), trials)


def _frames_per_unit(walks: Sequence[Walk]) -> float:
    sent = sum(frequency for _, frequency in walks)
    crossing = sum(frequency * len(arcs) for arcs, frequency in walks)
    return wiring.bytes_per_unit(sent, crossing) / LARGEST_FRAME


def _streams(walks: Sequence[Walk], sizes: Sequence[int], repeats: int) -> list[Stream]:
    return [
        Stream(number, list(map(int, arcs)), size * count, size)
        for number, ((arcs, _), count) in enumerate(
            zip(walks, whole_probes(walks, repeats), strict=True)
        )
        for size in sizes
    ]


def whole_probes(walks: Sequence[Walk], repeats: int) -> list[int]:
    """Return how many probes each walk gets.

    A schedule may have thousands of walks that are due less than one, so a walk is rounded up only
    for the sake of arcs that would otherwise fall short.
    """
    due = [frequency * repeats for _, frequency in walks]
    counts, short = list(map(int, due)), defaultdict[int, float](float)
    for (arcs, _), amount in zip(walks, due, strict=True):
        for arc in arcs:
            short[arc] += amount % 1
    nearest_first = sorted(range(len(walks)), key=lambda walk: -(due[walk] % 1))
    for needed in (1, 0.75, 0.5, 0):  # the part of a walk's arcs that must be short
        for walk in nearest_first:
            arcs = walks[walk][0]
            helped = sum(short[arc] > TOLERANCE for arc in arcs)
            if counts[walk] < due[walk] and helped >= max(1, needed * len(arcs)):
                counts[walk] += 1
                for arc in arcs:
                    short[arc] -= 1
    return counts


def _extra_arcs(probing: Probing, far: int, near: int | None) -> list[int]:
    shared = () if near is None else probing.walks[near][0]
    if not (extra := Counter(probing.walks[far][0]) - Counter(shared)):
        raise InputError(f"walk {far} crosses no link beyond the walk that it is compared with")
    return list(extra.elements())


def tabulate(plan: ProbePlan, counted: list[Counters], **heading: Any) -> ProbeEmulation:
    """Work out the links' coverage, delays and speeds from what the probes showed."""
    (ours, theirs), probing, lines = plan.trials.values(), plan.probing, _fit(plan, counted[0])
    return ProbeEmulation(
        **heading,
        remark=plan.delays.remark,
        repeats=plan.repeats * len(plan.sizes),
        answer=_traffic("This run", ours, counted[0]),
        baseline=_traffic(probing.baseline_name, theirs, counted[1]),
        coverage=_coverage(plan, counted[0]),
        walks=[
            TimedWalk(
                links=list(arcs),
                frequency=frequency,
                planned_delay_ms=plan.delays.configured[list(arcs)].sum(),
                delay_ms=None if np.isnan(delay) else 1000 * delay,
            )
            for (arcs, frequency), (delay, _) in zip(probing.walks, lines, strict=True)
        ],
        links=[_measured(plan, lines, *pair) for pair in probing.differences],
    )


def _fit(plan: ProbePlan, counters: Counters) -> Floats:
    """Return, for each walk, the seconds that a probe of no size would take, and those for each
    byte."""
    least = np.array([arrived.least_delay for arrived in counters.arrivals], float)
    times = least.reshape(-1, len(plan.sizes))
    if len(plan.sizes) == 1:
        return np.c_[times, np.zeros(len(times))]
    return times @ np.linalg.pinv(np.vander(plan.sizes, 2, increasing=True)).T


def _measured(plan: ProbePlan, lines: Floats, far: int, near: int | None) -> MeasuredLink:
    """Work out one link's delay and speed from two walks.

    A round trip crosses the link twice, and so measures the mean of its two directions.
    """
    network, arcs = plan.network, _extra_arcs(plan.probing, far, near)
    delay, per_byte = (lines[far] - (0 if near is None else lines[near])) / len(arcs)
    configured, capacity = plan.delays.configured[arcs].mean(), network.capacity[arcs]
    is_limited = (np.isfinite(capacity) & (capacity > 0)).all()
    is_resolved = is_limited and per_byte * LARGEST_FRAME * len(arcs) >= RESOLUTION_SECONDS
    return MeasuredLink(
        **_ends(network, arcs[0]),
        station=network.nodes[network.tail[plan.probing.walks[far][0][0]]],
        configured_delay_ms=configured,
        delay_ms=None if np.isnan(delay) else max(0.0, 1000 * delay),
        configured_capacity=1 / (1 / capacity).mean() if is_limited else None,
        capacity=1 / per_byte / plan.scale if is_resolved else None,
        deviates=not (np.isnan(delay) or delays_agree(configured, 1000 * delay)),
    )


def _coverage(plan: ProbePlan, counters: Counters) -> list[Coverage]:
    planned = np.zeros(len(plan.network))
    for arcs, frequency in plan.probing.walks:
        np.add.at(planned, list(arcs), frequency)
    counted = np.array(counters.carried_packets) / plan.repeats / len(plan.sizes)
    return [
        Coverage(**_ends(plan.network, arc), planned=planned[arc], counted=counted[arc])
        for arc in np.flatnonzero(planned + counted).tolist()
    ]


def _ends(network: Network, arc: int) -> dict[str, Any]:
    source, target = (network.nodes[end[arc]] for end in (network.tail, network.head))
    return {"link": arc, "source": source, "target": target}


def _traffic(name: str, trial: Trial, counters: Counters) -> ProbeTraffic:
    return ProbeTraffic(
        name=name,
        sent_packets=counters.sent_packets,
        lost_packets=counters.stray_packets + sum(counters.dropped_packets),
        crossings=sum(counters.carried_packets),
        carried_bytes=sum(counters.carried_bytes),
        disturbed=is_disturbed(trial, counters) or counters.held_too_long > OFTEN_LATE,
    )
