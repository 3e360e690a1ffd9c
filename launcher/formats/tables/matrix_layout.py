"""Which cells of a grid are a matrix's names, corner, totals and numbers, and which are none."""

import re
from dataclasses import dataclass, field
from itertools import islice

from launcher.formats import limits
from launcher.formats.names import Directory
from launcher.formats.raw import Origin
from launcher.formats.tables.grid import (
    COMMENT,
    SUMMARY,
    TOTAL,
    Account,
    Grid,
    Row,
    fault_in,
    is_comment,
)
from launcher.formats.tables.heading_row import TITLE_ROWS
from launcher.formats.values.quantities import BLANK, MISSING, is_amount
from launcher.formats.values.schemas import DEMANDS
from launcher.formats.values.titles import units_stated

SERIES = "for many matrices, use `billboard series`"
_USUAL_CORNER = r"(?i)((node|router|site|city|name|id|od|matrix|unnamed|index)s? ?)*"
_TRANSPOSED = re.compile(
    r"(?i)\brows?\W+((are|is|the) )*(dest|dst|target|sink)"
    r"|\bcol(umn)?s?\W+((are|is|the) )*(source|src|origin)"
)


@dataclass
class Layout:
    account: Account  # to be closed if the layout is used
    lines: list[int]
    cells: list[list[str]]  # only the numbers, in rows of equal length
    top: list[str] = field(default_factory=list)
    side: list[str] = field(default_factory=list)
    top_line: int = 0
    units: dict[str, str] = field(default_factory=dict)
    is_transposed: bool = False

    @property
    def whole_rows(self) -> list[list[str]]:
        """Return the rows with their names."""
        return [self.side[at : at + 1] + cells for at, cells in enumerate(self.cells)]


def of(grid: Grid, directory: Directory) -> Layout | None:
    """Find the parts of a matrix, or return None if the grid holds nothing like one."""
    if not any(any(map(is_amount, cells[:9])) for _, cells in islice(grid.rows(), TITLE_ROWS)):
        return None
    rows, titles, notes = _rows_of(account := Account(grid), directory, grid.origin.file)
    if not rows:
        return None
    rows, side_title = _without_side_title(rows, directory)
    rows = _with_names_first(_without_counters(_without_gaps(rows), directory, account), directory)
    remarks = titles + notes
    for line, cells in rows:
        if fault := fault_in(cells[0], may_be_missing=True):
            raise grid.origin.error(fault, line)
    top_line, top = rows.pop(0) if _has_top(rows, directory) else (0, [])
    account.headings += bool(top)
    if again := [line for line, cells in rows if cells == top and any(map(_is_text, top))]:
        raise grid.origin.error(f"a second matrix starts here; {SERIES}", again[0])
    if top and _starts_with_units(rows):
        account.skip(rows[0], "of units, which go with the heading")
        remarks += _units_row(rows.pop(0), grid.origin)
    if not rows:
        return None
    width = max(_used(cells) for _, cells in rows)
    has_side = _has_side(top, rows, width, directory)
    corner = ""
    if top and has_side and _has_corner(top, rows, directory):
        corner = top.pop(0)
    top = top[: _used(top)]
    side = [cells.pop(0) for _, cells in rows] if has_side else []
    shortest = min(len(cells) for _, cells in rows)
    width = len(top) or max(width - has_side, min(shortest, len(rows)))
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise grid.origin.error(f"the row has {len(cells)} numbers, not {width}", line)
    lines = [line for line, _ in rows]
    layout = Layout(account, lines, [cells[:width] for _, cells in rows], top, side, top_line)
    layout.units = grid.units(remarks)
    layout.is_transposed = side_title == "target" or any(map(_TRANSPOSED.search, remarks))
    _read_corner(layout, corner, "".join(titles[-1:]), grid.origin)
    _drop_what_is_no_demand(layout, directory, grid.origin)
    is_matrix = layout.cells and len(layout.cells[0]) > (bool(side) and not top)
    return layout if is_matrix else None


def is_list(layout: Layout, directory: Directory) -> bool:
    """Say whether its rows are rather a source, a target and an amount each."""
    if layout.top or len(layout.cells[0]) + bool(layout.side) != 3:
        return False
    rows = layout.whole_rows
    could_be_matrix = len(rows) == len(directory.nodes) == 3 and not layout.side
    is_named = all(name in directory for name in rows[0][:2])
    if could_be_matrix:
        is_named = all(u in directory and v in directory and u != v for u, v, _ in rows)
        return is_named and not has_empty_diagonal(layout)
    return is_named and (len(rows) != 2 or not layout.side or not is_amount(rows[0][1]))


def has_empty_diagonal(layout: Layout) -> bool:
    """Say whether every cell on the diagonal is 0 or a gap."""
    diagonal = ("".join(cells[at : at + 1]) for at, cells in enumerate(layout.cells))
    return all(cell.lower() in MISSING or re.fullmatch(r"[0.,]+(e.0+)?", cell) for cell in diagonal)


def _used(cells: list[str]) -> int:
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1]), 0)


def _starts_with_units(rows: list[Row]) -> bool:
    """Say whether a row with no name and no amounts stands between the top and the named rows."""
    if len(rows) < 2 or rows[0][1][0] or any(map(is_amount, rows[0][1])):
        return False
    return any(map(_is_text, [*rows[0][1], rows[1][1][0]]))


def _units_row(row: Row, origin: Origin) -> list[str]:
    if len(units := {cell.strip("()[]") for cell in row[1] if cell not in BLANK}) > 1:
        raise origin.error(f"a matrix has one unit, not {' and '.join(sorted(units))}", row[0])
    return [f"unit: {unit}" for unit in units]


def _has_top(rows: list[Row], directory: Directory) -> bool:
    (_, first), rest = rows[0], rows[1:]
    corner, *names = first[: _used(first)]
    if any(map(_is_text, names)):  # unless it is the first of many rows such as "A B 5"
        is_demand = len(names) == 2 and is_amount(names[1]) and corner in directory
        return not is_demand
    if corner in BLANK and len(rest) == len(names) == len(directory.nodes):
        return True
    if not rest or len(set(names)) < len(names) or not all(name in directory for name in names):
        return False
    if _is_text(corner):
        return corner not in directory
    # The names are numbers, so only the shape tells them from amounts.
    side = {cells[0] for _, cells in rest}
    if corner not in BLANK and len(rest) == len(names) + 1 and corner not in names:
        return corner in directory and len(rest) == len(directory.nodes)
    is_square = len(rows) == len(first) == len(directory.nodes)
    if corner == "":
        return all(name in directory or TOTAL.match(name) for name in side) and (
            not is_square or side == set(names)
        )
    return not is_square and side == set(names)


def _has_side(top: list[str], rows: list[Row], width: int, directory: Directory) -> bool:
    side = [cells[0] for _, cells in rows]
    if 2 * sum(map(_is_text, side)) > len(side):
        return True
    is_names = len(set(side)) == len(side) and all(name in directory for name in side)
    if top:
        has_corner = top[0] not in directory or (is_names and _used(top) == len(rows) + 1)
        return has_corner or width > _used(top)
    return width == len(rows) + 1 and is_names and len(rows) == len(directory.nodes)


def _has_corner(top: list[str], rows: list[Row], directory: Directory) -> bool:
    """Say whether a cell stands above the names of the rows. R and others write none."""
    if max(_used(cells) for _, cells in rows) > _used(top):
        return top[0] == ""
    return top[0] not in directory or len(top) == len(rows[0][1])


def _read_corner(layout: Layout, corner: str, title: str, origin: Origin) -> None:
    stated = units_stated([corner]) or units_stated([f"in {corner}"])
    if unit := next(iter(stated.values()), ""):
        layout.units = dict.fromkeys(("demand", "capacity"), unit)
    words = re.findall(r"[^\W\d_]{2,}", corner.replace(unit, "") if unit else corner)
    meanings = [DEMANDS.name_of(word) for word in words]
    ends = [name for name in meanings if name in ("source", "target")]
    if ends == ["target"] and "source" in DEMANDS.columns(title.split()[-1:]):
        ends.append("source")  # a pivot table names its columns a row higher
    layout.is_transposed |= ends[:2] == ["target", "source"]
    unknown = [word for word in words if not DEMANDS.meaning(word) and word != "in"]
    is_doubtful = ends == ["target"] and not layout.is_transposed
    if is_doubtful or not re.fullmatch(_USUAL_CORNER, " ".join(unknown)):
        text = f"the corner {corner!r:.60} gives no unit or order that we know; rows are taken as"
        origin.guess(f"{text} {'targets' if layout.is_transposed else 'sources'}", layout.top_line)


def _drop_what_is_no_demand(layout: Layout, directory: Directory, origin: Origin) -> None:
    """Drop totals, columns of notes, and the crosses that people put on the diagonal."""
    column = {name: at for at, name in enumerate(layout.top)}
    for at, name in reversed(list(enumerate(layout.side))):
        if (TOTAL.match(name) or SUMMARY.fullmatch(name)) and name not in directory:
            row = layout.lines.pop(at), [layout.side.pop(at), *layout.cells.pop(at)]
            layout.account.skip(row, "of totals")
        elif name in column and layout.cells[at][column[name]] in ("x", "X", "×", "*", "/", "\\"):
            layout.cells[at][column[name]] = ""
    for at, name in reversed(list(enumerate(layout.top))):
        is_total = TOTAL.match(name) or SUMMARY.fullmatch(name)
        if name not in directory and (is_total or not any(is_amount(c[at]) for c in layout.cells)):
            origin.unused(f"the column {name!r:.60} is not used", layout.top_line)
            for cells in (layout.top, *layout.cells):
                del cells[at]


def _is_text(cell: str) -> bool:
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
    if not any(map(_is_text, filled[:50])):
        is_year_or_size = re.fullmatch(rf"\d{{4}}|{len(directory.nodes)}", filled[0])
        return len(filled) > 1 or not is_year_or_size
    names = sum(cell in directory for cell in filled[:50])
    if len(filled) < 2 or (filled[0] in directory and not any(map(_is_text, filled[1:50]))):
        return len(filled) > 1
    return names > 1 and 2 * names >= len(filled[:50])


def _without_side_title(rows: list[Row], directory: Directory) -> tuple[list[Row], str]:
    """Drop a "From" in a column of its own, left of the names, and return what it means."""
    words = {cells[0] for _, cells in rows} - {""}
    meaning = DEMANDS.meaning(word := words.pop()) if len(words) == 1 else None
    is_named = not rows[0][1][0] and all(cells[1:] and _is_text(cells[1]) for _, cells in rows[1:])
    if meaning and is_named and word not in directory:
        return [(line, cells[1:]) for line, cells in rows], meaning.name
    return rows, ""


def _without_gaps(rows: list[Row]) -> list[Row]:
    """Drop the columns that have neither a name nor a number, and only make room."""
    top = rows[0][1]
    nameless = (at for at in range(1, len(top) - 1) if not top[at] and _is_text(top[at + 1]))
    if gaps := {at for at in nameless if not any(any(cells[at : at + 1]) for _, cells in rows)}:
        return [(line, [c for at, c in enumerate(cells) if at not in gaps]) for line, cells in rows]
    return rows


def _without_counters(rows: list[Row], directory: Directory, account: Account) -> list[Row]:
    """Drop the numbers that pandas and R give to rows and columns that have no names."""
    size, top = len(directory.nodes), rows[0][1]
    if top == ["", "", "0"] and rows[1:] and all(_is_text(cells[1]) for _, cells in rows[1:]):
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
    if body and all(_is_text(c[-1]) and c[-1] in directory and not _is_text(c[0]) for c in body):
        width = len(body[0]) - 1
        return [(line, ["".join(cells[width:]), *cells[:width]]) for line, cells in rows]
    return rows
