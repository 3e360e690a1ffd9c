"""The routers agree on a leader: the first by name of those that are alive and can be heard."""

from typing import Any

import networkx as nx

from agent import Node

SILENT_BEATS = 12  # after which a leader is taken for dead


class LeaderElection(Node):
    """Each beat, a router passes on its leader's newest heartbeat.

    Heartbeats are numbered, so that an old one which still goes round revives nobody. The number
    is stable, or the others would not believe a leader that has come back.
    """

    survives = "drop", "duplicate", "delay", "partition", "crash", "crash-stop", "link-down"

    def start(self) -> None:
        self.stable.setdefault("beats", 0)
        self.newest: dict[str, int] = {}  # of each router's heartbeats
        self.heard_at: dict[str, int] = {}

    def receive(self, sender: str, content: tuple[str, int]) -> None:
        leader, number = content
        if number > self.newest.get(leader, 0):
            self.newest[leader], self.heard_at[leader] = number, self.stable["beats"]

    def beat(self) -> None:
        now = self.stable["beats"] = self.stable["beats"] + 1
        self.newest[self.name] = self.heard_at[self.name] = now
        leader = min(name for name, then in self.heard_at.items() if now - then <= SILENT_BEATS)
        self.value = leader
        for neighbour in self.neighbours:
            self.send(neighbour, (leader, self.newest[leader]))

    @staticmethod
    def check(values: Any, graph: Any) -> None:
        for name, leader in values.items():
            right = min(nx.ancestors(graph, name) | {name})
            assert leader == right, f"{name} follows {leader}, not {right}"
