"""Every router's distance from a root, by Bellman-Ford over letters that may be lost or late.

Each router tells its neighbours its distance whenever that changes, and again at every beat, in
case a letter was lost. A neighbour that has long been silent may have crashed, and is forgotten.
The run ends once no distance has changed for `patience` beats.

`--problem distance-vector` does the same as a `Node`. This file shows what a `Node` is made of.
"""

import networkx as nx
import numpy as np
from pydantic import PositiveFloat, PositiveInt

from agent import Program, Referee, Verdict
from launcher import Agents, Answer, Deal, Mailbox, Options, Problem, Rejected, Total


class Router(Program):
    def __init__(self, view):
        super().__init__(view)
        self.heard = {}  # (sender, recipient): the number and the distance in its newest letter
        self.heard_at = {}
        self.distances, self.steps, self.beats, self.calm_beats, self.upsets = [], 0, 0, 0, 0

    def step(self, board):
        view = self.view
        for sender, me, letter in board.mail("distance"):
            # An old letter may arrive after a newer one, which has a higher number.
            self.heard[sender, me] = max(letter, self.heard.get((sender, me), letter))
            self.heard_at[sender, me] = self.beats
        self.beats += board.woken
        long_ago = self.beats - view.patience + 1
        self.heard = {link: x for link, x in self.heard.items() if self.heard_at[link] > long_ago}
        if board.notice.get("upsets", 0) != self.upsets:
            self.upsets, self.calm_beats = board.notice["upsets"], 0
        distances = list(map(self.shortest, view.members.tolist(), view.weight_from))
        changed, self.distances = distances != self.distances, distances
        self.calm_beats = 0 if changed else self.calm_beats + board.woken
        self.steps += 1
        if board.woken:
            board.wake_after(view.beat_ms)
        letters = [
            (me, neighbour, (board.round, self.steps, distance))
            for me, distance, neighbours in zip(view.members, distances, view.out, strict=True)
            for neighbour in neighbours
        ]
        return {
            "distance": letters if changed or board.woken else [],
            "sum": sum(distance for distance in distances if distance < view.far),
            "calm": self.upsets if self.calm_beats >= view.patience else -1,
        }

    def shortest(self, me, weight_from):
        offers = (self.heard[u, me][2] + w for u, w in weight_from.items() if (u, me) in self.heard)
        return 0.0 if me == self.view.root else min([self.view.far, *offers])

    def change(self, view):
        self.view, self.calm_beats = view, 0

    def answer(self):
        return self.distances, list(self.heard)


class AllCalm(Referee):
    upsets = 0  # faults and events, after each of which all routers must be calm anew

    def change(self, view):
        self.upsets += 1

    def review(self, board, role):
        self.upsets += board.disturbed
        done = board["calm"][0] >= self.upsets and not board.disturbed
        return Verdict({"upsets": self.upsets}, board["sum"][0], done=done)


def graph_of(network, leaving_out=()):
    """Return the arcs that are up, and of parallel ones the lightest."""
    graph = nx.empty_graph(len(network.nodes), nx.DiGraph)
    for arc in np.argsort(-network.weight):
        if network.capacity[arc] != 0 and network.name(arc) not in leaving_out:
            ends = int(network.tail[arc]), int(network.head[arc])
            graph.add_edge(*ends, weight=float(network.weight[arc]), name=network.name(arc))
    return graph


def root_of(network, config):
    return network.node_named(config.options.root or network.nodes[0], ("options", "root"))


def far(network):
    """Return a distance that no path has. It stands for infinity, as 16 does in RIP."""
    return float(network.weight.sum()) + 1


class BellmanFord(Problem):
    class Options(Options):
        root: str | None = None  # the first router, unless given
        patience: PositiveInt = 30
        beat_ms: PositiveFloat = 10  # under the free clock; in lock-step a beat is a round

    objective_name = "sum of the distances"

    def clocks(self, config):
        return "lockstep", "free"

    def follows_events(self, config):
        return True

    def deal(self, instance, config):
        net, options, graph = instance.network, config.options, graph_of(instance.network)
        common = {"root": root_of(net, config), "far": far(net)}
        common |= {"patience": options.patience, "beat_ms": options.beat_ms}
        own = {
            "out": [list(graph.succ[me]) for me in graph],
            "weight_from": [{u: w for u, _, w in graph.in_edges(me, "weight")} for me in graph],
        }
        at = np.arange(len(graph))
        routers = Agents("router", Router, len(graph), common, own, at=at, on_crash="go on")
        neighbours = [net.head[net.tail == me].tolist() for me in graph]
        letters = Mailbox("distance", "router", "router", neighbours, best_effort=True)
        totals = [Total("sum", "router"), Total("calm", "router", combine="min")]
        return Deal([routers], [letters, *totals], AllCalm)

    def assemble(self, instance, config, findings):
        net, found, heard = instance.network, {}, set()
        for members, (distances, senders) in findings.shares["router"]:
            found |= {net.nodes[m]: d for m, d in zip(members, distances, strict=True)}
            heard.update(senders)
        silent = [name for u, v, name in graph_of(net).edges(data="name") if (u, v) not in heard]
        return Answer(
            objective=findings.objective,
            bound=None,
            variables={router: d for router, d in found.items() if d < far(net)},
            excluded=[{"what": name, "reason": "no letter came over it"} for name in silent],
        )

    def check(self, instance, config, result):
        net, found = instance.network, result.variables
        graph = graph_of(net, {entry.what for entry in result.excluded})
        right = nx.single_source_dijkstra_path_length(graph, root_of(net, config))
        for router, name in enumerate(net.nodes):
            if f"router/{router}" in result.dead:
                continue
            ours, least = found.get(name, np.inf), right.get(router, np.inf)
            if not np.isclose(ours, least) and (ours < least or result.status == "converged"):
                raise Rejected(f"{name} is at {least}, not at {ours}")
        if not np.isclose(result.objective, sum(found.values())):
            raise Rejected("the objective is not the sum of the distances")
