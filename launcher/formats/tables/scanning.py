"""The layout of tables under headings, among titles, comments, totals and footnotes."""

import re
from collections.abc import Container, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from launcher.formats.tables.block import BATCH, Block
from launcher.formats.tables.grid import (
    COMMENT,
    SUMMARY,
    TOTAL,
    Account,
    Grid,
    Row,
    has_numbers,
    is_comment,
    is_ruled,
    text_of,
)
from launcher.formats.tables.heading_row import TITLE_ROWS, Heading, heading_in
from launcher.formats.values.quantities import is_number
from launcher.formats.values.titles import units_stated

Part = Block | Grid

_TOPICS = {
    "links": r"link|edge|arc|interface|circuit|capacit|topology",
    "demands": r"demand|traffic|commodit|flow|matrix|tm\b",
    "nodes": r"node|router|site|coordinate|vertices|location",
}


def topic_of(title: str) -> str | None:
    """Return what a title or a sheet's name announces, if that is one thing."""
    words = title.lower().replace("_", " ")
    topics = [topic for topic, sign in _TOPICS.items() if re.search(rf"\b({sign})", words)]
    return topics[0] if len(topics) == 1 else None


def topic_above(titles: list[str], grid: Grid) -> str | None:
    """Return what the nearest title announces, or else the sheet's name."""
    return next(filter(None, map(topic_of, [*titles[-1:], grid.name])), None)


def parts_of(grid: Grid, nodes: Container[str] = ()) -> list[Part]:
    """Split a grid into blocks under headings, and grids that have none, such as a matrix."""
    account, above = Account(grid), list[Row]()
    for line, cells in islice(account.rows, TITLE_ROWS):
        if heading := _heading(grid, cells, above, nodes):
            break
        above.append((line, cells))
    else:
        return [grid]
    titles = list(map(text_of, above))
    grid = replace(grid, remarks=(*grid.remarks, *titles))  # they may speak of any table
    if halves := _side_by_side(grid, cells):
        return [part for half in halves for part in parts_of(half, nodes)]
    for row in above:
        account.skip(row, "above the heading")
    return _Scan(Block(grid, account, line, heading, titles), account, nodes).read()


def _side_by_side(grid: Grid, top: list[str]) -> list[Grid]:
    """Return the two halves of a grid, if an empty column parts two tables."""

    def rows(columns: slice) -> Iterator[Row]:
        return ((line, cells[columns]) for line, cells in grid.rows() if any(cells[columns]))

    for gap in (at for at in range(2, min(len(top) - 2, 100)) if not top[at]):
        halves = slice(gap), slice(gap + 1, None)
        if all(heading_in(top[half], grid.delimiter, grid.origin) for half in halves):
            return [replace(grid, rows=partial(rows, half)) for half in halves]
    return []


def _heading(
    grid: Grid, cells: list[str], above: list[Row], nodes: Container[str]
) -> Heading | None:
    if sum(cell[:1].isalpha() for cell in cells[:500]) < min(2, len(cells)) - ("#" in cells[0]):
        return None
    under_nodes = topic_of(text_of(above[-1]) if above else grid.name) == "nodes"
    heading = heading_in(cells, grid.delimiter, grid.origin, under_nodes)
    # The top of a matrix may well name nodes such as A and B, or Source and Sink.
    names = (cell for cell in cells[1:] if cell and not TOTAL.match(cell))
    return heading if heading and (len(cells) < 3 or not all(n in nodes for n in names)) else None


class _Scan:
    """Reads a grid from its first heading on."""

    def __init__(self, first: Block, account: Account, nodes: Container[str]) -> None:
        self._block, self._grid, self._account, self._nodes = first, first.grid, account, nodes
        self._parts: list[Part] = [first]
        self._held: list[Row] = []  # they are the next table's titles, if one follows
        self._after_gap = False  # whether a blank line came before the rows held back
        self._used = 0  # rows that are a matrix's, or are faulty

    def read(self) -> list[Part]:
        """Return the grid's parts, once every row is accounted for."""
        block, previous = self._block, self._block.line
        width = first = last = 0  # of a table so large that no more is asked of a row that fits
        for line, cells in self._account.rows:
            fits = len(cells) == width and cells[first] and cells[last] and line <= previous + 1
            if fits and not cells[0].startswith(COMMENT) and cells != block.heading:
                block.append(line, cells)
            else:
                self._read_row((line, cells), is_gap=line > previous + 1)
                block = self._block
                width = len(block.heading) if len(block.lines) > BATCH and not self._held else 0
                first, last = block.keys[0], block.keys[-1]
            previous = line
        self._settle()
        blocks = [part for part in self._parts if isinstance(part, Block)]
        numbers: list[list[str]] = []
        for block in blocks:
            block.close(self._nodes)
            numbers += block.numbers()
            block.all_numbers = numbers
        filled = [p for p in self._parts if isinstance(p, Grid) or p.lines or p.faults]
        filled = filled or self._parts[-1:]
        for block in blocks:
            if block in filled:
                self._account.headings += 1
            else:
                self._account.skip((block.line, block.heading), "of titles")
        self._account.close(self._used + sum(len(block.lines) for block in blocks))
        return filled

    def _read_row(self, row: Row, is_gap: bool) -> None:
        block, (line, cells) = self._block, row
        is_apart = is_gap or bool(self._held)
        is_text = not has_numbers(cells)
        is_deep = not is_apart and len(block.lines) > BATCH and cells != block.heading
        if is_deep and block.add(line, cells):
            return
        if is_text and is_ruled(cells):
            self._account.skip(row, "of ruled lines")
        elif is_text and (heading := self._next_heading(cells, is_apart)):
            titles = self._titles()
            topics = None, topic_above(block.titles, self._grid)
            if (
                heading.cells != block.written.cells
                or topic_above(titles, self._grid) not in topics
            ):
                self._start(line, heading, titles)
            else:
                self._account.skip(row, "of the same heading, as the table goes on")
        elif is_apart and self._starts_matrix(cells):
            self._read_matrix(row, self._titles())
        elif is_text and (is_comment(cells[0]) or (is_apart and block.has_numbers)):
            self._hold(row, is_gap)
        else:
            if not is_text or all(any(cells[at : at + 1]) for at in block.keys):
                self._settle()
            if self._held or not block.add(line, cells):
                self._hold(row, is_gap)

    def _start(self, line: int, heading: Heading, titles: list[str]) -> None:
        self._block = Block(self._grid, self._account, line, heading, titles)
        self._parts.append(self._block)

    def _hold(self, row: Row, is_gap: bool) -> None:
        self._after_gap = self._after_gap if self._held else is_gap
        self._held.append(row)

    def _is_name(self, cell: str) -> bool:
        self._block.flush()
        return cell in self._block.names or cell in self._nodes

    def _next_heading(self, cells: list[str], is_apart: bool) -> Heading | None:
        block = self._block
        heading = _heading(self._grid, cells, self._held, self._nodes)
        if heading is None or heading.cells == block.written.cells:
            return heading
        keys = [heading.cells[at] for at in heading.keys]
        if any(len(key) == 1 or self._is_name(key) for key in keys):
            return None
        if heading.kind not in ("pairs", "nodes") and any(cell in self._nodes for cell in cells):
            return None
        follows_a_remark = not block.lines and (block.written.is_remark or block.written.known == 1)
        return heading if is_apart or heading.known > 2 or follows_a_remark else None

    def _titles(self) -> list[str]:
        """Take the rows held back as titles of what follows, but for those that look like data."""
        held, self._held = self._held, []
        for row in held:
            if any(map(is_number, row[1][1:])) or sum(map(self._is_name, row[1])) > 1:
                self._held.append(row)
            else:
                self._account.skip(row, "of titles")
        self._settle()
        return list(map(text_of, held))

    def _starts_matrix(self, cells: list[str]) -> bool:
        self._block.flush()
        names, top = self._block.names, [cell for cell in cells[1:] if cell]
        is_announced = bool(self._held) and topic_of(text_of(self._held[-1])) == "demands"
        has_corner = not cells[0] and 0 in self._block.keys
        is_link = cells[0] in names and has_numbers(cells)
        is_top = len(top) > 1 and all(cell in names for cell in top)
        return is_top and (has_corner or (is_announced and not is_link))

    def _read_matrix(self, top: Row, titles: list[str]) -> None:
        """Make a grid of the rows up to the next heading. Its own layout accounts for them."""
        rows, name = [top], "; ".join(titles)
        self._parts.append(replace(self._grid, rows=lambda: iter(rows), name=name, text=""))
        for line, cells in self._account.rows:
            if not has_numbers(cells) and (heading := _heading(self._grid, cells, rows, ())):
                self._start(line, heading, [])
                break
            rows.append((line, cells))
        self._used += len(rows)

    def _settle(self) -> None:
        """Add each row that was held back as data, skip it as a note, or find it faulty."""
        block, held, self._held = self._block, self._held, []
        for row in held:
            line, cells = row
            if not (is_comment(cells[0]) and self._grid.delimiter == " ") and block.add(
                line, cells
            ):
                continue
            if len(block.remarks) < TITLE_ROWS:
                block.remarks.append(text_of(row))
            first = next(filter(None, cells))
            is_sentence = re.match(r"\*|[^:]+: \S", first) or units_stated([first])
            is_note = (self._after_gap or is_sentence) and not any(map(is_number, cells))
            if is_comment(cells[0]):
                self._account.skip(row, "behind a comment sign")
            elif self._is_total(first, cells):
                self._account.skip(row, "of totals")
            elif is_note and not self._is_name(first):
                self._account.skip(row, "of remarks")
            else:
                self._used += 1
                if not block.faults:
                    block.faults.append(block.origin.error(self._fault(cells), line))

    def _is_total(self, first: str, cells: list[str]) -> bool:
        """Say whether a row sums up others, as "Total", "Max" and a pivot's "08:00 Total" do."""
        ends = [cells[at] for at in self._block.keys if at < len(cells)]
        if TOTAL.match(first) or first.lower().endswith(" total"):
            return True
        return any(SUMMARY.match(cell) and not self._is_name(cell) for cell in (first, *ends))

    def _fault(self, cells: list[str]) -> str:
        heading = self._block.heading
        if any(cells[len(heading) :]):
            remedy = f"; quote any that hold {self._grid.delimiter!r}" if self._grid.text else ""
            return f"more cells than the heading has{remedy}"
        empty = (
            at for at in (*self._block.keys, *range(len(heading))) if not any(cells[at : at + 1])
        )
        return f"the row has no {heading[next(empty, 0)] or 'name'}"
