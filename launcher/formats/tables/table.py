"""One table: its heading, and the rows that fit it."""

import re
from collections.abc import Container
from itertools import compress

from launcher.display.formatting import counted
from launcher.formats import limits
from launcher.formats.sheet import COMMENT, TOTAL, Sheet, has_numbers
from launcher.formats.tables.heading_row import Heading
from launcher.formats.values.quantities import BLANK, is_number
from launcher.formats.values.units import is_unit

BATCH = 20_000  # rows
_TOPICS = {
    "links": r"link|edge|arc|interface|circuit|capacit|topology",
    "demands": r"demand|traffic|commodit|flow|matrix|tm\b",
    "nodes": r"node|router|site|coordinate|vertices|location",
}


def topic_of(title: str) -> str | None:
    """What a title or a sheet's name announces, if that is one thing."""
    words = title.lower().replace("_", " ")
    topics = [topic for topic, sign in _TOPICS.items() if re.search(rf"\b({sign})", words)]
    return topics[0] if len(topics) == 1 else None


class Table:
    """A heading and its rows, kept as columns."""

    def __init__(self, sheet: Sheet, line: int, heading: Heading, titles: list[str]) -> None:
        self.sheet, self.origin, self.line, self.titles = sheet, sheet.origin, line, titles
        self.heading, self.keys, self.written = list(heading.cells), heading.keys, heading
        self.cells: list[list[str]] = [[] for _ in self.heading]
        self.lines: list[int] = []
        self.names: dict[str, str] = {}  # each is held once, however many rows have it
        self.remarks: list[str] = []  # comments and footnotes among its rows
        self.has_numbers = False
        self._batch: list[list[str]] = []
        self._hashed: list[int] = []
        self._widest = 0

    @property
    def is_of_nodes(self) -> bool:
        return len(self.keys) == 1

    @property
    def topic(self) -> str | None:
        return next(filter(None, map(topic_of, [*self.titles[-1:], self.sheet.name])), None)

    def add(self, line: int, cells: list[str]) -> bool:
        """Add a row, unless it is none of this table."""
        is_hashed = cells[0].startswith(COMMENT)
        if not self.lines and not is_hashed:
            if self._completes_heading(line, cells):
                return True
            self._make_room_for_row_number(cells)
        width = len(cells)
        if is_hashed or width != len(self.heading):
            cells = self._fitted(cells)
        if len(cells) != len(self.heading) or not all(map(cells.__getitem__, self.keys)):
            return False
        if is_hashed:
            self._hashed.append(len(self.lines))
        self.has_numbers = self.has_numbers or has_numbers(cells)
        self._widest = max(self._widest, width)
        self.lines.append(line)
        self._batch.append(cells)
        if len(self._batch) == BATCH:
            self.flush()
        return True

    def flush(self) -> None:
        for at, column in enumerate(zip(*self._batch, strict=True)):
            self.cells[at] += (
                map(self.names.setdefault, column, column) if at in self.keys else column
            )
        self._batch.clear()
        limits.check_count("nodes", len(self.names), self.origin.file, max(self.lines[-1:] or [0]))

    def close(self, nodes: Container[str]) -> None:
        self.flush()
        self._drop_commented_rows(nodes)
        for name in (name for name in self.names if "\n" in name):
            row = min(self.cells[at].index(name) for at in self.keys if name in self.cells[at])
            cause = "a node's name runs over several lines; is a quote left open?"
            raise self.origin.error(cause, self.lines[row])
        has_unknown = self.written.known < len(self.heading)
        if self.sheet.delimiter == " " and has_unknown and 0 < self._widest < len(self.heading):
            cause = "the heading has more words than any row has cells; write each as one word"
            raise self.origin.error(cause, self.line)

    def _completes_heading(self, line: int, cells: list[str]) -> bool:
        """The first row shows whether a # heads a column, and may hold the columns' units."""
        if self.heading[0] in COMMENT and self.written.has_hash:
            if len(self._joined(cells)) < len(self.heading):
                del self.heading[0], self.cells[0]
                self.keys = tuple(at - 1 for at in self.keys)
            elif self.sheet.delimiter == " ":
                self.origin.notice("the # is taken as the heading of the first column", self.line)
        units = [cell.strip("()[]") if cell not in BLANK else "" for cell in cells]
        ends = [units[at] for at in self.keys if at < len(units)]
        is_units = any(is_unit(unit) for at, unit in enumerate(units) if at not in self.keys)
        if has_numbers(cells) or self.is_of_nodes or (any(ends) and not is_units):
            return False
        if TOTAL.match(next(filter(None, cells))) or len(cells) > len(self.heading):
            return False
        for at, unit in enumerate(units):
            if unit and at not in self.keys:
                self.heading[at] += f" ({unit})"
        return True

    def _make_room_for_row_number(self, cells: list[str]) -> None:
        """R's write.table and pandas' to_string put no heading above the numbers of the rows."""
        is_longer = self.sheet.delimiter in " \t" and len(self._joined(cells)) > len(self.heading)
        is_numbered = cells[0] in ("0", "1") and not has_numbers(cells[1:3])
        if is_longer and is_numbered and self.keys == (0, 1) and cells[-1]:
            self.heading, self.cells, self.keys = ["", *self.heading], [[], *self.cells], (1, 2)

    def _joined(self, cells: list[str]) -> list[str]:
        """Where spaces part the cells, without a closing comment and with "10 Gbps" as one."""
        if self.sheet.delimiter != " ":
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
        if self.sheet.delimiter == " " and cells[0] in COMMENT:
            cells = [" ".join(cells[:2]), *cells[2:]]
        cells, width = self._joined(cells), len(self.heading)
        if cells[0].startswith(COMMENT) and self.has_numbers and not has_numbers(cells):
            return []
        if any(cells[width:]) and not cells[width].startswith("#"):
            return cells
        return cells[:width] + [""] * (width - len(cells))

    def _drop_commented_rows(self, nodes: Container[str]) -> None:
        """A row behind # is left out, unless the # belongs to a node's name or to every row."""
        if not self._hashed:
            return
        first, targets = self.cells[0], set(self.cells[self.keys[-1]] if self.keys[-1] else ())
        is_everywhere = len(self._hashed) == len(self.lines)
        dropped = [
            row
            for row in self._hashed
            if not (first[row] in targets or first[row] in nodes)
            and not (is_everywhere and re.match(r"#\w", first[row]))
        ]
        if dropped:
            rows = counted(len(dropped), "row")
            self.origin.notice(f"left out {rows} behind a comment sign", self.lines[dropped[0]])
        keep = [True] * len(self.lines)
        for row in dropped:
            keep[row] = False
        self.lines = list(compress(self.lines, keep))
        self.cells = [list(compress(column, keep)) for column in self.cells]
