"""networkx graphs, node-link JSON and its relatives, and topohub's networks."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from launcher.formats import direction, limits
from launcher.formats.graphs.attributes import Edge, Node, network_of
from launcher.formats.graphs.records import Record, as_records, demand_rows, flattened
from launcher.formats.names import Directory, Names, name_of, network_of_links
from launcher.formats.raw import Origin, RawNetwork
from launcher.formats.tables.table import Column, Table
from launcher.formats.values.schemas import DIRECTIONS, LINKS, plain
from launcher.formats.values.titles import metadata_lines, units_stated
from launcher.model.errors import did_you_mean
from launcher.model.notices import NoticeKind, as_notice

_LINK_KEYS = ("edges", "links", "arcs")
_DEMAND_KEYS = ("demands", "demand", "traffic", "flows", "commodities")
_HOLDERS = ("graph", "elements", "network", "topology", "options")
_KNOWN_KEYS = {*_LINK_KEYS, "nodes", "vertices", "adjacency", "multigraph", "name"}
_SHAPE = 'node-link JSON needs lists of "nodes" and of "edges" with a source and a target'


def read(data: Any, origin: Origin) -> RawNetwork:
    """Read node-link data, or records of links."""
    try:
        top = _top(data, origin)
        records = _link_records(top)
        nodes = _nodes(top.get("nodes", top.get("vertices")) or [])
    except (KeyError, TypeError, AttributeError, ValueError):
        raise origin.error(_SHAPE) from None
    units, way = units_stated(metadata_lines(top)), _way(top, origin)
    if nodes:
        edges = [_edge(record, way, origin) for record in records]
        raw = network_of(*_matched(nodes, edges, origin), origin, units)
    else:
        table = Table.of_records(LINKS, records, [0] * len(records), origin, units)
        if not {"source", "target"} <= table.columns.keys():
            raise origin.error(_SHAPE)
        links = table.rows(lenient=True)
        links.values["way"] = links.column("way", way)
        raw = network_of_links(links, origin)
    return _with_demands(raw, top.get(_demand_key(top)), units, origin)


def read_topohub(key: str, origin: Origin) -> RawNetwork:
    """Read one of the networks that topohub installs."""
    folder = Path(str(files("topohub"))) / "data"
    if not (re.fullmatch(r"[\w-]+(/[\w-]+)+", key) and (folder / f"{key}.json").is_file()):
        known = [str(path.relative_to(folder).with_suffix("")) for path in folder.rglob("*.json")]
        hint = did_you_mean(key, known) or "; names look like topohub:sndlib/abilene"
        if not (key := {name.lower(): name for name in known}.get(key.strip().lower(), "")):
            raise origin.error(f"topohub has no such network{hint}")
    notices: list[str] = []
    raw = read(json.loads((folder / f"{key}.json").read_bytes()), replace(origin, notices=notices))
    # Its statistics on each network are nothing that the user has stated.
    unused = NoticeKind.UNUSED, NoticeKind.UNUSED_COLUMNS
    origin.notices.extend(notice for notice in notices if as_notice(notice).kind not in unused)
    raw.geographic = False if key.startswith("gabriel/") else None
    return raw


def read_networkx(graph: Any, origin: Origin) -> RawNetwork:
    """Read a networkx graph, and any demands among its attributes."""
    limits.check_count("nodes", len(graph), origin.file)
    limits.check_count("links", graph.number_of_edges(), origin.file)
    way = direction.ONE_WAY if graph.is_directed() else direction.TWO_WAY
    # networkx keeps GraphML's defaults with the graph, and not with each node and edge.
    of_nodes, of_edges = (graph.graph.get(f"{kind}_default") or {} for kind in ("node", "edge"))
    # A graph's own keys are its names, whatever labels its nodes carry.
    nodes = [Node(str(n), {**of_nodes, **data, "label": str(n)}) for n, data in graph.nodes.data()]
    edges = [Edge(str(u), str(v), way, {**of_edges, **data}) for u, v, data in graph.edges.data()]
    units = units_stated(metadata_lines(graph.graph))
    raw = network_of(nodes, edges, origin, units)
    return _with_demands(raw, graph.graph.get("demands"), units, origin)


def _top(data: Any, origin: Origin) -> dict[str, Any]:
    """Return the keys of the file and of its graph together, in lower case."""
    if not isinstance(data, Mapping):
        return {"edges": data}
    top = {str(key).strip().lower(): value for key, value in data.items()}
    unused = [key for key in top if not re.search("unit|meta", key)]
    for holder in _HOLDERS:
        if isinstance(top.get(holder), Mapping):
            top = {str(key).lower(): value for key, value in top[holder].items()} | top
            unused = [key for key in unused if key != holder]
    if not top.keys() & {*_LINK_KEYS, "adjacency"}:
        if "nodes" in top or "demands" in top:
            raise KeyError
        return {"edges": data}  # a dict of dicts, as networkx writes adjacencies
    known = {*_KNOWN_KEYS, _demand_key(top), *(column.heading for column in _ways(top).values())}
    if unused := [key for key in unused if key not in known and plain(key) not in known]:
        origin.unused(f"the keys beside the nodes and links are not used: {unused[:12]}")
    return top


def _demand_key(top: Mapping[str, Any]) -> str:
    return next((key for key in _DEMAND_KEYS if isinstance(top.get(key), list | dict)), "demands")


def _ways(top: Mapping[str, Any]) -> dict[str, Column]:
    """Return the keys that may give all links a direction, such as "directed"."""
    keys = [key for key, value in top.items() if not isinstance(value, list | Mapping)]
    found = {name: keys[at] for name, ((_, at), *_) in LINKS.columns(keys).items()}
    return {name: Column(key, [top[key]]) for name, key in found.items() if name in DIRECTIONS}


def _way(top: Mapping[str, Any], origin: Origin) -> float:
    direction.declared(top.get("directed"), origin)  # any other key may be about something else
    ways = direction.of_columns(_ways(top), origin)
    return direction.UNSTATED if ways is None else float(ways[0])


def _link_records(top: Mapping[str, Any]) -> list[Record]:
    for key in _LINK_KEYS:
        if key in top:
            return as_records(top[key], LINKS, "capacity")
    # networkx's adjacency data lists an undirected edge at both of its ends.
    order = {node["id"]: at for at, node in enumerate(top["nodes"])}
    return [
        {**edge, "source": source, "target": edge["id"]}
        for source, edges in zip(order, top["adjacency"], strict=True)
        for edge in edges
        if top.get("directed") or order[source] <= order[edge["id"]]
    ]


def _nodes(listed: Any) -> list[Node]:
    if isinstance(listed, Mapping):
        return [Node(name_of(id), flattened(node or {})) for id, node in listed.items()]
    nodes = []
    for at, node in enumerate(listed):
        values = flattened(node) if isinstance(node, Mapping) else {"id": node}
        ids = [value for key, value in values.items() if str(key).lower() in ("id", "key")]
        nodes.append(Node(_id(ids[0]) if ids else str(at), values))
    return nodes


def _id(value: Any) -> str:
    """Write an id as text. D3 puts the node itself at a link's end, and JSON has no tuples."""
    if type(value) is int:
        return str(value)
    if isinstance(value, Mapping):
        return name_of(value.get("id", value.get("index")))
    return name_of(tuple(value) if isinstance(value, list) else value)


def _edge(record: Record, way: float, origin: Origin) -> Edge:
    source, target = "source", "target"
    if source not in record or target not in record:
        found = origin.schema(LINKS).columns(map(str, record))
        if not found.keys() >= {source, target}:
            raise origin.error(f"{_SHAPE}, unlike {dict(record)!r:.80}")
        source, target = (list(record)[found[end][0][1]] for end in (source, target))
    attributes = dict(record)
    return Edge(_id(attributes.pop(source)), _id(attributes.pop(target)), way, attributes)


def _matched(nodes: list[Node], edges: list[Edge], origin: Origin) -> tuple[list[Node], list[Edge]]:
    """Match the links' ends all by id, or else all by label, or else all by position."""
    ends = {end for edge in edges for end in (edge.source, edge.target)}
    ids = Names({node.id: at for at, node in enumerate(nodes)})
    if all(ids.matches(end) for end in ends):
        return nodes, edges
    labels = (name_of(n.attributes.get("label", n.attributes.get("name"))) for n in nodes)
    for how, names in (("name", list(labels)), ("position", list(map(str, range(len(nodes)))))):
        id_of = {name: node.id for name, node in zip(names, nodes, strict=True)}
        if len(id_of) == len(nodes) and ends <= id_of.keys():
            origin.guess(f"its links name the nodes by {how}, and not by id")
            edges = [e._replace(source=id_of[e.source], target=id_of[e.target]) for e in edges]
            break
    return nodes, edges


def _with_demands(
    raw: RawNetwork, demands: Any, units: dict[str, str], origin: Origin
) -> RawNetwork:
    if demands is not None and origin.settings.demands is None:
        directory = Directory(raw.nodes, raw.ids)
        raw.demands = demand_rows(demands, directory, origin, units)
        raw.demands.ids_first = True
    return raw
