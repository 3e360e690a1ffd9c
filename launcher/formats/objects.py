"""Networks, demands and nodes as Python holds them. Frames become grids, as if they were saved."""

from collections.abc import ItemsView, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from launcher.formats import limits
from launcher.formats.graphs import node_link, records
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.tables import matrices
from launcher.formats.tables.book import Book
from launcher.formats.tables.grid import Grid, cell_of, rows_in_memory
from launcher.formats.tables.heading_row import heading_in
from launcher.formats.values.schemas import DEMANDS, LINKS, NODES


class Given(NamedTuple):
    """Inputs that are in memory. Each takes the place of the file that the settings name."""

    network: Any = None
    demands: Any = None
    nodes: Any = None


def is_graph(value: Any) -> bool:
    """Say whether a value is a networkx graph."""
    return hasattr(value, "adj") and hasattr(value, "is_directed")


def is_frame(value: Any) -> bool:
    """Say whether a value is a pandas frame."""
    return hasattr(value, "columns") and hasattr(value, "itertuples")


def load(value: Any, origin: Origin) -> Any:
    """Turn a frame into a book, a sparse matrix into an array, and other tables into records."""
    if hasattr(value, "toarray"):
        limits.check_count("demands", int(np.prod(value.shape)), origin.file)
        return value.toarray()
    if hasattr(value, "to_frame"):
        value = _frame_of_series(value, origin)
    if is_frame(value) and _is_counted(value.columns) and _is_counted(value.index):
        return value.to_numpy()
    if is_frame(value):
        limits.check_count(limits.kind_of(origin.wanted.topic), len(value), origin.file)
        return Book([_grid_of_frame(value, origin)], origin)
    if origin.wanted is NODES:
        return Book([_grid_of_nodes(value, origin)], origin)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return [dict(zip(value.dtype.names, row, strict=True)) for row in value.tolist()]
    if isinstance(value, ItemsView):
        return dict(value)
    try:
        return records.from_table(list(value) if isinstance(value, Iterator) else value)
    except (TypeError, ValueError, AttributeError):
        raise origin.error("each row should have one cell for each heading") from None


def read_network(value: Any, origin: Origin) -> RawNetwork:
    """Read a graph, a matrix of capacities, or records of links."""
    if is_graph(value):
        return node_link.read_networkx(value, origin.named("the networkx graph"))
    if records.is_matrix(value):
        value = np.array(value, object)
    if isinstance(value, np.ndarray):
        is_square = value.ndim == 2 and len(value) == value.shape[1] and value.dtype.kind in "biufO"
        if is_square and (len(value) > 3 or not any(value.diagonal())):
            return matrices.network_of_array(value, origin)
        limits.check_count("links", value.size // 3, origin.file)
        value = value.tolist()
    return node_link.read(value, origin)


def read_demands(value: Any, directory: Directory, origin: Origin) -> Rows:
    """Read a matrix, a dict, or records of demands."""
    if isinstance(value, np.ndarray) and value.shape[1:] == (3,):
        is_matrix = len(value) == len(directory.nodes) == 3 and value.dtype.kind in "biuf"
        if not is_matrix:
            limits.check_count("demands", len(value), origin.file)
            origin.guess("each row of the array is read as a demand: source, target, amount")
            value = list(map(tuple, value.tolist()))
    return records.demand_rows(value, directory, origin)


def _is_counted(index: Any) -> bool:
    """Say whether an index only numbers the rows or the columns, as pandas does by default."""
    return type(index).__name__ == "RangeIndex" and index.name is None and index.start == 0


def _frame_of_series(series: Any, origin: Origin) -> Any:
    """Make columns of a series and of its index, which holds the pairs and any times."""
    schema, levels = origin.schema(origin.wanted), list(map(str, series.index.names))
    if len(levels) < 2:
        raise origin.error("a series should be indexed by source and target")
    if not schema.columns(levels).keys() >= {"source", "target"}:
        levels = ["time", "source", "target"][-len(levels) :] if len(levels) < 4 else levels
    usual = "capacity" if origin.wanted is LINKS else "demand"
    name = str(series.name) if schema.meaning(str(series.name)) else usual
    return series.rename(name).rename_axis(levels).reset_index(allow_duplicates=True)


def _grid_of_frame(frame: Any, origin: Origin) -> Grid:
    """Lay a frame out with its index, unless that only counts the rows."""
    columns, index, title = frame.columns, frame.index, ""
    has_times = index.inferred_type.startswith(("date", "time", "period"))
    if columns.nlevels > 1 and columns.names[0] is None and columns.names[-1] is not None:
        measures = columns.get_level_values(0)  # a pivot table has them above the names
        if measures.nunique() == 1:
            title, columns = str(measures[0]), columns.droplevel(0)
    ends = [DEMANDS.name_of(str(name)) for name in columns.names]
    has_clocks = all(":" in str(label) for label in index[:9])
    if len(ends) == 2 and (has_times or has_clocks or set(ends) == {"source", "target"}):
        pairs = columns.swaplevel() if ends[0] == "target" else columns
        top = [f"{cell_of(source)}->{cell_of(target)}" for source, target in pairs]
    else:
        top = list(map(cell_of, columns.get_level_values(0)))
    is_matrix = list(map(str, index[:9])) == top[:9]
    is_told = has_times or any(name and name not in top for name in index.names)
    is_table = top and heading_in(top, ",", origin) and not is_told
    corner = ["time"] if has_times else [name or "node" for name in index.names]
    if not is_matrix and (is_table or _is_counted(index)):
        corner = []
    if len(corner) == 1 and columns.name is not None and not has_times:
        corner = [f"{corner[0]} \\ {columns.name}"]
    values = frame.astype(object).where(frame.notna(), None)

    def rows() -> Iterator[list[Any]]:
        for label, *cells in values.itertuples(name=None):
            yield [*(label if len(corner) > 1 else [label][: len(corner)]), *cells]

    return Grid(origin, lambda: rows_in_memory(chain([corner + top], rows())), remarks=(title,))


def _grid_of_nodes(value: Any, origin: Origin) -> Grid:
    """Lay out a dict of each node's x and y, as networkx's layouts give, or records."""
    if isinstance(value, Mapping):
        value = value.get("nodes", value)
    try:
        if isinstance(value, Mapping):
            value = [{"name": name, **_place(at)} for name, at in value.items()]
        keys = list({key: None for record in value for key in record})
        table = [keys, *([record.get(key) for key in keys] for record in value)]
    except (TypeError, ValueError, AttributeError):
        raise origin.error("nodes should be a table, or a dict of each node's x and y") from None
    return Grid(origin, lambda: rows_in_memory(table))


def _place(at: Any) -> Mapping[str, Any]:
    return at if isinstance(at, Mapping) else dict(zip("xy", at, strict=True))
