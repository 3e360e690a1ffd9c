"""Graphs whose nodes and edges carry named attributes: GML, GraphML, node-link JSON, networkx."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from math import nan
from typing import Any, NamedTuple

import numpy as np

from launcher.formats.quantities import quantity
from launcher.formats.raw import RawNetwork, Rows, unique_names
from launcher.model.errors import InputError

Attributes = Mapping[str, Any]

_COLUMNS = {
    "length": ("length", "dist", "distance"),
    "weight": ("weight",),
    "delay_ms": ("delayms", "delay", "latency"),
}


class Node(NamedTuple):
    id: str
    attributes: Attributes
    line: int = 0


class Edge(NamedTuple):
    source: str
    target: str
    one_way: bool
    attributes: Attributes
    line: int = 0


def network_of(nodes: list[Node], edges: list[Edge], file: str, notices: list[str]) -> RawNetwork:
    index: dict[str, int] = {}
    for node in nodes:
        if node.id in index:
            raise InputError(f"two nodes have the id {node.id!r}", file, node.line)
        index[node.id] = len(index)
    described = [_by_plain_name(node.attributes) for node in nodes]
    labels = [str(_first(values, ("label", "name"), "")) for values in described]
    names = unique_names(labels, list(index))
    if renamed := [
        name
        for name, label in zip(names, labels, strict=True)
        if label.strip() and name != label.strip()
    ]:
        notices.append(
            f"{len(renamed)} nodes share labels, and are told apart by id, as in {renamed[0]!r}"
        )

    source: list[str] = []
    target: list[str] = []
    links = Rows(
        file,
        source,
        target,
        [edge.line for edge in edges],
        {name: [] for name in ("capacity", *_COLUMNS)},
    )
    kinds: dict[bool, int] = {}  # whether a capacity was given as a speed: a line that shows it
    for edge in edges:
        for end, ends in ((edge.source, source), (edge.target, target)):
            if end not in index:
                raise InputError(f"a link has the unknown node {end!r:.100}", file, edge.line)
            ends.append(names[index[end]])
        values, name = _by_plain_name(edge.attributes), "capacity"
        try:
            capacity, is_speed = _capacity(values)
            links.values[name].append(capacity)
            for name, keys in _COLUMNS.items():
                value = _first(values, keys)
                links.values[name].append(
                    quantity(value.removesuffix("ms") if isinstance(value, str) else value)[0]
                )
        except ValueError as error:
            raise InputError(
                f"link {source[-1]} -> {target[-1]}: {name} {error}", file, edge.line
            ) from None
        if capacity > 0:
            kinds.setdefault(is_speed, edge.line)
    if len(kinds) == 2:
        notices.append(
            f"{file}: some capacities are speeds, so those with no unit are taken as bit/s"
        )
    links.unit = 1.0 if True in kinds else None
    position = [_position(values) for values in described] or None
    return RawNetwork(
        names, links, [edge.one_way for edge in edges], position=position, aliases=index
    )


def in_node_order(raw: RawNetwork) -> RawNetwork:
    """Programs write one graph's edges in any order, and an arc's position is its id."""
    links, index = raw.links, {name: at for at, name in enumerate(raw.nodes)}
    tail, head = (np.array([index[name] for name in ends]) for ends in (links.source, links.target))
    order = np.lexsort((links.column("capacity"), head, tail)).tolist()

    def ordered(column: Any) -> list[Any]:
        return [column[row] for row in order]

    values = {name: ordered(column) for name, column in links.values.items()}
    source, target, line = map(ordered, (links.source, links.target, links.line))
    raw.links = Rows(links.file, source, target, line, values, links.unit)
    raw.one_way = ordered(raw.one_way)
    return raw


def demand_rows(demands: Any, raw: RawNetwork, file: str) -> Rows | None:
    """From {source: {target: amount}}, {(source, target): amount} or (source, target, amount)s."""
    if demands is None:
        return None
    source: list[str] = []
    target: list[str] = []
    amount = []
    try:
        for u, v, value in _triples(demands):
            for end, ends in ((u, source), (v, target)):  # an id first, as it may be another's name
                ends.append(
                    raw.nodes[raw.aliases[str(end)]] if str(end) in raw.aliases else str(end)
                )
            try:
                amount.append(quantity(value)[0])
            except ValueError as error:
                raise InputError(f"demand {source[-1]} -> {target[-1]}: {error}", file) from None
    except (TypeError, ValueError, KeyError):
        cause = "demands should be {source: {target: amount}}, or a list of source, target, amount"
        raise InputError(cause, file) from None
    return Rows(file, source, target, [0] * len(source), {"demand": amount})


def _triples(demands: Any) -> Iterable[Any]:
    if not isinstance(demands, Mapping):
        return (
            (d["source"], d["target"], d.get("demand")) if isinstance(d, Mapping) else d
            for d in demands
        )
    return (
        triple
        for key, value in demands.items()
        for triple in (
            [(key, *item) for item in value.items()]
            if isinstance(value, Mapping)
            else [(*key, value)]
        )
    )


def _by_plain_name(attributes: Attributes) -> dict[str, Any]:
    return {_plain(str(key)): value for key, value in attributes.items()}


@lru_cache
def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _first(values: Attributes, keys: Iterable[str], default: Any = None) -> Any:
    return next((values[key] for key in keys if values.get(key) is not None), default)


def _capacity(values: Attributes) -> tuple[float, bool]:
    if (stated := _first(values, ("capacity", "bandwidth", "bw", "speed"))) is not None:
        return quantity(stated)
    if "linkspeedraw" in values:
        return quantity(values["linkspeedraw"])[0], True
    # The Topology Zoo's free text counts only where it is one plain speed.
    for text in (
        f"{values.get('linkspeed')} {values.get('linkspeedunits')}",
        values.get("linklabel"),
    ):
        with suppress(ValueError):
            if (found := quantity(str(text)))[1]:
                return found
    return nan, False


def _position(values: Attributes) -> tuple[float, float]:
    graphics = values.get("graphics")
    values = {**graphics, **values} if isinstance(graphics, Mapping) else values
    named = (
        _first(values, ("longitude", "lon", "lng", "x")),
        _first(values, ("latitude", "lat", "y")),
    )
    try:
        x, y = map(float, _first(values, ("pos",), named))
    except (TypeError, ValueError, OverflowError):
        return nan, nan
    return x, y
