"""What each station could measure: the routing trees, and the links in them that are wanted."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from agent.programs.probe_assignment.programs import Tree
from launcher.model.errors import ConfigKeyError, InputError
from launcher.model.instance import Floats, Instance, Network
from launcher.model.settings import Config
from launcher.model.shortest_paths import shortest_path_tree
from launcher.problems.interface import options_of
from launcher.problems.probe_assignment.inputs import COSTS, TREES, ProbeOptions

Pair = frozenset[int]  # a link, by its two nodes
Spot = tuple[int, int]  # a station, and a place in its tree

UNITS = 64  # to a typical cost in a user's table
LARGEST_WHOLE = 100_000  # above it, rounding errors in a sum of costs could come near to 1


@dataclass(frozen=True)
class Survey:
    stations: list[int]
    nodes: list[list[int]]  # of each station's tree, in the tree's order
    trees: list[Tree]
    arcs: list[list[int]]  # of each link that is wanted and is in some tree
    unseen: list[int]  # an arc of each wanted link that is in no tree
    unit: float  # the least difference in cost that the stations' offers tell apart

    @classmethod
    def of(cls, instance: Instance, config: Config) -> "Survey":
        network, options = instance.network, options_of(config, ProbeOptions)
        named = {network.node_named(name, ("options", "stations")) for name in options.stations}
        stations, given = sorted(named), instance.tables.get(COSTS, np.zeros((0, 3)))
        ends = list(map(frozenset, zip(network.tail.tolist(), network.head.tolist(), strict=True)))
        wanted = _wanted(network, ends, options.links)
        routed = [_routing_tree(instance, station) for station in stations]
        seen = {ends[arc] for arc_into in routed for arc in arc_into.values()}
        link_of = {pair: link for link, pair in enumerate(filter(seen.__contains__, wanted))}
        nodes = [[station, *arc_into] for station, arc_into in zip(stations, routed, strict=True)]
        trees = []
        for order, arc_into in zip(nodes, routed, strict=True):
            place, tree = {node: at for at, node in enumerate(order)}, Tree([0], [0], [-1])
            for arc in arc_into.values():
                tree.parent.append(parent := place[int(network.tail[arc])])
                tree.cost.append(tree.cost[parent] + 1 if options.probe_cost == "hops" else 1)
                tree.link.append(link_of.get(ends[arc], -1))
            trees.append(tree)
        unit = 1.0
        if COSTS in instance.tables:
            costs = {(int(station), int(node)): cost for station, node, cost in given.tolist()}
            trees = [
                _priced(tree, order, costs, network, options.probe_costs)
                for tree, order in zip(trees, nodes, strict=True)
            ]
            paid = [cost for tree in trees for cost in tree.cost if cost]
            unit = float(np.median(paid or [1])) / UNITS
        unseen = [arcs[0] for pair, arcs in wanted.items() if pair not in seen]
        return cls(stations, nodes, trees, [wanted[pair] for pair in link_of], unseen, unit)

    @property
    def first_arcs(self) -> list[int]:
        return [arcs[0] for arcs in self.arcs]

    @property
    def has_whole_costs(self) -> bool:
        costs = (cost for tree in self.trees for cost in tree.cost)
        return all(cost <= LARGEST_WHOLE and cost == int(cost) for cost in costs)

    def candidates(self) -> list[list[Spot]]:
        """List the stations that can measure each link, each with the link's lower node."""
        found: list[list[Spot]] = [[] for _ in self.arcs]
        for station, tree in enumerate(self.trees):
            for node, link in enumerate(tree.link):
                if link >= 0:
                    found[link].append((station, node))
        return found

    def measurers(self, probes: Iterable[Spot]) -> list[list[int]]:
        """Return, for each link, the nodes of the stations that probe both its ends."""
        probed = {*probes, *((station, 0) for station in range(len(self.trees)))}
        return [
            [self.stations[spot[0]] for spot in found if probed.issuperset(self._ends(spot))]
            for found in self.candidates()
        ]

    def cost_of(self, choices: list[Spot]) -> float:
        probed = {end for spot in choices for end in self._ends(spot)}
        return sum(self.trees[station].cost[node] for station, node in sorted(probed))

    def loads(self, arc_count: int) -> Floats:
        load = np.zeros(arc_count)
        load[[arc for arcs in self.arcs for arc in arcs]] = 1
        return load

    def _ends(self, lower: Spot) -> tuple[Spot, Spot]:
        station, node = lower
        return lower, (station, self.trees[station].parent[node])


def _routing_tree(instance: Instance, station: int) -> dict[int, int]:
    """Return the arc into each node, parents first: as the user gave them, or else the shortest
    paths."""
    network, given = instance.network, instance.tables.get(TREES, np.zeros((0, 2)))
    if len(arcs := given[given[:, 0] == station, 1].astype(np.int64)):
        return dict(zip(network.head[arcs].tolist(), arcs.tolist(), strict=True))
    return shortest_path_tree(network, station, np.arange(len(network)))


def _priced(
    tree: Tree,
    nodes: list[int],
    costs: dict[tuple[int, int], float],
    network: Network,
    file: str | None,
) -> Tree:
    """Return the tree at the user's costs. Only the ends of its wanted links need one."""
    for lower, (upper, link) in enumerate(zip(tree.parent, tree.link, strict=True)):
        for end in (upper, lower) if link >= 0 else ():
            if end and (nodes[0], nodes[end]) not in costs:
                probe = f"{network.nodes[nodes[0]]} to {network.nodes[nodes[end]]}"
                raise InputError(f"it has no cost for the probe from {probe}", file)
    return tree._replace(cost=[costs.get((nodes[0], node), 0.0) for node in nodes])


def _wanted(
    network: Network, ends: list[Pair], named: list[tuple[str, str]] | None
) -> dict[Pair, list[int]]:
    """Return the arcs of each link to measure."""
    links: dict[Pair, list[int]] = {}
    for arc, pair in enumerate(ends):
        links.setdefault(pair, []).append(arc)
    if named is None:
        return links
    key, chosen = ("options", "links"), set()
    for names in named:
        chosen.add(pair := frozenset(network.node_named(name, key) for name in names))
        if pair not in links:
            raise ConfigKeyError(key, f"there is no link {' - '.join(names)}")
    return {pair: arcs for pair, arcs in links.items() if pair in chosen}
