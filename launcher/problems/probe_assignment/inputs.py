"""Probe assignment's options, and the user's own routing trees and probe costs."""

from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from launcher.formats import ENDS, Schema, Table, read_table
from launcher.model.errors import InputError
from launcher.model.instance import Floats, Instance, Network
from launcher.model.settings import Config, Options
from launcher.model.shortest_paths import arcs_between
from launcher.problems.interface import options_of

TREES = "routing_trees"  # rows of (station, arc), with each arc after the one that leads to it
COSTS = "probe_costs"  # rows of (station, node, cost)
COST_RANGE = 1e-100, 1e100  # so that no sum of costs or prices can overflow or vanish

_STATION = "station monitor beacon root"
_COST_TABLE = Schema(
    "probe costs",
    {
        "station": f"{_STATION} source from",
        "target": f"node router {ENDS['target']}",
        "cost": "cost price",
    },
    keys=("station", "target"),
    needs=("cost",),
)
_TREE_TABLE = Schema(
    "routing trees",
    {
        "station": _STATION,
        "source": f"parent {ENDS['source']}",
        "target": f"child {ENDS['target']}",
    },
    keys=("station", "source", "target"),
)


class ProbeOptions(Options):
    stations: Annotated[list[str], Field(min_length=1)]
    probe_cost: Literal["hops", "fixed"] = "hops"
    probe_costs: Annotated[str, Field(min_length=1)] | None = None
    routing_trees: Annotated[str, Field(min_length=1)] | None = None
    links: Annotated[list[tuple[str, str]], Field(min_length=1)] | None = None

    needed_columns: ClassVar[set[str]] = set()


def with_tables(instance: Instance, config: Config) -> Instance:
    """Return the instance with the tables that the options name."""
    options, notices, tables = options_of(config, ProbeOptions), list(instance.notices), {}
    if options.routing_trees:
        tables[TREES] = _trees(instance.network, options.routing_trees, config, notices)
    if options.probe_costs:
        tables[COSTS] = _costs(instance.network, options.probe_costs, config, notices)
    return replace(instance, tables=tables, notices=notices)


def _costs(network: Network, file: str, config: Config, notices: list[str]) -> Floats:
    table = read_table(file, _COST_TABLE, network, config.network, notices)
    pairs, costs = _nodes(table, _COST_TABLE, network), table.numbers("cost").tolist()
    found: dict[tuple[int, ...], float] = {}
    for line, pair, cost in zip(table.lines, pairs, costs, strict=True):
        probe = f"the probe from {network.nodes[pair[0]]} to {network.nodes[pair[1]]}"
        if pair[0] == pair[1]:
            continue  # a station never probes itself
        if np.isnan(cost):
            raise InputError(f"{probe} has no cost", file, line)
        if cost and not COST_RANGE[0] <= cost <= COST_RANGE[1]:
            raise InputError(f"{probe} must cost 0, or between 1e-100 and 1e100", file, line)
        if found.setdefault(pair, cost) != cost:
            raise InputError(f"{probe} has a second, different cost", file, line)
    return np.reshape([(*pair, cost) for pair, cost in found.items()], (-1, 3))


def _trees(network: Network, file: str, config: Config, notices: list[str]) -> Floats:
    given = read_table(file, _TREE_TABLE, network, config.network, notices)
    rows = _nodes(given, _TREE_TABLE, network)
    links: dict[int, dict[tuple[int, int], int]] = {}
    for line, (station, *ends) in zip(given.lines, rows, strict=True):
        links.setdefault(station, {}).setdefault((min(ends), max(ends)), line)
    between = arcs_between(network)
    table = [
        (station, arc)
        for station, own in links.items()
        for arc in _rooted(network, between, station, own, file)
    ]
    return np.array(table, float).reshape(-1, 2)


def _rooted(
    network: Network,
    between: dict[tuple[int, int], int],
    station: int,
    lines: dict[tuple[int, int], int],
    file: str,
) -> list[int]:
    """Order a tree's arcs from its station outwards, given each of its links with its line."""
    names, tree = network.nodes, f"the tree of {network.nodes[station]}"
    neighbours: dict[int, list[int]] = {station: []}
    for one, other in sorted(lines):
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    waiting, order, reached, arcs = dict(lines), [station], {station}, []
    for node in order:
        for child in neighbours[node]:
            if (line := waiting.pop((min(node, child), max(node, child)), None)) is None:
                continue
            link = f"{names[node]} -> {names[child]}"
            if (node, child) not in between:
                raise InputError(f"{tree} takes {link}, but there is no such link", file, line)
            if child in reached:
                raise InputError(f"{tree} has a cycle through {link}", file, line)
            reached.add(child)
            order.append(child)
            arcs.append(between[node, child])
    for (one, other), line in waiting.items():
        raise InputError(f"{tree} does not reach {names[one]} - {names[other]}", file, line)
    return arcs


def _nodes(table: Table, schema: Schema, network: Network) -> list[tuple[int, ...]]:
    """Return, for each row, the nodes that it names."""
    if not table.lines:
        raise table.origin.error("the table has no rows")
    return list(zip(*table.nodes(network, schema.keys).values(), strict=True))
