"""A table as a spreadsheet or a person saves it: its delimiter, its rows and its numbers."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from launcher.formats.quantities import OTHER, decimal_mark_shown, quantity
from launcher.model.errors import InputError
from launcher.model.instance import Floats

DELIMITERS = ",;\t| "
_INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\u2060\ufeff")


def rows_of(text: str, delimiter: str, file: str) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its line, and with its cells trimmed."""
    if not text.isascii():
        text = text.translate(_INVISIBLE)
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"a quote is not closed, or a cell is too long ({error})", file, line
        ) from None


@dataclass
class Numbers:
    """Reads the numeric columns of one file, which all share a decimal mark."""

    file: str
    lines: Sequence[int]
    decimal: str

    @classmethod
    def of(
        cls,
        file: str,
        lines: Sequence[int],
        columns: Sequence[Sequence[str]],
        delimiter: str,
        chosen: str | None,
        notices: list[str],
    ) -> "Numbers":
        marks = {mark for column in columns for mark in ".," if mark in "".join(column)}
        if chosen or not marks or (marks == {"."} and delimiter == ","):
            return cls(file, lines, chosen or ".")
        shown, doubtful = decimal_mark_shown(columns)
        if shown or not doubtful:
            return cls(file, lines, shown or ".")
        mark, usual = doubtful[-4], "," if delimiter == ";" else "."
        line = next(
            (
                n
                for column in columns
                for n, cell in zip(lines, column, strict=True)
                if doubtful in cell
            ),
            None,
        )
        remedy = "--set network.decimal=point or comma"
        padded = delimiter != "," and doubtful.endswith("000")
        if (mark != usual and delimiter != ",") or padded:
            readings = f"{doubtful.replace(mark, '')} or {doubtful.replace(mark, '.')}"
            raise InputError(
                f"{doubtful!r} is ambiguous, {readings}; say which with {remedy}", file, line
            )
        if mark == ",":
            reading = doubtful.replace(OTHER[usual], "").replace(",", ".")
            notices.append(
                f"{file}, line {line}: {doubtful!r} is read as {reading}; else give {remedy}"
            )
        return cls(file, lines, usual)

    def read(
        self, name: str, cells: Sequence[str], unit: float | None = None, speeds: bool = False
    ) -> tuple[Floats, float | None]:
        """A column's values, and the bit/s in their unit if the heading or the cells tell."""
        if self.decimal == "." and not re.search(r"[^\d.eE+-]", "".join(cells), re.ASCII):
            try:
                values = np.array(cells, float)
                if np.isfinite(values).all() and (values >= 0).all():
                    return values, unit
            except ValueError:
                pass  # the slow way finds the line
        values, is_speed = np.empty(len(cells)), np.empty(len(cells), bool)
        for row, cell in enumerate(cells):
            try:
                values[row], is_speed[row] = quantity(cell, self.decimal)
                if is_speed[row] and not speeds:
                    raise ValueError(f"{cell!r} is not a plain number")
            except ValueError as error:
                raise InputError(f"{name} {error}", self.file, self.lines[row]) from None
        bare = ~is_speed & (values > 0)
        if unit is None and is_speed.any() and bare.any():
            row, other = int(bare.argmax()), cells[int(is_speed.argmax())]
            cause = f"{name} {cells[row]!r} has no unit, but {other!r} has; give all or none"
            raise InputError(cause, self.file, self.lines[row])
        if unit is not None:
            values[is_speed] /= unit
        return values, unit or (1.0 if is_speed.any() else None)
