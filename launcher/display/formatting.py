"""Numbers and tables as text."""

import re
from collections.abc import Mapping
from decimal import ROUND_CEILING, Context
from itertools import groupby
from typing import NamedTuple


class Table(NamedTuple):
    """A table in the report. All of its cells are text."""

    heading: list[str]
    rows: list[list[str]]
    note: str = ""
    text_columns: int = 1  # the others are figures, and stand to the right
    ranges: Mapping[tuple[int, int], str] = {}  # by row and column: small print under a figure


def table(heading: list[str], rows: list[list[str]]) -> list[str]:
    """Lay out lines of aligned columns: the first to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(heading, *rows, strict=True)]
    return [
        "  ".join(["", name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])
        for name, *figures in [heading, *rows]
    ]


def figure(value: float) -> str:
    """Write a number to about five significant digits, without an exponent at everyday sizes."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.5g}"


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, in the plural unless it is 1."""
    plural = "es" if noun.endswith("s") else "s"
    return f"{number:,} {noun}{'' if number == 1 else plural}"


def in_unit(heading: str, unit: str) -> str:
    """Add a unit to a column's heading, if there is one."""
    return f"{heading} ({unit})" if unit else heading


def percent(fraction: float) -> str:
    """Write a fraction as a percentage, rounded up so that a gap never reads smaller than it is."""
    rounded = Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{100 * fraction:.9f}")
    return f"{rounded.normalize():,f}%"


def duration(seconds: float) -> str:
    """Write some seconds to three digits."""
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"


def shorten(text: str, most: int) -> str:
    """Cut a text to so many characters, and mark the cut."""
    return text if len(text) <= most else f"{text[: most - 1]}…"


def split_tables(lines: list[str]) -> tuple[list[str], list[Table]]:
    """Separate the sentences among some lines for the terminal, and the tables among them."""
    sentences, tables = [], []
    for is_indented, group in groupby(lines, lambda line: line.startswith("  ")):
        block = [line for line in group if line.strip()]
        if is_indented and block and (found := _as_table(block)):
            tables.append(found)
        else:
            sentences += block
    return sentences, tables


def _as_table(lines: list[str]) -> Table | None:
    """Undo `table`, which parts its columns by two spaces or more."""
    heading, *rest = (re.split(" {2,}", line.strip()) for line in lines)
    note = rest.pop()[0] if rest and len(rest[-1]) == 1 else ""
    figures = len(heading) - 1
    if not figures or not rest or any(len(row) <= figures for row in rest):
        return None
    rows = [[" ".join(row[:-figures]).replace(" -> ", " → "), *row[-figures:]] for row in rest]
    return Table(heading, rows, note)


def as_utilisation(value: float) -> str:
    """Write a utilisation as a percentage, with two digits even if it is tiny."""
    return f"{value:.1%}" if value >= 0.01 or not value else f"{100 * value:.2g}%"
