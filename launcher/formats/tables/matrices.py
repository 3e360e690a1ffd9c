"""Matrices whose rows are sources and whose columns are targets, with or without names."""

from collections import Counter
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from launcher.display.formatting import counted
from launcher.formats import direction, limits
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.tables import matrix_layout
from launcher.formats.tables.grid import Grid, is_comment
from launcher.formats.tables.matrix_layout import SERIES, Layout
from launcher.formats.tables.table import Column, Table
from launcher.formats.values.numbers import read_numbers
from launcher.formats.values.quantities import BLANK, is_number
from launcher.model.instance import Floats, Indices


def read_demands(grid: Grid, directory: Directory, is_meant: bool = True) -> Rows | None:
    """Read a matrix of demands. Unless the grid `is_meant` to hold some, it must have names."""
    if (layout := matrix_layout.of(grid, directory)) is None:
        return None
    if not is_meant and not (layout.top and layout.side and layout.top[0] in directory):
        return None
    if matrix_layout.is_list(layout, directory):
        return _listed(layout, grid)
    return _rows(layout, "demand", directory, grid)


def read_network(grid: Grid) -> RawNetwork | None:
    """Read a square of capacities, with the same names on both sides or an empty diagonal."""
    rows = (cells for _, cells in grid.rows() if not is_comment(cells[0]))
    wide = (cells for cells in rows if any(cells[1:]))
    if (top := next(wide, [])) and len(top) < 3:
        return None
    side = [cells[0] for cells in islice(wide, len(top))]
    if len(top) > 2 and not is_number(top[0]) and sorted(top[1:]) == sorted(side):
        nodes = side
    elif len(side) + 1 == len(top) and all(map(is_number, top)):
        nodes = [str(node) for node in range(len(top))]
    else:
        return None
    directory = Directory(nodes, {})
    layout = matrix_layout.of(grid, directory)
    if layout is None or (not layout.top and not matrix_layout.has_empty_diagonal(layout)):
        return None
    return _network(nodes, _rows(layout, "capacity", directory, grid), grid.origin)


def demands_of_array(array: np.ndarray, directory: Directory, origin: Origin) -> Rows:
    """Read an array as a matrix of demands. Cells that are NaN or masked are missing."""
    amounts = _checked(array, "demand", origin)
    order = _order(amounts.shape, directory, origin)
    amounts = amounts.reshape(len(order), len(order))
    count_gaps([0] * (np.isnan(amounts) & ~np.eye(len(order), dtype=bool)).sum(), origin)
    return _filled("demand", amounts, order, order, [0] * len(order), origin)


def network_of_array(array: np.ndarray, origin: Origin) -> RawNetwork:
    """Read an array as a matrix of capacities."""
    capacity, order = _checked(array, "capacity", origin), np.arange(len(array))
    links = _filled("capacity", capacity, order, order, [0] * len(order), origin)
    return _network([str(node) for node in order], links, origin)


def _checked(array: np.ndarray, name: str, origin: Origin) -> Floats:
    limits.check_count("demands", array.size, origin.file)
    try:
        if array.dtype.kind not in "biufO":
            raise TypeError
        values = np.asarray(np.ma.filled(array.astype(float), np.nan))
    except (TypeError, ValueError):
        raise origin.error(f"the matrix should hold numbers, not {array.dtype}") from None
    if (faulty := (values < 0) | (np.isinf(values) & (name == "demand"))).any():
        at = np.argwhere(faulty)[0].tolist()
        raise origin.error(f"the {name} at {at} is {values[tuple(at)]:g}, and cannot be used")
    return values


def _network(nodes: list[str], links: Rows, origin: Origin) -> RawNetwork:
    origin.guess("the matrix is read as the capacities of links from its rows to its columns")
    if not ((links.source < links.target).all() or (links.source > links.target).all()):
        links.values["way"] = np.full(len(links.line), direction.ONE_WAY)
    return RawNetwork(nodes, links)


def _listed(layout: Layout, grid: Grid) -> Rows:
    layout.account.close(len(layout.lines))
    grid.origin.guess("it has no heading, so each row is read as a demand: source, target, demand")
    rows = list(zip(layout.lines, layout.whole_rows, strict=True))
    table = Table.of_rows(("source", "target", "demand"), rows, grid.origin)
    return replace(table, units=layout.units, delimiter=grid.delimiter).rows()


def _rows(layout: Layout, name: str, directory: Directory, grid: Grid) -> Rows:
    origin, lines, width = grid.origin, layout.lines, len(layout.cells[0])
    layout.account.close(len(lines))
    flat = Column(name, list(chain.from_iterable(layout.cells)), layout.units.get(name, ""))
    each_line = np.repeat(lines, width)
    values, unit = read_numbers(Table(origin, {name: flat}, each_line, {}, grid.delimiter), name)
    if layout.top or layout.side:
        values = values.reshape(len(lines), width)
        sources, targets = _named(layout, values, directory, origin)
    else:
        sources = targets = _order((len(lines), width), directory, origin)
        values = values.reshape(len(sources), len(sources))
        lines = each_line[:: len(sources)].tolist()
    if (missing := np.isnan(values)).any():
        missing &= np.reshape([cell not in BLANK for cell in flat.cells], values.shape)
        count_gaps(np.repeat(lines, (missing & (sources[:, None] != targets)).sum(axis=1)), origin)
    rows = _filled(name, values, sources, targets, lines, origin)
    if layout.is_transposed:
        origin.notice("it says that the rows are targets and the columns sources")
        rows.source, rows.target = rows.target, rows.source
    rows.unit = unit
    return rows


def _named(
    layout: Layout, values: Floats, directory: Directory, origin: Origin
) -> tuple[Indices, Indices]:
    """Find the node of each row and column. Names on one side serve for the other too."""
    top, side = layout.top or layout.side, layout.side or layout.top
    if values.shape != (len(side), len(top)):
        rows, numbers = counted(len(values), "row"), counted(values.shape[1], "number")
        cause = f"a matrix with names on one side should be square, but has {rows} of {numbers}"
        raise origin.error(cause, layout.lines[0])

    def line_of(name: str) -> int:
        return layout.top_line if name in layout.top else layout.lines[side.index(name)]

    node = directory.find_all([*top, *side], origin, line_of)
    for names in (top, side):
        [(twice, times)] = Counter(node[name] for name in names).most_common(1)
        if times > 1:
            name = next(name for name in names if node[name] == twice)
            raise origin.error(f"the matrix names {name!r} twice; {SERIES}", line_of(name))
    sources, targets = (np.array([node[name] for name in names]) for names in (side, top))
    if not (layout.top and layout.side) and len(side) < len(directory.nodes):
        origin.guess("only one side of the matrix names nodes; the other is taken to be the same")
    if len(side) != len(top):
        origin.notice(f"the matrix has {counted(len(side), 'row')} for {len(top):,} columns")
    return sources, targets


def _order(shape: tuple[int, ...], directory: Directory, origin: Origin) -> Indices:
    """Return the nodes of the rows of a matrix with no names, which may stand on one line."""
    (order, how), size = directory.numbered, len(directory.nodes)
    if [length for length in shape if length != 1] not in ([size, size], [size * size]):
        cells = int(np.prod(shape))
        hint = f"; {SERIES}" if cells and cells % size**2 == 0 else ""
        raise origin.error(
            f"a matrix without names needs {size} rows of {size} numbers, one for each node,"
            f" not {' × '.join(map(str, shape)) or 'one number'}{hint}"
        )
    first = ", ".join(directory.nodes[node] for node in order[:4])
    origin.guess(f"the matrix has no names, so its rows and columns go {how}, starting {first}")
    return order


def count_gaps(lines: list[int] | Indices, origin: Origin) -> None:
    """Tell the user of the cells that have no amount, given the line of each."""
    if len(lines):
        text = f"the amount is missing in {counted(len(lines), 'cell')}, which is taken as 0"
        origin.missing(text, min(lines), "gaps")


def _filled(
    name: str, values: Floats, sources: Indices, targets: Indices, lines: list[int], origin: Origin
) -> Rows:
    row, column = np.nonzero(values > 0)  # an empty cell or a 0 is simply nothing
    if name == "demand" and len(row) > 2 and ((row <= column).all() or (row >= column).all()):
        origin.notice("only one triangle is filled; no traffic is added in the other direction")
    line = np.array(lines)[row]
    return Rows(origin.file, sources[row], targets[column], line, {name: values[row, column]})
