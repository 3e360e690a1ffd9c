"""Which node a name means. A file names all its nodes by label, or all by id."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from launcher.formats import limits
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.model.errors import InputError, did_you_mean
from launcher.model.instance import Indices, loosely, number_in

_MOST_GUESSES = 3  # that notices name


def name_of(value: Any) -> str:
    """A cell or a Python object as a name, which is empty if the value is missing."""
    if value is None or (isinstance(value, float) and value != value):
        return ""
    return str(value).strip()


def unique_names(labels: Sequence[str], ids: Sequence[str]) -> list[str]:
    """Nodes that share a label are told apart as LABEL#ID."""
    names = [label.strip() or id for label, id in zip(labels, ids, strict=True)]
    while shared := {name for name, count in Counter(names).items() if count > 1}:
        names = [
            f"{name}#{id}" if name in shared else name for name, id in zip(names, ids, strict=True)
        ]
    return names


def network_of_links(links: Rows, origin: Origin) -> RawNetwork:
    """The network whose nodes are those that the links name, in the order of their appearance."""
    spellings = dict.fromkeys(chain.from_iterable(zip(links.source, links.target, strict=True)), 0)
    limits.check_count("nodes", len(spellings), origin.file)
    nodes: list[str] = []
    known: dict[object, int] = {}
    merged = []
    for name in spellings:
        number = number_in(name)
        spellings[name] = at = known.setdefault(name if number is None else number, len(nodes))
        is_whole = number is not None and "." in name and number == int(number)
        tidy = str(int(number or 0)) if is_whole else name  # programs write 1 as 1.0 or 1.00e+00
        if at == len(nodes):
            nodes.append(tidy)
        elif tidy != nodes[at]:
            merged.append(f"{nodes[at]!r} and {name!r} are equal numbers, and so name one node")
    alike: dict[str, str] = {}
    apart = (
        f"{other!r} and {name!r} are taken as two different nodes"
        for name in nodes
        if (other := alike.setdefault(loosely(name), name)) != name
    )
    for notice in filter(None, (*merged[:_MOST_GUESSES], next(apart, None))):
        origin.notice(notice)
    links.source, links.target = (positions(e, spellings) for e in (links.source, links.target))
    return RawNetwork(nodes, links)


def positions(names: Sequence[str], index: Mapping[str, int]) -> Indices:
    return np.fromiter(map(index.__getitem__, names), np.int64, len(names))


class Names:
    """One set of names for the nodes: their labels, or their ids."""

    def __init__(self, index: Mapping[str, int]) -> None:
        self.index = index

    def matches(self, name: str, loose: bool = False) -> list[int]:
        if name in self.index:
            return [self.index[name]]
        if (number := number_in(name)) is not None and number in self._similar:
            return self._similar[number]
        return self._similar.get(loosely(name), []) if loose else []

    def in_order(self, pattern: str, consecutive: bool) -> Indices | None:
        """The nodes by the numbers in their names, if all names differ only in those."""
        parts = [re.fullmatch(pattern, name) for name in self.index]
        numbers = [int(part[2]) for part in parts if part]
        if len(set(numbers)) < len(parts) or len({part[1] for part in parts if part}) != 1:
            return None
        if consecutive and (min(numbers) > 1 or max(numbers) - min(numbers) >= len(numbers)):
            return None
        return np.array(list(self.index.values()))[np.argsort(numbers)]

    @cached_property
    def _similar(self) -> dict[object, list[int]]:
        similar: dict[object, list[int]] = {}
        for name, node in self.index.items():
            for key in {number_in(name), loosely(name), loosely(name.rpartition("#")[0])}:
                if key not in (None, ""):
                    similar.setdefault(key, []).append(node)
        return similar


class Directory:
    """Finds a network's nodes by label or by id, or by a spelling that leaves no doubt."""

    def __init__(self, nodes: list[str], ids: Mapping[str, int], notices: list[str]) -> None:
        self.nodes, self._notices = nodes, notices
        self.labels, self.ids = Names({name: at for at, name in enumerate(nodes)}), Names(ids)

    def __contains__(self, name: object) -> bool:
        return any(names.matches(str(name), loose=True) for names in (self.labels, self.ids))

    def find(self, name: str, file: str, line: int) -> int:
        return self.find_all([name], file, lambda _: line)[name]

    def find_all(
        self,
        names: Iterable[str],
        file: str,
        line_of: Callable[[str], int],
        ids_first: bool = False,
    ) -> dict[str, int]:
        """The nodes of all the names in one file, by the first reading that fits them all."""
        names = list(dict.fromkeys(names))
        readings = (self.ids, self.labels) if ids_first else (self.labels, self.ids)
        for loose in (False, True):
            fits = [r for r in readings if all(len(r.matches(n, loose)) == 1 for n in names)]
            if fits:
                break
        else:
            raise self._fault(names, file, line_of)
        found, *others = [{name: r.matches(name, loose)[0] for name in names} for r in fits]
        if not ids_first and (others[0] != found if others else fits[0] is self.ids):
            name = next(n for n in names if not others or others[0][n] != found[n])
            self._notices.append(
                f"{file}: its names fit both labels and ids, and are read as labels"
                if others
                else f"{file}: it names the nodes by id, so {name!r} is {self.nodes[found[name]]!r}"
            )
        for name in [name for name in names if not fits[0].matches(name)][:_MOST_GUESSES]:
            place = f"{file}, line {line}" if (line := line_of(name)) else file
            self._notices.append(
                f"{place}: {name!r} is taken as the node {self.nodes[found[name]]!r}"
            )
        return found

    @cached_property
    def numbered(self) -> tuple[Indices, str]:
        """The order of the rows of a matrix that has no names, and that order in words."""
        whole, suffix = r"()(\d{1,18})(?:\.0*)?", r"(\D*)(\d{1,18})"
        for names, pattern, consecutive, how in (
            (self.labels, whole, True, "by the nodes' numbers"),
            (self.ids, whole, True, "by the nodes' ids"),
            (self.labels, suffix, False, "by the nodes' numbers"),
        ):
            order = names.in_order(pattern, consecutive)
            if order is not None and len(order) == len(self.nodes):
                return order, how
        return np.arange(len(self.nodes)), "in the network's order of nodes"

    def _fault(self, names: list[str], file: str, line_of: Callable[[str], int]) -> InputError:
        for name in names:
            if name not in self:
                hint = did_you_mean(name[:100], self.nodes[:5000])
                return InputError(f"unknown node {name!r:.100}{hint}", file, line_of(name))
            matches = self.labels.matches(name, loose=True) or self.ids.matches(name, loose=True)
            if len(matches) > 1:
                listed = ", ".join(self.nodes[node] for node in matches[:5])
                return InputError(f"node {name!r} could be any of {listed}", file, line_of(name))
        id, label = (
            next(name for name in names if len(other.matches(name, loose=True)) != 1)
            for other in (self.labels, self.ids)
        )
        cause = f"{id!r} is a node's id but {label!r} is a label; name all nodes in the same way"
        return InputError(cause, file, line_of(id))
