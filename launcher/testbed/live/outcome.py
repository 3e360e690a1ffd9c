"""From the counters of a live trial to traffic over time, and to what each event cost."""

from itertools import pairwise

import numpy as np

from launcher.model.emulation import RESTORED, Aftermath, CommodityRates, Course
from launcher.model.flows import Flows
from launcher.model.instance import Floats
from launcher.testbed.live.script import Script
from launcher.testbed.outcome import OFTEN_LATE, commodity_delays
from launcher.testbed.trial import SLOT_SECONDS, LiveCounters

LEAST_STEADY_SECONDS = 0.5  # before delivery counts as restored, or a rate as measured
MOST_STALL_SECONDS = 0.1  # of the senders in all, or in passing on one event or routing


def course(script: Script, counters: LiveCounters, interval: float, lag: float = 0.0) -> Course:
    """Turn one routing's counters into its rates over time, and its losses."""
    offered, delivered = (
        np.array(counted) / script.scale
        for counted in (counters.offered_bytes, counters.delivered_bytes)
    )
    cuts = np.arange(0, len(offered), round(interval / SLOT_SECONDS))
    seconds = np.diff(cuts, append=len(offered)) * SLOT_SECONDS
    lag = max(lag, counters.lag_seconds)
    is_stalled = max(lag, counters.skipped_seconds) > MOST_STALL_SECONDS
    return Course(
        offered=(np.add.reduceat(offered, cuts) / seconds).tolist(),
        delivered=(np.add.reduceat(delivered, cuts) / seconds).tolist(),
        lost=(offered - delivered).sum(),
        events=_aftermaths(script, offered, offered - delivered, counters.longest_delay),
        sent_packets=counters.sent_packets,
        stray_packets=counters.stray_packets,
        skipped_seconds=counters.skipped_seconds,
        lag_seconds=lag,
        disturbed=is_stalled or counters.stray_packets > counters.sent_packets / 1000,
        delays_disturbed=counters.held_too_long > OFTEN_LATE,
    )


def _aftermaths(script: Script, offered: Floats, lost: Floats, longest: float) -> list[Aftermath]:
    """Traffic counts when it is sent, so an event also answers for what was then on its way."""
    events = script.moments[1:]
    slots = [round(moment.at / SLOT_SECONDS) for moment in events]
    early = int(np.ceil(longest / SLOT_SECONDS))
    starts = [max(slot - early, (before + slot) // 2) for before, slot in pairwise([0, *slots])]
    windows = pairwise([*starts, len(offered)])
    return [
        Aftermath(
            event=moment.event,
            at_seconds=moment.at,
            offered=offered[start:end].sum(),
            lost=lost[start:end].sum(),
            restored_seconds=time_to_restore(offered[slot:end], lost[slot:end]),
        )
        for moment, slot, (start, end) in zip(events, slots, windows, strict=True)
    ]


def time_to_restore(offered: Floats, lost: Floats) -> float | None:
    """Return the first moment from which every stretch of time delivers enough.

    That is when the loss beyond the allowed part peaks, which no single lucky or unlucky slot can
    move far.
    """
    excess = np.r_[0, np.cumsum(lost - (1 - RESTORED) * offered)]
    peak = int(excess.argmax())
    ending = len(offered) - min(round(LEAST_STEADY_SECONDS / SLOT_SECONDS), len(offered) // 2)
    # Buffers hide an overload for a while, so the end must be good by itself too.
    has_lasted = peak <= ending and excess[-1] <= excess[ending]
    return round(peak * SLOT_SECONDS, 6) if has_lasted else None


def commodities(script: Script, counters: LiveCounters, final: Flows) -> list[CommodityRates]:
    """Set the final answer against what was delivered since the last change."""
    sent, received = np.zeros((2, len(final)))
    for path in counters.steady:
        sent[path.commodity] += path.sent_bytes
        received[path.commodity] += path.arrivals.size
    seconds = len(counters.offered_bytes) * SLOT_SECONDS - counters.steady_from
    is_measured = (sent > 0) & (seconds >= LEAST_STEADY_SECONDS)
    # A small commodity's few frames give the part that arrives far better than they give a rate.
    delivered = np.array(counters.last_rates) / script.scale * received / np.maximum(sent, 1)
    delays = commodity_delays(
        ((path.commodity, path.wires, path.arrivals) for path in counters.steady),
        script.delays.configured[script.arcs],
    )
    return [
        CommodityRates(
            source=final.source[row],
            target=final.target[row],
            planned=planned,
            delivered=delivered[row] if is_measured[row] else None,
            **delays.get(row, {}),
        )
        for row, planned in enumerate(final.totals())
    ]
