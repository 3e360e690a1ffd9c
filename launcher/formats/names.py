"""Which node a name means. A file names all its nodes by label, or all by id."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from launcher.formats import limits
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.model.errors import InputError, did_you_mean
from launcher.model.instance import Indices, Network, loosely, number_in

_MOST_GUESSES = 3  # that notices name


def name_of(value: Any) -> str:
    """Write a cell or a Python object as a name, which is empty if the value is missing."""
    if value is None or (isinstance(value, float) and value != value):
        return ""
    return str(value).strip()


def unique_names(labels: Sequence[str], ids: Sequence[str]) -> list[str]:
    """Name each node by its label, or as LABEL#ID if others share that."""
    names = [label.strip() or id for label, id in zip(labels, ids, strict=True)]
    while shared := {name for name, count in Counter(names).items() if count > 1}:
        names = [
            f"{name}#{id}" if name in shared else name for name, id in zip(names, ids, strict=True)
        ]
    return names


def tidy(name: str) -> str:
    """Write a whole number that a program has spelt as 1.0 or 1.00e+00 as 1."""
    number = number_in(name) if "." in name or "," in name else None
    return str(int(number)) if number is not None and number == int(number) else name


def network_of_links(links: Rows, origin: Origin) -> RawNetwork:
    """Make the network whose nodes are those that the links name, in order of appearance.

    Names that differ are different nodes, unless a program has written a whole column as floats.
    """
    ends = [links.source, links.target]
    for at, names in enumerate(ends):
        if all(tidy(name) != name for name in names):
            ends[at] = list(map(tidy, names))
    nodes = list(dict.fromkeys(chain.from_iterable(zip(*ends, strict=True))))
    limits.check_count("nodes", len(nodes), origin.file)
    alike: dict[object, str] = {}
    for name in nodes:
        if (other := alike.setdefault(_likeness(name), name)) != name:
            origin.notice(f"{other!r} and {name!r} are taken as two different nodes")
            break
    index = {name: node for node, name in enumerate(nodes)}
    links.source, links.target = (positions(names, index) for names in ends)
    return RawNetwork(nodes, links)


def positions(names: Sequence[str], index: Mapping[str, int]) -> Indices:
    """Look up each name's node."""
    return np.fromiter(map(index.__getitem__, names), np.int64, len(names))


def _likeness(name: str) -> object:
    return loosely(name) if (number := number_in(name)) is None else number


class Names:
    """One set of names for the nodes: their labels, or their ids."""

    def __init__(self, index: Mapping[str, int]) -> None:
        self.index = index

    def matches(self, name: str, loose: bool = False) -> list[int]:
        """Return the nodes that a name may mean. An apostrophe may have disarmed a formula."""
        for spelling in (name, tidy(name), name.removeprefix("'")):
            if spelling in self.index:
                return [self.index[spelling]]
        return (
            self._similar.get(_likeness(name), []) if loose or number_in(name) is not None else []
        )

    def in_order(self, pattern: str, consecutive: bool) -> Indices | None:
        """Order the nodes by the numbers in their names, if all names differ only in those."""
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

    def __init__(self, nodes: list[str], ids: Mapping[str, int]) -> None:
        self.nodes = nodes
        self.labels, self.ids = Names({name: at for at, name in enumerate(nodes)}), Names(ids)

    @classmethod
    def of(cls, network: Network) -> "Directory":
        """Make the directory of a network."""
        return cls(network.nodes, {id: node for node, id in enumerate(network.node_ids) if id})

    def __contains__(self, name: object) -> bool:
        return any(names.matches(str(name), loose=True) for names in (self.labels, self.ids))

    def stops(self, path: Any) -> list[str]:
        """Split a path such as "A>B" or "A -> B" into names, which may hold an arrow themselves."""
        if isinstance(path, list | tuple):
            return list(map(name_of, path))
        return self._stop.findall(name_of(path))

    def locate(self, rows: Rows, origin: Origin) -> Rows:
        """Put the nodes' positions in place of the names in some demands."""
        if isinstance(rows.source, np.ndarray):
            return rows
        paths = {row: stops for row, path in rows.paths.items() if (stops := self.stops(path))}

        def line_of(name: str) -> int:
            ends = enumerate(zip(rows.source, rows.target, strict=True))
            return next(rows.line[at] for at, pair in ends if name in (*pair, *paths.get(at, ())))

        pairs = chain.from_iterable(zip(rows.source, rows.target, strict=True))
        node = self.find_all(chain(pairs, *paths.values()), origin, line_of, rows.ids_first)
        source, target = positions(rows.source, node), positions(rows.target, node)
        routes = {row: [node[name] for name in names] for row, names in paths.items()}
        return replace(rows, source=source, target=target, paths=routes)

    def find_all(
        self,
        names: Iterable[str],
        origin: Origin,
        line_of: Callable[[str], int],
        ids_first: bool = False,
    ) -> dict[str, int]:
        """Find the nodes of all the names in one file, by the first reading that fits them all."""
        names = list(dict.fromkeys(names))
        readings = (self.ids, self.labels) if ids_first else (self.labels, self.ids)
        for loose in (False, True):
            fits = [r for r in readings if all(len(r.matches(n, loose)) == 1 for n in names)]
            if fits:
                break
        else:
            raise self._fault(names, origin.file, line_of)
        found, *others = [{name: r.matches(name, loose)[0] for name in names} for r in fits]
        if not ids_first and (others[0] != found if others else fits[0] is self.ids):
            name = next(n for n in names if not others or others[0][n] != found[n])
            by_id = f"it names the nodes by id, so {name!r} is {self.nodes[found[name]]!r}"
            origin.guess(
                "its names fit both labels and ids, and are read as labels" if others else by_id
            )
        spelt: dict[int, str] = {}
        for name in (name for name in names if number_in(name) is not None):
            if tidy(other := spelt.setdefault(found[name], name)) != tidy(name):
                cause = f"{other!r} and {name!r} are two nodes here, but the network has only"
                raise origin.error(f"{cause} {self.nodes[found[name]]!r}", line_of(name))
        exact = fits[0].index.keys()
        inexact = (n for n in names if exact.isdisjoint((n, tidy(n), n.removeprefix("'"))))
        for name in islice(inexact, _MOST_GUESSES):
            origin.guess(
                f"{name!r} is taken as the node {self.nodes[found[name]]!r}", line_of(name)
            )
        return found

    @cached_property
    def _stop(self) -> re.Pattern[str]:
        awkward = [re.escape(name) for name in self.nodes if re.search("[>→]|-$", name)]
        known = "|".join(sorted(awkward, key=len, reverse=True)) or "(?!)"
        return re.compile(rf"(?s)\s*('?(?:{known})|.+?)\s*(?:-?>|→|\Z)")

    @cached_property
    def numbered(self) -> tuple[Indices, str]:
        """Return the order of the rows of a matrix that has no names, and that order in words."""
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
