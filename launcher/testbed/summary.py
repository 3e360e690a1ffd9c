"""An emulation in a screenful."""

from collections.abc import Iterator

from launcher.display.formatting import figure, table
from launcher.testbed.outcome import CommodityRates, Emulation, LinkRates, Routing
from launcher.testbed.trial import SLACK_SECONDS

MOST_ROWS = 6


def summarise(emulation: Emulation) -> list[str]:
    answer, shortest = emulation.answer, emulation.shortest_path
    megabits = answer.planned * emulation.bits_per_unit / 1e6
    headline = (
        f"Sent {answer.sent_packets:,} packets in {emulation.seconds:g} s through"
        f" {emulation.routers:,} routers: {megabits:.3g} Mbit/s stand for a total rate of"
        f" {figure(answer.planned)} {emulation.rate_unit}".rstrip()
        + "."
    )
    totals = table(
        ["Routing", "delivered", "worst commodity", "packets dropped", "links that dropped"],
        [_totals("This run", answer), _totals("Shortest path", shortest)],
    )
    tables = [totals, _commodities(answer, shortest), _links(answer, shortest)]
    return [headline, *_caveats(emulation), *(line for lines in tables for line in ["", *lines])]


def _caveats(emulation: Emulation) -> Iterator[str]:
    routings = emulation.answer, emulation.shortest_path
    if emulation.share < 1:
        yield (
            f"The answer does not fit the capacities, so the plan is {100 * emulation.share:.4g}%"
            " of every demand, which fills its busiest link."
        )
    if emulation.remark:
        yield emulation.remark
    if any(row.dropped_packets for routing in routings for row in routing.links):
        slack = SLACK_SECONDS / emulation.seconds
        yield f"Its buffers let a full link deliver about {slack:.1%} above its capacity."
    if unsent := sum(row.delivered is None for row in emulation.answer.commodities):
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


def _totals(name: str, routing: Routing) -> list[str]:
    return [
        name,
        f"{routing.delivered / routing.planned:.1%}",
        f"{min(_served(row) for row in routing.commodities if _is_measured(row)):.1%}",
        f"{sum(row.dropped_packets for row in routing.links):,}",
        f"{sum(row.dropped_packets > 0 for row in routing.links):,}",
    ]


def _commodities(answer: Routing, shortest: Routing) -> list[str]:
    pairs = zip(answer.commodities, shortest.commodities, strict=True)
    ranked = sorted(
        (pair for pair in pairs if _is_measured(pair[0])), key=lambda pair: min(map(_served, pair))
    )
    rows = [
        [_name(ours), figure(ours.planned), f"{_served(ours):.1%}", f"{_served(theirs):.1%}"]
        for ours, theirs in ranked
    ]
    return _top(["Commodity, worst first", "planned", "delivered", "on shortest paths"], rows)


def _links(answer: Routing, shortest: Routing) -> list[str]:
    ranked = sorted(
        (pair for pair in zip(answer.links, shortest.links, strict=True) if pair[0].capacity),
        key=lambda pair: -max(row.planned / (row.capacity or 1) for row in pair),
    )
    rows = [
        [_name(ours), figure(ours.capacity or 0), *_use(ours), *_use(theirs)]
        for ours, theirs in ranked
    ]
    heading = ["Link, busiest first", "capacity", "planned", "delivered"]
    return _top([*heading, "shortest: planned", "delivered"], rows)


def _top(heading: list[str], rows: list[list[str]]) -> list[str]:
    more = [f"  and {len(rows) - MOST_ROWS:,} more"] if len(rows) > MOST_ROWS else []
    return [*table(heading, rows[:MOST_ROWS]), *more]


def _name(row: CommodityRates | LinkRates) -> str:
    return f"{row.source} -> {row.target}"


def _is_measured(row: CommodityRates) -> bool:
    return row.planned > 0 and row.delivered is not None


def _served(row: CommodityRates) -> float:
    return (row.delivered or 0) / row.planned


def _use(row: LinkRates) -> list[str]:
    return [f"{rate / (row.capacity or 1):.1%}" for rate in (row.planned, row.delivered)]
