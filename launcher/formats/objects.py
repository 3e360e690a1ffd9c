"""Networks, demands and nodes as Python holds them, or as JSON parses to."""

from collections.abc import ItemsView, Iterator
from typing import Any, NamedTuple

import numpy as np

from launcher.formats import limits
from launcher.formats.graphs import node_link, records
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.sheet import Sheet
from launcher.formats.values import headings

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
    if is_frame(value := _plain(value, "capacity", origin)):
        from launcher.formats.tables import frames

        return frames.read_network(value, origin)
    if records.is_matrix(value):
        value = np.array(value, object)
    if isinstance(value, np.ndarray):
        is_square = value.ndim == 2 and len(value) == value.shape[1] and value.dtype.kind in "biufO"
        if is_square and (len(value) > 3 or not any(value.diagonal())):
            from launcher.formats.tables import matrices

            return matrices.network_of_array(value, origin)
        limits.check_count("links", value.size // 3, origin.file)
        value = value.tolist()
    return node_link.read(value, origin)


def read_demands(value: Any, directory: Directory, origin: Origin) -> Rows:
    if is_frame(value := _plain(value, "demand", origin)):
        from launcher.formats.tables import frames

        return frames.read_demands(value, directory, origin)
    if isinstance(value, np.ndarray):
        size = len(directory.nodes)
        if value.shape[1:] != (3,) or (len(value) == size == 3 and value.dtype.kind in "biuf"):
            return records.demand_rows(value, directory, origin)
        limits.check_count("demands", len(value), origin.file)
        origin.notice("each row of the array is read as a demand: source, target, amount")
        value = [tuple(row) for row in value.tolist()]
    return records.demand_rows(value, directory, origin)


def sheet_of_frame(frame: Any, origin: Origin) -> Sheet:
    from launcher.formats.tables import frames

    return frames.sheet_of(frame, origin)


def _plain(value: Any, measure: str, origin: Origin) -> Any:
    """Sparse matrices and frames without labels as arrays, and other tables as lists."""
    if hasattr(value, "toarray"):
        limits.check_count("demands", int(np.prod(value.shape)), origin.file)
        return value.toarray()
    if is_frame(value):
        from launcher.formats.tables.frames import is_counted

        return value.to_numpy() if is_counted(value.columns) and is_counted(value.index) else value
    if hasattr(value, "to_frame"):
        return _records_of_series(value, measure, origin)
    if isinstance(value, np.ndarray) and value.dtype.names:
        return [dict(zip(value.dtype.names, row, strict=True)) for row in value.tolist()]
    if isinstance(value, ItemsView):
        return dict(value)
    try:
        return records.from_table(list(value) if isinstance(value, Iterator) else value)
    except (TypeError, ValueError, AttributeError):
        raise origin.error("each row should have one cell for each heading") from None


def _records_of_series(series: Any, measure: str, origin: Origin) -> list[dict[str, Any]]:
    """Its index holds the pairs. The names of the index and of the series serve as headings."""
    words = headings.LINKS if measure == "capacity" else headings.DEMANDS
    ends, name = [str(level) for level in series.index.names], str(series.name)
    if words.columns(ends).keys() != {"source", "target"}:
        ends = ["source", "target"]
    keys = [*ends, name if words.meaning(name) else measure]
    amounts = series.astype(object).where(series.notna(), None)
    if not all(isinstance(pair, tuple) and len(pair) == len(ends) for pair in series.index):
        raise origin.error("a series should be indexed by source and target")
    return [dict(zip(keys, (*pair, amount), strict=True)) for pair, amount in amounts.items()]
