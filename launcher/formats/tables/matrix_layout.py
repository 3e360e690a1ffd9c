"""Where a matrix stands in its sheet: its titles, its names, its totals and its numbers."""

import re
from dataclasses import dataclass, field
from itertools import islice

from launcher.formats import limits
from launcher.formats.names import Directory
from launcher.formats.raw import Origin
from launcher.formats.sheet import COMMENT, TOTAL, Row, Sheet
from launcher.formats.tables.heading_row import TITLE_ROWS
from launcher.formats.values.headings import DEMANDS, units_stated
from launcher.formats.values.quantities import BLANK, INFINITE, MISSING, split_unit
from launcher.formats.values.units import RATE, named_speed

_USUAL_CORNER = r"(?i)((node|router|site|city|name|id|od|matrix|unnamed|index)s? ?)*"


@dataclass
class Layout:
    lines: list[int]
    cells: list[list[str]]  # only the numbers, in rows of equal length
    top: list[str] = field(default_factory=list)
    side: list[str] = field(default_factory=list)
    top_line: int = 0
    units: dict[str, str] = field(default_factory=dict)
    is_transposed: bool = False

    @property
    def whole_rows(self) -> list[list[str]]:
        return [self.side[at : at + 1] + cells for at, cells in enumerate(self.cells)]


def of(sheet: Sheet, directory: Directory) -> Layout | None:
    """None if the sheet holds nothing like a matrix."""
    if not any(any(map(_is_amount, cells[:9])) for _, cells in islice(sheet.rows(), TITLE_ROWS)):
        return None
    rows, remarks = _block(sheet, directory)
    if not rows:
        return None
    rows = _with_names_first(rows, directory)
    top_line, top = rows.pop(0) if _has_top(rows, directory) else (0, [])
    if top and _starts_with_units(rows):
        remarks += _units_row(rows.pop(0), sheet.origin)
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
            raise sheet.origin.error(f"the row has {len(cells)} numbers, not {width}", line)
    layout = Layout([line for line, _ in rows], [c[:width] for _, c in rows], top, side, top_line)
    layout.units = units_stated(sheet.remarks) | units_stated([sheet.name, *remarks])
    _read_corner(layout, corner, sheet.origin)
    _drop_totals(layout, directory, sheet.origin)
    _clear_crosses(layout)
    _drop_notes(layout, directory, sheet.origin)
    is_matrix = layout.cells and len(layout.cells[0]) > (bool(side) and not top)
    return layout if is_matrix else None


def is_list(layout: Layout, directory: Directory) -> bool:
    """Whether its rows are rather a source, a target and an amount each."""
    if layout.top or len(layout.cells[0]) + bool(layout.side) != 3:
        return False
    rows = layout.whole_rows
    could_be_matrix = len(rows) == len(directory.nodes) == 3 and not layout.side
    is_named = all(name in directory for name in rows[0][:2])
    if could_be_matrix:
        is_named = all(u in directory and v in directory and u != v for u, v, _ in rows)
        return is_named and not has_empty_diagonal(layout)
    return is_named and (len(rows) != 2 or not layout.side or not _is_amount(rows[0][1]))


def has_empty_diagonal(layout: Layout) -> bool:
    diagonal = ("".join(cells[at : at + 1]) for at, cells in enumerate(layout.cells))
    return all(cell.lower() in MISSING or re.fullmatch(r"[0.,]+(e.0+)?", cell) for cell in diagonal)


def _is_amount(cell: str) -> bool:
    digits, unit = split_unit(cell)
    is_number = digits and (not unit or RATE.size(unit))
    return bool(is_number or cell.lower() in INFINITE or named_speed(cell))


def _is_text(cell: str) -> bool:
    return not _is_amount(cell) and cell.lower() not in MISSING


def _used(cells: list[str]) -> int:
    return next((at for at in range(len(cells), 0, -1) if cells[at - 1]), 0)


def _block(sheet: Sheet, directory: Directory) -> tuple[list[Row], list[str]]:
    """The matrix's rows without any margin, and the text of the rows around them."""
    rows: list[Row] = []
    remarks, count = [], 0
    for line, cells in sheet.rows():
        filled = [cell for cell in cells if cell]
        if filled[0].startswith(COMMENT) and filled[0].lower() not in MISSING:
            words = re.sub(r"^[#%/ ]+(\w+:)?", "", " ".join(filled)).replace(",", " ").split()
            names = [cell.lstrip("#%/ ") for cell in cells[cells[0] in COMMENT :]]
            top = next((c for c in (words, names) if _is_top_in_comment(c, directory)), None)
            if top and not rows:
                rows.append((line, top))
            elif filled[0] in directory:
                rows.append((line, cells))
            else:
                remarks.append(" ".join(filled))
        elif all(re.fullmatch(r"[-=:+]{3,}", cell) for cell in filled):
            continue  # a ruled line
        elif _belongs(filled, rows, line, directory):
            rows.append((line, cells))
            limits.check_count("demands", count := count + len(cells) - 1, sheet.origin.file, line)
        else:
            remarks.append(" ".join(filled))
            if rows:
                sheet.origin.notice(f"skipped the remark {remarks[-1]!r:.60}", line)
    if len(rows) > 1 and not any(map(_is_amount, rows[0][1] + rows[1][1])):
        is_second_top = sum(cell in directory for cell in rows[1][1]) > 1
        rows = rows[is_second_top:]  # a comment named the nodes, and so does the top
    margin = min((next(at for at, c in enumerate(cells) if c) for _, cells in rows), default=0)
    is_full = rows and len(rows[0][1]) == len(rows) == len(directory.nodes)
    return [(line, cells[0 if is_full else margin :]) for line, cells in rows], remarks


def _is_top_in_comment(cells: list[str], directory: Directory) -> bool:
    return len(cells) >= len(directory.nodes) and all(cell in directory for cell in cells[1:])


def _belongs(filled: list[str], rows: list[Row], line: int, directory: Directory) -> bool:
    """Whether a row is part of the matrix, and no title above it or footnote below."""
    if rows:
        is_apart = line > rows[-1][0] + 1 or len(filled) == 1
        return not is_apart or filled[0] in directory or any(map(_is_amount, filled[:2]))
    if not any(map(_is_text, filled[:50])):
        is_title = re.fullmatch(
            rf"\d{{4}}|{len(directory.nodes)}", filled[0]
        )  # a year, or its size
        return len(filled) > 1 or not is_title
    names = sum(cell in directory for cell in filled[:50])
    if len(filled) < 2 or (filled[0] in directory and not any(map(_is_text, filled[1:50]))):
        return len(filled) > 1
    return names > 1 and 2 * names >= len(filled[:50])


def _with_names_first(rows: list[Row], directory: Directory) -> list[Row]:
    """The names of the rows may also stand in the last column."""
    body = [cells for _, cells in rows[1:]]
    if body and all(_is_text(c[-1]) and c[-1] in directory and not _is_text(c[0]) for c in body):
        width = len(body[0]) - 1
        return [(line, ["".join(cells[width:]), *cells[:width]]) for line, cells in rows]
    return rows


def _starts_with_units(rows: list[Row]) -> bool:
    """Whether a row with no name and no amounts stands between the top and the named rows."""
    if len(rows) < 2 or rows[0][1][0] or any(map(_is_amount, rows[0][1])):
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
        is_demand = len(names) == 2 and _is_amount(names[1]) and corner in directory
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
    """R and others write no cell above the names of the rows."""
    if max(_used(cells) for _, cells in rows) > _used(top):
        return top[0] == ""
    return top[0] not in directory or len(top) == len(rows[0][1])


def _read_corner(layout: Layout, corner: str, origin: Origin) -> None:
    stated = units_stated([corner]) or units_stated([f"in {corner}"])
    if unit := next(iter(stated.values()), ""):
        layout.units = dict.fromkeys(("demand", "capacity"), unit)
    words = re.findall(r"[^\W\d_]{2,}", corner.replace(unit, "") if unit else corner)
    meanings = [meaning.name if (meaning := DEMANDS.meaning(word)) else None for word in words]
    ends = [name for name in meanings if name in ("source", "target")]
    layout.is_transposed = ends[:2] == ["target", "source"]
    unknown = [
        word for word, name in zip(words, meanings, strict=True) if not name and word != "in"
    ]
    if ends == ["target"] or not re.fullmatch(_USUAL_CORNER, " ".join(unknown)):
        origin.notice(
            f"the corner {corner!r:.60} gives no unit or order that we know; rows are taken as"
            f" {'targets' if layout.is_transposed else 'sources'}",
            layout.top_line,
        )


def _drop_totals(layout: Layout, directory: Directory, origin: Origin) -> None:
    def totals(names: list[str]) -> list[int]:
        found = [at for at, name in enumerate(names) if TOTAL.match(name) and name not in directory]
        return found[::-1]

    for at in totals(layout.side):
        origin.notice("skipped a row of totals", layout.lines[at])
        del layout.side[at], layout.lines[at], layout.cells[at]
    for at in totals(layout.top):
        origin.notice("skipped a column of totals", layout.top_line)
        for cells in (layout.top, *layout.cells):
            del cells[at]


def _clear_crosses(layout: Layout) -> None:
    """People cross out the diagonal."""
    column = {name: at for at, name in enumerate(layout.top)}
    for name, cells in zip(layout.side, layout.cells, strict=False):
        if name in column and cells[column[name]] in ("x", "X", "×", "*", "/", "\\"):
            cells[column[name]] = ""


def _drop_notes(layout: Layout, directory: Directory, origin: Origin) -> None:
    """A column that names no node and holds words is someone's notes."""
    for at, name in reversed(list(enumerate(layout.top))):
        if name in directory:
            continue
        if not any(_is_amount(cells[at]) for cells in layout.cells):
            origin.notice(f"the column {name!r:.60} is not used", layout.top_line)
            for cells in (layout.top, *layout.cells):
                del cells[at]
