"""pandas frames and other tables in memory, read as they would be if they were saved."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from launcher.formats import limits
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.sheet import Row, Sheet, cell_of
from launcher.formats.tables import book
from launcher.formats.tables.heading_row import heading_in


def read_network(frame: Any, origin: Origin) -> RawNetwork:
    limits.check_count("links", len(frame), origin.file)
    if raw := book.network([sheet_of(frame, origin)], origin):
        return raw
    raise origin.error("a frame needs the columns source and target, or must be a square matrix")


def read_demands(frame: Any, directory: Directory, origin: Origin) -> Rows:
    limits.check_count("demands", len(frame), origin.file)
    if rows := book.demands([sheet_of(frame, origin)], directory):
        return rows
    raise origin.error("a frame needs the columns source and target, or must be a matrix")


def is_counted(index: Any) -> bool:
    """Whether an index only numbers the rows or the columns, as pandas does by default."""
    return type(index).__name__ == "RangeIndex" and index.name is None and index.start == 0


def sheet_of(frame: Any, origin: Origin) -> Sheet:
    """Its index is a column unless it only counts the rows."""
    columns, title = frame.columns, ""
    if columns.nlevels > 1:  # a pivot table has its one measure above the names
        measures = columns.get_level_values(0)
        is_pivot = measures.nunique() == 1 and columns.names[-1] is not None
        title = str(measures[0]) if is_pivot else ""
        columns = columns.get_level_values(-1) if is_pivot else measures
    top = [cell_of(name) for name in columns]
    heading = heading_in(top, ",") if top else None
    is_matrix = list(map(str, frame.index[:9])) == top[:9]
    with_index = is_matrix or not (heading or is_counted(frame.index))
    corner = [name or "node" for name in frame.index.names] if with_index else []
    if len(corner) == 1 and columns.name is not None:
        corner = [f"{corner[0]} \\ {columns.name}"]
    values = frame.astype(object).where(frame.notna(), None)

    def rows() -> Iterator[Row]:
        yield from _rows([corner + top])
        for index, *cells in values.itertuples(name=None):
            names = list(index) if len(corner) > 1 else [index][: len(corner)]
            yield from _rows([names + cells])

    return Sheet(origin, rows, remarks=(title,))


def sheet_of_nodes(value: Any, origin: Origin) -> Sheet:
    """From a dict of each node's x and y, as networkx's layouts give, or from records."""
    if isinstance(value, Mapping):
        value = value.get("nodes", value)
    try:
        if isinstance(value, Mapping):
            value = [{"name": name, **_place(at)} for name, at in value.items()]
        keys = list({key: None for record in value for key in record})
        table = [keys, *([record.get(key) for key in keys] for record in value)]
    except (TypeError, ValueError, AttributeError):
        raise origin.error("nodes should be a table, or a dict of each node's x and y") from None
    return Sheet(origin, lambda: _rows(table))


def _place(at: Any) -> Mapping[str, Any]:
    return at if isinstance(at, Mapping) else dict(zip("xy", at, strict=True))


def _rows(table: Iterable[Iterable[Any]]) -> Iterator[Row]:
    """Rows in memory have no lines."""
    return ((0, cells) for row in table if any(cells := [cell_of(value) for value in row]))
