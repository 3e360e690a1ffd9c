"""GML as the Topology Zoo writes it: with repeated labels and undeclared parallel edges."""

import html
import re
from typing import Any

from launcher.formats import direction, limits
from launcher.formats.graphs.attributes import Edge, Node, in_node_order, network_of, way_of_arrows
from launcher.formats.raw import Origin, RawNetwork
from launcher.formats.values.titles import metadata_lines, units_stated
from launcher.model.errors import InputError

_ARROWS = {"none": (0, 0), "last": (0, 1), "first": (1, 0), "both": (1, 1)}  # at each end
_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')

Entries = list[tuple[str, Any, int]]  # key, text or further entries, line


def _parse(text: str, file: str) -> Entries:
    open_lists: list[Entries] = [[]]
    key, line = None, 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] in "\n#":
            pass
        elif key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and token[0] not in '[]"':
            key = token
        elif key is None or token == "]":
            raise InputError(f"unexpected {token!r:.40}", file, line)
        elif token == "[":
            entries: Entries = []
            open_lists[-1].append((key.lower(), entries, line))
            open_lists.append(entries)
            limits.check_depth(len(open_lists), file, line)
            key = None
        else:
            open_lists[-1].append((key, html.unescape(token.strip('"')), line))
            key = None
        line += token.count("\n")
    if key is not None or len(open_lists) > 1:
        raise InputError("the file ends before its brackets or quotes close", file, line)
    return open_lists[0]


def _as_dict(entries: Entries) -> dict[str, Any]:
    """Make a dict in which a key that is repeated gives a list, as networkx writes one."""
    found: dict[str, list[Any]] = {}
    for key, value, _ in entries:
        found.setdefault(key, []).append(_as_dict(value) if isinstance(value, list) else value)
    return {
        key: values[0] if values.count(values[0]) == len(values) and key != "pos" else values
        for key, values in found.items()
    }


def read_network(text: str, origin: Origin) -> RawNetwork:
    """Read the one graph in a GML file."""
    for what, word in (("nodes", "node"), ("links", "edge")):
        limits.check_matches(what, rf"{word}\s*\[", text, origin.file)
    top = _parse(text, origin.file)
    graphs = [value for key, value, _ in top if key == "graph" and isinstance(value, list)]
    if len(graphs) != 1:
        raise origin.error(f"it holds {len(graphs)} graphs, not one")
    own = _as_dict([entry for entry in graphs[0] if entry[0] not in ("node", "edge")])
    stated = next((value for key, value in own.items() if key.lower() == "directed"), None)
    way = direction.declared(stated, origin)
    is_yed = any(key == "Creator" and "yFiles" in value for key, value, _ in top)
    nodes, edges = [], []
    for key, entries, line in graphs[0]:
        if key not in ("node", "edge") or not isinstance(entries, list):
            continue
        values = _as_dict(entries)
        for missing in sorted(({"id"} if key == "node" else {"source", "target"}) - values.keys()):
            raise origin.error(f"this {key} has no {missing}", line)
        if key == "node":
            nodes.append(Node(str(values["id"]), values, line, values.get("isGroup") == "1"))
        else:
            own_way = _way_drawn(values.get("graphics"), is_yed) or way
            edges.append(Edge(str(values["source"]), str(values["target"]), own_way, values, line))
    comments = re.findall(r"(?m)^[ \t]*#(.*)", text[:5000])
    units = units_stated([*comments, *metadata_lines(own)])
    return in_node_order(network_of(nodes, edges, origin, units))


def _way_drawn(graphics: Any, is_yed: bool) -> float | None:
    """Read an edge's arrows. yEd calls every graph directed, and omits an end that has none."""
    if not isinstance(graphics, dict):
        return None
    if (arrow := str(graphics.get("arrow"))) in _ARROWS:
        return way_of_arrows(*map(bool, _ARROWS[arrow]))
    ends = ("sourceArrow", "targetArrow")
    if is_yed or graphics.keys() & set(ends):
        return way_of_arrows(*(graphics.get(end, "none") != "none" for end in ends))
    return None
