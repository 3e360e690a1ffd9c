"""The one table in which every reader ends: the columns that a schema knows, with their lines."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from launcher.display.formatting import counted
from launcher.formats import direction
from launcher.formats.names import Directory, name_of
from launcher.formats.raw import Origin, Rows
from launcher.formats.tables.grid import Row, fault_in, listed
from launcher.formats.values.numbers import NUMERIC, read_numbers
from launcher.formats.values.quantities import DIMENSIONS, LENGTH, MISSING, Money
from launcher.formats.values.schemas import (
    CHOSEN,
    LABELS,
    LINKS,
    TIMES,
    UNHEADED_TIME,
    Schema,
    plain,
)
from launcher.formats.values.times import DATE_OR_CLOCK, is_zone
from launcher.model.errors import InputError, did_you_mean
from launcher.model.instance import Floats, Network
from launcher.model.notices import NoticeKind

_BARE_UNIT = re.compile(r"(?i)units?(\.\d)?")  # pandas numbers a heading that is repeated
_CURRENCY = re.compile(r"[$£€¥₹]|\b(USD|EUR|GBP|CHF|JPY|CNY|INR|AUD|CAD|SEK|NOK|DKK|PLN)\b")


class Column(NamedTuple):
    heading: str
    cells: Sequence[Any]
    unit: str | Sequence[str] = ""  # of the cells that state none: one for all, or one for each


@dataclass
class Table:
    """Columns by our names for them. `rest_of_file` gives other cells that hold numbers."""

    origin: Origin
    columns: dict[str, Column]
    lines: Any
    units: Mapping[str, str] = field(default_factory=dict)  # for columns that state none
    delimiter: str = ","
    rest_of_file: Callable[[], Iterable[Sequence[Any]]] = tuple
    first: str = ""  # the name of its first column

    @classmethod
    def of_columns(
        cls, schema: Schema, written: list[Column], lines: Any, origin: Origin, line: int = 0
    ) -> "Table":
        """Pick the columns that a schema knows, and name the others in a notice."""
        schema, table, used = origin.schema(schema), cls(origin, {}, lines), set[int]()
        for name, found in schema.columns(_headings(written, schema)).items():
            if name == "weight":
                money = {at for _, at in found if _is_money(written[at], written)}
                found = [(m, at) for m, at in found if m.rank <= CHOSEN or at not in money]
            best = [at for meaning, at in found if meaning.rank == found[0][0].rank]
            if len(best) == 1:
                table.columns[name] = written[best[0]]._replace(unit=found[0][0].unit)
            elif name == "group" or name in TIMES:
                table.columns[name] = _joined([written[at] for at in best], name)
            elif best and name not in {*LABELS, "type"} and name not in origin.spare:
                raise origin.error(f"two columns give the {name}", line)
            used.update(best if name in table.columns else ())
        others = (column for at, column in enumerate(written) if at not in used)
        if UNHEADED_TIME in schema.synonyms and (times := list(filter(_holds_times, others))):
            table.columns[UNHEADED_TIME] = _joined(times, UNHEADED_TIME)
        if "weight" in table.columns and plain(table.columns["weight"].heading) == "cost":
            text = f"{table.columns['weight'].heading!r} is taken as the routing metric"
            origin.guess(f"{text}; if it is money, head it 'Price'", line, "network.columns")
        unused = []
        for at, column in enumerate(written):
            if at in used:
                continue
            if column.heading:
                unused.append(column.heading)
            elif column.cells and all(cell in direction.ARROWS for cell in column.cells):
                table.columns.setdefault("direction", column)
            elif at and any(column.cells):  # the first is often a frame's index
                origin.unused(f"column {at + 1} has no heading, and is not used", line)
        table.first = schema.name_of(written[0].heading)
        table._name_unused("column", unused, schema)
        return table

    @classmethod
    def of_records(
        cls, schema: Schema, records: Sequence[Any], lines: Any, origin: Origin, units: Any = None
    ) -> "Table":
        """Do the same for records, which need not all use the same key for one column."""
        schema, table = origin.schema(schema), cls(origin, {}, lines, units or {})
        keys = list({key: None for record in records for key in record})
        unused = {str(key) for key in keys if schema.meaning(str(key)) is None}
        for name, ((best, first), *others) in schema.columns(map(str, keys)).items():
            cells = [record.get(keys[first]) for record in records]
            own = [best.unit] * len(cells)
            for meaning, at in others:
                for row, value in enumerate(record.get(keys[at]) for record in records):
                    if value is not None and cells[row] is None:
                        cells[row], own[row] = value, meaning.unit
                    elif value is not None:
                        unused.add(str(keys[at]))
            column = Column(str(keys[first]), cells, one_if_all(own))
            if name == "weight" and best.rank > CHOSEN and _is_money(column, []):
                unused.add(column.heading)
            else:
                table.columns[name] = column
        structural = ("id", "key", "source", "target", "graphics", "labelgraphics")
        table._name_unused("key", sorted(k for k in unused if plain(k) not in structural), schema)
        return table

    @classmethod
    def of_rows(cls, names: Sequence[str], rows: Sequence[Row], origin: Origin) -> "Table":
        """Make a table of rows that have no heading, as the layout tells their columns."""
        columns = {name: Column(name, [r[1][at] for r in rows]) for at, name in enumerate(names)}
        return cls(origin, columns, [line for line, _ in rows])

    def error(self, row: int, cause: str) -> InputError:
        """Make an error that names a row by its line, or by its ends if it has no line."""
        if not self.lines[row] and {"source", "target"} <= self.columns.keys():
            ends = (name_of(self.columns[end].cells[row]) for end in ("source", "target"))
            cause = f"{' -> '.join(ends)}: {cause}"
        return self.origin.error(cause, self.lines[row])

    def column(self, name: str) -> Column:
        """Return a column, unless a cell of it holds an error or a formula with no value."""
        column = self.columns.get(name) or Column("", [""] * len(self.lines))
        if "#" in "".join(cell for cell in column.cells if type(cell) is str):
            for row, cell in enumerate(column.cells):
                if isinstance(cell, str) and (fault := fault_in(cell, name in NUMERIC)):
                    raise self.error(row, fault)
        return column

    def texts(self, name: str) -> list[str]:
        """Return a column's cells as text, which is empty if the table lacks the column."""
        return [cell if type(cell) is str else name_of(cell) for cell in self.column(name).cells]

    def numbers(self, name: str) -> Floats:
        """Return a column's numbers, which are 0 or more, and NaN where a cell is empty."""
        return read_numbers(self, name)[0]

    def nodes(
        self, network: Network, names: Iterable[str], paths: Iterable[str] = ()
    ) -> dict[str, list[Any]]:
        """Find the node in each cell of some columns, or None, and the nodes in each of `paths`."""
        directory = Directory.of(network)
        stops = {name: list(map(directory.stops, self.texts(name))) for name in paths}
        named = {name: [[cell] if cell else [] for cell in self.texts(name)] for name in names}
        line_of: dict[str, int] = {}
        for line, *cells in zip(self.lines, *named.values(), *stops.values(), strict=True):
            for name in chain(*cells):
                line_of.setdefault(name, line)
        node = directory.find_all(line_of, self.origin, line_of.__getitem__)
        ends = {name: [node[c[0]] if c else None for c in cells] for name, cells in named.items()}
        return ends | {name: [[node[s] for s in c] for c in cells] for name, cells in stops.items()}

    def rows(self, lenient: bool = False) -> Rows:
        """Read the table as links or demands. If `lenient`, only some rates need state a unit."""
        rows = Rows(self.origin.file, self._names("source"), self._names("target"), self.lines)
        for row, path in enumerate(self.column("path").cells if "path" in self.columns else ()):
            if isinstance(path, list | tuple) or name_of(path).lower() not in MISSING:
                rows.paths[row] = path
        for name in filter(LABELS.__contains__, self.columns):
            rows.texts[name] = list(map(name_of, self.columns[name].cells))
        if (ways := direction.of_columns(self.columns, self.origin)) is not None:
            rows.values["way"] = ways
        self._add_units()
        for name in filter(self.columns.__contains__, NUMERIC):
            try:
                rows.values[name], size = read_numbers(self, name, lenient)
            except InputError as fault:
                if name not in self.origin.spare:
                    raise
                cause = str(fault).removeprefix(self.origin.file).lstrip(",: ")
                self.origin.unused(f"{self.columns[name].heading!r} is not used ({cause})")
                continue
            if name in ("capacity", "demand"):
                unit = self.columns[name].unit
                rows.unit, rows.written_unit = size, unit if isinstance(unit, str) else ""
            elif name == "length" and size:
                rows.km_per_length = size / (LENGTH.size("km") or 1)
        if (negative := np.flatnonzero(np.less(rows.values.get("weight", []), 0))).size:
            del rows.values["weight"]
            cause = f"shortest paths cannot follow {counted(len(negative), 'negative weight')}"
            line = self.lines[negative[0]]
            self.origin.unused(f"{cause}, so no weight is used and routes count hops", line)
        return rows

    def _names(self, end: str) -> list[str]:
        if "" in (names := self.texts(end)):
            raise self.origin.error(f"a row has no {end}", self.lines[names.index("")])
        return names

    def _add_units(self) -> None:
        """Give each column the units in a column beside it, or else those stated elsewhere."""
        columns, origin = self.columns, self.origin
        for key in [key for key in columns if key.endswith(" unit")]:
            name, units = key.removesuffix(" unit"), self.texts(key)
            if _BARE_UNIT.fullmatch(columns[key].heading):  # it goes where it fits
                unit = next(filter(None, units), "")
                fitting = (n for n in DIMENSIONS if n in columns and DIMENSIONS[n].size(unit))
                name = next(fitting, name)
            if name not in columns:
                origin.unused(f"{columns[key].heading!r} is not used, as no column has such a unit")
                continue
            own = columns[name].unit
            own = [own] * len(units) if isinstance(own, str) else own
            each = [unit or usual for unit, usual in zip(units, own, strict=True)]
            columns[name] = columns[name]._replace(unit=one_if_all(each))
        for name, unit in self.units.items():
            if (column := columns.get(name)) and not column.unit:
                if DIMENSIONS[name].size(unit):
                    origin.notice(f"{column.heading!r} is in {unit}, as the file says elsewhere")
                columns[name] = column._replace(unit=unit)

    def _name_unused(self, noun: str, unused: list[str], schema: Schema) -> None:
        """Name the unused headings, and refuse if one that the user has chosen is not there."""
        own = {*NUMERIC, *schema.needs} - {"source", "target"}  # which other tables have too
        for name in filter(own.__contains__, schema.chosen):
            found = schema.meaning(self.columns[name].heading) if name in self.columns else None
            if len(self.lines) and (found is None or found.rank > CHOSEN):
                headings = [*unused, *(column.heading for column in self.columns.values())]
                cause = f"network.columns.{name} is {schema.chosen[name]!r}"
                raise self.origin.error(f"{cause}, but the {noun}s here are {listed(headings)}")
        if not unused:
            return
        wanted = [n for n in (*NUMERIC, "path") if n in schema.synonyms and n not in self.columns]
        hint = next(filter(None, (did_you_mean(name[:60], wanted) for name in unused[:50])), "")
        if "weight" in wanted and "weight" in LINKS.columns(unused):
            hint = "; money is no routing metric"
            if not schema.keys:
                hint = "; routes follow only an attribute named 'weight'"
        subject = f"{noun}s {listed(unused)} are" if unused[1:] else f"{noun} {listed(unused)} is"
        text = f"the {subject} not used{hint}"
        self.origin.tell(NoticeKind.UNUSED_COLUMNS, text, key="network.columns")


def one_if_all(units: list[str]) -> str | list[str]:
    """Return the unit that all cells share, or else that of each."""
    return units if len(set(units)) > 1 else "".join(units[:1])


def _headings(written: list[Column], schema: Schema) -> list[str]:
    """Spell out the headings whose meaning depends on their neighbours."""
    headings = [column.heading for column in written]
    bare = [at for at, text in enumerate(headings) if at and _BARE_UNIT.fullmatch(text)]
    for at in bare if len(bare) > 1 else ():  # each belongs to the column before it
        if (name := schema.name_of(headings[at - 1])) in DIMENSIONS:
            headings[at] = f"{name.removesuffix('_ms')} unit"
            written[at] = written[at]._replace(heading=headings[at])
    if sum(schema.name_of(text) == "target" for text in headings) > 1:
        return ["time" if text.lower() == "t" else text for text in headings]
    return headings


def _joined(columns: list[Column], name: str) -> Column:
    """Make one column of several that each give a group, or a part of a time."""
    if len(columns) == 1:
        return columns[0]
    separator, rows = ";" if name == "group" else " ", zip(*(c.cells for c in columns), strict=True)
    cells = [separator.join(cell for cell in row if cell.lower() not in MISSING) for row in rows]
    return Column(" ".join(column.heading for column in columns), cells)


def _holds_times(column: Column) -> bool:
    """Say whether a column starts with dates, times of day or their zones."""
    cells = column.cells[:20]
    return bool(cells) and all(is_zone(cell) or DATE_OR_CLOCK.search(cell) for cell in cells)


def _is_money(column: Column, beside: list[Column]) -> bool:
    """Say whether a column shows a currency, or is a cost of something other than routing."""
    heading, cells = plain(column.heading), column.cells[:50]
    is_priced = heading == "cost" and any(plain(c.heading) == "currency" for c in beside)
    if is_priced or any(isinstance(cell, Money) for cell in cells):
        return True
    is_qualified = heading.startswith("cost") and heading != "cost"
    if is_qualified and not re.search("igp|ospf|isis|metric|weight|rout|hop", heading):
        return True
    return bool(_CURRENCY.search(" ".join([column.heading, *map(str, cells)])))
