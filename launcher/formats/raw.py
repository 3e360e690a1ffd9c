"""What a reader hands over: a file's links and demands as written, with no defaults filled in."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from launcher.formats import limits
from launcher.model.errors import InputError, did_you_mean
from launcher.model.instance import Indices


@dataclass
class Rows:
    """Links or demands. Numbers that a row does not state are NaN."""

    file: str
    source: Any  # node names, or positions in `RawNetwork.nodes` as an integer array
    target: Any
    line: Sequence[int]
    values: dict[str, Any] = field(default_factory=dict)  # column: a number for each row
    unit: float | None = None  # the bit/s in one unit of capacity or demand, if the file says
    paths: dict[int, list[str]] = field(default_factory=dict)

    def column(self, name: str, default: float = np.nan) -> np.ndarray:
        values = np.array(self.values.get(name, np.full(len(self.line), np.nan)), float)
        return np.where(np.isnan(values), default, values)


@dataclass
class RawNetwork:
    nodes: list[str]
    links: Rows
    one_way: Any  # for all links, or for each: it is a single arc, not two
    demands: Rows | None = None
    position: Any = None
    geographic: bool | None = None  # None: if the coordinates look so
    aliases: dict[str, int] = field(default_factory=dict)  # other names of nodes, such as ids
    spare_capacity: Any = None  # for links that state none, if there is no default either


def unique_names(labels: Sequence[str], ids: Sequence[str]) -> list[str]:
    """Nodes that share a label are told apart as LABEL#ID."""
    names = [label.strip() or id for label, id in zip(labels, ids, strict=True)]
    while shared := {name for name, count in Counter(names).items() if count > 1}:
        names = [
            f"{name}#{id}" if name in shared else name for name, id in zip(names, ids, strict=True)
        ]
    return names


class Directory:
    """Finds nodes by name; failing that by id, or by a spelling that leaves no doubt."""

    def __init__(self, raw: RawNetwork, notices: list[str]) -> None:
        limits.check_count("nodes", len(raw.nodes), raw.links.file)
        self._nodes, self._notices = raw.nodes, notices
        self._known = raw.aliases | {name: index for index, name in enumerate(raw.nodes)}
        self._loose: dict[str, list[int]] | None = None
        self._guesses = 0

    def find_all(self, names: Sequence[Any], rows: Rows) -> Indices:
        if isinstance(names, np.ndarray):
            return names.astype(np.int64)
        found = np.array([self._known.get(name, -1) for name in names], np.int64)
        for row in np.flatnonzero(found < 0).tolist():
            found[row] = self.find(names[row], rows.file, rows.line[row])
        return found

    def find(self, name: str, file: str, line: int) -> int:
        if name in self._known:
            return self._known[name]
        if self._loose is None:
            self._loose = {}
            for index, node in enumerate(self._nodes):
                for spelling in {loosely(node), loosely(node.rpartition("#")[0])} - {""}:
                    self._loose.setdefault(spelling, []).append(index)
        matches = [self._nodes[index] for index in self._loose.get(loosely(name), [])]
        if len(matches) > 1:
            raise InputError(f"node {name!r} could be any of {', '.join(matches[:5])}", file, line)
        if not matches:
            hint = did_you_mean(name[:100], self._nodes[:5000])
            raise InputError(f"unknown node {name!r:.100}{hint}", file, line)
        self._guesses += 1
        if self._guesses <= 3:
            self._notices.append(
                f"{file}, line {line}: {name!r} is taken as the node {matches[0]!r}"
            )
        self._known[name] = self._known[matches[0]]
        return self._known[name]


def loosely(name: str) -> str:
    return " ".join(name.casefold().split())
