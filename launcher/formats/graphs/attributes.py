"""Graphs whose nodes and edges carry named attributes: GML, GraphML, node-link JSON, networkx."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import nan
from typing import Any, NamedTuple

import numpy as np

from launcher.display.formatting import counted
from launcher.formats import direction, limits
from launcher.formats.names import Names, name_of, unique_names
from launcher.formats.raw import Origin, RawNetwork
from launcher.formats.tables.table import Column, Table
from launcher.formats.values.quantities import RATE, quantity
from launcher.formats.values.schemas import LINK_ATTRIBUTES, NODES, plain

Attributes = Mapping[Any, Any]

_SPEED_TEXTS = ("linkspeedraw", "linkspeed", "linkspeedunits", "linklabel", "label")


class Node(NamedTuple):
    id: str
    attributes: Attributes
    line: int = 0
    is_group: bool = False  # a box that a drawing has around other nodes


class Edge(NamedTuple):
    source: str
    target: str
    way: float
    attributes: Attributes
    line: int = 0


def network_of(
    nodes: list[Node], edges: list[Edge], origin: Origin, units: Mapping[str, str] | None = None
) -> RawNetwork:
    """Make a network of nodes and edges. `units` are those that the file states for all."""
    limits.check_count("nodes", len(nodes), origin.file)
    limits.check_count("links", len(edges), origin.file)
    nodes = _without_groups(nodes, edges, origin)
    ids: dict[str, int] = {}
    for node in nodes:
        if node.id in ids:
            raise origin.error(f"two nodes have the id {node.id!r}", node.line)
        ids[node.id] = len(ids)
    described = [{plain(key): value for key, value in node.attributes.items()} for node in nodes]
    names = _names(described, list(ids), origin)
    keys = set[str]().union(*described)
    for key in sorted(keys & {"demand", "supply", "capacity"}):
        origin.unused(f"the nodes' attribute {key!r} is not used")
    tail, head = _ends(edges, Names(ids), origin)
    records = [_with_speed(edge.attributes) for edge in edges]
    table = Table.of_records(LINK_ATTRIBUTES, records, [edge.line for edge in edges], origin, units)
    for end, at in (("source", tail), ("target", head)):
        table.columns[end] = Column(end, [names[node] or "?" for node in at.tolist()])
    links = table.rows(lenient=True)
    links.source, links.target = tail, head
    stated, own = np.array([edge.way for edge in edges]), links.column("way")
    # A directed graph may hold both arcs of a link, and mark each as part of a two-way link.
    is_half = (stated == direction.ONE_WAY) & (own == direction.TWO_WAY)
    is_half &= direction.has_reverse(tail, head) if is_half.any() else False
    links.values["way"] = np.where(np.isnan(own) | is_half, stated, own)
    position = [_position(values) for values in described] if keys - {"id", "label"} else None
    is_drawn = "graphics" in keys and "latitude" not in keys
    raw = RawNetwork(names, links, None, position, False if is_drawn else None, ids)
    for key in [key for key in sorted(keys) if NODES.name_of(key) == "sid"][:1]:
        raw.segment_ids = {at: name_of(values.get(key)) for at, values in enumerate(described)}
    return raw


def in_node_order(raw: RawNetwork) -> RawNetwork:
    """Sort the links, as programs write one graph's edges in any order."""
    links = raw.links
    raw.links = links.select(np.lexsort((links.column("capacity"), links.target, links.source)))
    return raw


def way_of_arrows(at_source: bool, at_target: bool) -> float:
    """Return the way of a drawn line. With no arrow or with two, it is a two-way link."""
    if at_source == at_target:
        return direction.TWO_WAY
    return direction.ONE_WAY if at_target else direction.BACKWARD


def _without_groups(nodes: list[Node], edges: list[Edge], origin: Origin) -> list[Node]:
    if not (groups := {node.id for node in nodes if node.is_group}):
        return nodes
    if boxes := groups - {end for edge in edges for end in edge[:2]}:
        origin.unused(f"left out {counted(len(boxes), 'group')} around other nodes, with no links")
    if linked := groups - boxes:
        origin.notice(f"links end at {counted(len(linked), 'group')}; each is a node of its own")
    return [node for node in nodes if node.id not in boxes]


def _names(described: list[dict[str, Any]], ids: list[str], origin: Origin) -> list[str]:
    labels = [name_of(_first(values, ("label", "name"))) for values in described]
    names = unique_names([" ".join(label.split("\n")) for label in labels], ids)
    pairs = zip(names, labels, strict=True)
    if renamed := [name for name, label in pairs if label and "#" in name[len(label) :]]:
        origin.notice(f"{len(renamed)} nodes share labels, and are told apart as in {renamed[0]!r}")
    return names


def _ends(edges: list[Edge], ids: Names, origin: Origin) -> np.ndarray:
    ends = []
    for edge in edges:
        for end in (edge.source, edge.target):
            if len(matches := ids.matches(end)) != 1:
                raise origin.error(f"a link has the unknown node {end!r:.100}", edge.line)
            ends += matches
    return np.array(ends, np.int64).reshape(-1, 2).T


def _with_speed(attributes: Attributes) -> Attributes:
    """Take the capacity from the Topology Zoo's fields or a label, if that is one plain speed."""
    keys = {plain(key): key for key in attributes if plain(key) in _SPEED_TEXTS}
    if not keys:
        return attributes
    raw, speed, unit, link_label, label = (attributes.get(keys.get(key)) for key in _SPEED_TEXTS)
    others = {key: value for key, value in attributes.items() if key not in keys.values()}
    if any(LINK_ATTRIBUTES.name_of(str(key)) == "capacity" for key in others):
        return attributes
    for text in (f"{raw} bit/s", f"{speed} {unit}", link_label, label):
        with suppress(ValueError):
            if RATE.size(quantity(str(text))[1]):
                return others | {"capacity": text}
    if unit is None and link_label is None:
        return attributes
    labels = [keys[key] for key in ("linklabel", "label") if key in keys]
    return others | {key: attributes[key] for key in labels}


def _first(values: Attributes, keys: Iterable[str], default: Any = None) -> Any:
    return next((values[key] for key in keys if values.get(key) is not None), default)


def _position(values: Attributes) -> tuple[float, float]:
    graphics = values.get("graphics", values.get("position"))
    values = {**graphics, **values} if isinstance(graphics, Mapping) else values
    longitude = _first(values, ("longitude", "lon", "lng", "long", "x"))
    named = longitude, _first(values, ("latitude", "lat", "y"))
    try:
        x, y = map(float, _first(values, ("pos",), named))
    except (TypeError, ValueError, OverflowError):
        return nan, nan
    return x, y
