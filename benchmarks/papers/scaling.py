"""Rounds of the flow papers' methods against commodities, path length and network size.

Theorems 1.1 and 1.2 of Awerbuch, Khandekar and Rao allow rounds in proportion to the path length L,
but only to logarithms of the commodities k and the arcs m. Each table varies one of the three.
"""

import networkx as nx

from benchmarks.papers.runs import simulate
from launcher.display.formatting import table

EPSILON = 0.3
COMMODITIES = 8  # where they are not varied
ARCS = 512  # of the networks in which the path length is varied


def shared_arc(commodities: int, hops: int = 1, arcs: int = 0) -> nx.DiGraph:
    """Each unit of demand has a private path of so many hops, and a way over one shared arc. All
    capacities are 1. A tail that leads nowhere brings the network up to a number of arcs."""
    graph = nx.DiGraph(demands=[(f"s{i}", f"t{i}", 1) for i in range(commodities)])
    for i in range(commodities):
        nx.add_path(graph, [f"s{i}", *(f"{i}.{hop}" for hop in range(1, hops)), f"t{i}"])
        nx.add_path(graph, [f"s{i}", "in", "out", f"t{i}"])
    nx.add_path(graph, ["out", *(f"x{n}" for n in range(arcs - graph.number_of_edges()))])
    nx.set_edge_attributes(graph, 1, "capacity")
    return graph


def row(size: int, graph: nx.DiGraph) -> list[str]:
    cells = [f"{size:,}", f"{graph.number_of_edges():,}"]
    for problem in ("concurrent-flow", "benefit-flow"):
        config = {"problem": problem, "method": "paper"}
        result = simulate(config, network=graph, epsilon=EPSILON, exact=True)
        assert result.exact is not None
        cells += [f"{result.rounds:,}", f"{result.objective / result.exact.optimum:.3f}"]
    return cells


def main() -> None:
    series = {
        "commodities": {k: shared_arc(k) for k in (4, 8, 32, 128, 256)},
        "path length": {hops: shared_arc(COMMODITIES, hops, ARCS) for hops in (1, 4, 16, 60)},
        "size": {arcs: shared_arc(COMMODITIES, 1, arcs) for arcs in (32, 256, 2048)},
    }
    heading = ["arcs", "concurrent: rounds", "over optimum", "benefit: rounds", "over optimum"]
    for name, graphs in series.items():
        print(f"Rounds against {name}, at ε = {EPSILON}")
        print("\n".join(table([name, *heading], [row(*entry) for entry in graphs.items()])))
