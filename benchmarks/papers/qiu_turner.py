"""Figures 4 and 5 of Qiu and Turner, as tables: Largest Demand First against its lower bound.

Each entry is a mean over verified runs of `--method paper` on the sim engine. The metropolitan
areas are from the SimpleMaps US Metro Areas Database (https://simplemaps.com/data/us-metros,
CC BY 4.0), which is read from $BILLBOARD_DATA/cities/usmetros.csv.
"""

import csv
import os
from collections.abc import Callable
from functools import partial
from itertools import combinations, islice
from pathlib import Path

import networkx as nx
import numpy as np

from benchmarks.papers.runs import simulate
from launcher.display.formatting import table
from launcher.display.terminal import say
from launcher.formats import read_instance
from launcher.model.result import Result
from launcher.model.settings import NetworkSettings

K = 3
SIDE = 15
EXACT_SINKS, EXACT_INSTANCES = 10, 5
METROS = 50
EARTH_RADIUS_KM = 6371
INSTANCES = 20  # for each row; the paper has 100
# (sinks, σ/D): the first chart of each figure, and then the second
POINTS = [(1, 1), (5, 1), (10, 1), (25, 1), (50, 1), (25, 0.2), (25, 0.5), (25, 2), (25, 5)]
REAL_NETWORKS = [
    "sndlib/germany50",
    "sndlib/ta2",
    "sndlib/zib54",
    "topozoo/Uninett2010",
    "topozoo/TataNld",
]
PRINTED = {(50, 1): "1.6", (25, 5): "2.05"}  # LDF/LB on the torus, where the paper's text has it


def torus(sinks: int, seed: int, side: int = SIDE) -> nx.Graph:
    """Lengths uniform on [1, 10], and demands uniform on (0, 2), so D = 1.

    All nodes of a torus are alike, so the source is the middle one. From there, the direction
    of a sink on the plane is that of the shortest way round.
    """
    random = np.random.default_rng([seed, sinks])
    grid = nx.grid_2d_graph(side, side, periodic=True)
    graph = nx.convert_node_labels_to_integers(grid, ordering="sorted", label_attribute="pos")
    for _, _, link in graph.edges(data=True):
        link["length"] = random.uniform(1, 10)
    source = side // 2 * (side + 1)
    chosen = random.choice([node for node in graph if node != source], sinks, replace=False)
    graph.graph["demands"] = [(source, int(sink), random.uniform(0, 2)) for sink in chosen]
    return graph


def national(file: Path) -> nx.Graph:
    """The largest metropolitan areas. The paper only draws its links, so these are the Gabriel
    graph's: two areas are linked if no third lies in the circle that has them as its diameter."""
    graph = nx.Graph()
    with file.open(encoding="utf-8", newline="") as rows:
        for row in islice(csv.DictReader(rows), METROS):
            position = float(row["lng"]), float(row["lat"])
            graph.add_node(row["metro_full"], pos=position, population=float(row["population"]))
    names = list(graph)
    east, north = np.radians([graph.nodes[name]["pos"] for name in names]).T
    point = np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    chord = np.linalg.norm(point[:, None] - point, axis=2)
    for a, b in combinations(range(len(names)), 2):
        if (chord[a] ** 2 + chord[b] ** 2 >= chord[a, b] ** 2).all():
            length = 2 * EARTH_RADIUS_KM * np.arcsin(chord[a, b] / 2)
            graph.add_edge(names[a], names[b], length=float(length))
    return graph


def with_cities_drawn(network: nx.Graph, sinks: int, seed: int) -> nx.Graph:
    """A random source and sinks, with demands in proportion to population and D = 1."""
    source, *others = np.random.default_rng([seed, sinks]).permutation(list(network)).tolist()
    people = {city: network.nodes[city]["population"] for city in others[:sinks]}
    mean, graph = np.mean(list(people.values())), network.copy()
    graph.graph["demands"] = [(source, city, float(size / mean)) for city, size in people.items()]
    return graph


def real(name: str, sinks: int, seed: int) -> nx.Graph:
    """A network of TopoHub with its own lengths, a random source and sinks, and D = 1."""
    network, graph = read_instance(NetworkSettings(source=f"topohub:{name}")).network, nx.Graph()
    links = zip(network.tail.tolist(), network.head.tolist(), network.length.tolist(), strict=True)
    graph.add_weighted_edges_from(links, "length")
    random = np.random.default_rng([seed, sinks])
    source, *chosen = random.permutation(len(graph))[: sinks + 1].tolist()
    graph.graph["demands"] = [(source, sink, random.uniform(0, 2)) for sink in chosen]
    return graph


def solve(graph: nx.Graph, spread: float, method: str = "paper", **options: object) -> Result:
    """With a mean demand D of 1, α is σ(D)/D."""
    config = {"problem": "reserved-delivery", "options": {"k": K, "alpha": spread} | options}
    return simulate(config, network=graph, method=method)


def figure_rows(draw: Callable[[int, int], nx.Graph], instances: int) -> list[list[str]]:
    rows = []
    for sinks, spread in POINTS:
        results = [solve(draw(sinks, seed), spread) for seed in range(instances)]
        costs = np.array(
            [[r.objective, *r.details["lb_star"]["sectors"].values()] for r in results]
        )
        ratios = costs / np.array([[result.bound] for result in results])
        means = [*ratios.mean(axis=0), np.mean(costs[:, 0] / costs[:, 2])]
        rounds = np.mean([result.rounds for result in results])
        served = len(results[0].flows)
        rows.append([f"{served}", f"{spread}", *(f"{x:.2f}" for x in means), f"{rounds:.0f}"])
    return rows


def optimum(graph: nx.Graph, margin: float) -> float:
    """The best tree with no bandwidth limits, by Dreyfus and Wagner's recursion over subsets."""
    sources, sinks, amounts = zip(*graph.graph["demands"], strict=True)
    nodes, distance = list(graph), nx.floyd_warshall_numpy(graph, weight="length")
    cost = np.full((2 ** len(sinks), len(nodes)), np.inf)  # of serving a subset from each node
    for subset in range(1, len(cost)):
        inside = [i for i in range(len(sinks)) if subset >> i & 1]
        parts = np.arange(1, subset)
        parts = parts[parts & subset == parts]
        fork = (cost[parts] + cost[subset ^ parts]).min(axis=0, initial=np.inf)
        if len(inside) == 1:
            fork[nodes.index(sinks[inside[0]])] = 0
        load = sum(amounts[i] for i in inside)
        cost[subset] = (distance * (load + margin * np.sqrt(load)) + fork).min(axis=1)
    return float(cost[-1, nodes.index(sources[0])])


def against_optimum(spread: float, instances: int) -> list[list[str]]:
    graphs, rows = [torus(EXACT_SINKS, seed) for seed in range(instances)], []
    best = np.array([optimum(graph, K * spread) for graph in graphs])
    for way in ("largest-demand", "sampled", "all-trees", "fast"):
        solved = partial(solve, method="fast") if way == "fast" else partial(solve, algorithm=way)
        results = [solved(graph, spread) for graph in graphs]
        cost, bound, rounds = np.array([(r.objective, r.bound, r.rounds) for r in results]).T
        ratios = np.mean(cost / best), np.max(cost / best), np.mean(bound / best)
        rows.append([way, f"{spread}", *(f"{x:.3f}" for x in ratios), f"{rounds.mean():,.0f}"])
    return rows


def main(instances: int = INSTANCES) -> None:
    heading = ["sinks", "σ/D", "LDF/LB", "LB*(2)/LB", "LB*(3)/LB", "LB*(4)/LB", "LDF/LB*(3)"]
    heading.append("rounds")
    say(f"Qiu and Turner, Figure 4: a {SIDE} × {SIDE} torus, means of {instances} instances")
    rows = figure_rows(torus, instances)
    rows = [[*row, PRINTED.get(point, "")] for row, point in zip(rows, POINTS, strict=True)]
    say("\n".join(table([*heading, "paper's LDF/LB"], rows)))
    few = min(instances, EXACT_INSTANCES)
    say(f"\nThe torus with {EXACT_SINKS} sinks, over the exact optimum, on {few} instances")
    columns = ["algorithm", "σ/D", "mean cost", "worst cost", "mean bound", "rounds"]
    say("\n".join(table(columns, against_optimum(1, few) + against_optimum(5, few))))
    file = Path(os.environ.get("BILLBOARD_DATA", "")) / "cities" / "usmetros.csv"
    if not file.is_file():
        say("\nFigure 5 is left out: it needs $BILLBOARD_DATA/cities/usmetros.csv")
        return
    say(f"\nQiu and Turner, Figure 5: {METROS} US metro areas, means of {instances} instances")
    say(
        "\n".join(
            table(heading, figure_rows(partial(with_cities_drawn, national(file)), instances))
        )
    )
    say("Metro areas: SimpleMaps, https://simplemaps.com/data/us-metros, CC BY 4.0")


if __name__ == "__main__":
    main()
