"""Matrices whose rows are sources and whose columns are targets, with or without names."""

import io
from collections import Counter
from itertools import chain, islice

import numpy as np

from launcher.display.formatting import counted
from launcher.formats import direction, limits
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.sheet import COMMENT, Sheet
from launcher.formats.tables import matrix_layout
from launcher.formats.tables.matrix_layout import SERIES, Layout
from launcher.formats.values import columns
from launcher.formats.values.numbers import Column, Numbers
from launcher.formats.values.quantities import BLANK, is_number
from launcher.model.instance import Floats, Indices


def read_demands(sheet: Sheet, directory: Directory, is_meant: bool = True) -> Rows | None:
    """Unless the sheet `is_meant` to hold demands, only a matrix with names is taken for some."""
    if (layout := matrix_layout.of(sheet, directory)) is None:
        return None
    if not is_meant and not (layout.top and layout.side and layout.top[0] in directory):
        return None
    if matrix_layout.is_list(layout, directory):
        return _listed(layout, sheet)
    return _rows(layout, "demand", directory, sheet)


def read_network(sheet: Sheet) -> RawNetwork | None:
    """A square matrix of capacities, with the same names on both sides or zeros on its diagonal."""
    rows = (cells for _, cells in sheet.rows() if not cells[0].startswith(COMMENT))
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
    directory = Directory(nodes, {}, sheet.origin.notices)
    layout = matrix_layout.of(sheet, directory)
    if layout is None or (not layout.top and not matrix_layout.has_empty_diagonal(layout)):
        return None
    return _network(nodes, _rows(layout, "capacity", directory, sheet), sheet.origin)


def array_in(content: bytearray, origin: Origin) -> np.ndarray:
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, OSError) as error:
        raise origin.error(f"this .npy file cannot be read ({error})") from None


def demands_of_array(array: np.ndarray, directory: Directory, origin: Origin) -> Rows:
    amounts = _checked(array, "demand", origin)
    order = _order(amounts.shape, directory, origin)
    amounts = amounts.reshape(len(order), len(order))
    _count_missing(np.isnan(amounts) & ~np.eye(len(order), dtype=bool), [0] * len(order), origin)
    return _filled("demand", amounts, order, order, [0] * len(order), origin)


def network_of_array(array: np.ndarray, origin: Origin) -> RawNetwork:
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
    origin.notice("the matrix is read as the capacities of links from its rows to its columns")
    if not ((links.source < links.target).all() or (links.source > links.target).all()):
        links.values["way"] = np.full(len(links.line), direction.ONE_WAY)
    return RawNetwork(nodes, links)


def _listed(layout: Layout, sheet: Sheet) -> Rows:
    names = ("source", "target", "demand")
    sheet.origin.notice(f"it has no heading, so each row is read as a demand: {', '.join(names)}")
    found = {
        n: Column(n, cells)
        for n, cells in zip(names, zip(*layout.whole_rows, strict=True), strict=True)
    }
    return columns.rows_of(found, layout.lines, sheet.origin, layout.units, sheet.delimiter)


def _rows(layout: Layout, name: str, directory: Directory, sheet: Sheet) -> Rows:
    origin, lines, width = sheet.origin, layout.lines, len(layout.cells[0])
    flat = Column(name, list(chain.from_iterable(layout.cells)), layout.units.get(name, ""))
    each_line = np.repeat(lines, width).tolist()
    values, unit = Numbers(origin, each_line, [flat], sheet.delimiter).read(name, flat)
    if layout.top or layout.side:
        values = values.reshape(len(lines), width)
        sources, targets = _named(layout, values, directory, origin)
    else:
        sources = targets = _order((len(lines), width), directory, origin)
        values = values.reshape(len(sources), len(sources))
        lines = each_line[:: len(sources)]
    if (missing := np.isnan(values)).any():
        missing &= np.reshape([cell not in BLANK for cell in flat.cells], values.shape)
        _count_missing(missing & (sources[:, None] != targets), lines, origin)
    rows = _filled(name, values, sources, targets, lines, origin)
    if layout.is_transposed:
        origin.notice("it says that the rows are targets and the columns sources")
        rows.source, rows.target = rows.target, rows.source
    rows.unit = unit
    return rows


def _named(
    layout: Layout, values: Floats, directory: Directory, origin: Origin
) -> tuple[Indices, Indices]:
    """The node of each row and of each column. Names on one side serve for the other too."""
    top, side = layout.top or layout.side, layout.side or layout.top
    if values.shape != (len(side), len(top)):
        rows, numbers = counted(len(values), "row"), counted(values.shape[1], "number")
        cause = f"a matrix with names on one side should be square, but has {rows} of {numbers}"
        raise origin.error(cause, layout.lines[0])

    def line_of(name: str) -> int:
        return layout.top_line if name in layout.top else layout.lines[side.index(name)]

    node = directory.find_all([*top, *side], origin.file, line_of)
    for names in (top, side):
        [(twice, times)] = Counter(node[name] for name in names).most_common(1)
        if times > 1:
            name = next(name for name in names if node[name] == twice)
            raise origin.error(f"the matrix names {name!r} twice; {SERIES}", line_of(name))
    sources, targets = (np.array([node[name] for name in names]) for names in (side, top))
    if not (layout.top and layout.side) and len(side) < len(directory.nodes):
        origin.notice("only one side of the matrix names nodes; the other is taken to be the same")
    if len(side) != len(top):
        origin.notice(
            f"the matrix has {counted(len(side), 'row')} for {counted(len(top), 'column')}"
        )
    return sources, targets


def _order(shape: tuple[int, ...], directory: Directory, origin: Origin) -> Indices:
    """The nodes of the rows of a matrix that has no names. It may also stand on one line."""
    (order, how), size = directory.numbered, len(directory.nodes)
    if [length for length in shape if length != 1] not in ([size, size], [size * size]):
        cells = int(np.prod(shape))
        hint = f"; {SERIES}" if cells and cells % size**2 == 0 else ""
        raise origin.error(
            f"a matrix without names needs {size} rows of {size} numbers, one for each node,"
            f" not {' × '.join(map(str, shape)) or 'one number'}{hint}"
        )
    first = ", ".join(directory.nodes[node] for node in order[:4]) + ", ..." * (size > 4)
    origin.notice(f"the matrix has no names, so its rows and columns go {how}: {first}")
    return order


def _count_missing(missing: np.ndarray, lines: list[int], origin: Origin) -> None:
    if missing.any():
        cells, line = counted(missing.sum(), "cell"), lines[missing.any(axis=1).argmax()]
        origin.notice(
            f"the amount is missing in {cells}, which is taken as 0", line, topic="missing cells"
        )


def _filled(
    name: str, values: Floats, sources: Indices, targets: Indices, lines: list[int], origin: Origin
) -> Rows:
    row, column = np.nonzero(values > 0)  # an empty cell or a 0 is simply nothing
    if name == "demand" and len(row) > 2 and ((row <= column).all() or (row >= column).all()):
        origin.notice("only one triangle is filled; no traffic is added in the other direction")
    line = np.array(lines)[row].tolist()
    return Rows(origin.file, sources[row], targets[column], line, {name: values[row, column]})
