"""networkx graphs, their node-link JSON, and topohub's networks, which are stored as that."""

import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

from launcher.formats.attributes import Edge, Node, demand_rows, network_of
from launcher.formats.raw import RawNetwork
from launcher.model.errors import InputError, did_you_mean


def parse(text: str, file: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", file, error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError(
            "it is nested past the limit, or has an absurdly long number", file
        ) from None


def read(data: Any, file: str, notices: list[str]) -> RawNetwork:
    try:
        # Without ids, as in D3, links name nodes by position.
        nodes = [Node(str(node.get("id", index)), node) for index, node in enumerate(data["nodes"])]
        edges = [
            Edge(str(edge["source"]), str(edge["target"]), bool(data.get("directed")), edge)
            for edge in data["edges" if "edges" in data else "links"]
        ]
        demands = data.get("demands", dict(data.get("graph") or {}).get("demands"))
    except (KeyError, TypeError, AttributeError, ValueError):
        cause = 'node-link JSON needs lists of "nodes" and of "edges" with a source and a target'
        raise InputError(cause, file) from None
    return _with_demands(network_of(nodes, edges, file, notices), demands)


def read_topohub(key: str, notices: list[str]) -> RawNetwork:
    folder, file = Path(str(files("topohub"))) / "data", f"topohub:{key}"
    if not (re.fullmatch(r"[\w-]+(/[\w-]+)+", key) and (folder / f"{key}.json").is_file()):
        known = [str(path.relative_to(folder).with_suffix("")) for path in folder.rglob("*.json")]
        hint = did_you_mean(key, known) or "; names look like topohub:sndlib/abilene"
        if not (key := {name.lower(): name for name in known}.get(key.strip().lower(), "")):
            raise InputError(f"topohub has no such network{hint}", file)
    raw = read(json.loads((folder / f"{key}.json").read_bytes()), file, notices)
    raw.geographic = False if key.startswith("gabriel/") else None
    return raw


def read_networkx(graph: Any, notices: list[str]) -> RawNetwork:
    # A graph's own keys are its names, whatever labels its nodes carry.
    nodes = [Node(str(node), {**data, "label": str(node)}) for node, data in graph.nodes(data=True)]
    edges = [
        Edge(str(u), str(v), graph.is_directed(), data) for u, v, data in graph.edges(data=True)
    ]
    raw = network_of(nodes, edges, "the networkx graph", notices)
    return _with_demands(raw, graph.graph.get("demands"))


def _with_demands(raw: RawNetwork, demands: Any) -> RawNetwork:
    raw.demands = demand_rows(demands, raw, raw.links.file)
    return raw
