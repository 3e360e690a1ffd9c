"""From a network as written to an instance: defaults filled in, and what cannot matter left out."""

from itertools import pairwise

import numpy as np

from launcher.formats import limits
from launcher.formats.raw import Directory, RawNetwork, Rows
from launcher.model.errors import InputError
from launcher.model.instance import Demands, Exclusion, Floats, Network

MOST_NAMED = 1000  # exclusions of one kind; the rest are counted


class Normaliser:
    def __init__(self, raw: RawNetwork, notices: list[str]) -> None:
        self._raw, self._notices = raw, notices
        self._directory = Directory(raw, notices)
        self.excluded: list[Exclusion] = []

    def network(self, default_capacity: float | None) -> Network:
        raw, links = self._raw, self._raw.links
        limits.check_count("links", len(links.line), links.file)
        tail, head = self._ends(links)
        kept = ~self._leave_out(tail == head, "link", "a self-loop", links, tail, head)
        if not kept.any():
            raise InputError("there are no links", links.file)
        capacity = self._capacities(kept, default_capacity)
        # A two-way link gives its arc and then the reverse.
        link = np.repeat(np.arange(len(tail)), kept * np.where(raw.one_way, 1, 2))
        reverse = np.r_[False, link[1:] == link[:-1]]
        position = np.full((len(raw.nodes), 2), np.nan)
        if raw.position is not None:
            position[:] = raw.position
            position[~np.isfinite(position).all(axis=1)] = np.nan
        placed = position[~np.isnan(position[:, 0])]
        on_earth = len(placed) > 0 and bool((np.abs(placed) <= (180, 90)).all())
        return Network(
            nodes=raw.nodes,
            tail=np.where(reverse, head[link], tail[link]),
            head=np.where(reverse, tail[link], head[link]),
            capacity=capacity[link],
            length=links.column("length", 1)[link],
            weight=links.column("weight", 1)[link],
            delay_ms=links.column("delay_ms")[link],
            position=position,
            geographic=on_earth and raw.geographic is not False,
            file=links.file,
            line=np.asarray(links.line, np.int64)[link],
            direction="one-way" if np.all(raw.one_way) else "two-way",
        )

    def _capacities(self, kept: np.ndarray, default: float | None) -> Floats:
        links, spare = self._raw.links, self._raw.spare_capacity
        capacity = links.column("capacity")
        missing = np.isnan(capacity) & kept
        share = f"{missing.sum():,} of {kept.sum():,} links"
        if missing.any() and default is not None:
            capacity[missing] = default
            units = "" if links.unit != 1 else " (the other links are in bit/s)"
            self._notices.append(
                f"{share} state no capacity, and get the default {default:g}{units}"
            )
        elif missing.any() and spare is not None:
            capacity[missing] = np.array(spare)[missing]
            self._notices.append(
                f"{share} have no installed capacity, and get that of one of their largest module;"
                " --default-capacity overrides this"
            )
        return capacity

    def demands(self, rows: Rows, network: Network) -> Demands:
        limits.check_count("demands", len(rows.line), rows.file)
        source, target = self._ends(rows)
        demands = Demands(
            source=source,
            target=target,
            amount=rows.column("demand") * self._to_capacity_units(rows),
            benefit=rows.column("benefit", 1),
            cost=rows.column("cost", 1),
            file=rows.file,
            line=np.asarray(rows.line, np.int64),
            paths=self._paths(rows, source, target, network),
        )
        loops = self._leave_out(
            source == target, "demand", "from a node to itself", rows, source, target
        )
        zeros = self._leave_out(
            (demands.amount == 0) & ~loops, "demand", "zero", rows, source, target
        )
        return demands.select(~(loops | zeros))

    def _to_capacity_units(self, rows: Rows) -> float:
        ours, theirs = rows.unit, self._raw.links.unit
        if ours and theirs and ours != theirs:
            self._notices.append(
                f"demands are multiplied by {ours / theirs:g}, to the links' units"
            )
            return ours / theirs
        if 1 in (ours, theirs) and ours != theirs and "demand" in rows.values:
            stated, other = ("demands", "capacities") if ours else ("capacities", "demands")
            self._notices.append(
                f"the {stated} are in bit/s, so the {other} are taken as bit/s too"
            )
        return 1.0

    def _paths(
        self, rows: Rows, source: np.ndarray, target: np.ndarray, network: Network
    ) -> dict[int, list[int]]:
        arcs = (
            set(zip(network.tail.tolist(), network.head.tolist(), strict=True))
            if rows.paths
            else ()
        )
        paths = {}
        for row, names in rows.paths.items():
            place = rows.file, rows.line[row]
            paths[row] = path = [self._directory.find(name, *place) for name in names]
            if (path[0], path[-1]) != (source[row], target[row]):
                raise InputError("the path does not lead from the source to the target", *place)
            if len(set(path)) < len(path):
                raise InputError("the path visits a node twice", *place)
            for u, v in pairwise(path):
                if (u, v) not in arcs:
                    hop = f"{network.nodes[u]} -> {network.nodes[v]}"
                    raise InputError(f"the path needs a link {hop}, and there is none", *place)
        return paths

    def _ends(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        return self._directory.find_all(rows.source, rows), self._directory.find_all(
            rows.target, rows
        )

    def _leave_out(
        self,
        flags: np.ndarray,
        kind: str,
        reason: str,
        rows: Rows,
        source: np.ndarray,
        target: np.ndarray,
    ) -> np.ndarray:
        if len(found := np.flatnonzero(flags)):
            line = rows.line[found[0]]
            where = f"{rows.file}, from line {line}" if line else rows.file
            self._notices.append(
                f"left out {len(found):,} {kind}{'s' * (len(found) > 1)}: {reason} ({where})"
            )
            self.excluded += exclusions(kind, reason, self._raw.nodes, source[found], target[found])
        return flags


def exclusions(
    kind: str, reason: str, nodes: list[str], source: np.ndarray, target: np.ndarray
) -> list[Exclusion]:
    pairs = zip(source[:MOST_NAMED], target[:MOST_NAMED], strict=True)
    named = [Exclusion(f"{kind} {nodes[u]} -> {nodes[v]}", reason) for u, v in pairs]
    rest = len(source) - len(named)
    return [*named, Exclusion(f"{rest:,} more {kind}s", reason)] if rest else named
