import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from launcher.model.distances import distances


@given(st.integers(0, 10**6), st.sampled_from([1, 12]))
def test_distances_from_few_sources_or_many_are_those_of_networkx(seed, sources):
    random, nodes = np.random.default_rng(seed), 12
    tail, head, length = *random.integers(0, nodes, (2, 25)), random.integers(0, 4, 25) * 1.0
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(nodes))
    graph.add_weighted_edges_from(zip(tail, head, length, strict=True))
    known = dict(nx.all_pairs_dijkstra_path_length(graph))
    source, target = np.divmod(np.arange(sources * nodes), nodes)
    expected = [known[s].get(t, np.inf) for s, t in zip(source, target, strict=True)]
    assert distances(nodes, tail, head, length, source, target).tolist() == expected
