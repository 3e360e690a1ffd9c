"""The section on a live emulation."""

from collections.abc import Iterator

import numpy as np

from launcher.display.formatting import Table, duration, figure
from launcher.model.charts import Axis, Chart, Line, Mark
from launcher.model.emulation import RESTORED, Aftermath, LiveEmulation
from launcher.report.document import Section, plots_of
from launcher.report.emulation.parts import about_delays, about_traffic

TOO_BUSY = "The machine was too busy to keep pace, so these losses are not the network's alone."


def section(emulation: LiveEmulation) -> Section:
    """Put what was measured in words, tables and a chart."""
    ours, theirs = emulation.agents, emulation.shortest_path
    losses = (
        f"With the agents steering, {ours.part_lost:.2%} of the traffic was lost."
        f" On shortest paths, {theirs.part_lost:.2%} was."
    )
    sentences = [
        TOO_BUSY if emulation.disturbed else losses,
        about_traffic(emulation, ours.sent_packets, float(np.mean(ours.offered))),
        *_caveats(emulation),
    ]
    rows = [
        [own.event, f"{own.at_seconds:g}", *_cost(own), *_cost(other)]
        for own, other in zip(ours.events, theirs.events, strict=True)
    ]
    heading = ["Event", "at (s)", "lost", "restored after", "shortest: lost", "restored after"]
    note = f"Lost traffic is rate times seconds. Delivery counts as restored at {RESTORED:.0%}."
    plots, tables = plots_of({"live": _chart(emulation)}), [Table(heading, rows, note)]
    return Section("Live, with real packets", sentences, plots=plots, tables=tables)


def _caveats(emulation: LiveEmulation) -> Iterator[str]:
    if emulation.agents.events:
        detection = 1000 * emulation.detection_seconds
        yield f"Both routings learn of an event {detection:g} ms after it happens."
    if emulation.remark:
        yield emulation.remark
    rows = [row for row in emulation.commodities if row.delivered is not None]
    if planned := sum(row.planned for row in rows):
        delivered = sum(row.delivered or 0 for row in rows)
        since = emulation.steady_from_seconds
        when = f" after the last change, at {since:.2f} s" if since else ""
        yield f"{delivered / planned:.1%} of the final answer's traffic was delivered{when}."
    yield from about_delays(emulation, rows, emulation.agents.delays_disturbed)
    courses = {"the agents'": emulation.agents, "shortest": emulation.shortest_path}
    for name, course in courses.items():
        if course.disturbed:
            yield (
                f"On {name} paths, the senders stalled for {course.skipped_seconds:.2f} s, changes"
                f" took effect up to {course.lag_seconds:.2f} s late, and the testbed itself lost"
                f" {course.stray_packets:,} packets."
            )


def _cost(aftermath: Aftermath) -> list[str]:
    restored = aftermath.restored_seconds
    return [figure(aftermath.lost), "never" if restored is None else duration(restored)]


def _chart(emulation: LiveEmulation) -> Chart:
    ours = emulation.agents
    middle = emulation.interval_seconds * (0.5 + np.arange(len(ours.offered)))
    marks = [Mark(row.event, row.at_seconds, row.at_seconds) for row in ours.events]
    marks += [
        Mark(row.name, row.from_seconds, row.until_seconds or emulation.seconds)
        for row in emulation.outages
    ]
    series = []
    for name, course in {"the agents": ours, "shortest paths": emulation.shortest_path}.items():
        offered = np.array(course.offered)
        series.append(Line(name, middle, course.delivered / np.where(offered, offered, np.nan)))
    return Chart(
        "Delivered traffic",
        Axis("seconds", from_zero=True),
        Axis("of the offered traffic", percent=True),
        series,
        marks,
    )
