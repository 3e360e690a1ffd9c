"""Which cells of a matrix are its names, its corner, its totals and its numbers."""

import re
from dataclasses import dataclass, field
from itertools import islice

from launcher.formats.names import Directory
from launcher.formats.raw import Origin
from launcher.formats.tables.grid import SUMMARY, TOTAL, Account, Grid, Row, fault_in
from launcher.formats.tables.heading_row import TITLE_ROWS
from launcher.formats.tables.matrix_block import body_of, is_amount, is_text
from launcher.formats.values.quantities import BLANK, MISSING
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
    if (body := body_of(account := Account(grid), directory, grid.origin.file)) is None:
        return None
    rows, remarks = body.rows, body.titles + body.notes
    for line, cells in rows:
        if fault := fault_in(cells[0], may_be_missing=True):
            raise grid.origin.error(fault, line)
    top_line, top = rows.pop(0) if _has_top(rows, directory) else (0, [])
    account.headings += bool(top)
    if again := [line for line, cells in rows if cells == top and any(map(is_text, top))]:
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
    layout.units = units_stated(grid.remarks) | units_stated([grid.name, *remarks])
    layout.is_transposed = body.side_title == "target" or any(map(_TRANSPOSED.search, remarks))
    _read_corner(layout, corner, "".join(body.titles[-1:]), grid.origin)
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
    return any(map(is_text, [*rows[0][1], rows[1][1][0]]))


def _units_row(row: Row, origin: Origin) -> list[str]:
    if len(units := {cell.strip("()[]") for cell in row[1] if cell not in BLANK}) > 1:
        raise origin.error(f"a matrix has one unit, not {' and '.join(sorted(units))}", row[0])
    return [f"unit: {unit}" for unit in units]


def _has_top(rows: list[Row], directory: Directory) -> bool:
    (_, first), rest = rows[0], rows[1:]
    corner, *names = first[: _used(first)]
    if any(map(is_text, names)):  # unless it is the first of many rows such as "A B 5"
        is_demand = len(names) == 2 and is_amount(names[1]) and corner in directory
        return not is_demand
    if corner in BLANK and len(rest) == len(names) == len(directory.nodes):
        return True
    if not rest or len(set(names)) < len(names) or not all(name in directory for name in names):
        return False
    if is_text(corner):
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
    if 2 * sum(map(is_text, side)) > len(side):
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
