"""Rows of text cells, as a file, a workbook's sheet or a frame holds them, and their account."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import count
from numbers import Real
from operator import itemgetter
from typing import Any

from launcher.display.formatting import counted
from launcher.formats.names import name_of
from launcher.formats.raw import Origin
from launcher.formats.text import lines_of
from launcher.formats.values.quantities import Typed
from launcher.formats.values.titles import units_stated
from launcher.model.errors import InputError

DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "vertical bar", " ": "spaces"}
IN_CELLS = "cells"  # the delimiter of a sheet, which says nothing of its decimal mark
COMMENT = ("#", "%", "//")
TOTAL = re.compile(r"(?i)((grand|row|col|column) |sub)?(total|sum)s?\b|(all|Σ)$")
SUMMARY = re.compile(
    r"(?i)\b((sub)?totals?|sum(mary)?|average|avg|mean|median|(max|min)(imum)?|peak|std(dev)?|stdev"
    r"|count|p\d\d|9\dth|percentile)\b|\d ?%"
)
UNCOMPUTED = "#FORMULA IN {}!"  # stands for a formula whose value the workbook does not hold
# A spreadsheet spells its errors in the user's language, as in #REF! and #BEZUG!.
_ERROR = re.compile(r"#(FORMULA IN (\w+)!|[¡¿]?[A-ZÄÖÜА-Я/0]{3,12}[!?]|N/[AD]|NV)")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
_MOST_LISTED = 12

Row = tuple[int, list[str]]  # its line, which is 0 in memory, and its cells


@dataclass(frozen=True)
class Grid:
    origin: Origin
    rows: Callable[[], Iterator[Row]]  # those that are not blank, from the start at each call
    delimiter: str = ","
    name: str = ""
    remarks: tuple[str, ...] = ()  # from elsewhere in its file; they may state units
    text: str = ""  # of the file, if the grid is all of it

    def units(self, titles: Iterable[str]) -> dict[str, str]:
        """Return the units that a table's titles and its sheet's name state, or else its file."""
        return units_stated(self.remarks) | units_stated([self.name, *titles])


class Account:
    """One pass of a layout over a grid, in which each row is a heading, data, or skipped.

    The user hears of the skipped rows only at `close`, so a layout that does not fit says nothing.
    """

    def __init__(self, grid: Grid) -> None:
        self._origin, self._drawn = grid.origin, count()
        self.rows: Iterator[Row] = map(itemgetter(0), zip(grid.rows(), self._drawn, strict=False))
        self.headings, self.comments = 0, list[str]()
        self._skipped: dict[str, list[tuple[int, str]]] = {}

    def uncommented(self) -> Iterator[Row]:
        """Draw the remaining rows, but skip those behind a comment sign and keep their text."""
        for row in self.rows:
            if is_comment(row[1][0]):
                self.comments.append(text_of(row))
                self.skip(row, "behind a comment sign")
            else:
                yield row

    def skip(self, row: Row, reason: str) -> None:
        """Leave a row out, for a reason such as "of totals"."""
        self._skipped.setdefault(reason, []).append((row[0], text_of(row)[:60]))

    def close(self, used: int) -> None:
        """Check that no row is lost, and name those that are skipped."""
        unread, skipped = sum(1 for _ in self.rows), sum(map(len, self._skipped.values()))
        assert not unread and next(self._drawn) == self.headings + used + skipped, "a row is lost"
        for reason, rows in self._skipped.items():
            lines, texts = zip(*sorted(rows), strict=True)
            text = f"left out {counted(len(rows), 'row')} {reason}: {listed(texts, 3)}"
            self._origin.skip(text, lines, f"a row {reason}")


def rows_of(text: str, delimiter: str, file: str) -> Iterator[Row]:
    """Yield each row that is not blank, with its line, and with its cells trimmed."""
    lines = lines_of(text if text.isascii() else _INVISIBLE.sub("", text))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        cause = f"a quote is not closed, or a cell is too long ({error})"
        raise InputError(cause, file, line) from None


def rows_in_memory(table: Iterable[Iterable[Any]]) -> Iterator[Row]:
    """Yield each row of Python values that is not blank."""
    return ((0, cells) for row in table if any(cells := list(map(cell_of, row))))


def cell_of(value: Any) -> str:
    """Write a workbook's or a frame's value as a cell."""
    if isinstance(value, timedelta) and value >= timedelta(minutes=1):  # a time, and no delay
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, timedelta):
        return Typed(f"{value / timedelta(milliseconds=1)} ms")
    if isinstance(value, Real) and not isinstance(value, bool):
        return Typed(name_of(value))
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", name_of(value)))


def text_of(row: Row) -> str:
    """Join a row's cells, as for a title."""
    return " ".join(filter(None, row[1]))


def listed(texts: Sequence[str], most: int = _MOST_LISTED) -> str:
    """Quote the first few texts, and count the rest."""
    first = ", ".join(f"{text!r:.62}" for text in texts[:most])
    return f"{first} and {len(texts) - most:,} more" if len(texts) > most else first


def has_numbers(cells: list[str]) -> bool:
    """Say whether any cell starts with a digit."""
    return any(cell[:1].isdigit() for cell in cells)


def is_comment(cell: str) -> bool:
    """Say whether a cell starts a comment, which a spreadsheet's error such as #REF! does not."""
    return cell.startswith(COMMENT) and not _ERROR.fullmatch(cell)


def is_ruled(cells: list[str]) -> bool:
    """Say whether a row is a line of dashes or the like."""
    return all(re.fullmatch(r"[-=_:+`~]*", cell) for cell in cells)


def fault_in(cell: str, may_be_missing: bool = False) -> str | None:
    """Say what is wrong with a cell that a spreadsheet has failed to compute."""
    if not (error := _ERROR.fullmatch(cell)) or (may_be_missing and cell == "#N/A"):
        return None
    if error[2]:
        return (
            f"the formula in {error[2]} has no computed value; open the workbook and save it again"
        )
    return f"the row holds the spreadsheet's error {cell}"
