"""The section on a finished answer's traffic."""

from collections.abc import Iterator

import numpy as np

from launcher.display.formatting import Table, figure
from launcher.model.charts import Axis, Chart, Line
from launcher.model.emulation import CommodityRates, LinkRates, RoutingTrial, TrafficEmulation
from launcher.model.utilisation import link_utilisation
from launcher.report.document import Section, plots_of
from launcher.report.emulation.parts import (
    about_delays,
    about_traffic,
    milliseconds,
    top,
)

ENOUGH_PACKETS = 50  # with fewer, one lost packet would move a commodity by more than 2%


def section(emulation: TrafficEmulation) -> Section:
    """Put what was measured in words, tables and a chart."""
    answer, shortest = emulation.answer, emulation.shortest_path
    headline = about_traffic(emulation, answer.sent_packets, answer.planned)
    frames = emulation.bits_per_unit / 8 * emulation.seconds / emulation.frame_bytes
    ranked = [row.planned * frames >= ENOUGH_PACKETS for row in answer.commodities]
    ours, theirs = (
        [row for row, counts in zip(routing.commodities, ranked, strict=True) if counts]
        for routing in (answer, shortest)
    )
    totals = Table(
        ["Routing", "delivered", "worst commodity", "packets dropped", "links that dropped"],
        [_totals("This run", answer, ours), _totals("Shortest path", shortest, theirs)],
    )
    return Section(
        "With real packets",
        [headline, *_caveats(emulation, len(ours))],
        tables=[
            totals,
            _commodities(ours, theirs, bool(emulation.delays)),
            _links(answer, shortest),
        ],
        plots=plots_of({"emulated-commodities": _chart(ours, theirs)} if ours else {}),
    )


def _caveats(emulation: TrafficEmulation, ranked: int) -> Iterator[str]:
    routings, rows = (emulation.answer, emulation.shortest_path), emulation.answer.commodities
    if emulation.share < 1:
        yield (
            f"The answer does not fit the capacities, so the plan is {100 * emulation.share:.4g}%"
            " of every demand, which fills its busiest link."
        )
    if emulation.remark:
        yield emulation.remark
    yield from about_delays(emulation, rows, emulation.answer.delays_disturbed)
    if any(row.dropped_packets for routing in routings for row in routing.links):
        slack = emulation.slack_seconds / emulation.seconds
        yield f"Its buffers let a full link deliver about {slack:.1%} above its capacity."
    if few := sum(row.planned > 0 for row in rows) - ranked:
        yield f"Commodities with under {ENOUGH_PACKETS} packets, too few to be ranked: {few:,}."
    if unsent := sum(row.delivered is None for row in rows):
        yield f"Commodities too small for one packet, and so not measured: {unsent:,}."
    if coarse := {row.link for r in routings for row in r.links if row.coarse and row.planned}:
        yield f"Links too slow to show a mild overload in so few --seconds: {len(coarse):,}."
    for name, routing in zip(("this run's", "shortest"), routings, strict=True):
        if routing.disturbed:
            yield (
                f"The machine was too busy, which may have cost traffic on {name} paths: packets"
                f" left up to {routing.lag_seconds:.2g} s late, and {routing.stray_packets:,} were"
                " lost outside the links."
            )


def _totals(name: str, routing: RoutingTrial, ranked: list[CommodityRates]) -> list[str]:
    return [
        name,
        f"{routing.delivered / routing.planned:.1%}",
        f"{min(map(_served, ranked)):.1%}" if ranked else "-",
        f"{sum(row.dropped_packets for row in routing.links):,}",
        f"{sum(row.dropped_packets > 0 for row in routing.links):,}",
    ]


def _commodities(ours: list[CommodityRates], theirs: list[CommodityRates], timed: bool) -> Table:
    pairs = sorted(zip(ours, theirs, strict=True), key=lambda pair: min(map(_served, pair)))
    heading = ["Commodity, worst first", "planned", "delivered", "on shortest paths"]
    rows = [
        [_name(row), figure(row.planned), f"{_served(row):.1%}", f"{_served(other):.1%}"]
        + ([milliseconds(row.delay_ms)] if timed else [])
        for row, other in pairs
    ]
    return top([*heading, "delay (ms)"] if timed else heading, rows)


def _links(answer: RoutingTrial, shortest: RoutingTrial) -> Table:
    ranked = sorted(
        (pair for pair in zip(answer.links, shortest.links, strict=True) if pair[0].capacity),
        key=lambda pair: -max(link_utilisation(row.planned, row.capacity) or 0 for row in pair),
    )
    rows = [
        [_name(ours), figure(ours.capacity or 0), *_utilisations(ours), *_utilisations(theirs)]
        for ours, theirs in ranked
    ]
    heading = ["Link, busiest first", "capacity", "planned", "delivered"]
    return top([*heading, "shortest: planned", "delivered"], rows)


def _chart(ours: list[CommodityRates], theirs: list[CommodityRates]) -> Chart:
    rank = np.arange(1.0, len(ours) + 1)
    return Chart(
        "Delivered part of each commodity's rate",
        Axis("commodities, worst first", whole=True, tight=True),
        Axis("delivered", percent=True, from_zero=True),
        [
            Line(name, rank, np.sort(list(map(_served, rows))))
            for name, rows in {"this run": ours, "shortest paths": theirs}.items()
        ],
    )


def _name(row: CommodityRates | LinkRates) -> str:
    return f"{row.source} → {row.target}"


def _served(row: CommodityRates) -> float:
    return (row.delivered or 0) / row.planned


def _utilisations(row: LinkRates) -> list[str]:
    return [
        f"{link_utilisation(rate, row.capacity) or 0:.1%}" for rate in (row.planned, row.delivered)
    ]
