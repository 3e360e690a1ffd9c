"""The all-trees and sampled-increment algorithms of reserved delivery."""

import networkx as nx
import numpy as np
import pytest

from tests.launcher.problems.test_reserved_delivery import (
    deliver,
    network,
    reserve,
    routes,
    tight_torus,
)


def cheapest_for_each_unit_first(graph, margin):
    """The all-trees algorithm by brute force, over every simple path, for bandwidths that leave
    whole mean rates. The arcs form no circle, and flow is never cancelled."""
    unmet = {sink: amount for _, sink, amount in graph.graph["demands"]}
    load = dict.fromkeys(graph.edges, 0)

    def valued(sink, path):
        amount = min(unmet[sink], *(graph.edges[arc]["room"] - load[arc] for arc in path))
        extra = [reserve(load[arc] + amount, margin) - reserve(load[arc], margin) for arc in path]
        cost = np.dot(extra, [graph.edges[arc]["length"] for arc in path])
        return cost / amount if amount else np.inf, amount, sink, path

    while any(unmet.values()):
        _, amount, sink, path = min(
            valued(sink, path)
            for sink in unmet
            for path in nx.all_simple_edge_paths(graph, 0, sink)
        )
        unmet[sink] -= amount
        load |= {arc: load[arc] + amount for arc in path}
    return sum(graph.edges[arc]["length"] * reserve(x, margin) for arc, x in load.items())


@pytest.mark.parametrize("seed", range(4))
def test_all_trees_finds_the_path_that_is_cheapest_for_each_unit(tmp_path, seed):
    """Each sink has relays of its own, so nothing is gained by cancelling."""
    random, graph = np.random.default_rng(seed), nx.DiGraph(demands=[])
    graph.add_edge(0, 1, length=3, room=1000)
    for sink in (10, 20, 30):
        graph.graph["demands"].append((0, sink, int(random.integers(5, 12))))
        for relay, room in enumerate([*random.integers(1, 8, 3).tolist(), 1000], start=sink + 1):
            graph.add_edge(relay % 2, relay, length=random.uniform(1, 2 + room**0.5), room=room)
            graph.add_edge(relay, sink, length=1, room=1000)
    for _, _, link in graph.edges(data=True):
        link["capacity"] = reserve(link["room"])
    result = deliver(tmp_path, graph, "paper", algorithm="all-trees")
    assert result.objective == pytest.approx(cheapest_for_each_unit_first(graph, 3))


def test_more_increments_find_a_small_demand_its_own_path(tmp_path):
    """Once a is served, the tree for a large increment reaches b directly, and a small one by a."""
    arcs = [("r", "a", 1, None), ("a", "b", 1, None), ("r", "b", 1.5, None), ("r", "c", 50, None)]
    graph = network(arcs, [("a", 16), ("b", 1), ("c", 40)])
    one, many, every = (
        deliver(tmp_path, graph, "paper", **options)
        for options in (
            {"algorithm": "sampled", "increments": 1},
            {"algorithm": "sampled", "increments": 40},
            {"algorithm": "all-trees"},
        )
    )
    assert routes(one)["b"] == {"b": 1} and routes(many)["b"] == routes(every)["b"] == {"ab": 1}


def test_fast_also_starts_from_sampled_increments_where_demands_must_split(tmp_path):
    graph = tight_torus(seed=0)
    largest, sampled = (
        deliver(tmp_path, graph, "paper", algorithm=name) for name in ("largest-demand", "sampled")
    )
    assert deliver(tmp_path, graph).objective <= sampled.objective < 0.95 * largest.objective
