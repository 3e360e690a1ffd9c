"""From a network as written to an instance: defaults filled in, and what cannot matter left out."""

from collections import Counter
from collections.abc import Container
from itertools import pairwise
from typing import Any

import numpy as np

from launcher.display.formatting import counted
from launcher.formats import direction, limits
from launcher.formats.names import Directory, tidy
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.tables.grid import fault_in, listed
from launcher.formats.values.quantities import rate_name
from launcher.formats.values.schemas import TIMES
from launcher.model.instance import Demands, Exclusion, Floats, Indices, Network
from launcher.model.notices import NoticeKind

MOST_NAMED = 1000  # exclusions of one kind; the rest are counted

ZERO = "zero"  # the reason for which a demand of 0 is left out
_IF_MISSING = dict.fromkeys(("length", "weight", "benefit", "cost"), "it is taken as 1") | {
    "delay_ms": "it stays unknown",
    "demand": "a problem that needs no amounts takes those demands as unlimited",
}


def network_of(raw: RawNetwork, origin: Origin, excluded: list[Exclusion]) -> Network:
    """Make the arcs of a network, and add to `excluded` what is left out."""
    links = raw.links
    limits.check_count("nodes", len(raw.nodes), links.file)
    limits.check_count("links", len(links.line), links.file)
    _require_text(raw.nodes, origin)
    tail, head, one_way = direction.settle(links, origin)
    kept = tail != head
    if not kept.any():
        raise origin.error("there are no links")
    excluded += _leave_out("link", "a self-loop", ~kept, links, raw.nodes, origin)
    _count_missing("link", links, origin)
    ways = direction.in_words(one_way[kept])
    if raw.if_two_way and ways != "one-way":
        origin.notice(raw.if_two_way)
    # A two-way link gives its arc and then the reverse.
    link = np.repeat(np.arange(len(tail)), kept * np.where(one_way, 1, 2))
    reverse = np.r_[False, link[1:] == link[:-1]]
    position = np.full((len(raw.nodes), 2), np.nan)
    if raw.position is not None:
        position[:] = raw.position
        position[~np.isfinite(position).all(axis=1)] = np.nan
    placed = position[~np.isnan(position[:, 0])]
    on_earth = len(placed) > 0 and bool((np.abs(placed) <= (180, 90)).all())
    ids = ["" if fault_in(id) else tidy(id) for id in links.texts.get("link", ())]
    return Network(
        nodes=raw.nodes,
        tail=np.where(reverse, head[link], tail[link]),
        head=np.where(reverse, tail[link], head[link]),
        capacity=_capacities(raw, kept, origin)[link],
        length=links.column("length", 1)[link],
        weight=links.column("weight", 1)[link],
        delay_ms=links.column("delay_ms")[link],
        position=position,
        geographic=on_earth and raw.geographic is not False,
        file=links.file,
        line=links.line[link],
        rate_unit=rate_name(links.unit),
        direction=ways,
        km_per_length=links.km_per_length,
        link_ids=[ids[row] for row in link.tolist()] if any(ids) else [],
        node_ids=_for_each_node({node: id for id, node in raw.ids.items()}, raw),
        segment_ids=_for_each_node(raw.segment_ids, raw),
    )


def _for_each_node(texts: dict[int, str], raw: RawNetwork) -> list[str]:
    return [texts.get(node, "") for node in range(len(raw.nodes))] if any(texts.values()) else []


def _require_text(nodes: list[str], origin: Origin) -> None:
    try:
        "".join(nodes).encode()
    except UnicodeError as error:
        half = "".join(nodes)[getattr(error, "start", 0)]
        name = next(name for name in nodes if half in name)
        raise origin.error(f"the name {name!r:.100} holds a lone surrogate") from None


def _capacities(raw: RawNetwork, kept: np.ndarray, origin: Origin) -> Floats:
    capacity, default = raw.links.column("capacity"), origin.settings.default_capacity
    missing = np.isnan(capacity) & kept
    if not missing.any():
        return capacity
    share = f"{missing.sum():,} of {kept.sum():,} links"
    if default is not None:
        capacity[missing] = default
        amount = f"{default:,.15g} {rate_name(raw.links.unit)}".rstrip()
        origin.missing(f"{share} state no capacity, and get the default {amount}")
    elif raw.spare_capacity is not None:
        capacity[missing] = np.array(raw.spare_capacity)[missing]
        text = f"{share} have no installed capacity, and get that of one of their largest module"
        origin.guess(f"{text}; --default-capacity overrides this", key="network.default_capacity")
    elif missing.sum() < kept.sum():
        origin.missing(f"{share} state no capacity", raw.links.line[int(missing.argmax())])
    return capacity


def demands_of(
    rows: Rows, directory: Directory, network: Network, origin: Origin, excluded: list[Exclusion]
) -> Demands:
    """Make the demands, in the unit of their file, and add to `excluded` what is left out."""
    limits.check_count("demands", len(rows.line), rows.file)
    _count_missing("demand", rows, origin)
    rows = directory.locate(rows, origin)
    if times := listed([name for name in TIMES if TIMES[name] and name in rows.texts]):
        origin.unused(f"the demands are one matrix, so the column {times} is not used")
    if "way" in rows.values:
        rows = _in_stated_directions(rows, origin)
    arcs = network.parallel_arcs() if rows.paths else {}
    for row, path in rows.paths.items():
        if fault := fault_of_path(path, rows.source[row], rows.target[row], network.nodes, arcs):
            raise origin.error(f"the path {fault}", rows.line[row])
    demands = Demands(
        source=rows.source,
        target=rows.target,
        amount=rows.column("demand"),
        benefit=rows.column("benefit", 1),
        cost=rows.column("cost", 1),
        file=rows.file,
        line=rows.line,
        paths=rows.paths,
    )
    loops = demands.source == demands.target
    zeros = (demands.amount == 0) & ~loops
    for reason, flags in (("from a node to itself", loops), (ZERO, zeros)):
        excluded += _leave_out("demand", reason, flags, rows, network.nodes, origin)
    demands = demands.select(~(loops | zeros))
    _count_repeated(demands, network.nodes, origin)
    return demands


def _in_stated_directions(rows: Rows, origin: Origin) -> Rows:
    way = rows.column("way")
    if (both := way == direction.TWO_WAY).any():
        text = f"a two-way demand is sent in each direction ({counted(both.sum(), 'row')})"
        origin.notice(text, topic="two-way demands")
    row = np.repeat(np.arange(len(way)), 1 + both)
    back = np.r_[False, row[1:] == row[:-1]] | (way[row] == direction.BACKWARD)
    rows = rows.select(row)
    rows.source[back], rows.target[back] = rows.target[back], rows.source[back]
    rows.paths = {row: path[::-1] if back[row] else path for row, path in rows.paths.items()}
    return rows


def fault_of_path(
    stops: list[int], source: int | None, target: int | None, names: list[str], arcs: Container[Any]
) -> str | None:
    """Say why some nodes are no path between any given ends. `arcs` has each arc's two ends."""
    for u, v in (hop for hop in pairwise(stops) if hop not in arcs):
        return f"needs a link {names[u]} -> {names[v]}, which the network lacks"
    for end, stop, verb in ((source, stops[0], "start"), (target, stops[-1], "end")):
        if end is not None and end != stop:
            return f"does not {verb} at {names[end]}"
    return "visits a node twice" if len(set(stops)) < len(stops) else None


def _count_missing(kind: str, rows: Rows, origin: Origin) -> None:
    for name in filter(rows.values.__contains__, _IF_MISSING):
        if (missing := np.isnan(rows.column(name))).any():
            what = "amount" if name == "demand" else name.removesuffix("_ms")
            share = f"{missing.sum():,} of {counted(len(missing), kind)}"
            text = f"the {what} is missing for {share}; {_IF_MISSING[name]}"
            origin.missing(text, rows.line[missing.argmax()], f"missing {name}")


def _count_repeated(demands: Demands, nodes: list[str], origin: Origin) -> None:
    """Count the pairs that have several rows, unless each row gives another path."""
    pair = demands.source * len(nodes) + demands.target
    routes = Counter(map(tuple, demands.paths.values()))
    for row, path in demands.paths.items():
        pair[row] = pair[row] if routes[tuple(path)] > 1 else -1 - row
    _, first, times = np.unique(pair, return_index=True, return_counts=True)
    if (again := times > 1).any():
        row = first[again].min()
        origin.notice(
            f"{counted(again.sum(), 'pair')} repeated in {times[again].sum():,} rows, as is"
            f" {nodes[demands.source[row]]} -> {nodes[demands.target[row]]}; all rows are routed at"
            " once. If they are moments in time, use `billboard series`",
            int(demands.line[row]),
            topic="repeated pairs",
        )


def _leave_out(
    kind: str, reason: str, flags: np.ndarray, rows: Rows, nodes: list[str], origin: Origin
) -> list[Exclusion]:
    if len(found := np.flatnonzero(flags)):
        about = NoticeKind.ZERO_DEMANDS if reason == ZERO else NoticeKind.SKIPPED
        text = f"left out {counted(len(found), kind)}: {reason}"
        origin.tell(about, text, rows.line[found], topic=reason)
    return exclusions(kind, reason, nodes, rows.source[found], rows.target[found])


def exclusions(
    kind: str, reason: str, nodes: list[str], source: Indices, target: Indices
) -> list[Exclusion]:
    """Name the first of some links or demands that are left out, and count the rest."""
    pairs = zip(source[:MOST_NAMED], target[:MOST_NAMED], strict=True)
    named = [Exclusion(f"{kind} {nodes[u]} -> {nodes[v]}", reason) for u, v in pairs]
    rest = len(source) - len(named)
    return [*named, Exclusion(f"{rest:,} more {kind}s", reason)] if rest else named
