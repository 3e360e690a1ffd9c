"""The numeric columns of one file, with their decimal mark and their units."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from launcher.formats.raw import Origin
from launcher.formats.values.quantities import OTHER, Typed, decimal_mark_shown, quantity
from launcher.formats.values.units import DIMENSIONS, LENGTH, RATE, TIME, is_unit
from launcher.model.errors import InputError
from launcher.model.instance import Floats

_PLAIN = re.compile("[0-9.eE+-]*")


class Column(NamedTuple):
    heading: str
    cells: Sequence[Any]
    unit: str | Sequence[str] = ""  # of the cells that state none: one for all, or one for each


class Numbers:
    """`delimiter` hints at the decimal mark, and `name_of` names a row that has no line."""

    def __init__(
        self,
        origin: Origin,
        lines: Sequence[int],
        columns: Sequence[Column] = (),
        delimiter: str = ",",
        name_of: Callable[[int], str] | None = None,
    ) -> None:
        self._origin, self._lines, self._name_of = origin, lines, name_of
        self._decimal = origin.settings.decimal_mark or self._decimal_mark(columns, delimiter)

    def read(self, name: str, column: Column, lenient: bool = False) -> tuple[Floats, float | None]:
        """A column's values, and the size of their unit if anything states it.
        Unless `lenient`, rates with and without a unit may not be mixed."""
        values, written = self._parse(name, column.cells)
        self._check(name, column.cells, values)
        common = column.unit if isinstance(column.unit, str) else ""
        if not isinstance(column.unit, str):
            written = [own or unit for own, unit in zip_longest(written, column.unit)]
        dimension = DIMENSIONS.get(name)
        size = dimension.size(common) if dimension else None
        if common and not size:
            self._unknown(name, common)
        sizes = self._sizes(name, column, values, written) if any(written) else np.array(np.nan)
        bare = np.isnan(sizes) & (values > 0) & np.isfinite(values)
        if dimension is None or (size is None and np.isnan(sizes).all()):
            return values, None
        own = size if dimension is not TIME else None
        kept = own or (dimension.size(dimension.kept_as) if dimension.kept_as else 1.0)
        assert kept
        if size is None and bare.any():
            row, other = int(bare.argmax()), column.cells[int(np.isfinite(sizes).argmax())]
            mixed = f"{name} {column.cells[row]!r:.40} has no unit, but {other!r:.40} has"
            if dimension is RATE and not lenient:
                raise self._error(row, f"{mixed}; give all or none")
            taken = dimension.kept_as or "bit/s"
            self._origin.notice(f"{mixed}; such numbers are taken as {taken}", self._lines[row])
        sizes = np.where(np.isnan(sizes), size or kept, sizes)
        if dimension is LENGTH and (sizes != kept).any():
            self._origin.notice(f"the lengths are converted to {common if size else 'km'}")
        with np.errstate(over="ignore"):
            converted = np.where(sizes == kept, values, values * sizes / kept)
        self._check(name, column.cells, converted)
        return converted, kept

    def _parse(self, name: str, cells: Sequence[Any]) -> tuple[Floats, list[str]]:
        """The numbers, and the unit in each cell unless all are plain."""
        kinds = set(map(type, cells))
        is_plain = kinds == {str} and self._decimal == "." and _PLAIN.fullmatch("".join(cells))
        if is_plain or kinds <= {int, float, Typed}:
            with suppress(ValueError, OverflowError):  # the slow way then finds the line
                if np.isfinite(values := np.fromiter(map(float, cells), float)).all():
                    return values, []
        values, units = np.empty(len(cells)), [""] * len(cells)
        for row, cell in enumerate(cells):
            try:
                values[row], units[row] = quantity(cell, self._decimal)
            except ValueError:
                raise self._error(row, f"{name} {cell!r:.40} is not a finite number") from None
        return values, units

    def _check(self, name: str, cells: Sequence[Any], values: Floats) -> None:
        """Only a capacity may be infinite, and the caller judges a negative weight."""
        infinite = np.isinf(values) & (name != "capacity")
        negative = (values < 0) & (name != "weight")
        for faulty, cause in ((infinite, "is not a finite number"), (negative, "is negative")):
            if faulty.any():
                row = int(faulty.argmax())
                raise self._error(row, f"{name} {cells[row]!r:.40} {cause}")

    def _sizes(self, name: str, column: Column, values: Floats, written: list[str]) -> Floats:
        """The size of each cell's own unit. An unknown unit passes only if all cells have it."""
        counted = (values > 0) & np.isfinite(values)
        units = {unit for unit, counts in zip(written, counted, strict=True) if counts}
        dimension = DIMENSIONS.get(name)
        sizes = {unit: dimension.size(unit) if dimension else None for unit in units}
        if unknown := {unit for unit, size in sizes.items() if unit and not size}:
            row = next(row for row, unit in enumerate(written) if unit in unknown and counted[row])
            unit = written[row]
            is_word = re.fullmatch(r"[^\W\d_]{2,}(/\w+)?|[€$£]", unit)
            contradicts = isinstance(column.unit, str) and column.unit not in ("", unit)
            if len(units) > 1 or is_unit(unit) or not is_word or contradicts:
                wanted = f"{unit!r:.40} is no unit of {dimension.name}" if dimension else ""
                cause = wanted or "it should be a plain number"
                raise self._error(row, f"{name} {column.cells[row]!r:.40} cannot be read: {cause}")
            self._unknown(name, unit)
        return np.array([sizes.get(unit) or np.nan for unit in written])

    def _unknown(self, name: str, unit: str) -> None:
        taken = "as ms" if name == "delay_ms" else "as they stand"
        self._origin.notice(
            f"the unit {unit!r:.60} of the {name.removesuffix('_ms')} is not known,"
            f" so the numbers are taken {taken}"
        )

    def _error(self, row: int, cause: str) -> InputError:
        if not self._lines[row] and self._name_of:
            cause = f"{self._name_of(row)}: {cause}"
        return self._origin.error(cause, self._lines[row])

    def _decimal_mark(self, columns: Sequence[Column], delimiter: str) -> str:
        texts = [[cell if type(cell) is str else "" for cell in c.cells] for c in columns]
        marks = {mark for text in map("".join, texts) for mark in ".," if mark in text}
        if not marks or (marks == {"."} and delimiter == ","):
            return "."
        shown, doubtful = decimal_mark_shown(texts)
        if shown or not doubtful:
            return shown or "."
        mark, usual = doubtful[-4], "," if delimiter == ";" else "."
        rows = (row for cells in texts for row, cell in enumerate(cells) if doubtful in cell)
        row, remedy = next(rows, 0), "--set network.decimal=point or comma"
        if delimiter != "," and (mark != usual or doubtful.endswith("000")):
            readings = f"{doubtful.replace(mark, '')} or {doubtful.replace(mark, '.')}"
            raise self._error(
                row, f"{doubtful!r} is ambiguous, {readings}; say which with {remedy}"
            )
        if mark == ",":
            reading = doubtful.replace(OTHER[usual], "").replace(",", ".")
            self._origin.notice(
                f"{doubtful!r} is read as {reading}; else give {remedy}", self._lines[row]
            )
        return usual
