"""Demands as dicts and lists, from JSON or from Python."""

import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from launcher.formats import limits
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, Rows
from launcher.formats.tables import matrices
from launcher.formats.values import columns
from launcher.formats.values.headings import (
    DEMANDS,
    Vocabulary,
    metadata_lines,
    plain,
    units_stated,
)
from launcher.formats.values.units import RATE

Record = Mapping[Any, Any]

_HOLDERS = Vocabulary({"demand": "demands demand traffic matrix flows commodities data"})
_NESTED = ("data", "attributes", "attrs", "properties", "metadata")
_SHAPES = "demands should be {source: {target: amount}}, or a list of source, target, amount"


def flattened(record: Record) -> Record:
    """Many programs keep a record's own attributes one level down."""
    for key in _NESTED:
        if isinstance(record.get(key), Mapping):
            record = {**record[key], **{k: v for k, v in record.items() if k != key}}
    return record


def as_records(value: Any, vocabulary: Vocabulary, third: str) -> list[Record]:
    """Links or demands in any usual shape. A bare third value gets the key `third`.
    Raises TypeError or ValueError for anything else."""

    def record(source: Any, target: Any, rest: Any = None, /) -> Record:
        others = rest if isinstance(rest, Mapping) else {} if rest is None else {third: rest}
        return {**others, "source": source, "target": target}

    def entries(mapping: Record) -> Iterator[Record]:
        for key, inner in mapping.items():
            is_pair = isinstance(key, tuple) and len(key) == 2
            if isinstance(inner, Mapping) and not (is_pair and _is_record(inner, vocabulary)):
                yield from (record(key, *item) for item in inner.items())
            else:
                source, target = key if is_pair else re.split(r"\s*(?:-?>|→|,)\s*", key)
                yield record(source, target, inner)

    if isinstance(value, Mapping):
        is_columns = {"source", "target"} <= vocabulary.columns(map(str, value)).keys()
        if is_columns and all(
            isinstance(cells, list | tuple | np.ndarray) for cells in value.values()
        ):
            return [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
        return list(entries(value))
    if isinstance(value, str) or any(isinstance(item, str) for item in value):
        raise TypeError
    return [flattened(item) if isinstance(item, Mapping) else record(*item) for item in value]


def _is_record(value: Record, vocabulary: Vocabulary) -> bool:
    return not value or any(isinstance(key, str) and vocabulary.meaning(key) for key in value)


def is_matrix(value: Any) -> bool:
    """Whether lists of numbers are a square matrix. Three lists of three may be three links."""
    if not isinstance(value, list) or len(value) < 2:
        return False
    if not all(isinstance(row, list) and len(row) == len(value) for row in value):
        return False
    is_numeric = all(cell is None or isinstance(cell, Real) for row in value for cell in row)
    return is_numeric and (len(value) > 3 or not any(row[at] for at, row in enumerate(value)))


def demand_rows(
    value: Any, directory: Directory, origin: Origin, units: Mapping[str, str] | None = None
) -> Rows:
    units = dict(units or {})
    if isinstance(value, Mapping):
        value = _unwrapped(value, directory, origin, units)
    if isinstance(value, np.ndarray) or is_matrix(value):
        rows = matrices.demands_of_array(np.asarray(value), directory, origin)
        if "demand" in units and not RATE.size(units["demand"]):
            origin.notice(f"the unit {units['demand']!r} of the demand is not known")
        rows.unit = RATE.size(units.get("demand", ""))
        return rows
    try:
        limits.check_count("demands", len(value), origin.file)
        records = as_records(value, DEMANDS, "demand")
    except (TypeError, ValueError):
        raise origin.error(_SHAPES) from None
    if not records:
        return Rows(origin.file, [], [], [])
    found = columns.of_records(records, DEMANDS, origin, ignored=("id",))
    if not {"source", "target"} <= found.keys():
        raise origin.error(_SHAPES)
    return columns.rows_of(found, [0] * len(records), origin, units)


def _unwrapped(value: Record, directory: Directory, origin: Origin, units: dict[str, str]) -> Any:
    """The demands in {"unit": "Mbps", "demands": ...}, or in a graph. Adds to `units`."""
    graph = value.get("graph") if "graph" not in directory else None
    outer = {**graph, **value} if isinstance(graph, Mapping) else value
    keys = [key for key in outer if isinstance(key, str) and key not in directory]
    if "source" in DEMANDS.columns(keys) or not (held := _HOLDERS.columns(keys).get("demand")):
        return value
    meaning, at = held[0]
    units |= units_stated(metadata_lines(outer))
    units |= {"demand": meaning.unit} if meaning.unit else {}
    inner, names = outer[keys[at]], outer.get("nodes", outer.get("labels", ""))
    known = (
        "nodes",
        "labels",
        "links",
        "edges",
        "graph",
        "directed",
        "multigraph",
        plain(keys[at]),
    )
    if unused := [key for key in keys if plain(key) not in known and "unit" not in key.lower()]:
        origin.notice(f"the keys beside the demands are not used: {unused[:12]}")
    is_names = isinstance(names, list) and not any(isinstance(name, Mapping) for name in names)
    if is_names and is_matrix(inner) and len(names) == len(inner):
        pairs = ((u, zip(names, row, strict=True)) for u, row in zip(names, inner, strict=True))
        return [(u, v, amount) for u, row in pairs for v, amount in row if amount]
    return inner
