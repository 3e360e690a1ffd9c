from itertools import pairwise
from math import inf

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agent.kernels.choices import distances
from agent.kernels.forest import Forest, refresh
from agent.kernels.rounding import round_off
from agent.kernels.search import Graph

NODES = 6
NO_TUNNELS = np.zeros(0, np.int32), np.zeros(0, np.int64)


def all_pairs(graph, limits=None):
    source, target = np.nonzero(1 - np.eye(len(graph.first_out) - 1))
    return tuple(graph), source.astype(np.int32), target.astype(np.int32), limits


def random_graph(random, max_hops=None):
    tail, head = random.integers(0, NODES, (2, 16))
    return Graph.of(NODES, tail, head, tail != head, max_hops)


def spelled(forest, path):
    prefix, arcs = forest.end[path], []
    while prefix >= 0:
        arcs.insert(0, int(forest.arc[prefix]))
        prefix = forest.parent[prefix]
    return tuple(arcs)


def simple_paths(graph, source, target):
    arcs = nx.MultiDiGraph([(graph.tail[arc], graph.head[arc], arc, {}) for arc in graph.out])
    arcs.add_nodes_from(range(NODES))
    return [[arc for *_, arc in path] for path in nx.all_simple_edge_paths(arcs, source, target)]


@given(st.integers(0, 10**6))
def test_a_forest_holds_each_prefix_of_its_paths_once(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random)
    _, source, target, _ = choices = all_pairs(graph)
    held, none = Forest.bare(len(source)), np.zeros(len(source))
    for _ in range(4):
        length, kept = random.random(16), {spelled(held, p) for p in np.flatnonzero(held.rate)}
        paths, price, distance = refresh(choices, tuple(held), length, inf, none, none + inf)
        held = Forest(*paths)
        found = [spelled(held, p) for p in range(len(held.rate))]
        assert {path for path, rate in zip(found, held.rate, strict=True) if rate} == kept
        assert len(set(found)) == len(found)
        assert len(held.arc) == len({path[: n + 1] for path in found for n in range(len(path))})
        assert price[: len(found)] == pytest.approx([length[list(path)].sum() for path in found])
        for i, (first, end) in enumerate(pairwise(held.first_path)):
            possible = simple_paths(graph, source[i], target[i])
            least = min((length[path].sum() for path in possible), default=inf)
            assert distance[i] == pytest.approx(least) == price[first:end].min(initial=inf)
            assert all(list(path) in possible for path in found[first:end])
        held.rate[:] = random.random(len(found)) < 0.7


@given(st.integers(0, 10**6), st.sampled_from([None, 2, 3]), st.sampled_from([1.0, 1.5, inf]))
def test_a_search_finds_the_cheapest_path_within_the_limits(seed, hops, stretch):
    random = np.random.default_rng(seed)
    graph, length, delay = random_graph(random, hops), random.random(16), random.integers(0, 5, 16)
    _, sources, targets, _ = choices = all_pairs(graph, (delay * 1.0, *NO_TUNNELS))
    found = distances(choices, length, stretch)
    for source, target, distance in zip(sources, targets, found, strict=True):
        paths = simple_paths(graph, source, target)
        least = min((delay[path].sum() for path in paths), default=0)
        longest = inf if stretch == inf else stretch * least
        allowed = [p for p in paths if len(p) <= (hops or inf) and delay[p].sum() <= longest]
        assert distance == pytest.approx(min((length[p].sum() for p in allowed), default=inf))


def test_a_search_is_right_where_a_plain_queue_is_slow():
    """Every node leads to all lower ones, and each further hop makes a path shorter."""
    nodes = 60
    tail, head = np.nonzero(np.tri(nodes, k=-1))
    choices = all_pairs(Graph.of(nodes, tail, head, tail > head))
    source, target = choices[1:3]
    found = distances(choices, (tail - head) ** 2.0, inf)
    assert (found == np.where(source > target, source - target, inf)).all()


@pytest.mark.parametrize("most", [1, 2, inf])
def test_rounding_keeps_each_rate_on_average(most):
    fractions, count = np.array([0.004, 0.296, 0.0, 0.1, 0.6]), 20_000
    rate, draw = np.tile(5 * fractions, count), (np.arange(count) + 0.5) / count
    round_off(np.arange(count + 1) * 5, rate, np.full(count, most, float), draw)
    rounded = rate.reshape(count, 5) / 5
    assert rounded.sum(axis=1) == pytest.approx(1) and rounded[rounded > 0].min() >= 0.01
    assert np.count_nonzero(rounded, axis=1).max() == min(most, 4)
    assert rounded.mean(axis=0) == pytest.approx(fractions, abs=5e-4)
