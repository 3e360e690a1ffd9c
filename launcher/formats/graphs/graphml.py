"""GraphML, from the Topology Zoo, networkx or yEd."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from launcher.formats import direction
from launcher.formats.graphs.attributes import Edge, Node, in_node_order, network_of, way_of_arrows
from launcher.formats.graphs.xml import Element, parse
from launcher.formats.raw import Origin, RawNetwork
from launcher.formats.values.schemas import LINK_ATTRIBUTES
from launcher.formats.values.titles import metadata_lines, units_stated

_HOLDERS = ("node", "edge", "graph", "graphml")
_STRUCTURAL = re.compile(r"id|(source|target)(port)?|directed|.*[.:].*")


def read_network(text: str, origin: Origin) -> RawNetwork:
    """Read the one graph in a GraphML file."""
    root = parse(text, origin.file)
    graphs = list(root.all("graph"))
    if len(graphs) != 1:
        raise origin.error(f"it holds {len(graphs)} graphs, not one", root.line)
    keys, nodes, edges = _Keys(root), [], []

    def required(element: Element, name: str) -> str:
        if name not in element.attributes:
            raise origin.error(f"this {element.tag} has no {name}", element.line)
        return element.attributes[name].strip()

    for element, way in _members(graphs[0], direction.UNSTATED):
        if element.tag == "hyperedge":
            raise origin.error("hyperedges are not supported", element.line)
        values = keys.values(element)
        if element.tag == "node":
            is_group = any(element.all("graph")) or "yfiles.foldertype" in element.attributes
            nodes.append(Node(required(element, "id"), values, element.line, is_group))
        else:
            ends = required(element, "source"), required(element, "target")
            edges.append(Edge(*ends, _way(element, origin) or way, values, element.line))
    own = keys.values(root) | keys.values(graphs[0])
    notes = [note.text for part in (root, graphs[0]) for note in part.all("desc")]
    units = units_stated([*root.comments, *notes, *metadata_lines(own), *keys.notes])
    return in_node_order(network_of(nodes, edges, origin, units))


def _members(graph: Element, way: float) -> Iterator[tuple[Element, float]]:
    """Yield the nodes and edges at any depth, each with the direction of its own graph."""
    if "edgedefault" in graph.attributes:
        way = direction.way_of(graph.attributes["edgedefault"]) or direction.UNSTATED
    for element in graph.children:
        if element.tag in ("node", "edge", "hyperedge"):
            yield element, way
            for inner in element.all("graph"):
                yield from _members(inner, way)


def _way(edge: Element, origin: Origin) -> float | None:
    """Return what an edge says of itself, in words or by its arrows."""
    if (stated := edge.attributes.get("directed")) is not None:
        return direction.declared(stated, origin, edge.line)
    for arrows in _drawn(edge, "Arrows"):
        ends = (arrows.attributes.get(end, "none") for end in ("source", "target"))
        return way_of_arrows(*(end != "none" for end in ends))
    return None


def _drawn(element: Element, tag: str) -> Iterator[Element]:
    """Yield yEd's parts of this element, and not those of the nodes within it."""
    return (part for data in element.all("data") for part in data.descendants(tag))


class _Keys:
    """The attributes that a file declares, with their names and defaults."""

    def __init__(self, root: Element) -> None:
        keys = {key.attributes.get("id", ""): key for key in root.all("key")}
        self._names = {id: key.attributes.get("attr.name", id) for id, key in keys.items()}
        self._defaults: dict[str, dict[str, str]] = {tag: {} for tag in _HOLDERS}
        self.notes = []
        for id, key in keys.items():
            for tag in _HOLDERS if (default := key.text_of("default")) else ():
                if key.attributes.get("for", "all") in (tag, "all"):
                    self._defaults[tag][self._names[id]] = default or ""
            if (name := LINK_ATTRIBUTES.name_of(self._names[id])) and (note := key.text_of("desc")):
                self.notes.append(f"{name}: {note}")

    def values(self, element: Element) -> dict[str, Any]:
        """Return an element's attributes by their names."""
        found: dict[str, Any] = dict(self._defaults[element.tag])
        if element.tag in ("node", "edge"):  # some programs write values as XML attributes
            found |= {k: v for k, v in element.attributes.items() if not _STRUCTURAL.fullmatch(k)}
        labels = (label.text.strip() for label in _drawn(element, f"{element.tag.title()}Label"))
        if label := next(filter(None, labels), None):
            found["label"] = label
        for box in _drawn(element, "Geometry"):
            with suppress(KeyError, ValueError):  # on a screen, y grows downwards
                found["graphics"] = {"x": box.attributes["x"], "y": -float(box.attributes["y"])}
        for data in element.all("data"):
            if text := data.text.strip():
                key = data.attributes.get("key", "")
                found[self._names.get(key, key)] = text
        return found
