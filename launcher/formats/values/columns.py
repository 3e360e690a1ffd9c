"""From named columns or records to links or demands. Every reader ends here."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from launcher.display.formatting import counted
from launcher.formats import direction
from launcher.formats.names import name_of
from launcher.formats.raw import Origin, Rows
from launcher.formats.values.headings import LINKS, Vocabulary, plain
from launcher.formats.values.numbers import Column, Numbers
from launcher.formats.values.quantities import MISSING
from launcher.formats.values.units import DIMENSIONS, LENGTH
from launcher.model.errors import did_you_mean
from launcher.model.notices import NoticeKind

Columns = dict[str, Column]

_NUMERIC = ("capacity", "length", "weight", "delay_ms", "demand", "benefit", "cost")
_MOST_LISTED = 12
_BARE_UNIT = re.compile(r"(?i)units?(\.\d)?")  # pandas numbers a heading that is repeated


def of_table(
    heading: Sequence[str],
    cells: Sequence[Sequence[Any]],
    vocabulary: Vocabulary,
    origin: Origin,
    line: int = 0,
) -> Columns:
    """The columns that mean something. Notices name the others."""
    columns, used = {}, set()
    heading = _with_unit_columns_named(heading, vocabulary)
    for name, ((meaning, at), *others) in vocabulary.columns(heading).items():
        if others and others[0][0].rank == meaning.rank:
            raise origin.error(f"two columns give the {name}", line)
        columns[name] = Column(heading[at], cells[at], meaning.unit)
        used.add(at)
    unused = []
    for at in sorted(set(range(len(heading))) - used):
        if heading[at]:
            unused.append(heading[at])
        elif cells[at] and all(cell in direction.ARROWS for cell in cells[at]):
            columns.setdefault("direction", Column("", cells[at]))
        elif at and any(cells[at]):  # the first is often a frame's index
            origin.notice(
                f"column {at + 1} has no heading, and is not used", line, kind=NoticeKind.UNUSED
            )
    _name_unused("column", unused, vocabulary, columns, origin)
    return columns


def of_records(
    records: Sequence[Mapping[Any, Any]],
    vocabulary: Vocabulary,
    origin: Origin,
    ignored: Iterable[str] = (),
) -> Columns:
    """The same for records, which need not all use the same key for one thing."""
    keys = list({key: None for record in records for key in record})
    columns: Columns = {}
    unused = {str(key) for key in keys if vocabulary.meaning(str(key)) is None}
    for name, found in vocabulary.columns(map(str, keys)).items():
        (best, first), *others = found
        cells = [record.get(keys[first]) for record in records]
        units = [best.unit] * len(cells)
        for meaning, at in others:
            for row, record in enumerate(records):
                if (value := record.get(keys[at])) is None:
                    continue
                if cells[row] is None:
                    cells[row], units[row] = value, meaning.unit
                else:
                    unused.add(str(keys[at]))
        columns[name] = Column(str(keys[first]), cells, _one_if_all(units))
    named = sorted(key for key in unused if plain(key) not in ignored)
    _name_unused("key", named, vocabulary, columns, origin)
    return columns


def rows_of(
    columns: Columns,
    lines: Sequence[int],
    origin: Origin,
    units: Mapping[str, str] | None = None,
    delimiter: str = ",",
    lenient: bool = False,
) -> Rows:
    """`units` are those that the file states elsewhere, for columns that state none."""
    source, target = (_names(columns[end], end, lines, origin) for end in ("source", "target"))
    rows = Rows(origin.file, source, target, lines)
    if "path" in columns:
        paths = enumerate(columns["path"].cells)
        rows.paths = {row: nodes for row, path in paths if (nodes := _path(path))}
    if (ways := direction.of_columns(columns, origin)) is not None:
        rows.values["way"] = ways
    beside = _unit_columns(columns, origin)
    numeric = {
        name: _with_unit(name, columns[name], beside.get(name), units or {}, origin)
        for name in _NUMERIC
        if name in columns
    }
    numbers = Numbers(
        origin, lines, list(numeric.values()), delimiter, lambda at: f"{source[at]} -> {target[at]}"
    )
    for name, column in numeric.items():
        rows.values[name], size = numbers.read(name, column, lenient)
        if name in ("capacity", "demand"):
            rows.unit, rows.written_unit = size, column.unit if isinstance(column.unit, str) else ""
        elif name == "length" and size:
            rows.km_per_length = size / (LENGTH.size("km") or 1)
    if "weight" in numeric and (negative := np.flatnonzero(rows.values["weight"] < 0)).size:
        del rows.values["weight"]
        origin.notice(
            f"shortest paths cannot follow {counted(len(negative), 'negative weight')},"
            " so no weight is used and routes count hops",
            lines[negative[0]],
        )
    return rows


def _names(column: Column, end: str, lines: Sequence[int], origin: Origin) -> list[str]:
    names = [cell if type(cell) is str else name_of(cell) for cell in column.cells]
    if "" in names:
        raise origin.error(f"a row has no {end}", lines[names.index("")])
    return names


def _path(cell: Any) -> list[str]:
    if isinstance(cell, list | tuple):
        return [name_of(node) for node in cell]
    text = name_of(cell)
    return [] if text.lower() in MISSING else re.split(r"\s*(?:-?>|→)\s*", text)


def _with_unit_columns_named(heading: Sequence[str], vocabulary: Vocabulary) -> Sequence[str]:
    """Where several columns are headed "unit", each belongs to the column before it."""
    bare = [at for at, text in enumerate(heading) if at and _BARE_UNIT.fullmatch(text)]
    named = list(heading)
    for at in bare if len(bare) > 1 else ():
        if (meaning := vocabulary.meaning(heading[at - 1])) and meaning.name in DIMENSIONS:
            named[at] = f"{meaning.name.removesuffix('_ms')} unit"
    return named


def _unit_columns(columns: Columns, origin: Origin) -> Columns:
    """The columns of units, by what they measure. One headed just "unit" goes where it fits."""
    found = {}
    for key, column in columns.items():
        if (name := key.removesuffix(" unit")) == key:
            continue
        if _BARE_UNIT.fullmatch(column.heading):
            unit = next(filter(None, map(name_of, column.cells)), "")
            name = next((n for n in DIMENSIONS if n in columns and DIMENSIONS[n].size(unit)), name)
        if name in columns:
            found[name] = column
        else:
            origin.notice(
                f"{column.heading!r} is not used, as no column has such a unit",
                kind=NoticeKind.UNUSED,
            )
    return found


def _with_unit(
    name: str, column: Column, beside: Column | None, units: Mapping[str, str], origin: Origin
) -> Column:
    if beside:
        own = [column.unit] * len(column.cells) if isinstance(column.unit, str) else column.unit
        each = [name_of(cell) or unit for cell, unit in zip(beside.cells, own, strict=True)]
        return column._replace(unit=_one_if_all(each))
    if not column.unit and name in units:
        if DIMENSIONS[name].size(units[name]):
            origin.notice(f"{column.heading!r} is in {units[name]}, as the file says elsewhere")
        return column._replace(unit=units[name])
    return column


def _one_if_all(units: list[str]) -> str | list[str]:
    return units if len(set(units)) > 1 else "".join(units[:1])


def _name_unused(
    kind: str, names: list[str], vocabulary: Vocabulary, found: Columns, origin: Origin
) -> None:
    if not names:
        return
    listed = ", ".join(f"{name!r:.60}" for name in names[:_MOST_LISTED])
    listed += f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)
    wanted = [name for name in (*_NUMERIC, "path") if name in vocabulary.synonyms.keys() - found]
    hint = next(filter(None, (did_you_mean(name[:60], wanted) for name in names[:50])), "")
    if "weight" in wanted and "weight" in LINKS.columns(names):
        hint = "; routes follow only an attribute named 'weight'"
    subject = f"{kind}s {listed} are" if names[1:] else f"{kind} {listed} is"
    origin.notice(f"the {subject} not used{hint}", kind=NoticeKind.UNUSED)
