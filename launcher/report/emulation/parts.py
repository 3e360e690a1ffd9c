"""What the sections of all kinds of emulation have in common."""

from collections.abc import Iterator, Sequence

from launcher.display.formatting import Table, amount
from launcher.model.emulation import (
    CommodityRates,
    Emulation,
    LiveEmulation,
    TrafficEmulation,
    delays_agree,
)

MOST_ROWS = 6
SOURCES = {"delay_ms": "the input's delay_ms", "distance": "their distances"}


def top(heading: list[str], rows: list[list[str]]) -> Table:
    """Make a table of the first few rows."""
    more = f"and {len(rows) - MOST_ROWS:,} more" if len(rows) > MOST_ROWS else ""
    return Table(heading, rows[:MOST_ROWS], more)


def about_traffic(emulation: TrafficEmulation | LiveEmulation, packets: int, rate: float) -> str:
    """Say how much was sent, and what it stands for."""
    megabits = rate * emulation.bits_per_unit / 1e6
    total = amount(rate, emulation.rate_unit)
    return (
        f"Sent {packets:,} packets in {emulation.seconds:g} s through {emulation.routers:,}"
        f" routers: {megabits:.3g} Mbit/s stand for a total rate of {total}."
    )


def milliseconds(delay: float | None) -> str:
    """Write a delay for a table."""
    return "-" if delay is None else f"{delay:,.2f}"


def about_delays(
    emulation: Emulation, rows: Sequence[CommodityRates], disturbed: bool
) -> Iterator[str]:
    """Say how well the measured delays agree with the planned ones."""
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
