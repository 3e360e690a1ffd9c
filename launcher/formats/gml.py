"""GML as the Topology Zoo writes it: with repeated labels and undeclared parallel edges."""

import html
import re
from typing import Any

from launcher.formats import limits
from launcher.formats.attributes import Edge, Node, in_node_order, network_of
from launcher.formats.raw import RawNetwork
from launcher.model.errors import InputError

SIGN = re.compile(r"(?im)^[ \t]*graph\s*\[")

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
    return {key: _as_dict(value) if isinstance(value, list) else value for key, value, _ in entries}


def read(text: str, file: str, notices: list[str]) -> RawNetwork:
    graphs = [
        value for key, value, _ in _parse(text, file) if key == "graph" and isinstance(value, list)
    ]
    if len(graphs) != 1:
        raise InputError(f"it holds {len(graphs)} graphs, not one", file)
    directed = any((key, value) == ("directed", "1") for key, value, _ in graphs[0])
    nodes, edges = [], []
    for key, entries, line in graphs[0]:
        if key in ("node", "edge") and isinstance(entries, list):
            values = _as_dict(entries)
            try:
                if key == "node":
                    nodes.append(Node(str(values["id"]), values, line))
                else:
                    edges.append(
                        Edge(str(values["source"]), str(values["target"]), directed, values, line)
                    )
            except KeyError as missing:
                raise InputError(f"this {key} has no {missing.args[0]}", file, line) from None
    return in_node_order(network_of(nodes, edges, file, notices))
