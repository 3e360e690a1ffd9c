"""The layouts of a series in which each matrix is one row, or one column."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from launcher.display.formatting import counted
from launcher.formats.chronology import Labelled, Piece, in_order, is_summary
from launcher.formats.names import Directory
from launcher.formats.raw import Rows
from launcher.formats.tables import matrices
from launcher.formats.tables.block import Block
from launcher.formats.tables.book import Book
from launcher.formats.tables.grid import (
    DELIMITERS,
    Account,
    Grid,
    Row,
    is_comment,
    is_ruled,
    rows_of,
    text_of,
)
from launcher.formats.tables.heading_row import TITLE_ROWS
from launcher.formats.tables.table import Column, Table, one_if_all
from launcher.formats.text import lines_of
from launcher.formats.values.numbers import read_numbers
from launcher.formats.values.quantities import MISSING, is_number, unit_ending
from launcher.formats.values.schemas import DEMANDS, TIMES
from launcher.formats.values.times import DATE_OR_CLOCK, is_time
from launcher.formats.values.titles import units_stated
from launcher.model.instance import Floats

_PAIR = re.compile(r"(.+?)\s*(?:(?:-*|=)>|→)\s*(.+)")

Amounts = tuple[Floats, float | None]  # with the size of their unit


def a_matrix_a_line(book: Book, directory: Directory) -> Labelled | None:
    """Read lines that are each a whole matrix, row after row, perhaps behind a label."""
    count = len(directory.nodes) ** 2
    is_ambiguous = count <= 4  # a row of a table may be as long, so no heading may be above it
    for line, text in enumerate(islice(lines_of(book.text), 1 if is_ambiguous else TITLE_ROWS), 1):
        if len(re.findall("[>→]", text)) > 1 and not is_comment(text):
            return None  # a heading of pairs
        for delimiter in DELIMITERS if len(text) >= count else ():
            for _, cells in rows_of(text, delimiter, ""):
                is_data = 2 * sum(map(is_number, cells[:20])) > len(cells[:20])
                if is_data and (width := len(cells) - (not cells[-1])) in (count, count + 1):
                    rows = partial(rows_of, book.text, delimiter, book.origin.file)
                    return _in_lines(Grid(book.origin, rows, delimiter), line, width, directory)
    return None


def _in_lines(grid: Grid, first: int, width: int, directory: Directory) -> Labelled:
    origin, account, count = grid.origin, Account(grid), len(directory.nodes) ** 2
    pieces, unit, columns = list[Piece](), "", list(range(width - count, width))

    def matrix(amounts: Callable[[], Amounts], line: int) -> Rows:
        values, size = amounts()
        rows = matrices.demands_of_array(values, directory, origin)
        return replace(rows, line=np.full(len(rows.line), line), unit=size)

    for line, cells in account.uncommented():
        if line < first and sum(map(is_number, cells)) < max(len(cells) / 2, 2):
            account.skip((line, cells), "of titles")
            account.comments.append(text_of((line, cells)))
        elif line < first:
            raise origin.error(f"it should have {count:,} values", line)
        elif (length := len(cells) - (not cells[-1])) != width:
            cause = f"it has {counted(length, 'value')}, and the first matrix has {width:,}"
            raise origin.error(cause, line)
        else:
            label = cells[0] if width > count else f"line {line}"
            unit = units_stated(account.comments).get("demand", unit)
            account.comments.clear()
            amounts = _amounts(grid, (line, cells), label, columns, unit, first)
            pieces.append(Piece((label,), [line], partial(matrix, amounts, line)))
    account.close(len(pieces))
    return in_order(["time"], pieces, origin)


def matrices_in(part: Block | Grid, directory: Directory) -> Labelled | None:
    """Read a part of a file, if it has a column for each pair or for each time."""
    if isinstance(part, Grid):
        return _a_pair_a_column(part, directory)
    return _a_time_a_column(part, directory) if part.written.kind == "pairs" else None


def _a_pair_a_column(grid: Grid, directory: Directory) -> Labelled | None:
    """Read a table under a heading such as `time, A->B, A->C`, in which each row is a matrix."""
    account, titles = Account(grid), list[str]()
    for row in islice(account.rows, TITLE_ROWS):
        pairs = [at for at, text in enumerate(row[1]) if _PAIR.fullmatch(text)]
        times = _columns_of_times(grid, len(titles), pairs) if pairs else {}
        if times and 2 * (len(pairs) + len(times)) > sum(map(bool, row[1])):
            account.headings += 1
            unit = grid.units(titles).get("demand", "")
            return _in_rows(grid, account, row, times, unit, directory)
        account.skip(row, "above the heading")
        titles.append(text_of(row))
    return None


def _columns_of_times(grid: Grid, above: int, pairs: list[int]) -> dict[str, int]:
    """Find the columns of times by their headings, or by their cells, or else take the first."""
    top, *below = (cells for _, cells in islice(grid.rows(), above, above + 2))
    schema, others = grid.origin.schema(DEMANDS), sorted(set(range(len(top))) - set(pairs))
    names = {
        "time" if top[at].lower() == "t" else schema.name_of(top[at]): at for at in others[::-1]
    }
    times = {name: names[name] for name in TIMES if name in names}
    if times.keys() <= {"date", "day"}:
        for at in (at for at in others if at not in times.values()):
            if any(DATE_OR_CLOCK.search("".join(cells[at : at + 1])) for cells in below):
                times[top[at] or "time"] = at
    return times or ({} if 0 in pairs else {"time": 0})


def _in_rows(
    grid: Grid, account: Account, top: Row, times: dict[str, int], unit: str, directory: Directory
) -> Labelled:
    origin, (first, heading), pieces = grid.origin, top, list[Piece]()
    pairs, units = dict[int, tuple[str, str]](), list[str]()
    for at, text in enumerate(heading):
        if pair := _PAIR.fullmatch(text):
            target, own = (pair[2], "") if pair[2] in directory else unit_ending(pair[2])
            pairs[at] = pair[1], target
            units.append(own or unit)
        elif text and at not in times.values():
            origin.unused(f"the column {text!r:.60} is not used", first)
    sources, targets = zip(*pairs.values(), strict=True)
    blank = directory.locate(Rows(origin.file, sources, targets, [first] * len(pairs)), origin)
    gaps: list[int] = []
    for line, cells in account.uncommented():
        if any(cells[len(heading) :]):
            raise origin.error("the row has more cells than the heading", line)
        row = line, (cells := cells + [""] * (len(heading) - len(cells)))
        time, written = tuple(cells[at] for at in times.values()), [cells[at] for at in pairs]
        empty = len(pairs) if is_ruled(cells) else sum(c.lower() in MISSING for c in written)
        if empty == len(pairs):
            account.skip(row, "with no amounts")
            account.comments.append(text_of(row))
        elif cells == heading:
            account.skip(row, "of the same heading, as the table goes on")
        elif not any(time) and not any(re.match(r"[\d.]", cell) for cell in written):
            units = [cell.strip("()[]") or own for cell, own in zip(written, units, strict=True)]
            account.skip(row, "of units, which go with the heading")
        else:
            amounts = _amounts(grid, row, " ".join(time), list(pairs), one_if_all(units), first + 1)
            pieces.append(Piece(time, [line], partial(_stated, blank, amounts, line)))
            gaps += [line] * empty
    account.close(len(pieces))
    if not all(units) and (late := units_stated(account.comments).get("demand")):
        raise origin.error(
            f"a note below the heading gives the unit {late!r}; move it above", first
        )
    matrices.count_gaps(gaps, origin)
    return in_order(list(times), pieces, origin)


def _a_time_a_column(block: Block, directory: Directory) -> Labelled | None:
    """Read a table of pairs whose amounts stand under headings such as `08:00, 12:00`."""
    schema, origin = block.origin.schema(DEMANDS), block.origin
    split = [(text, "") if is_time(text) else unit_ending(text) for text in block.heading]
    times = {at: time for at, (time, _) in enumerate(split) if is_time(time) or is_summary(time)}
    others = [text for at, text in enumerate(block.heading) if at not in times]
    if sum(map(is_time, times.values())) < 2 or "demand" in schema.columns(others):
        return None
    table, pieces, gaps = block.table(DEMANDS, without=times), list[Piece](), list[int]()
    blank = replace(directory.locate(table.rows(), origin), texts={})
    units = table.texts("demand unit")
    for at, time in times.items():
        cells, usual = block.cells[at], split[at][1] or table.units.get("demand", "")
        column = Column(time, cells, one_if_all([unit or usual for unit in units]))
        own = replace(table, columns={"demand": column})
        own.rest_of_file = lambda: (block.cells[at] for at in times)
        empty = [
            line for line, cell in zip(block.lines, cells, strict=True) if cell.lower() in MISSING
        ]
        if len(empty) == len(cells):
            origin.unused(f"the column {time!r} has no amounts, and is no matrix", block.line)
            continue
        gaps += empty
        amounts = partial(read_numbers, own, "demand")
        pieces.append(Piece((time,), [block.line], partial(_stated, blank, amounts, 0)))
    matrices.count_gaps(gaps, origin)
    return in_order(["time"], pieces, origin)


def _amounts(
    grid: Grid, row: Row, label: str, columns: list[int], unit: str | list[str], first: int
) -> Callable[[], Amounts]:
    """Parse a row at once, as numbers take less room than text. A summary may never be needed."""

    def rest_of_file() -> Iterator[list[str]]:
        rows = (cells for line, cells in grid.rows() if not 0 < line < first)
        return ([cells[at] for at in columns if at < len(cells)] for cells in rows)

    column = Column("demand", [row[1][at] for at in columns], unit)
    lines = [row[0]] * len(columns)
    table = Table(grid.origin, {"demand": column}, lines, {}, grid.delimiter, rest_of_file)
    if is_summary(label):
        return partial(read_numbers, table, "demand")
    amounts = read_numbers(table, "demand")
    return lambda: amounts


def _stated(blank: Rows, amounts: Callable[[], Amounts], line: int) -> Rows:
    """Give some pairs their amounts, and leave out those that have none."""
    values, unit = amounts()
    lines = np.full(len(values), line) if line else blank.line
    rows = replace(blank, line=lines, values=blank.values | {"demand": values}, unit=unit)
    return rows.select(np.flatnonzero(~np.isnan(values)))
