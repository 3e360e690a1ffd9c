"""Named groups of links and routers that fail together."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from launcher.formats.names import Directory, name_of
from launcher.formats.tables import read_columns
from launcher.model.errors import InputError
from launcher.model.instance import Indices, Network
from launcher.model.settings import NetworkSettings

GIVEN = "the given groups"

_COLUMNS = {
    "group": "group groupname failure srlg riskgroup sharedriskgroup conduit duct scenario name",
    "source": "",
    "target": "",
    "node": "node router site",
}

Member = tuple[int, str, list[str]]  # its line, its group, and a router or the ends of a link


def read_groups(
    source: str | Mapping[Any, Any], network: Network, settings: NetworkSettings, notices: list[str]
) -> dict[str, Indices]:
    """Each group's arcs, from a table or from a dict of lists of routers and pairs of them."""
    file = source if isinstance(source, str) else GIVEN
    members = _in_table(file, settings, notices) if isinstance(source, str) else _in_dict(source)
    directory, groups = Directory(network.nodes, {}, notices), dict[str, np.ndarray]()
    tail, head = network.tail, network.head
    for line, group, names in members:
        nodes = [directory.find(name, file, line) for name in names]
        if len(nodes) == 1:
            hit = (tail == nodes[0]) | (head == nodes[0])
        else:
            hit = (tail == nodes[0]) & (head == nodes[1])
            hit |= (tail == nodes[1]) & (head == nodes[0]) & (not settings.directed)
        if not hit.any():
            raise InputError(f"there is no link at {' -> '.join(names)}", file, line)
        name = " ".join(group.split())
        groups[name] = groups.get(name, False) | hit
    if not groups:
        raise InputError("there are no groups", file)
    return {group: np.flatnonzero(hit) for group, hit in groups.items()}


def _in_table(file: str, settings: NetworkSettings, notices: list[str]) -> Iterator[Member]:
    lines, cells = read_columns(file, _COLUMNS, settings, notices, keys=("group",))
    blank = [""] * len(lines)
    columns = (cells.get(name, blank) for name in _COLUMNS)
    for line, group, source, target, node in zip(lines, *columns, strict=True):
        if bool(source) != bool(target) or not (source or node):
            raise InputError("a row needs a source and a target, or else a node", file, line)
        yield from ((line, group, names) for names in ([source, target], [node]) if all(names))


def _in_dict(groups: Mapping[Any, Any]) -> Iterator[Member]:
    for group, members in groups.items():
        if not isinstance(members, list | tuple | set) or not members:
            raise InputError(f"group {group!r} should be a list of routers and links", GIVEN)
        for member in members:
            ends = member if isinstance(member, list | tuple) else [member]
            if len(ends) not in (1, 2):
                raise InputError(f"{member!r} is neither a router nor a pair of them", GIVEN)
            yield 0, name_of(group), [name_of(end) for end in ends]
