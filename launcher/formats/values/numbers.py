"""A table's numbers: the file's decimal mark, and each column in one unit."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain, zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from launcher.formats.values.quantities import (
    DIMENSIONS,
    LENGTH,
    OTHER,
    RATE,
    TIME,
    Typed,
    is_unit,
    quantity,
    rate_name,
    split_unit,
)
from launcher.model.instance import Floats
from launcher.model.notices import Evidence

if TYPE_CHECKING:
    from launcher.formats.tables.table import Table

NUMERIC = ("capacity", "length", "weight", "delay_ms", "demand", "benefit", "cost")

_PLAIN = re.compile("[0-9.eE+-]*")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MARK, _REMEDY = "decimal mark", "--set network.decimal=point or comma"


def decimal_mark(table: "Table") -> str:
    """Settle the decimal mark of a table's file, at the first table that has any mark."""
    origin = table.origin
    if chosen := origin.settings.decimal_mark:
        return origin.settle(_MARK, chosen, Evidence.SET, "network.decimal")
    if settled := origin.dialect.get((origin.file, _MARK)):
        return settled.value
    own = [_texts(column.cells) for name, column in table.columns.items() if name in NUMERIC]
    marks = {mark for text in map("".join, own) for mark in ".," if mark in text}
    if marks == {"."} and table.delimiter == ",":
        return origin.settle(_MARK, ".", Evidence.STATED, "no number has a comma")
    doubtful, hinted = "", set[str]()
    for cells in chain(own, map(_texts, table.rest_of_file())) if marks else ():
        unsure, widest = [], 0
        for digits in filter(None, (split_unit(cell)[0] for cell in cells)):
            if not (found := re.findall("[.,]", digits)):
                widest = max(widest, len(digits))
            elif _EITHER.fullmatch(digits):
                unsure.append(digits)
            else:
                mark = (
                    OTHER[found[0]]
                    if found[0] in found[1:] and found[0] == found[-1]
                    else found[-1]
                )
                return origin.settle(_MARK, mark, Evidence.PROVEN, f"by {digits!r:.40}")
        doubtful = doubtful or "".join(unsure[:1])
        if unsure and widest > 3:  # this column does not group its thousands
            hinted.add(unsure[0][-4])
        elif widest and any(digits.endswith("0") for digits in unsure):
            hinted.add(OTHER[unsure[0][-4]])  # nor does it pad its decimals with zeros
    return _guessed_mark(table, doubtful, hinted) if doubtful else "."


def _texts(cells: Iterable[Any]) -> list[str]:
    return [cell for cell in cells if type(cell) is str]


def _guessed_mark(table: "Table", doubtful: str, hinted: set[str]) -> str:
    """Take the mark that is usual with the delimiter, unless anything hints at the other."""
    mark, usual = doubtful[-4], "," if table.delimiter == ";" else "."
    columns = (enumerate(column.cells) for column in table.columns.values())
    row = next((row for row, cell in chain(*columns) if doubtful in str(cell)), 0)
    whole, decimal = doubtful.replace(mark, ""), doubtful.replace(mark, ".")
    is_round = doubtful.endswith("000") and mark not in hinted
    if hinted - {usual} or (table.delimiter in " \t;|" and (mark != usual or is_round)):
        cause = f"{doubtful!r} is ambiguous, {whole} or {decimal}; say which with {_REMEDY}"
        raise table.error(row, cause)
    reading = f"{doubtful!r} is read as {decimal if mark == usual else whole}"
    table.origin.guess(f"{reading}; else give {_REMEDY}", table.lines[row], "network.decimal")
    return table.origin.settle(_MARK, usual, Evidence.GUESSED, reading)


def read_numbers(table: "Table", name: str, lenient: bool = False) -> tuple[Floats, float | None]:
    """Return a column's numbers, and the size of their unit if anything states it.

    Unless `lenient`, rates with and without a unit may not be mixed.
    """
    column, origin, dimension = table.column(name), table.origin, DIMENSIONS.get(name)
    values, written = _parse(table, name, column.cells)
    _check(table, name, values)
    common = column.unit if isinstance(column.unit, str) else ""
    if not isinstance(column.unit, str):
        written = [own or unit for own, unit in zip_longest(written, column.unit)]
    size = dimension.size(common) if dimension else None
    if common and not size:
        _name_unknown(table, name, common)
    sizes = _sizes(table, name, values, written) if any(written) else np.array(np.nan)
    if dimension is None or (size is None and np.isnan(sizes).all()):
        return values, None
    own = size if dimension is not TIME else None
    kept = own or dimension.size(dimension.kept_as) or 1.0
    if size is None and (bare := np.isnan(sizes) & (values > 0) & np.isfinite(values)).any():
        row, other = int(bare.argmax()), column.cells[int(np.isfinite(sizes).argmax())]
        mixed = f"{name} {column.cells[row]!r:.40} has no unit, but {other!r:.40} has"
        if dimension is RATE and not lenient:
            raise table.error(row, f"{mixed}; give all or none")
        origin.guess(f"{mixed}; such numbers are taken as {dimension.kept_as}", table.lines[row])
    sizes = np.where(np.isnan(sizes), size or kept, sizes)
    if dimension is LENGTH and (sizes != kept).any():
        origin.notice(f"the lengths are converted to {common if size else 'km'}")
    with np.errstate(over="ignore"):
        converted = np.where(sizes == kept, values, values * sizes / kept)
    _check(table, name, converted)
    unit = rate_name(kept) if dimension is RATE else common or dimension.kept_as
    where = f"for the column {column.heading!r:.60}" if size else "with each number"
    origin.settle(f"unit of {name.removesuffix('_ms')}", unit, Evidence.STATED, where)
    return converted, kept


def _parse(table: "Table", name: str, cells: Sequence[Any]) -> tuple[Floats, list[str]]:
    """Return the numbers, and the unit in each cell unless all are plain."""
    kinds, decimal = set(map(type, cells)), decimal_mark(table)
    is_plain = kinds == {str} and decimal == "." and _PLAIN.fullmatch("".join(cells))
    if is_plain or kinds <= {int, float, Typed}:
        with suppress(ValueError, OverflowError):  # the slow way then finds the line
            if np.isfinite(values := np.fromiter(map(float, cells), float)).all():
                return values, []
    values, units = np.empty(len(cells)), [""] * len(cells)
    for row, cell in enumerate(cells):
        try:
            values[row], units[row] = quantity(cell, decimal)
        except ValueError:
            raise table.error(row, f"{name} {cell!r:.40} is not a finite number") from None
    return values, units


def _check(table: "Table", name: str, values: Floats) -> None:
    """Refuse what is infinite or negative. A capacity may be the one, and a weight the other."""
    infinite = np.isinf(values) & (name != "capacity")
    negative = (values < 0) & (name != "weight")
    for faulty, cause in ((infinite, "is not a finite number"), (negative, "is negative")):
        if faulty.any():
            row = int(faulty.argmax())
            raise table.error(row, f"{name} {table.columns[name].cells[row]!r:.40} {cause}")


def _sizes(table: "Table", name: str, values: Floats, written: list[str]) -> Floats:
    """Return the size of each cell's own unit. An unknown unit passes only if all cells have it."""
    column, dimension = table.columns[name], DIMENSIONS.get(name)
    counted = (values > 0) & np.isfinite(values)
    units = {unit for unit, counts in zip(written, counted, strict=True) if counts}
    sizes = {unit: dimension.size(unit) if dimension else None for unit in units}
    if unknown := {unit for unit, size in sizes.items() if unit and not size}:
        row = next(row for row, unit in enumerate(written) if unit in unknown and counted[row])
        unit = written[row]
        is_word = re.fullmatch(r"[^\W\d_]{2,}(/\w+)?|[€$£]", unit)
        contradicts = isinstance(column.unit, str) and column.unit not in ("", unit)
        if len(units) > 1 or is_unit(unit) or not is_word or contradicts:
            wanted = f"{unit!r:.40} is no unit of {dimension.name}" if dimension else ""
            cause = wanted or "it should be a plain number"
            raise table.error(row, f"{name} {column.cells[row]!r:.40} cannot be read: {cause}")
        _name_unknown(table, name, unit)
    return np.array([sizes.get(unit) or np.nan for unit in written])


def _name_unknown(table: "Table", name: str, unit: str) -> None:
    what, taken = ("delay", "as ms") if name == "delay_ms" else (name, "as they stand")
    table.origin.guess(
        f"the unit {unit!r:.60} of the {what} is not known, so the numbers are taken {taken}"
    )
