"""Rounds of the fast methods on many networks, with even, mixed and wildly uneven capacities."""

import random
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import networkx as nx
import topohub

import launcher
from benchmarks import harness
from benchmarks.harness import show

PROBLEMS = ("concurrent-flow", "benefit-flow", "flow-control", "link-measurement")
MOST_ROUNDS = 2000
# A round trip is up to twice the deadline, so about half of the posts miss it.
HALF_LATE = {
    "clock": {"mode": "deadline", "deadline_ms": 1},
    "faults": [{"kind": "delay", "jitter_ms": 1}],
}


def networks(count: int, most_nodes: int) -> Iterator[nx.Graph]:
    draw = random.Random(0)
    names = sorted(path.stem for path in Path(topohub.__file__).parent.glob("data/topozoo/*.json"))
    graphs = (nx.node_link_graph(topohub.get(f"topozoo/{name}"), edges="edges") for name in names)
    fitting = [graph for graph in graphs if len(graph) <= most_nodes and nx.is_connected(graph)]
    for number, graph in enumerate(draw.sample(fitting, count)):
        speeds = [[100], [1, 10, 40, 100], [10 ** (step / 10) for step in range(31)]][number % 3]
        yield nx.Graph([(u, v, {"capacity": draw.choice(speeds)}) for u, v in graph.edges])


def rounds(problem: str, graph: nx.Graph, config: dict[str, Any]) -> int:
    hops = {"max_hops": 4} if problem == "link-measurement" else {}
    return launcher.run(
        config | {"problem": problem, "options": {"max_rounds": MOST_ROUNDS} | hops},
        network=graph,
        demands="gravity:load=3",
        engine="sim",
        processes=4,
        out=tempfile.mkdtemp(dir=harness.scratch),
        quiet=True,
    ).rounds


def main() -> None:
    for clock, config, count in (("lock-step", {}, 90), ("half late", HALF_LATE, 30)):
        graphs = list(networks(count, most_nodes=40))
        for problem in PROBLEMS:
            taken = [rounds(problem, graph, config) for graph in graphs]
            what = f"{problem}, {clock}, {count} networks: median {median(taken):g}; most"
            show(what, max(taken), at_most=MOST_ROUNDS - 1)
