"""Rows of text cells, as a delimited file, a workbook's sheet or a frame holds them."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

from launcher.formats.names import name_of
from launcher.formats.raw import Origin
from launcher.formats.text import lines_of
from launcher.formats.values.quantities import Typed
from launcher.model.errors import InputError

DELIMITERS = ",;\t| "
COMMENT = ("#", "%", "//")
TOTAL = re.compile(r"(?i)((grand|row|col|column) |sub)?(total|sum)s?\b|(all|Σ)$")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")

Row = tuple[int, list[str]]  # its line and its cells


@dataclass(frozen=True)
class Sheet:
    origin: Origin
    rows: Callable[[], Iterator[Row]]  # those that are not blank, from the start at each call
    delimiter: str = ","
    name: str = ""
    remarks: tuple[str, ...] = ()  # from elsewhere in its file; they may state units


def rows_of(text: str, delimiter: str, file: str) -> Iterator[Row]:
    """Each row that is not blank, with its line, and with its cells trimmed."""
    lines = lines_of(text if text.isascii() else _INVISIBLE.sub("", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"a quote is not closed, or a cell is too long ({error})", file, line
        ) from None


def cell_of(value: Any) -> str:
    """A workbook's or a frame's value as a cell."""
    if isinstance(value, timedelta):
        return Typed(f"{value / timedelta(milliseconds=1)} ms")
    if isinstance(value, Real) and not isinstance(value, bool):
        return Typed(name_of(value))
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", name_of(value)))


def has_numbers(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)
