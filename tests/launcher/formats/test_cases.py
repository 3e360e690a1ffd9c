"""Small files like those that users of other tools report, each with its right result."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from launcher.model.errors import InputError
from tests.helpers import simulate
from tests.launcher.formats.samples import arcs, demands, load, notices

CASES = Path(__file__).with_name("cases")


def case(folder, network="links.csv", traffic=None, **settings):
    return load(
        CASES / folder / network, demands=traffic and str(CASES / folder / traffic), **settings
    )


def solve(out, folder, network="links.csv", traffic="demands.csv", **arguments):
    files = {"network": CASES / folder / network, "demands": traffic and CASES / folder / traffic}
    return simulate(out, processes=1, **files | arguments)


BENEFIT, LP = {"problem": "benefit-flow"}, {"problem": "positive-lp"}
DIRECTED, UNDIRECTED = ({"set": {"network.directed": choice}} for choice in (True, False))
OPTIMA = [
    ("both-directions", "links.csv", "demands.csv", {}, 0.5),
    ("both-directions", "asym.csv", "asym-demands.csv", {}, 1),
    ("direction-column", "links.csv", "demands.csv", {}, 5),
    ("yed", "net.graphml", "demands.csv", {}, 5 / 11),
    ("yed", "net.graphml", "demands.csv", UNDIRECTED, 5 / 11),
    ("ids-and-labels", "net.gml", "demands.json", {}, 1),
    ("ids-and-labels", "net.gml", "demands.csv", {}, 1),
    ("nameless-matrix", "links.csv", "tm.txt", {}, 0.5),
    ("unit-in-heading", "links.csv", "demands.csv", {}, 0.5),
    ("unit-in-sndlib", "links.csv", "tm.xml", {}, 0.5),
    ("demand-records", "links.csv", "traffic.json", BENEFIT, 1),
    ("demand-records", "links.csv", "traffic.csv", BENEFIT, 1),
    ("demand-records", "links.csv", "benefit.json", BENEFIT, 5),
    ("mps-sense", "control.mps", None, LP, 12),
    ("mps-sense", "oneline-packing.mps", None, LP, 12),
    ("mps-sense", "pulp-packing.mps", None, LP, 12),
    ("parallel-links", "links.csv", "demands.csv", {"problem": "flow-control"}, 100),
    ("parallel-links", "swapped.csv", "demands.csv", {"problem": "flow-control"}, 100),
    ("shared-capacity", "net.txt", None, {}, 0.6),
    ("refused", "old.json", "demands.csv", {}, 1),
    ("refused", "small.mps", None, LP, 23),
    ("refused", "constant.mps", None, LP, 17),
    ("refused", "free-row.mps", None, LP, 25),
]


@pytest.mark.parametrize(
    ("folder", "network", "traffic", "arguments", "optimum"),
    OPTIMA,
    ids=[f"{folder}/{network}" for folder, network, *_ in OPTIMA],
)
def test_the_optimum(tmp_path, folder, network, traffic, arguments, optimum):
    result = solve(tmp_path, folder, network, traffic, **arguments)
    assert result.objective == pytest.approx(optimum, rel=0.01)


@pytest.mark.parametrize(
    ("folder", "network", "traffic", "notice"),
    [
        ("both-directions", "links.csv", None, "each row is one arc"),
        ("repeated-pairs", "links.csv", "demands.csv", "1 pair repeated in 3 rows"),
        ("repeated-pairs", "links.csv", "demands.csv", "`billboard series`"),
        ("demand-records", "links.csv", "na.csv", "line 3: the amount is missing for 1 of 2"),
        ("shared-capacity", "net.txt", None, "both directions share the capacity"),
    ],
)
def test_the_notice(folder, network, traffic, notice):
    assert notice in notices(case(folder, network, traffic))


@pytest.mark.parametrize(
    ("folder", "network", "traffic", "message"),
    [
        ("matrices", "links.csv", "typo.csv", "line 3: unknown node 'BB'"),
        ("mps-sense", "oneline-silent.mps", None, "not a packing or covering LP"),
        ("mps-sense", "pulp-silent.mps", None, "not a packing or covering LP"),
        ("refused", "net.max", None, "DIMACS"),
        ("refused", "net.tntp", None, "TNTP"),
    ],
)
def test_the_refusal(folder, network, traffic, message):
    with pytest.raises(InputError, match=message):
        case(folder, network, traffic)


@pytest.mark.parametrize(
    ("folder", "network", "nodes", "capacities", "amounts"),
    [
        ("yed", "group.graphml", "ABC", [0] * 4, []),
        ("hash-heading", "links.txt", "123", [10] * 4, []),
        ("two-tables", "model.csv", "PQR", [10] * 4, [("P -> R", 5)]),
        ("refused", "edges.txt", "123", [0] * 6, []),
        ("refused", "oneline.gml", "AB", [5] * 2, []),
        ("refused", "d3.json", "AB", [3] * 2, []),
        ("refused", "sndlib-nodes.txt", "ABC", [100] * 4, [("A -> C", 40)]),
    ],
)
def test_the_network(folder, network, nodes, capacities, amounts):
    instance = case(folder, network)
    assert instance.network.nodes == list(nodes) and demands(instance) == amounts
    assert [capacity for _, capacity in arcs(instance)] == capacities


@pytest.mark.parametrize("matrix", ["comment.txt", "one-line.txt", "top-only.csv", "totals.csv"])
def test_the_matrix(matrix):
    found = dict(demands(case("matrices", traffic=matrix)))
    assert (len(found), sum(found.values()), found["C -> A"]) == (6, 36, 9)


def test_one_table_is_read_all_by_id():
    assert demands(case("ids-and-labels", "net.gml", "by-id.csv")) == [("1 -> 3", 5), ("2 -> 3", 5)]


def test_units_in_headings():
    instance = case("unit-in-heading", traffic="demands.csv")
    assert instance.network.delay_ms.tolist() == [5, 5]
    assert instance.describe() == (
        "2 nodes, 2 arcs (undirected: 1 two-way link), 1 demand totalling 5 Gbit/s; rates in Gbit/s"
    )


@pytest.mark.parametrize(
    ("network", "traffic", "arguments", "optimum"),
    [
        ("links.csv", "demands.csv", DIRECTED, 28),
        ("five.csv", "five-demands.csv", {}, 20),
        ("inf.csv", "demands.csv", {}, 10),
    ],
)
def test_a_link_that_can_never_fill(tmp_path, network, traffic, arguments, optimum):
    limit = {"options": {"max_rounds": 99}}
    result = solve(
        tmp_path, "huge-capacity", network, traffic, config=limit, **BENEFIT, **arguments
    )
    assert result.status == "converged" and result.objective == pytest.approx(optimum, rel=0.01)


@pytest.mark.parametrize("files", [("links.csv", "demands.csv"), ("big.csv", "big-demands.csv")])
def test_the_exact_optimum_over_a_wide_range(tmp_path, files):
    assert solve(tmp_path, "wide-range", *files, exact=True).exact.optimum == pytest.approx(0.5)


def test_an_infinite_capacity_is_read():
    assert case("huge-capacity", "inf.csv").network.capacity.tolist() == [np.inf, np.inf, 10, 10]


@pytest.mark.parametrize(
    ("network", "amounts", "optimum"),
    [
        (CASES / "refused/links.csv", {("A", "C"): 10}, 0.5),
        (nx.Graph([("A", "B", {"bw": 5, "delay": "100us"})]), {("A", "B"): 5}, 1),
        (nx.Graph([("A", "B", {"capacity": 5, "weight": -1})]), {("A", "B"): 5}, 1),
        (nx.Graph([("A", "B")], edge_default={"capacity": 5}), {("A", "B"): 5}, 1),
    ],
    ids=["file and dict", "delay with a unit", "negative weight", "GraphML's default"],
)
def test_the_python_call(tmp_path, network, amounts, optimum):
    result = simulate(tmp_path, network=network, demands=amounts, processes=1)
    assert result.objective == pytest.approx(optimum, rel=0.01)


def test_a_station_may_be_a_tuple(tmp_path):
    options = {"problem": "probe-assignment", "set": {"options.stations": [(0, 0)]}}
    result = simulate(tmp_path, network=nx.grid_2d_graph(2, 2), processes=1, **options)
    assert {probe.station for probe in result.probes} == {"(0, 0)"}
