"""The section on an answer's probes."""

from collections.abc import Iterator

import numpy as np

from launcher.display.formatting import Table, figure
from launcher.model.charts import Axis, Chart, Line
from launcher.model.emulation import MeasuredLink, ProbeEmulation, delays_agree
from launcher.report.document import Section, plots_of
from launcher.report.emulation.parts import MOST_ROWS, milliseconds, top


def section(emulation: ProbeEmulation) -> Section:
    """Put what was measured in words, tables and a chart."""
    ours, theirs = emulation.answer, emulation.baseline
    sentences = [
        f"Sent {ours.sent_packets:,} probes in {emulation.seconds:g} s through"
        f" {emulation.routers:,} routers.",
        *(_about_links(emulation) if emulation.links else _about_walks(emulation)),
        emulation.remark,
        "" if emulation.delays else "The links have no delays.",
    ]
    if ours.disturbed or theirs.disturbed:
        sentences.append("The machine was too busy, which may have delayed or lost some probes.")
    traffic = Table(
        ["Probe traffic", "probes", "link crossings", "bytes on links", "probes lost"],
        [
            [
                t.name,
                *(f"{n:,}" for n in (t.sent_packets, t.crossings, t.carried_bytes, t.lost_packets)),
            ]
            for t in (ours, theirs)
        ],
    )
    table, chart = _links(emulation.links) if emulation.links else _coverage(emulation)
    sentences = list(filter(None, sentences))
    plots = plots_of({"emulated-probes": chart})
    return Section("With real probes", sentences, plots=plots, tables=[traffic, table])


def _about_links(emulation: ProbeEmulation) -> Iterator[str]:
    links = emulation.links
    timed, odd = [k for k in links if k.delay_ms is not None], [k for k in links if k.deviates]
    yield (
        f"The measured delays of {len(timed) - len(odd):,} of {len(links):,} links are within 10%"
        " or 1 ms of the configured ones."
    )
    for link in sorted(odd, key=_error, reverse=True)[:MOST_ROWS]:
        yield (
            f"{_name(link)} stands out, with {milliseconds(link.delay_ms)} ms in place of"
            f" {milliseconds(link.configured_delay_ms)} ms."
        )
    limited = [(k.capacity, k.configured_capacity) for k in links if k.configured_capacity]
    if errors := [abs(measured / stated - 1) for measured, stated in limited if measured]:
        yield f"The bandwidths of {len(errors):,} links are measured within {max(errors):.1%}."
    if len(errors) < len(limited):
        yield f"Links too fast to measure beside the slowest: {len(limited) - len(errors):,}."


def _about_walks(emulation: ProbeEmulation) -> Iterator[str]:
    arcs = [row for row in emulation.coverage if row.planned]
    walks = [walk for walk in emulation.walks if walk.delay_ms is not None]
    parts = [row.counted / row.planned for row in arcs]
    least, most = min(parts), max(parts)
    yield f"Each of {len(arcs):,} arcs carried {least:.1%} to {most:.1%} of its planned probes."
    if emulation.delays:
        agreeing = sum(delays_agree(walk.planned_delay_ms, walk.delay_ms or 0) for walk in walks)
        yield (
            f"The measured delays of {agreeing:,} of {len(walks):,} walks are within 10% or 1 ms"
            " of the sums along them."
        )
    if untimed := len(emulation.walks) - len(walks):
        yield f"Walks too rare for a probe to arrive in so few --seconds: {untimed:,}."


def _links(links: list[MeasuredLink]) -> tuple[Table, Chart]:
    has_speeds = any(link.capacity for link in links)
    heading = ["Link, furthest off first", "station", "delay (ms)", "measured"]
    rows = [
        [_name(k), k.station, milliseconds(k.configured_delay_ms), milliseconds(k.delay_ms)]
        + [figure(c) if c else "-" for c in (k.configured_capacity, k.capacity) if has_speeds]
        for k in sorted(links, key=_error, reverse=True)
    ]
    delays = sorted(((k.configured_delay_ms, k.delay_ms) for k in links), key=lambda pair: pair[0])
    chart = _chart("Delay of each link", "links, quickest first", "ms", "configured", delays)
    return top([*heading, "capacity", "measured"] if has_speeds else heading, rows), chart


def _coverage(emulation: ProbeEmulation) -> tuple[Table, Chart]:
    arcs = [row for row in emulation.coverage if row.planned]
    rows = [
        [f"{row.source} → {row.target}", figure(row.planned), figure(row.counted)]
        for row in sorted(arcs, key=lambda row: row.counted / row.planned)
    ]
    counts = sorted((row.planned, row.counted) for row in arcs)
    chart = _chart("Probes on each arc", "arcs, least probed first", "frequency", "planned", counts)
    return top(["Arc, worst first", "planned frequency", "counted"], rows), chart


def _chart(title: str, across: str, up: str, expected: str, pairs: object) -> Chart:
    stated, measured = np.array(pairs, float).T
    rank = np.arange(1.0, len(stated) + 1)
    series = [Line("measured", rank, measured), Line(expected, rank, stated)]
    return Chart(title, Axis(across, whole=True, tight=True), Axis(up, from_zero=True), series)


def _name(link: MeasuredLink) -> str:
    return f"{link.source} - {link.target}"


def _error(link: MeasuredLink) -> float:
    return np.inf if link.delay_ms is None else abs(link.delay_ms - link.configured_delay_ms)
