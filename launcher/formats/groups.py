"""Named groups of links and routers that fail together."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from launcher.display.formatting import counted
from launcher.formats.names import name_of, tidy
from launcher.formats.raw import Origin
from launcher.formats.sources import read_table
from launcher.formats.tables.grid import listed
from launcher.formats.tables.table import Column, Table
from launcher.formats.values.quantities import MISSING
from launcher.formats.values.schemas import ENDS, LINK_ID, Schema, plain
from launcher.model.instance import Indices, Network, loosely
from launcher.model.notices import NoticeKind, as_notice
from launcher.model.settings import NetworkSettings

_COLUMNS = {
    "group": "group groups groupname groupid failure srlg srlgs srlgid srlgname riskgroup"
    " riskgroups sharedriskgroup sharedrisklinkgroup conduit duct scenario | name",
    "node": "node router site",
    "link": f"circuits circuitids links linkids cables {LINK_ID} members",
}
GROUPS = Schema("groups", ENDS | _COLUMNS, keys=("group",), sparse=True)

Source = str | Mapping[Any, Any]


def read_groups(
    sources: Source | list[Source], network: Network, settings: NetworkSettings, notices: list[str]
) -> dict[str, Indices]:
    """Find each group's arcs, in tables or in dicts of lists of routers, links and links' ids."""
    groups: dict[str, tuple[str, set[int]]] = {}
    for source in sources if isinstance(sources, list) else [sources]:
        if isinstance(source, str):
            table = read_table(source, GROUPS, network, settings, told := list[str]())
            if _is_own(table, network):  # whose other columns are in use as the network's
                told[:] = [n for n in told if as_notice(n).kind is not NoticeKind.UNUSED_COLUMNS]
            names = _split(table.texts("group"), table.origin, table.first != "group")
        else:
            table = _table_of(source, network, Origin("the given groups", settings, []))
            names = [[name] for name in table.texts("group")]
        if not any(names):
            raise table.origin.error("there are no groups")
        for row, arcs in _members(table, names, network):
            for name in names[row]:
                known, members = groups.setdefault(loosely(name), (name, set()))
                members.update(arcs)
                if known != name:
                    table.origin.guess(f"{name!r} is taken as the group {known!r}")
        notices[:] = dict.fromkeys([*notices, *table.origin.notices])
    return {name: np.array(sorted(arcs)) for name, arcs in groups.values()}


def _is_own(table: Table, network: Network) -> bool:
    """Say whether a table is the one from which the network's links were read."""
    is_same_file = Path(table.origin.file).resolve() == Path(network.file).resolve()
    return is_same_file and network.line[0] in table.lines


def _split(cells: list[str], origin: Origin, is_listing: bool) -> list[list[str]]:
    """Split each cell that lists several groups.

    A name may itself hold a comma or a space, as in "Duct 1". So these split a cell only if each
    part has a digit or is a group elsewhere. In a listing of links, it is enough that one recurs.
    """
    lists = {cell: _parts(cell, r"[;|\n]") for cell in cells if cell.lower() not in MISSING}
    for separator in (",", r"\s*[/+&]\s*| and ", r"\s"):
        parts = {text: _parts(text, separator) for texts in lists.values() for text in texts}
        uses = Counter(loosely(part) for each in parts.values() for part in set(each))
        alone, split = set(map(loosely, parts)), {}
        shared = alone if separator == r"\s" else {part for part in uses if uses[part] > 1}
        for text, each in parts.items():
            recurs = is_listing and not shared.isdisjoint(map(loosely, each))
            if recurs or all(re.search(r"\d", part) or loosely(part) in alone for part in each):
                split[text] = each
        lists = {c: [p for text in ts for p in split.get(text, [text])] for c, ts in lists.items()}
    if several := next((cell for cell, names in lists.items() if names[1:]), None):
        origin.guess(f"a cell may list groups, so {several!r:.60} is {listed(lists[several])}")
    signs = r"[,/+&:\s]" if is_listing else "[,/+&]"
    if whole := [name for names in lists.values() for name in names if re.search(signs, name)]:
        origin.guess(f"a name such as {whole[0]!r} is one group; put semicolons between several")
    return [lists.get(cell, []) for cell in cells]


def _parts(text: str, separator: str) -> list[str]:
    parts = (" ".join(part.strip(" []'\"").split()) for part in re.split(separator, text))
    return [tidy(part) if "," not in part else part for part in parts if part]


def _members(
    table: Table, names: list[list[str]], network: Network
) -> Iterator[tuple[int, list[int]]]:
    """Yield the arcs that each row names: by their ends, by their id, or as a router's."""
    origin, links = table.origin, _Links(network, table)
    rows = zip(*table.nodes(network, ("source", "target", "node")).values(), strict=True)
    # Under a first column, an empty cell may mean "as above".
    is_listing = links.is_own or table.first != "group"
    for row, (source, target, node) in enumerate(rows):
        if not names[row] and not is_listing:
            raise table.error(row, "the row has no group")
        if not names[row]:
            continue
        if (source is None) != (target is None) or (source is node is None and not links.ids[row]):
            raise table.error(row, "a row needs a source and a target, a node, or a link's id")
        if node is not None and not links.is_own:
            yield row, np.flatnonzero((network.tail == node) | (network.head == node)).tolist()
        if source is not None or links.ids[row]:
            yield row, links.of_row(row, source, target)
    if blank := [line for line, own in zip(table.lines, names, strict=True) if not own]:
        origin.skip(f"left out {counted(len(blank), 'row')} with no group", blank, "in no group")
    if links.whole_bundles:
        rows_count = counted(len(links.whole_bundles), "row")
        text = f"all parallel links between two routers fail together in {rows_count}"
        remedy = "to name one, give both tables a column `circuit` with the links' ids"
        origin.guess(f"{text}; {remedy}", links.whole_bundles[0], "network.columns")


class _Links:
    """Finds the arcs of a row. In the network's own table, each row is its own link."""

    def __init__(self, network: Network, table: Table) -> None:
        self._network, self._table, self._parallel = network, table, network.parallel_arcs()
        self.is_own = _is_own(table, network)
        self._with_id: dict[str, list[int]] = {}
        for arc, id in enumerate(network.link_ids):
            self._with_id.setdefault(loosely(id), []).append(arc)
        self.ids = [self._ids(cell) for cell in table.texts("link")]
        is_known = any(id in self._with_id for ids in self.ids for id in ids)
        is_meant = network.link_ids and plain(table.column("link").heading) != "id"
        if (
            "source" in table.columns
            and any(self.ids)
            and not (is_known or is_meant or self.is_own)
        ):
            table.origin.unused(f"no link has an id under {table.columns['link'].heading!r}")
            self.ids = [[] for _ in self.ids]
        self.whole_bundles: list[int] = []  # the lines that name parallel links all at once

    def _ids(self, cell: str) -> list[str]:
        whole = loosely(tidy(cell))
        parts = [whole] if whole in self._with_id else _parts(whole, r"[,;|\s]")
        return [part for part in parts if part not in MISSING]

    def of_row(self, row: int, source: int | None, target: int | None) -> list[int]:
        """Return the arcs of a row's link, or of all links between its ends if it names none."""
        network, table, ids = self._network, self._table, self.ids[row]
        named = [arc for id in ids for arc in self._with_id.get(id, [])]
        if unknown := [id for id in ids if id not in self._with_id and not self.is_own]:
            raise table.error(row, f"no link has the id {unknown[0]!r}")
        if source is None or target is None:
            return named
        there = self._parallel.get((source, target), [])
        back = [] if table.origin.settings.directed else self._parallel.get((target, source), [])
        if self.is_own:
            named = [arc for arc in there + back if network.line[arc] == table.lines[row]]
        arcs = [arc for arc in there + back if arc in named or not (ids or self.is_own)]
        if not arcs and not self.is_own:
            link = f"{network.nodes[source]} -> {network.nodes[target]}"
            raise table.error(row, f"there is no link {' '.join([*ids, 'at'])} {link}")
        if max(len(there), len(back)) == 1:
            return there + back
        if not (ids or self.is_own):
            self.whole_bundles.append(table.lines[row])
        return arcs


def _table_of(groups: Mapping[Any, Any], network: Network, origin: Origin) -> Table:
    """Lay out a dict whose members are routers, links' ids, or two ends and perhaps an id."""
    ids, rows = set(network.link_ids) - {"", *network.nodes}, list[dict[str, str]]()
    for group, members in groups.items():
        if not isinstance(members, list | tuple | set) or not members:
            raise origin.error(f"group {group!r} should be a list of routers and links")
        for member in members:
            names = list(map(name_of, member if isinstance(member, list | tuple) else [member]))
            if len(names) not in (1, 2, 3):
                raise origin.error(f"{member!r} is neither a router nor a pair of them")
            alone = "link" if names[0] in ids else "node"
            columns = ["source", "target", "link"] if names[1:] else [alone]
            rows.append(dict(zip(columns, names, strict=False), group=name_of(group)))
    cells = {name: Column(name, [row.get(name, "") for row in rows]) for name in GROUPS.synonyms}
    return Table(origin, cells, [0] * len(rows), first="group")
