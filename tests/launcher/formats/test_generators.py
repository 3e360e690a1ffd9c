import networkx as nx
import numpy as np
import pytest

from launcher.formats import read_instance
from launcher.formats.connectivity import components
from launcher.model.errors import InputError
from launcher.model.settings import NetworkSettings
from launcher.model.shortest_paths import forwarded_loads
from tests.launcher.formats.samples import arcs, demands, load, read


@pytest.mark.parametrize(
    ("spec", "nodes", "links"),
    [("torus:4x5", 20, 40), ("fat-tree:k=4", 20, 32), ("waxman:n=60,degree=3,beta=0.01", 60, 90)],
)
def test_networks_are_connected_and_of_the_size_asked_for(spec, nodes, links):
    network = load(spec).network
    assert (len(network.nodes), len(network), components(network).max()) == (nodes, 2 * links, 0)


def test_the_seed_decides():
    a, b, c = (load("waxman:20", seed, demands="gravity:pairs=30") for seed in (1, 1, 2))
    assert (arcs(a), demands(a)) == (arcs(b), demands(b)) and arcs(a) != arcs(c)
    assert arcs(load("waxman:20,seed=1", seed=9)) == arcs(a)
    assert len(dict(demands(a))) == 30


def test_demands_scale_to_a_load_under_shortest_path_routing():
    graph = nx.random_labeled_tree(12, seed=1)  # in a tree, every routing is that one
    nx.set_edge_attributes(graph, {edge: 1 + sum(edge) for edge in graph.edges}, "capacity")
    instance = read_instance(NetworkSettings(source="", demands="gravity:load=0.7"), graph=graph)
    rows, load = instance.demands, {}
    for source, target, amount in zip(rows.source, rows.target, rows.amount, strict=True):
        for hop in nx.utils.pairwise(nx.shortest_path(graph, source, target)):
            load[hop] = load.get(hop, 0) + amount / graph.edges[hop]["capacity"]
    assert len(rows) == 12 * 11 and max(load.values()) == pytest.approx(0.7)


def test_parallel_and_infinite_links(tmp_path):
    links = "source,target,capacity\nA,B,inf\nA,B,inf\nB,C,4\nX,Y,inf"
    read(tmp_path, links)
    found = dict(demands(load(tmp_path / "source", demands="uniform:load=1")))
    assert len(found) == 8 and found["A -> C"] == pytest.approx(2)
    read(tmp_path, links.replace("4", "inf"))
    assert load(tmp_path / "source", demands="gravity").demands.amount.mean() == pytest.approx(1)


def test_demands_stay_within_components_or_leave_from_one_source(tmp_path):
    read(tmp_path, "source,target\nA,B\nX,Y\nB,C")
    pairs = dict(demands(load(tmp_path / "source", demands="uniform:mean=2")))
    assert pairs == {
        f"{u} -> {v}": 2 for part in ("ABC", "XY") for u in part for v in part if u != v
    }
    star = load("torus:5", demands="uniform:source=r1c1,sinks=7,spread=1").demands
    assert set(star.source) == {6} and len(set(star.target) - {6}) == 7 and np.ptp(star.amount) > 0


@pytest.mark.parametrize(
    ("source", "traffic", "message"),
    [
        ("waxman:alpah=1", None, "did you mean 'alpha'"),
        ("fat-tree:k=3", None, "multiple of 2"),
        ("torus:100", "gravity", "past the limit"),
        ("torus", "gravity:load=1", "needs a capacity"),
    ],
)
def test_a_bad_generator_is_explained(source, traffic, message):
    with pytest.raises(InputError, match=message):
        load(source, demands=traffic)


def test_where_shortest_paths_tie_the_notice_gives_the_loads_that_the_routers_make():
    polska = {"source": "topohub:sndlib/polska", "default_capacity": 1000}
    instance = read_instance(NetworkSettings(**polska, demands="gravity:load=0.8"))
    network, made = instance.network, instance.demands
    loads = forwarded_loads(network, made.source, made.target, made.amount)
    first, ecmp = (f"{load.max() / 1000:.0%}" for load in loads)  # they vary with SciPy's ties
    assert f"to {first} on the first of those, and to {ecmp} with ECMP" in instance.notices[-1]
