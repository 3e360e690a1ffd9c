"""Every router learns its distance from a root, by Bellman-Ford."""

from math import inf, isclose
from typing import Any

import networkx as nx

from agent import Node

SILENT_BEATS = 12  # after which a neighbour's offer lapses


class DistanceVector(Node):
    """Each beat, a router takes the best offer, and makes its own to its neighbours.

    An offer has its path, as in BGP, so that routers never count to infinity in a loop.
    """

    class Options:
        root: str | None = None  # by default the first by name, of those that can reach a router

    survives = "drop", "duplicate", "delay", "partition", "crash", "crash-stop", "link-down"

    def start(self) -> None:
        self.beats = 0
        self.offers: dict[str, tuple[int, float, list[str]]] = {}  # when heard, distance, path

    def receive(self, sender: str, content: tuple[float, list[str]]) -> None:
        self.offers[sender] = self.beats, *content

    def beat(self) -> None:
        self.beats += 1
        routes = [(self.name, 0.0, [self.name])] if self.options.root in (None, self.name) else []
        for heard, distance, path in self.offers.values():
            if self.beats - heard <= SILENT_BEATS and path and self.name not in path:
                routes.append((path[0], distance, [*path, self.name]))
        _, distance, path = min(routes, default=("", 0.0, []))
        self.value = distance if path else None
        for neighbour, weight in self.neighbours.items():
            self.send(neighbour, (distance + weight, path))

    @staticmethod
    def check(values: Any, graph: Any) -> None:
        right: dict[str, float] = {}
        for root in sorted(graph):
            if root not in right and graph.graph["options"].root in (None, root):
                right = nx.single_source_dijkstra_path_length(graph, root) | right
        for name, value in values.items():
            ours, least = inf if value is None else value, right.get(name, inf)
            assert isclose(ours, least), f"{name} is at {least:g}, not at {ours:g}"
