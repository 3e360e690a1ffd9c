"""A heading and the rows that fit it, before a schema says what they mean."""

import re
from array import array
from collections.abc import Container
from itertools import compress

from launcher.formats import limits
from launcher.formats.tables.grid import COMMENT, TOTAL, Account, Grid, has_numbers, is_comment
from launcher.formats.tables.heading_row import Heading
from launcher.formats.tables.table import Column, Table
from launcher.formats.values.numbers import NUMERIC
from launcher.formats.values.quantities import BLANK, DIMENSIONS, is_number, is_unit
from launcher.formats.values.schemas import DEMANDS, LINKS, Schema
from launcher.model.errors import InputError

BATCH = 20_000  # rows


class Block:
    """The rows are kept as columns. Their faults are raised only if the block is used."""

    def __init__(
        self, grid: Grid, account: Account, line: int, heading: Heading, titles: list[str]
    ) -> None:
        self.grid, self.origin, self._account = grid, grid.origin, account
        self.line, self.titles, self.written = line, titles, heading
        self.heading, self.keys = list(heading.cells), heading.keys
        self.cells: list[list[str]] = [[] for _ in self.heading]
        self.lines = array("q")
        self.names: dict[str, str] = {}  # each is held once, however many rows have it
        self.remarks: list[str] = []  # comments and footnotes among its rows
        self.faults: list[InputError] = []
        self.all_numbers: list[list[str]] = []  # those of every block of its grid
        self.has_numbers = False
        self._is_sparse = self.origin.wanted.sparse and heading.kind == self.origin.wanted.topic
        self._batch: list[list[str]] = []
        self._hashed: list[int] = []
        self._widest = 0

    def table(self, schema: Schema, without: Container[int] = ()) -> Table:
        """Read the block by a schema, but for the columns at some positions."""
        if self.faults:
            raise self.faults[0]
        columns = enumerate(map(Column, self.heading, self.cells))
        written = [column for at, column in columns if at not in without]
        table = Table.of_columns(schema, written, self.lines, self.origin, self.line)
        table.units = self.grid.units([*self.titles, *self.remarks])
        table.delimiter, table.rest_of_file = self.grid.delimiter, self.all_numbers.copy
        return table

    def add(self, line: int, cells: list[str]) -> bool:
        """Add a row, unless it is none of this block."""
        is_hashed = is_comment(cells[0])
        if not self.lines and not is_hashed:
            if self._completes_heading(line, cells):
                return True
            self._make_room_for_row_number(cells)
        width = len(cells)
        if is_hashed or width != len(self.heading):
            cells = self._fitted(cells)
        if len(cells) != len(self.heading):
            return False
        if not (sum(map(bool, cells)) > 1 if self._is_sparse else all(cells[k] for k in self.keys)):
            return False
        if is_hashed:
            self._hashed.append(len(self.lines))
        self.has_numbers = self.has_numbers or has_numbers(cells)
        self._widest = max(self._widest, width)
        self.append(line, cells)
        return True

    def append(self, line: int, cells: list[str]) -> None:
        """Add a row that is known to fit."""
        self.lines.append(line)
        self._batch.append(cells)
        if len(self._batch) == BATCH:
            self.flush()

    def flush(self) -> None:
        """Move the latest rows into the columns, and their keys into `names`."""
        for at, column in enumerate(zip(*self._batch, strict=True)):
            shared = map(self.names.setdefault, column, column) if at in self.keys else column
            self.cells[at] += shared
        self._batch.clear()
        limits.check_count("nodes", len(self.names), self.origin.file, max(self.lines[-1:] or [0]))

    def close(self, nodes: Container[str]) -> None:
        """Settle what only the whole block shows."""
        self.flush()
        self._drop_commented_rows(nodes)
        for name in (name for name in self.names if "\n" in name and not self._is_sparse):
            row = min(self.cells[at].index(name) for at in self.keys if name in self.cells[at])
            cause = "a node's name runs over several lines; is a quote left open?"
            self.faults.append(self.origin.error(cause, self.lines[row]))
        names = [self._name_of(heading) for heading in self.heading]
        if self.grid.delimiter == " " and self.lines and "" in names and any(names[self._widest :]):
            cause = "the heading has more words than any row has cells; write each as one word"
            self.faults.append(self.origin.error(cause, self.line))

    def numbers(self) -> list[list[str]]:
        """Return the columns that should hold numbers."""
        return list(compress(self.cells, (self._name_of(text) in NUMERIC for text in self.heading)))

    def _name_of(self, heading: str) -> str:
        schemas = map(self.origin.schema, (self.origin.wanted, LINKS, DEMANDS))
        return next(filter(None, (schema.name_of(heading) for schema in schemas)), "")

    def _completes_heading(self, line: int, cells: list[str]) -> bool:
        """Learn from the first row whether a # heads a column, and take it if it holds units."""
        if self.heading[0] in COMMENT and self.written.has_hash:
            if len(self._joined(cells)) < len(self.heading):
                del self.heading[0], self.cells[0]
                self.keys = tuple(at - 1 for at in self.keys)
            elif self.grid.delimiter == " ":
                self.origin.guess("the # is taken as the heading of the first column", self.line)
        if has_numbers(cells) or self.written.kind != "pairs" or len(cells) > len(self.heading):
            return False
        units = {at: cell.strip("()[]") for at, cell in enumerate(cells) if cell not in BLANK}
        ends = [units.pop(at, "") for at in self.keys]
        measures = ((DIMENSIONS.get(self._name_of(self.heading[at])), u) for at, u in units.items())
        is_units = any(
            len(unit) > 1 and dimension and dimension.size(unit) for dimension, unit in measures
        )
        if (any(ends) and not is_units) or TOTAL.match(next(filter(None, cells))):
            return False
        for at, unit in units.items():
            self.heading[at] += f" ({unit})"
        self._account.skip((line, cells), "of units, which go with the heading")
        return True

    def _make_room_for_row_number(self, cells: list[str]) -> None:
        """Add the heading that R's write.table and pandas' to_string leave out."""
        is_longer = self.grid.delimiter in " \t" and len(self._joined(cells)) > len(self.heading)
        is_numbered = cells[0] in ("0", "1") and not has_numbers(cells[1:3])
        if is_longer and is_numbered and self.keys == (0, 1) and cells[-1]:
            self.heading, self.cells, self.keys = ["", *self.heading], [[], *self.cells], (1, 2)

    def _joined(self, cells: list[str]) -> list[str]:
        """Where spaces part the cells, drop a closing comment and make "10 Gbps" one cell."""
        if self.grid.delimiter != " ":
            return cells
        joined = cells[:1]
        for cell in cells[1:]:
            if cell == "#" or (cell.startswith("#") and len(joined) >= len(self.heading)):
                break
            if len(joined) > max(self.keys) + 1 and is_number(joined[-1]) and is_unit(cell):
                joined[-1] += f" {cell}"
            else:
                joined.append(cell)
        return joined

    def _fitted(self, cells: list[str]) -> list[str]:
        if self.grid.delimiter == " " and cells[0] in COMMENT:
            cells = [" ".join(cells[:2]), *cells[2:]]
        cells, width = self._joined(cells), len(self.heading)
        if is_comment(cells[0]) and self.has_numbers and not has_numbers(cells):
            return []
        if any(cells[width:]) and not cells[width].startswith("#"):
            return cells
        return cells[:width] + [""] * (width - len(cells))

    def _drop_commented_rows(self, nodes: Container[str]) -> None:
        """Leave out a row behind #, unless the # belongs to a node's name or to every row."""
        if not self._hashed:
            return
        first, targets = self.cells[0], set(self.cells[self.keys[-1]] if self.keys[-1] else ())
        is_everywhere, keep = len(self._hashed) == len(self.lines), [True] * len(self.lines)
        for row in self._hashed:
            is_name = first[row] in targets or first[row] in nodes
            if not is_name and not (is_everywhere and re.match(r"#\w", first[row])):
                cells, keep[row] = [column[row] for column in self.cells], False
                self._account.skip((self.lines[row], cells), "behind a comment sign")
        self.lines = array("q", compress(self.lines, keep))
        self.cells = [list(compress(column, keep)) for column in self.cells]
