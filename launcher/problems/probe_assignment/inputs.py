"""Probe assignment's options, and the user's own routing trees and probe costs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from launcher.formats.names import Directory
from launcher.formats.tables import read_columns, read_numbers
from launcher.model.errors import InputError
from launcher.model.instance import Floats, Instance, Network
from launcher.model.settings import Config, Options
from launcher.model.shortest_paths import arcs_between
from launcher.problems.interface import options_of

TREES = "routing_trees"  # rows of (station, arc), with each arc after the one that leads to it
COSTS = "probe_costs"  # rows of (station, node, cost)
STATION = "station monitor beacon root"
COST_RANGE = 1e-100, 1e100  # so that no sum of costs or prices can overflow or vanish


class ProbeOptions(Options):
    stations: Annotated[list[str], Field(min_length=1)]
    probe_cost: Literal["hops", "fixed"] = "hops"
    probe_costs: Annotated[str, Field(min_length=1)] | None = None
    routing_trees: Annotated[str, Field(min_length=1)] | None = None
    links: Annotated[list[tuple[str, str]], Field(min_length=1)] | None = None


def with_tables(instance: Instance, config: Config) -> Instance:
    """Return the instance with the tables that the options name."""
    options, notices, tables = options_of(config, ProbeOptions), list(instance.notices), {}
    if options.routing_trees:
        tables[TREES] = _trees(instance.network, options.routing_trees, config, notices)
    if options.probe_costs:
        tables[COSTS] = _costs(instance.network, options.probe_costs, config, notices)
    return replace(instance, tables=tables, notices=notices)


def _costs(network: Network, file: str, config: Config, notices: list[str]) -> Floats:
    headings = {"station": f"{STATION} source from", "target": "node router", "cost": "cost price"}
    lines, cells = read_columns(file, headings, config.network, notices, ("station", "target"))
    if "cost" not in cells:
        raise InputError("the table needs the headings station, target, cost", file)
    pairs = _nodes(network, file, lines, [cells["station"], cells["target"]], notices)
    costs = read_numbers("cost", cells["cost"], lines, file, config.network, notices).tolist()
    found: dict[tuple[int, ...], float] = {}
    for line, pair, cost in zip(lines, pairs, costs, strict=True):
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
    headings = {"station": STATION, "source": "parent", "target": "child"}
    lines, cells = read_columns(file, headings, config.network, notices, tuple(headings))
    rows = _nodes(network, file, lines, [cells[name] for name in headings], notices)
    links: dict[int, dict[tuple[int, int], int]] = {}
    for line, (station, *ends) in zip(lines, rows, strict=True):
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


def _nodes(
    network: Network, file: str, lines: list[int], columns: list[Sequence[str]], notices: list[str]
) -> list[tuple[int, ...]]:
    """Return, for each row, the nodes that it names."""
    if not lines:
        raise InputError("the table has no rows", file)
    rows, first_line = list(zip(*columns, strict=True)), dict[str, int]()
    for line, row in zip(lines, rows, strict=True):
        for name in row:
            first_line.setdefault(name, line)
    node = Directory(network.nodes, {}, notices).find_all(first_line, file, first_line.__getitem__)
    return [tuple(node[name] for name in row) for row in rows]
