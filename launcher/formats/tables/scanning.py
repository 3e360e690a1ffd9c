"""The tables in a sheet, among its titles, comments, totals and footnotes."""

import re
from collections.abc import Container, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice

from launcher.display.formatting import counted
from launcher.formats.sheet import COMMENT, TOTAL, Row, Sheet, has_numbers
from launcher.formats.tables.heading_row import TITLE_ROWS, Heading, heading_in
from launcher.formats.tables.table import BATCH, Table, topic_of
from launcher.formats.values.headings import units_stated
from launcher.formats.values.quantities import is_number


def parts_of(sheet: Sheet, nodes: Container[str] = ()) -> list[Table | Sheet]:
    """A sheet's tables, and as sheets any blocks that have no heading, such as a matrix."""
    parts: list[Table | Sheet] = []
    rows, above = sheet.rows(), list[Row]()
    for line, cells in islice(rows, TITLE_ROWS):
        if heading := _heading(sheet, cells, above, nodes):
            break
        above.append((line, cells))
    else:
        return [sheet]
    sheet = replace(sheet, remarks=(*sheet.remarks, *_texts(above)))  # they may speak of any table
    if halves := _side_by_side(sheet, cells):
        return [part for half in halves for part in parts_of(half, nodes)]
    if data := [at for at, row in above if sum(map(is_number, row)) and len(row) > 2 and row[2]]:
        sheet.origin.notice(f"skipped {counted(len(data), 'row')} above the heading", data[0])
    table: Table | None = Table(sheet, line, heading, _texts(above))
    while table is not None:
        following = _Body(table, nodes, parts).read(rows)
        table.close(nodes)
        table = following
    filled = [part for part in parts if isinstance(part, Sheet) or part.lines]
    return filled or parts[-1:]


def fill(table: Table, rows: Iterator[Row]) -> None:
    """Read the rows of a table that should be the only one in its sheet."""
    if following := _Body(table, (), []).read(rows):
        table.origin.notice("the table from here on is not used", following.line)
    table.close(())


def _side_by_side(sheet: Sheet, top: list[str]) -> list[Sheet]:
    """The two halves of a sheet, if an empty column parts two tables."""

    def rows(columns: slice) -> Iterator[Row]:
        return ((line, cells[columns]) for line, cells in sheet.rows() if any(cells[columns]))

    for gap in range(2, min(len(top) - 2, 100)):
        halves = slice(gap), slice(gap + 1, None)
        if not top[gap] and all(heading_in(top[half], sheet.delimiter) for half in halves):
            return [replace(sheet, rows=partial(rows, half)) for half in halves]
    return []


def _heading(
    sheet: Sheet, cells: list[str], above: list[Row], nodes: Container[str]
) -> Heading | None:
    if sum(cell[:1].isalpha() for cell in cells[:500]) < min(2, len(cells)) - ("#" in cells[0]):
        return None
    under_nodes = topic_of((_texts(above[-1:]) or [sheet.name])[0]) == "nodes"
    heading = heading_in(cells, sheet.delimiter, under_nodes)
    # The top of a matrix may well name nodes such as A and B, or Source and Sink.
    names = (cell for cell in cells[1:] if cell and not TOTAL.match(cell))
    return heading if heading and (len(cells) < 3 or not all(n in nodes for n in names)) else None


def _texts(rows: list[Row]) -> list[str]:
    return [" ".join(filter(None, cells)) for _, cells in rows]


class _Body:
    """Reads one table's rows, up to the next table."""

    def __init__(self, table: Table, nodes: Container[str], parts: list[Table | Sheet]) -> None:
        self._table, self._nodes, self._parts = table, nodes, parts
        self._aside: list[Row] = []  # they are the next table's titles, if one follows
        self._after_gap = False  # whether a blank line came before the rows aside
        parts.append(table)

    @property
    def _follows_a_remark(self) -> bool:
        """Whether what seemed a heading has no rows, and could have been a title or a comment."""
        return not self._table.lines and self._table.written.is_remark

    def read(self, rows: Iterator[Row]) -> Table | None:
        table, previous = self._table, self._table.line
        for line, cells in rows:
            is_gap, previous = line > previous + 1, line
            is_apart = is_gap or bool(self._aside)
            is_deep = not is_apart and len(table.lines) > BATCH and cells != table.heading
            if is_deep and table.add(line, cells):  # in a large table, no more is asked
                continue
            if all(re.fullmatch(r"[-=_:+`~]*", cell) for cell in cells):
                continue  # a ruled line
            is_text = not has_numbers(cells)
            if is_text and (heading := self._next_heading(cells, is_apart)):
                following = Table(table.sheet, line, heading, self._titles())
                is_same = heading.cells == table.written.cells
                if not is_same or following.topic not in (None, table.topic):
                    return following
                if is_apart and table.lines:
                    table.origin.notice("the heading is repeated, so the table goes on", line)
            elif is_apart and self._starts_matrix(cells):
                return self._read_block(chain([(line, cells)], rows), self._titles())
            elif is_text and (cells[0].startswith(COMMENT) or (is_apart and table.has_numbers)):
                self._set_aside(line, cells, is_gap)
            else:
                if not is_text or all(any(cells[at : at + 1]) for at in table.keys):
                    self._settle()
                if self._aside or not table.add(line, cells):
                    self._set_aside(line, cells, is_gap)
        self._settle()
        return None

    def _set_aside(self, line: int, cells: list[str], is_gap: bool) -> None:
        self._after_gap = is_gap if not self._aside else self._after_gap
        self._aside.append((line, cells))

    def _next_heading(self, cells: list[str], is_apart: bool) -> Heading | None:
        table = self._table
        heading = _heading(table.sheet, cells, self._aside, self._nodes)
        if heading is None or heading.cells == table.written.cells:
            return heading
        ends = [heading.cells[at] for at in heading.keys]
        table.flush()
        if any(len(end) == 1 or end in table.names or end in self._nodes for end in ends):
            return None
        return heading if is_apart or heading.known > 2 or self._follows_a_remark else None

    def _titles(self) -> list[str]:
        """The rows aside, now that something new follows. One with numbers is no title."""
        titles = _texts(self._aside)
        self._aside = [row for row in self._aside if any(map(is_number, row[1][1:]))]
        self._settle()
        return titles

    def _starts_matrix(self, cells: list[str]) -> bool:
        table = self._table
        table.flush()
        top = [cell for cell in cells[1:] if cell]
        is_announced = self._aside and topic_of(_texts(self._aside)[-1]) == "demands"
        has_corner = not cells[0] and 0 in table.keys
        is_link = cells[0] in table.names and has_numbers(cells)
        is_top = len(top) > 1 and all(cell in table.names for cell in top)
        return is_top and (has_corner or (bool(is_announced) and not is_link))

    def _read_block(self, rows: Iterator[Row], titles: list[str]) -> Table | None:
        sheet, block = self._table.sheet, list[Row]()
        self._parts.append(replace(sheet, rows=lambda: iter(block), name="; ".join(titles)))
        for line, cells in rows:
            if block and not has_numbers(cells) and (heading := _heading(sheet, cells, block, ())):
                return Table(sheet, line, heading, [])
            block.append((line, cells))
        return None

    def _settle(self) -> None:
        """The rows aside were no titles. Each is a row, a remark, or a fault."""
        table, delimiter = self._table, self._table.sheet.delimiter
        for line, cells in self._aside:
            filled = [cell for cell in cells if cell]
            is_row = not (cells[0].startswith(COMMENT) and delimiter == " ")
            if is_row and table.add(line, cells):
                continue
            if len(table.remarks) < TITLE_ROWS:
                table.remarks.append(" ".join(filled))
            if cells[0].startswith(COMMENT):
                continue
            table.flush()
            is_sentence = re.match(r"\*|[^:]+: \S", filled[0]) or units_stated(filled[:1])
            is_note = (self._after_gap or is_sentence) and not any(map(is_number, filled))
            if TOTAL.match(filled[0]):
                table.origin.notice("skipped a row of totals", line)
            elif is_note and filled[0] not in table.names and filled[0] not in self._nodes:
                table.origin.notice(f"skipped the remark {' '.join(filled)!r:.60}", line)
            elif any(cells[len(table.heading) :]):
                cause = f"more cells than the heading has; quote any that hold {delimiter!r}"
                raise table.origin.error(cause, line)
            else:
                at = next((at for at in table.keys if not any(cells[at : at + 1])), table.keys[0])
                raise table.origin.error(f"the row has no {table.heading[at] or 'name'}", line)
        self._aside.clear()
