"""Given paths: a table such as a run's tunnels.csv, or lines such as `0 2:0-2,0-4-6-2`."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise

import numpy as np

from launcher.display.formatting import counted
from launcher.formats.names import Directory, tidy
from launcher.formats.normalise import fault_of_path
from launcher.formats.raw import Origin
from launcher.formats.sources import load_book
from launcher.formats.tables.book import Book
from launcher.formats.tables.grid import Account, Grid, Row
from launcher.formats.tables.table import Table
from launcher.formats.values.quantities import quantity
from launcher.formats.values.schemas import ENDS, LINK_ID, Schema
from launcher.model.bundles import bundle_of
from launcher.model.instance import Network, Tunnels, loosely
from launcher.model.path_tree import offsets
from launcher.model.settings import NetworkSettings
from launcher.model.shortest_paths import arcs_between

_COLUMNS = {
    "path": "path route explicitpath ero | tunnel hops",
    "share": "share fraction",
    "admitted": "admitted",
    "circuits": f"circuits circuitids linkids cables {LINK_ID.partition('|')[0]}",
    "links": "links",  # the arcs' positions, as a run writes them, or their ids
}
# A tunnel's head is its source, but an arc's head is its target. The path tells which is meant.
_ENDS = {end: re.sub(r"\b(head|tail)\b", "", words) for end, words in ENDS.items()}
TUNNELS = Schema("tunnels", _ENDS | _COLUMNS, keys=("path",))

_PAIR_LINE = re.compile(r"([^\s:,;]+)\s+([^\s:,;]+)\s*:(.*)")


def read_tunnels(
    file: str, network: Network, settings: NetworkSettings, notices: list[str]
) -> Tunnels:
    """Find the arcs and the share of each tunnel."""
    book = load_book(file, Origin(file, settings, notices, TUNNELS))
    table = book.table(Directory.of(network)) or _pair_lines(book)
    if not len(table.lines):
        raise table.origin.error("it lists no tunnels")
    routes = _Router(network, table).routes()
    links = np.fromiter(chain.from_iterable(routes), np.int32)
    share, admitted = (
        np.array(list(map(partial(_number, table, column), table.texts(column), table.lines)))
        for column in ("share", "admitted")
    )
    if np.isnan(admitted).any():
        admitted = np.zeros(0)
    return Tunnels(offsets(list(map(len, routes))), links, share, file, admitted)


def _pair_lines(book: Book) -> Table:
    lines = enumerate(map(str.strip, book.text.split("\n")), 1)
    account = Account(Grid(book.origin, lambda: ((n, [text]) for n, text in lines if text)))
    rows = list[Row]()
    for line, (text,) in account.uncommented():
        if not (parts := _PAIR_LINE.fullmatch(text)) and not rows:
            break
        if not parts:
            raise book.origin.error("expected a pair and its paths, as in 0 2:0-2,0-4-2", line)
        if paths := list(filter(str.strip, parts[3].split(","))):
            rows += [(line, [parts[1], parts[2], path.replace("-", ">")]) for path in paths]
        else:
            account.skip((line, [text]), "with no path")
    if not rows:
        raise book.refusal("tunnels need a table with a column `path`, or lines such as 0 2:0-4-2")
    account.close(len({line for line, _ in rows}))
    return Table.of_rows(("source", "target", "path"), rows, book.origin)


def _number(table: Table, column: str, cell: str, line: int) -> float:
    what, units = ("share", ("", "%")) if column == "share" else ("admitted traffic", ("",))
    with suppress(ValueError):
        value, unit = quantity(cell, "," if "," in cell else ".")
        if unit in units and not (value < 0 or value == np.inf):
            return value / 100 if unit else value
    raise table.origin.error(f"the {what} {cell!r} is not a number from 0", line)


class _Router:
    """Turns each path into arcs. Among parallel links, it takes the one that the row names."""

    def __init__(self, network: Network, table: Table) -> None:
        self._network, self._table, self._paths = network, table, table.texts("path")
        self._parallel, self._usual = network.parallel_arcs(), arcs_between(network)
        self._bundle_of = bundle_of(network)
        # A file that was written before the links had ids names them by their capacities.
        self._names, self._aliases = (
            {arc: loosely(name) for arc, name in each.circuit_names().items()}
            for each in (network, replace(network, link_ids=[]))
        )
        self._ids = list(map(loosely, network.link_ids or [""] * len(network)))
        self._all_ids = set(self._ids)
        self._circuits, self._links = table.texts("circuits"), table.texts("links")
        self._guesses: dict[str, list[int]] = {}  # what was guessed, and in which lines

    def routes(self) -> list[list[int]]:
        """Return the arcs of every row."""
        nodes = self._table.nodes(self._network, ("source", "target"), paths=("path",))
        paths = list(map(self._hops, range(len(self._paths)), *nodes.values()))
        numbered = list(map(self._numbered, self._links, paths))
        # Positions shift with a new row. They hold between any two that still spell their paths.
        stated = [arc for arcs in numbered for arc in arcs]
        is_stale = any(cell and not arcs for cell, arcs in zip(self._links, numbered, strict=True))
        self._unshifted = (
            range(0) if is_stale or not stated else range(min(stated), max(stated) + 1)
        )
        routes = list(map(self._route, range(len(paths)), paths, numbered))
        for guess, lines in self._guesses.items():
            text = f"among parallel links, {counted(len(set(lines)), 'tunnel')} took {guess}"
            self._table.origin.guess(f"{text}; a column `circuits` can name links by id", lines[0])
        return routes

    def _hops(
        self, row: int, source: int | None, target: int | None, stops: list[int]
    ) -> list[tuple[int, int]]:
        if len(stops) < 2:
            raise self._error(row, "needs two nodes or more, joined by >")
        if fault := fault_of_path(stops, source, target, self._network.nodes, self._parallel):
            raise self._error(row, fault)
        return list(pairwise(stops))

    def _numbered(self, cell: str, hops: list[tuple[int, int]]) -> list[int]:
        """Return the arcs at the positions in a cell, if they spell the path."""
        arcs = [int(word) for word in re.findall(r"\d{1,9}", cell)]
        fits = (arc in self._parallel[hop] for arc, hop in zip(arcs, hops, strict=False))
        return (
            arcs if len(arcs) == len(hops) and all(fits) and not re.search("[A-Za-z]", cell) else []
        )

    def _route(self, row: int, hops: list[tuple[int, int]], numbered: list[int]) -> list[int]:
        cell = self._circuits[row].removeprefix("'") or ("" if numbered else self._links[row])
        names = [loosely(tidy(name.strip())) for name in cell.split(">")]
        is_by_hop = len(names) == len(hops) > 1
        words = {*names, *(loosely(tidy(word)) for word in re.split(r"[\s,;|>]+", cell))} - {""}
        on_path = {self._ids[arc] for hop in hops for arc in self._parallel[hop]}
        ids = set(names) - {""} if is_by_hop or cell.startswith("capacity ") else words
        if astray := sorted((ids & self._all_ids) - on_path):
            raise self._error(row, f"does not pass the link {astray[0]!r}")
        route = []
        for at, hop in enumerate(hops):
            bundle, own = self._parallel[hop], {names[at]} - {""} if is_by_hop else words
            if len(set(self._bundle_of[bundle])) == 1:
                route.append(bundle[0])
            elif named := [arc for arc in bundle if own & {self._names[arc], self._aliases[arc]}]:
                if len(set(self._bundle_of[named])) > 1:
                    cause = f"names several links at {self._network.name(bundle[0])}"
                    raise self._error(row, f"{cause}; write one for each hop, joined by >")
                route.append(named[0])
            elif (
                numbered
                and self._is_sound(numbered[at], hop)
                and not (own and self._network.link_ids)
            ):
                route.append(self._guess(numbered[at], "those at the positions under `links`", row))
            elif numbered or own:
                known = " or ".join(repr(self._names[arc]) for arc in bundle)
                cause = f"names no link at {self._network.name(bundle[0])} that is still known"
                raise self._error(row, f"{cause}; in a column `circuits`, write {known}")
            else:
                route.append(
                    self._guess(self._usual[hop], "the lightest, and then the widest", row)
                )
        return route

    def _is_sound(self, arc: int, hop: tuple[int, int]) -> bool:
        """Say whether a position cannot have shifted, or gives what the usual choice would."""
        bundle, capacity = self._parallel[hop], self._network.capacity
        is_pinned = bundle[0] in self._unshifted and bundle[-1] in self._unshifted
        return is_pinned or (bool(self._unshifted) and capacity[arc] == capacity[self._usual[hop]])

    def _guess(self, arc: int, guess: str, row: int) -> int:
        self._guesses.setdefault(guess, []).append(self._table.lines[row])
        return arc

    def _error(self, row: int, cause: str) -> Exception:
        return self._table.error(row, f"the path {self._paths[row]!r:.200} {cause}")
