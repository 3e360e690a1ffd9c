"""An emulation in words, tables and charts, which the terminal and the page both show."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from launcher.display.formatting import Table, figure, table
from launcher.model.emulation import (
    CommodityRates,
    Emulation,
    LiveEmulation,
    TrafficEmulation,
    delays_agree,
)
from launcher.report.charts import Chart

MOST_ROWS = 6
SOURCES = {"delay_ms": "the input's delay_ms", "distance": "their distances"}


class Account(NamedTuple):
    heading: str
    sentences: list[str]  # the headline first
    tables: list[Table]
    charts: Mapping[str, Chart] = {}

    def lines(self) -> list[str]:
        lines = list(self.sentences)
        for shown in self.tables:
            note = [f"  {shown.note}"] if shown.note else []
            lines += ["", *table(shown.heading, shown.rows), *note] if shown.rows else []
        return [line.replace(" → ", " -> ") for line in lines]


def top(heading: list[str], rows: list[list[str]]) -> Table:
    more = f"and {len(rows) - MOST_ROWS:,} more" if len(rows) > MOST_ROWS else ""
    return Table(heading, rows[:MOST_ROWS], more)


def about_traffic(emulation: TrafficEmulation | LiveEmulation, packets: int, rate: float) -> str:
    megabits = rate * emulation.bits_per_unit / 1e6
    total = f"{figure(rate)} {emulation.rate_unit}".rstrip()
    return (
        f"Sent {packets:,} packets in {emulation.seconds:g} s through {emulation.routers:,}"
        f" routers: {megabits:.3g} Mbit/s stand for a total rate of {total}."
    )


def milliseconds(delay: float | None) -> str:
    return "-" if delay is None else f"{delay:,.2f}"


def about_delays(
    emulation: Emulation, rows: Sequence[CommodityRates], disturbed: bool
) -> Iterator[str]:
    timed = [(r.planned_delay_ms or 0, r.delay_ms) for r in rows if r.delay_ms is not None]
    if emulation.delays and timed:
        agreeing = sum(delays_agree(*pair) for pair in timed)
        yield (
            f"Links have delays from {SOURCES[emulation.delays]}. The measured delays of"
            f" {agreeing:,} of {len(timed):,} commodities are within 10% or 1 ms of the sums along"
            " their paths."
        )
        if disturbed:
            yield "The machine was too busy to keep the links' time, so delays may read too high."
