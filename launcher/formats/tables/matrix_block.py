"""The rows of a grid that make up a matrix, without all that people put around one."""

import re
from typing import NamedTuple

from launcher.formats import limits
from launcher.formats.names import Directory
from launcher.formats.tables.grid import COMMENT, Account, Row, is_comment
from launcher.formats.values.quantities import INFINITE, MISSING, split_unit
from launcher.formats.values.schemas import DEMANDS
from launcher.formats.values.units import RATE, named_speed


class Body(NamedTuple):
    rows: list[Row]  # any names come first
    titles: list[str]  # above the rows
    notes: list[str]  # among and below them
    side_title: str = ""  # "source" or "target", if a word beside the rows says what they are


def body_of(account: Account, directory: Directory, file: str) -> Body | None:
    """Draw a grid's rows, and keep those of the matrix, with the names first."""
    rows, titles, notes = _rows_of(account, directory, file)
    if not rows:
        return None
    rows, side_title = _without_side_title(rows, directory)
    rows = _without_counters(_without_gaps(rows), directory, account)
    return Body(_with_names_first(rows, directory), titles, notes, side_title)


def is_amount(cell: str) -> bool:
    """Say whether a cell is a number, with or without a unit of rate."""
    digits, unit = split_unit(cell)
    is_number = digits and (not unit or RATE.size(unit))
    return bool(is_number or cell.lower() in INFINITE or named_speed(cell))


def is_text(cell: str) -> bool:
    """Say whether a cell is neither an amount nor a gap."""
    return not is_amount(cell) and cell.lower() not in MISSING


def _rows_of(
    account: Account, directory: Directory, file: str
) -> tuple[list[Row], list[str], list[str]]:
    """Return the matrix's rows without any margin, and the text of those above and below."""
    rows: list[Row] = []
    titles, notes, count = list[str](), list[str](), 0
    for line, cells in account.rows:
        filled, remarks = [cell for cell in cells if cell], notes if rows else titles
        if is_comment(filled[0]) and filled[0].lower() not in MISSING:
            words = re.sub(r"^[#%/ ]+(\w+:)?", "", " ".join(filled)).replace(",", " ").split()
            names = [cell.lstrip("#%/ ") for cell in cells[cells[0] in COMMENT :]]
            top = next((c for c in (words, names) if _is_top_in_comment(c, directory)), None)
            if top and not rows:
                rows.append((line, top))
            elif filled[0] in directory:
                rows.append((line, cells))
            else:
                remarks.append(" ".join(filled))
                account.skip((line, cells), "behind a comment sign")
        elif all(re.fullmatch(r"[-=:+]{3,}", cell) for cell in filled):
            account.skip((line, cells), "of ruled lines")
        elif _belongs(filled, rows, line, directory):
            rows.append((line, cells))
            limits.check_count("demands", count := count + len(cells) - 1, file, line)
        else:
            remarks.append(" ".join(filled))
            account.skip((line, cells), "of remarks" if rows else "of titles")
    is_text_twice = len(rows) > 1 and not any(map(is_amount, rows[0][1] + rows[1][1]))
    if is_text_twice and sum(cell in directory for cell in rows[1][1]) > 1:
        account.skip(rows.pop(0), "of titles")  # a comment named the nodes, and so does the top
    margin = min((next(at for at, c in enumerate(cells) if c) for _, cells in rows), default=0)
    is_full = rows and len(rows[0][1]) == len(rows) == len(directory.nodes)
    return [(line, cells[0 if is_full else margin :]) for line, cells in rows], titles, notes


def _is_top_in_comment(cells: list[str], directory: Directory) -> bool:
    return len(cells) >= len(directory.nodes) and all(cell in directory for cell in cells[1:])


def _belongs(filled: list[str], rows: list[Row], line: int, directory: Directory) -> bool:
    """Say whether a row is part of the matrix, and no title above it or footnote below."""
    if rows:
        is_apart = line > rows[-1][0] + 1 or len(filled) == 1
        return not is_apart or filled[0] in directory or any(map(is_amount, filled[:2]))
    if not any(map(is_text, filled[:50])):
        is_year_or_size = re.fullmatch(rf"\d{{4}}|{len(directory.nodes)}", filled[0])
        return len(filled) > 1 or not is_year_or_size
    names = sum(cell in directory for cell in filled[:50])
    if len(filled) < 2 or (filled[0] in directory and not any(map(is_text, filled[1:50]))):
        return len(filled) > 1
    return names > 1 and 2 * names >= len(filled[:50])


def _without_side_title(rows: list[Row], directory: Directory) -> tuple[list[Row], str]:
    """Drop a "From" in a column of its own, left of the names, and return what it means."""
    words = {cells[0] for _, cells in rows} - {""}
    meaning = DEMANDS.meaning(word := words.pop()) if len(words) == 1 else None
    is_named = not rows[0][1][0] and all(cells[1:] and is_text(cells[1]) for _, cells in rows[1:])
    if meaning and is_named and word not in directory:
        return [(line, cells[1:]) for line, cells in rows], meaning.name
    return rows, ""


def _without_gaps(rows: list[Row]) -> list[Row]:
    """Drop the columns that have neither a name nor a number, and only make room."""
    top = rows[0][1]
    nameless = (at for at in range(1, len(top) - 1) if not top[at] and is_text(top[at + 1]))
    if gaps := {at for at in nameless if not any(any(cells[at : at + 1]) for _, cells in rows)}:
        return [(line, [c for at, c in enumerate(cells) if at not in gaps]) for line, cells in rows]
    return rows


def _without_counters(rows: list[Row], directory: Directory, account: Account) -> list[Row]:
    """Drop the numbers that pandas and R give to rows and columns that have no names."""
    size, top = len(directory.nodes), rows[0][1]
    if top == ["", "", "0"] and rows[1:] and all(is_text(cells[1]) for _, cells in rows[1:]):
        account.headings += 1  # above a series of pairs
        return rows[1:]
    for first in (0, 1):
        counters = [str(first + at) for at in range(size)] if 0 <= len(rows) - size <= 1 else []
        if all(counter in directory for counter in counters):
            continue
        body = rows[1:] if top in (counters, ["", *counters]) else rows
        if len(body) != size:
            continue
        has_side = [cells[0] for _, cells in body if len(cells) == size + 1] == counters
        if has_side or top == counters:
            account.headings += len(rows) - len(body)
            return [(line, cells[1:] if has_side else cells) for line, cells in body]
    return rows


def _with_names_first(rows: list[Row], directory: Directory) -> list[Row]:
    """Move the names of the rows to the front, if they stand in the last column."""
    body = [cells for _, cells in rows[1:]]
    if body and all(is_text(c[-1]) and c[-1] in directory and not is_text(c[0]) for c in body):
        width = len(body[0]) - 1
        return [(line, ["".join(cells[width:]), *cells[:width]]) for line, cells in rows]
    return rows
