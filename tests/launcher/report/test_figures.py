import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from launcher.model.charts import Axis, Chart, Line
from launcher.model.instance import Network
from launcher.model.shortest_paths import forwarded_loads
from launcher.report.axes import TINY, fit
from launcher.report.charts import TOP, draw_plot
from launcher.report.document import Plot
from launcher.report.placement import place
from tests.helpers import networks


def network_of(graph, weight=None, position=None):
    graph = nx.convert_node_labels_to_integers(graph)
    tail, head = np.array(list(graph.edges())).T
    ones, unknown = np.ones(len(tail)), np.full((len(graph), 2), np.nan)
    weight = ones if weight is None else np.array(weight[: len(tail)], float)
    where = unknown if position is None else np.array(position, float)
    names = list(map(str, graph))
    return Network(names, tail, head, ones, ones, weight, ones, where, True, "", tail * 0)


def forward_hop_by_hop(network, source, target, amount, most_next_hops):
    arcs = list(zip(network.tail, network.head, network.weight, strict=True))
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(arcs)
    away = nx.shortest_path_length(graph, target=target, weight="weight")
    load = np.zeros(len(arcs))

    def send(node, amount):
        onward = [a for a, (u, v, w) in enumerate(arcs) if u == node and away[v] + w == away[u]]
        for arc in (used := onward[:most_next_hops]):
            load[arc] += amount / len(used)
            send(arcs[arc][1], amount / len(used))

    send(source, amount)
    return load


@given(networks(), st.lists(st.integers(1, 3), min_size=16, max_size=16))
def test_the_baselines_forward_as_routers_do(graph, weights):
    network, index = network_of(graph, weights), {name: at for at, name in enumerate(graph)}
    demands = [(index[s], index[t], amount) for s, t, amount in graph.graph["demands"]]
    loads = forwarded_loads(network, *map(np.array, zip(*demands, strict=True)))
    for load, next_hops in ((loads.shortest, 1), (loads.ecmp, None)):
        assert load == pytest.approx(
            sum(forward_hop_by_hop(network, *d, next_hops) for d in demands)
        )


def test_the_baselines_deliver_over_links_of_weight_zero():
    network = network_of(nx.path_graph(3).to_directed(), [0, 0, 5, 5])
    loads = forwarded_loads(network, np.array([0]), np.array([2]), np.array([7.0]))
    assert loads.shortest.tolist() == loads.ecmp.tolist() == [7, 0, 7, 0]


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(2),
        nx.star_graph(12),
        nx.grid_2d_graph(6, 9),
        nx.disjoint_union(nx.cycle_graph(5), nx.cycle_graph(5)),
    ],
)
def test_a_layout_is_repeatable_and_keeps_nodes_apart(graph):
    position = place(network_of(graph)).position
    assert np.array_equal(position, place(network_of(graph)).position)
    apart = np.hypot(*(position[:, None] - position).T) + np.eye(len(graph))
    assert apart.min() > 0.3


def test_a_map_spans_the_date_line_and_places_nodes_without_coordinates():
    network = network_of(nx.path_graph(3), position=[(170, 0), (np.nan, np.nan), (-170, 0)])
    assert place(network).position[:, 0] == pytest.approx([170, 180, 190])


@given(
    st.lists(st.floats(-1e30, 1e30, width=64), min_size=1, max_size=4), st.booleans(), st.booleans()
)
def test_an_axis_covers_its_values_with_a_few_distinct_ticks(values, log, tight):
    scale = fit(Axis("", log_if_wide=log, tight=tight), np.array(values))
    slack = 1e-6 * (scale.high - scale.low) + TINY
    assert scale.low - slack <= min(values) <= max(values) <= scale.high + slack
    assert 2 <= len(set(scale.ticks.values())) == len(scale.ticks) <= 9
    assert np.isfinite(scale.fraction(values)).all()


def test_a_long_run_is_thinned_without_losing_a_spike():
    y = np.zeros(100_000)
    y[54_321] = 1
    svg = draw_plot(Plot("", [Chart("", Axis(""), Axis(""), [Line("", np.arange(100_000.0), y)])]))
    assert len(svg) < 20_000
    assert svg.count(f" {TOP + 6}.0L") == 1
