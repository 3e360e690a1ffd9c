"""Demands as dicts and lists, from JSON or from Python."""

import re
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from launcher.formats import limits
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, Rows
from launcher.formats.tables import matrices
from launcher.formats.tables.grid import listed
from launcher.formats.tables.table import Table
from launcher.formats.values.quantities import RATE
from launcher.formats.values.schemas import DEMANDS, LABELS, LINKS, Schema, plain
from launcher.formats.values.titles import metadata_lines, units_stated

Record = Mapping[Any, Any]

_HOLDERS = Schema("demands", {"demand": "demands demand traffic matrix flows commodities data"})
_NESTED = ("data", "attributes", "attrs", "properties", "metadata")
_BESIDE = ("nodes", "labels", "links", "edges", "graph", "directed", "multigraph")
_SHAPES = "demands should be {source: {target: amount}}, or a list of source, target, amount"


def flattened(record: Record) -> Record:
    """Bring up the attributes that many programs keep one level down in a record."""
    for key in _NESTED:
        if key in record and isinstance(record[key], Mapping):
            record = {**record[key], **{k: v for k, v in record.items() if k != key}}
    return record


def as_records(value: Any, schema: Schema, third: str) -> list[Record]:
    """Make records of links or demands, or raise TypeError. A bare value gets the key `third`."""

    def record(source: Any, target: Any, rest: Any = None, /) -> Record:
        others = rest if isinstance(rest, Mapping) else {} if rest is None else {third: rest}
        return {**others, "source": source, "target": target}

    def entries(mapping: Record) -> Iterator[Record]:
        for key, inner in mapping.items():
            is_pair = isinstance(key, tuple) and len(key) == 2
            if isinstance(inner, Mapping) and not (is_pair and _is_record(inner, schema)):
                yield from (record(key, *item) for item in inner.items())
            elif schema is LINKS and not is_pair and _lists_neighbours(key, inner):
                yield from (record(key, neighbour) for neighbour in inner)
            else:
                source, target = key if is_pair else _pair_in(key)
                yield record(source, target, inner)

    if isinstance(value, Mapping):
        found = schema.columns(map(str, value))
        is_headed = {"source", "target"} <= found.keys() and (found.keys() - {"source", "target"})
        is_lists = all(isinstance(cells, list | tuple | np.ndarray) for cells in value.values())
        if is_lists and (is_headed or _is_heading(value, 2)):
            return [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
        return list(entries(value))
    if isinstance(value, str) or any(isinstance(item, str) for item in value):
        raise TypeError
    return [flattened(item) if isinstance(item, Mapping) else record(*item) for item in value]


def _lists_neighbours(node: Any, value: Any) -> bool:
    """Say whether it is an adjacency list, which names other nodes, and each only once."""
    return isinstance(value, list | set) and len({*map(str, value), str(node)}) > len(value)


def _pair_in(key: str) -> list[str]:
    """Split a JSON key such as "A->B", or a tuple as Python prints it."""
    if printed := re.fullmatch(r"\((['\"]?)(.+?)\1, ?(['\"]?)(.+)\3\)", key):
        return [printed[2], printed[4]]
    return re.split(r"\s*(?:-?>|→|,)\s*", key)


def from_table(value: Any) -> Any:
    """Make records of rows under a heading or of a frame that pandas saved, and leave the rest."""
    if isinstance(value, list) and value:
        if hasattr(value[0], "_asdict") and _is_heading(value[0]._fields):
            return [row._asdict() for row in value]
        if isinstance(value[0], list | tuple) and _is_heading(value[0]):
            return [dict(zip(value[0], row, strict=True)) for row in value[1:]]
    if not isinstance(value, dict) or not value:
        return value
    if value.keys() == {"schema", "data"}:
        return value["data"]
    if {"columns", "data"} <= value.keys() <= {"columns", "data", "index"}:
        top = value["columns"]
        if top == list(range(len(top))):
            return value["data"]
        rows = [dict(zip(top, row, strict=True)) for row in value["data"]]
        if _is_heading(top, 2):
            return rows
        pairs = zip(value.get("index") or top, rows, strict=True)
        return [(u, v, amount) for u, row in pairs for v, amount in row.items() if amount]
    first = next(iter(value.values()))
    if all(isinstance(inner, dict) and inner.keys() == first.keys() for inner in value.values()):
        if _is_heading(value) and all(str(row).isdigit() for row in first):
            return [{key: column[row] for key, column in value.items()} for row in first]
        if _is_heading(first) and all(str(row).isdigit() for row in value):
            return list(value.values())
    return value


def _is_heading(words: Collection[Any], least: int = 3) -> bool:
    """Say whether they name both ends and something more, which nodes' names will hardly do."""
    if not all(isinstance(word, str) and len(word) > 1 for word in words):
        return False
    found = DEMANDS.columns(words) | LINKS.columns(words)
    return {"source", "target"} <= found.keys() and len(found.keys() - LABELS) >= least


def _is_record(value: Record, schema: Schema) -> bool:
    return not value or any(isinstance(key, str) and schema.meaning(key) for key in value)


def is_matrix(value: Any) -> bool:
    """Say whether lists of numbers are a square matrix. Three lists of three may be three links."""
    if not isinstance(value, list) or len(value) < 2:
        return False
    if not all(isinstance(row, list) and len(row) == len(value) for row in value):
        return False
    is_numeric = all(cell is None or isinstance(cell, Real) for row in value for cell in row)
    return is_numeric and (len(value) > 3 or not any(row[at] for at, row in enumerate(value)))


def demand_rows(
    value: Any, directory: Directory, origin: Origin, units: Mapping[str, str] | None = None
) -> Rows:
    """Read demands in any usual shape. `units` are those that their file states elsewhere."""
    units = dict(units or {})
    if isinstance(value, Mapping):
        value = _unwrapped(value, directory, origin, units)
    if isinstance(value, np.ndarray) or is_matrix(value):
        rows = matrices.demands_of_array(np.asanyarray(value), directory, origin)
        if "demand" in units and not RATE.size(units["demand"]):
            origin.guess(f"the unit {units['demand']!r} of the demand is not known")
        rows.unit = RATE.size(units.get("demand", ""))
        return rows
    try:
        limits.check_count("demands", len(value), origin.file)
        records = as_records(value, DEMANDS, "demand")
    except (TypeError, ValueError):
        raise origin.error(_SHAPES) from None
    if not records:
        return Rows(origin.file, [], [], [])
    table = Table.of_records(DEMANDS, records, [0] * len(records), origin, units)
    if not {"source", "target"} <= table.columns.keys():
        raise origin.error(f"{_SHAPES}, not records of {listed(list(map(str, records[0])))}")
    return table.rows()


def _unwrapped(value: Record, directory: Directory, origin: Origin, units: dict[str, str]) -> Any:
    """Find the demands in {"unit": "Mbps", "demands": ...} or in a graph, and add to `units`."""
    graph = value.get("graph") if "graph" not in directory else None
    outer = {**graph, **value} if isinstance(graph, Mapping) else value
    keys = [key for key in outer if isinstance(key, str) and key not in directory]
    if "source" in DEMANDS.columns(keys):
        return value
    units |= units_stated(metadata_lines({key: outer[key] for key in keys}))
    if not (held := _HOLDERS.columns(keys).get("demand")):
        stating = {key for key in keys if re.search("(?i)units?$", key) and units}
        return {key: inner for key, inner in value.items() if key not in stating}
    meaning, at = held[0]
    units |= {"demand": meaning.unit} if meaning.unit else {}
    inner, names = outer[keys[at]], outer.get("nodes", outer.get("labels", ""))
    known = {*_BESIDE, plain(keys[at])}
    if unused := [key for key in keys if plain(key) not in known and "unit" not in key.lower()]:
        origin.unused(f"the keys beside the demands are not used: {unused[:12]}")
    is_names = isinstance(names, list) and not any(isinstance(name, Mapping) for name in names)
    if is_names and is_matrix(inner) and len(names) == len(inner):
        pairs = ((u, zip(names, row, strict=True)) for u, row in zip(names, inner, strict=True))
        return [(u, v, amount) for u, row in pairs for v, amount in row if amount]
    return inner
