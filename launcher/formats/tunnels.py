"""Given paths: a table such as a run's tunnels.csv, or lines such as `0 2:0-2,0-4-6-2`."""

import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from launcher.formats.sheet import DELIMITERS, rows_of
from launcher.formats.text import read_text
from launcher.model.errors import InputError, did_you_mean
from launcher.model.instance import Network, Tunnels
from launcher.model.path_tree import offsets
from launcher.model.settings import NetworkSettings
from launcher.model.shortest_paths import arcs_between

_PAIR_LINE = re.compile(r"\s*([^\s:,;]+)\s+([^\s:,;]+)\s*:(.*)")
_COLUMNS = {
    "source": "source src from",
    "target": "target dst dest destination to",
    "path": "path route tunnel",
    "share": "share fraction",
    "links": "links",
}
_ARROW = re.compile(r"\s*(?:->|→|>)\s*")
_TITLE_ROWS = 50


class _Row(NamedTuple):
    line: int
    path: str  # as written
    stops: list[str]
    source: str = ""
    target: str = ""
    share: str = ""
    links: str = ""


def read_tunnels(
    file: str, network: Network, settings: NetworkSettings, notices: list[str]
) -> Tunnels:
    text = read_text(file, settings.encoding, notices)
    listed = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    by_pair = listed and _PAIR_LINE.fullmatch(listed[0][1])
    rows = list(_pair_lines(listed, file) if by_pair else _table(text, file))
    if not rows:
        raise InputError("it lists no tunnels", file)
    reader = _Reader(network, file)
    routes = [reader.route(row) for row in rows]
    if reader.doubts:
        notices.append(
            f"{file}, line {reader.doubts[0]}: {len(reader.doubts):,} tunnels have parallel links"
            " to choose from, and take the lightest and then the widest; a column `links` can say"
            " which"
        )
    links = np.fromiter(chain.from_iterable(routes), np.int32)
    share = np.array([_share(row, file) for row in rows])
    return Tunnels(offsets(list(map(len, routes))), links, share, file)


def _pair_lines(listed: list[tuple[int, str]], file: str) -> Iterator[_Row]:
    for number, line in listed:
        if not (parts := _PAIR_LINE.fullmatch(line)):
            raise InputError("expected a pair and its paths, as in 0 2:0-2,0-4-2", file, number)
        for path in filter(None, map(str.strip, parts[3].split(","))):
            yield _Row(number, path, [stop.strip() for stop in path.split("-")], parts[1], parts[2])


def _table(text: str, file: str) -> Iterator[_Row]:
    meaning = {word: name for name, words in _COLUMNS.items() for word in words.split()}
    for delimiter in DELIMITERS:
        for start, heading in islice(rows_of(text[:20_000], delimiter, file), _TITLE_ROWS):
            names = [meaning.get(cell.lstrip("# ").lower()) for cell in heading]
            if "path" not in names:
                continue
            for line, cells in rows_of(text, delimiter, file):
                if line > start:
                    row = {name: cell for name, cell in zip(names, cells, strict=False) if name}
                    path = row.pop("path", "")
                    yield _Row(line, path, _ARROW.split(path), **row)
            return
    cause = "tunnels need a table with a column `path`, or lines such as 0 2:0-2,0-4-2"
    raise InputError(cause, file, 1)


def _share(row: _Row, file: str) -> float:
    try:
        share = float(row.share.replace(",", ".").removesuffix("%") or "nan")
    except ValueError:
        share = -1.0
    if share < 0 or share == np.inf:
        raise InputError(f"the share {row.share!r} is not a number from 0", file, row.line)
    return share / 100 if row.share.endswith("%") else share


class _Reader:
    def __init__(self, network: Network, file: str) -> None:
        self._network, self._file = network, file
        self._tail, self._head = network.tail.tolist(), network.head.tolist()
        ends = list(zip(self._tail, self._head, strict=True))
        self._between = arcs_between(network)
        self._parallel = {pair for arc, pair in enumerate(ends) if self._between[pair] != arc}
        self._nodes = {name: node for node, name in enumerate(network.nodes)}
        self.doubts: list[int] = []  # the lines of tunnels that had parallel links to choose from

    def route(self, row: _Row) -> list[int]:
        arcs = self._by_ids(row) or self._by_names(row)
        stops = [self._tail[arcs[0]], *(self._head[arc] for arc in arcs)]
        for name, stop, verb in ((row.source, stops[0], "start"), (row.target, stops[-1], "end")):
            if name and self._node(name, row) != stop:
                raise self._error(row, f"does not {verb} at {name}")
        if len(set(stops)) < len(stops):
            raise self._error(row, "visits a node twice")
        return arcs

    def _by_ids(self, row: _Row) -> list[int]:
        """The ids tell parallel links apart. They count only if they spell the path, as the
        network may have been edited since they were written."""
        arcs = [int(word) for word in re.findall(r"\b\d{1,9}\b", row.links)]
        if not arcs or max(arcs) >= len(self._tail):
            return []
        stops = [self._tail[arcs[0]], *(self._head[arc] for arc in arcs)]
        is_joined = stops[:-1] == [self._tail[arc] for arc in arcs]
        spelled = ">".join(self._network.nodes[stop] for stop in stops)
        return arcs if is_joined and row.path in (spelled, f"'{spelled}") else []

    def _by_names(self, row: _Row) -> list[int]:
        if len(row.stops) < 2:
            raise self._error(row, "needs two nodes or more, joined by >")
        hops = list(pairwise(self._node(name, row) for name in row.stops))
        for hop in hops:
            if hop not in self._between:
                missing = " -> ".join(self._network.nodes[node] for node in hop)
                raise self._error(row, f"needs a link {missing}, which the network lacks")
        if not self._parallel.isdisjoint(hops):
            self.doubts.append(row.line)
        return [self._between[hop] for hop in hops]

    def _node(self, name: str, row: _Row) -> int:
        if name not in self._nodes:
            nodes, bare = self._network.nodes, name.removeprefix("'")  # which disarms a formula
            found = [node for node, known in enumerate(nodes) if known == bare] or [
                node for node, known in enumerate(nodes) if known.casefold() == bare.casefold()
            ]
            if len(found) != 1:
                cause = f"unknown node {name!r}{did_you_mean(name, nodes)}"
                raise InputError(cause, self._file, row.line)
            self._nodes[name] = found[0]
        return self._nodes[name]

    def _error(self, row: _Row, cause: str) -> InputError:
        return InputError(f"the path {row.path!r:.200} {cause}", self._file, row.line)
