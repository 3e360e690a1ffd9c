"""Numbers and tables as text."""

from collections.abc import Collection, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

FIGURE_DIGITS, UTILISATION_DIGITS = 4, 3


class Table(NamedTuple):
    """A table in the report. All of its cells are text."""

    heading: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1  # the others are figures, and stand to the right
    ranges: Mapping[tuple[int, int], str] = {}  # by row and column: small print under a figure
    alarms: Collection[tuple[int, int]] = ()  # by row and column: cells that are bad news


def table(heading: list[str], rows: list[list[str]], text_columns: int = 1) -> list[str]:
    """Lay out lines of aligned columns: those of text to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]

    def aligned(column: int, cell: str) -> str:
        return cell.ljust(widths[column]) if column < text_columns else cell.rjust(widths[column])

    lines = ("  ".join(map(aligned, range(len(row)), row)) for row in [heading, *rows])
    return [f"  {line}".rstrip() for line in lines]


def figure(value: float, digits: int = FIGURE_DIGITS) -> str:
    """Write a number to a few significant digits, without an exponent at everyday sizes."""
    is_whole = 10 ** (digits - 1) <= abs(value) < 1e15
    return f"{value:,.0f}" if is_whole else f"{value:,.{digits}g}"


def as_value(value: float | str | None) -> str:
    """Write a router's value: a number, some text, or none."""
    if value is None:
        return "none"
    return figure(value) if isinstance(value, float) else str(value)


def amount(value: float, unit: str) -> str:
    """Write a number with its unit, if it has one."""
    return f"{figure(value)} {unit}".rstrip()


def as_utilisation(value: float) -> str:
    """Write a utilisation or a share as a percentage. One above 100% never reads as 100%."""
    if 1 < value < 1.01:
        texts = (figure(100 * value, digits) for digits in range(FIGURE_DIGITS, 8))
        return f"{next((text for text in texts if text != '100'), '100')}%"
    return f"{figure(100 * value, UTILISATION_DIGITS)}%"


def as_bound(bound: float, objective: float, is_utilisation: bool) -> str:
    """Write a bound, rounded away from its objective so that it never reads tighter than it is."""
    show = as_utilisation if is_utilisation else figure
    if bound == objective:
        return show(bound)
    whole = len(f"{abs(100 * bound if is_utilisation else bound):.0f}")
    digits = max(whole, UTILISATION_DIGITS if is_utilisation else FIGURE_DIGITS)
    away = Context(prec=digits, rounding=ROUND_FLOOR if bound < objective else ROUND_CEILING)
    return show(float(away.create_decimal(f"{bound:.12g}")))


def percent(fraction: float, digits: int = 3) -> str:
    """Write a fraction as a percentage, rounded up so that a gap never reads smaller than it is."""
    rounded = Context(prec=digits, rounding=ROUND_CEILING).create_decimal(f"{100 * fraction:.9f}")
    return f"{rounded.normalize():,f}%"


def as_gap(gap: float) -> str:
    """Write a gap for a verdict, where two digits are enough."""
    return percent(gap, 2)


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, in the plural unless it is 1."""
    plural = "es" if noun.endswith("s") else "s"
    return f"{number:,} {noun}{'' if number == 1 else plural}"


def some_of(items: Sequence[str], most: int = 3) -> str:
    """List the first few items, and count the rest."""
    more = f", and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def as_settings(values: Mapping[str, float]) -> str:
    """Write some options as a config has them, as in "max_hops = 4 and max_paths = 2"."""
    return " and ".join(f"{name} = {value:g}" for name, value in values.items())


def in_unit(heading: str, unit: str) -> str:
    """Add a unit to a column's heading, if there is one."""
    return f"{heading} ({unit})" if unit else heading


def duration(seconds: float) -> str:
    """Write some seconds to three digits."""
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"


def shorten(text: str, most: int) -> str:
    """Cut a text to so many characters, and mark the cut."""
    return text if len(text) <= most else f"{text[: most - 1]}…"
