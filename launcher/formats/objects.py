"""Networks, demands and nodes as Python holds them, or as JSON parses to."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from launcher.formats import limits
from launcher.formats.graphs import node_link, records
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.sheet import Row, Sheet, cell_of
from launcher.formats.tables import book, matrices
from launcher.formats.tables.heading_row import heading_in

NETWORK, DEMANDS, NODES = "the given network", "the given demands", "the given nodes"


class Given(NamedTuple):
    """Inputs that are in memory. Each takes the place of the file that the settings name."""

    network: Any = None
    demands: Any = None
    nodes: Any = None


def is_graph(value: Any) -> bool:
    return hasattr(value, "adj") and hasattr(value, "is_directed")


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "itertuples")


def read_network(value: Any, origin: Origin) -> RawNetwork:
    if is_graph(value):
        return node_link.read_networkx(value, origin.named("the networkx graph"))
    if is_frame(value := _plain(value, origin)):
        limits.check_count("links", len(value), origin.file)
        if raw := book.network([sheet_of_frame(value, origin)], origin):
            return raw
        raise origin.error(
            "a frame needs the columns source and target, or must be a square matrix"
        )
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
    if is_frame(value := _plain(value, origin)):
        limits.check_count("demands", len(value), origin.file)
        if rows := book.demands([sheet_of_frame(value, origin)], directory):
            return rows
        raise origin.error("a frame needs the columns source and target, or must be a matrix")
    if isinstance(value, np.ndarray):
        size = len(directory.nodes)
        if value.shape[1:] != (3,) or (len(value) == size == 3 and value.dtype.kind in "biuf"):
            return matrices.demands_of_array(value, directory, origin)
        limits.check_count("demands", len(value), origin.file)
        origin.notice("each row of the array is read as a demand: source, target, amount")
        value = [tuple(row) for row in value.tolist()]
    return records.demand_rows(value, directory, origin)


def sheet_of_nodes(value: Any, origin: Origin) -> Sheet:
    """From a frame, a dict of each node's x and y as networkx's layouts give, or records."""
    if is_frame(value):
        return sheet_of_frame(value, origin)
    if isinstance(value, Mapping):
        value = value.get("nodes", value)
    try:
        if isinstance(value, Mapping):
            value = [
                {
                    "name": name,
                    **(at if isinstance(at, Mapping) else dict(zip("xy", at, strict=True))),
                }
                for name, at in value.items()
            ]
        keys = list({key: None for record in value for key in record})
        table = [keys, *([record.get(key) for key in keys] for record in value)]
    except (TypeError, ValueError, AttributeError):
        raise origin.error("nodes should be a table, or a dict of each node's x and y") from None
    return Sheet(origin, lambda: _rows(table))


def _plain(value: Any, origin: Origin) -> Any:
    """Sparse matrices and frames without labels as arrays, and series and records as lists."""
    if hasattr(value, "toarray"):
        limits.check_count("demands", int(np.prod(value.shape)), origin.file)
        return value.toarray()
    if is_frame(value):
        is_bare = list(value.columns) == list(range(value.shape[1])) and _is_counted(value.index)
        is_bare = is_bare and type(value.columns).__name__ == "RangeIndex"
        return value.to_numpy() if is_bare else value
    if hasattr(value, "to_frame"):  # a series, whose index holds the pairs
        amounts = value.astype(object).where(value.notna(), None)
        return [
            (*pair, amount) if isinstance(pair, tuple) else pair for pair, amount in amounts.items()
        ]
    if isinstance(value, np.ndarray) and value.dtype.names:
        return [dict(zip(value.dtype.names, row, strict=True)) for row in value.tolist()]
    return list(value) if isinstance(value, Iterator) else value


def _is_counted(index: Any) -> bool:
    return type(index).__name__ == "RangeIndex" and index.name is None and index.start == 0


def sheet_of_frame(frame: Any, origin: Origin) -> Sheet:
    """A frame as it would be saved. Its index is a column unless it only counts the rows."""
    top = [cell_of(name) for name in frame.columns]
    heading = heading_in(top, ",") if top else None
    is_matrix = list(map(str, frame.index[:9])) == top[:9]
    with_index = is_matrix or not (heading or _is_counted(frame.index))
    corner = [name or "node" for name in frame.index.names] if with_index else []
    values = frame.astype(object).where(frame.notna(), None)

    def rows() -> Iterator[Row]:
        yield from _rows([corner + top])
        for index, *cells in values.itertuples(name=None):
            names = list(index) if len(corner) > 1 else [index][: len(corner)]
            yield from _rows([names + cells])

    return Sheet(origin, rows)


def _rows(table: Iterable[Iterable[Any]]) -> Iterator[Row]:
    """Rows in memory have no lines."""
    return ((0, cells) for row in table if any(cells := [cell_of(value) for value in row]))
