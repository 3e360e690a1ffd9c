"""What each station could measure: the routing trees, and the links in them that are wanted."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from agent.programs.probe_assignment.programs import Tree
from launcher.model.errors import ConfigKeyError
from launcher.model.instance import Floats, Instance, Network
from launcher.model.settings import Config
from launcher.model.shortest_paths import shortest_path_tree
from launcher.problems.common import flow

Pair = frozenset[int]  # a link, by its two nodes
Spot = tuple[int, int]  # a station, and a place in its tree


@dataclass(frozen=True)
class Survey:
    stations: list[int]
    nodes: list[list[int]]  # of each station's tree, in the tree's order
    trees: list[Tree]
    arcs: list[list[int]]  # of each link that is wanted and is in some tree
    unseen: list[int]  # an arc of each wanted link that is in no tree

    @classmethod
    def of(cls, instance: Instance, config: Config) -> "Survey":
        network, options = instance.network, flow.options(config)
        named = {network.node_named(name, ("options", "stations")) for name in options.stations}
        stations, every_arc = sorted(named), np.arange(len(network))
        ends = list(map(frozenset, zip(network.tail.tolist(), network.head.tolist(), strict=True)))
        wanted = _wanted(network, ends, options.links)
        routed = [shortest_path_tree(network, station, every_arc) for station in stations]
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
        unseen = [arcs[0] for pair, arcs in wanted.items() if pair not in seen]
        return cls(stations, nodes, trees, [wanted[pair] for pair in link_of], unseen)

    @property
    def first_arcs(self) -> list[int]:
        return [arcs[0] for arcs in self.arcs]

    def candidates(self) -> list[list[Spot]]:
        """For each link, the stations that can measure it, each with the link's lower node."""
        found: list[list[Spot]] = [[] for _ in self.arcs]
        for station, tree in enumerate(self.trees):
            for node, link in enumerate(tree.link):
                if link >= 0:
                    found[link].append((station, node))
        return found

    def measurers(self, probes: Iterable[Spot]) -> list[list[int]]:
        """For each link, the nodes of the stations that probe both its ends."""
        probed = {*probes, *((station, 0) for station in range(len(self.trees)))}
        return [
            [self.stations[spot[0]] for spot in found if probed.issuperset(self._ends(spot))]
            for found in self.candidates()
        ]

    def cost_of(self, choices: list[Spot]) -> int:
        probed = {end for spot in choices for end in self._ends(spot)}
        return sum(self.trees[station].cost[node] for station, node in probed)

    def loads(self, arc_count: int) -> Floats:
        load = np.zeros(arc_count)
        load[[arc for arcs in self.arcs for arc in arcs]] = 1
        return load

    def _ends(self, lower: Spot) -> tuple[Spot, Spot]:
        station, node = lower
        return lower, (station, self.trees[station].parent[node])


def _wanted(
    network: Network, ends: list[Pair], named: list[tuple[str, str]] | None
) -> dict[Pair, list[int]]:
    """The arcs of each link to measure."""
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
