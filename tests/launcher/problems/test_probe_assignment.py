import csv
import random
from statistics import fmean

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import dok_array

import launcher
from launcher.formats import read_instance
from launcher.model.settings import NetworkSettings
from tests.helpers import networks, simulate, tamper


def assign(tmp_path, network, stations, probe_cost="hops", **arguments):
    config = {
        "problem": "probe-assignment",
        "options": {"stations": stations, "probe_cost": probe_cost},
    }
    return simulate(tmp_path, config, **{"network": network, "processes": 1} | arguments)


def offers(result, nodes, stations, probe_cost):
    """Each link's candidates as (station, end, end), and each probe's cost: worked out afresh."""
    graph = nx.DiGraph(
        (nodes.index(link.source), nodes.index(link.target)) for link in result.links
    )
    links = {
        frozenset((nodes.index(link.source), nodes.index(link.target))): [] for link in result.links
    }
    cost = {}
    for station in sorted(map(nodes.index, stations)):
        for node, hops in (depth := nx.shortest_path_length(graph, station)).items():
            cost[station, node] = hops if probe_cost == "hops" else min(hops, 1)
            if hops:
                parent = min(u for u in graph.predecessors(node) if depth.get(u) == hops - 1)
                links[frozenset((parent, node))].append((station, parent, node))
    return [found for found in links.values() if found], cost


def serial_greedy(links, cost):
    probed, waiting = set(), dict(enumerate(links))
    while waiting:
        _, link, station, ends = min(
            (sum(cost[s, end] for end in ends if (s, end) not in probed), link, s, ends)
            for link, found in waiting.items()
            for s, *ends in found
        )
        probed |= {(station, end) for end in ends}
        del waiting[link]
    return {(station, end) for station, end in probed if station != end}


def optimum(links, cost):
    """Binary probes, and shares of each link that need both of its ends probed."""
    column = {probe: at for at, probe in enumerate(cost)}
    shares = [(link, *offer) for link, found in enumerate(links) for offer in found]
    rows = dok_array((len(links) + 2 * len(shares), len(cost) + len(shares)))
    for at, (link, station, *ends) in enumerate(shares):
        rows[link, len(cost) + at] = 1
        for side, end in enumerate(ends):
            rows[len(links) + 2 * at + side, [column[station, end], len(cost) + at]] = [1, -1]
    lower = np.r_[np.ones(len(links)), np.zeros(2 * len(shares))]
    whole = np.r_[np.ones(len(cost)), np.zeros(len(shares))]
    solved = milp(
        [*cost.values(), *[0] * len(shares)],
        constraints=LinearConstraint(rows, lower),
        integrality=whole,
    )
    return round(solved.fun)


def both_methods(tmp_path, network, nodes, stations, probe_cost, **arguments):
    """Checks each against the serial greedy and the optimum. Returns fast's ratio to that."""
    paper, fast = (
        assign(tmp_path, network, stations, probe_cost, method=m, **arguments)
        for m in ("paper", "fast")
    )
    links, cost = offers(paper, nodes, stations, probe_cost)
    sent = {(nodes.index(probe.station), nodes.index(probe.target)) for probe in paper.probes}
    assert sent == serial_greedy(links, cost)
    least = optimum(links, cost)
    assert paper.bound <= fast.bound <= least <= fast.objective <= paper.objective <= 2 * least
    assert paper.status == fast.status == "converged"
    return fast.objective / least


@pytest.mark.parametrize(("probe_cost", "within"), [("hops", 1.005), ("fixed", 1.02)])
def test_against_the_exact_integer_program_on_real_networks(tmp_path, probe_cost, within):
    draw, ratios = random.Random(0), []
    for name in ("germany50", "cost266", "ta2"):
        source = f"topohub:sndlib/{name}"
        nodes = read_instance(NetworkSettings(source=source)).network.nodes
        for count in (5, 5, 10, 10):
            ratios.append(
                both_methods(tmp_path, source, nodes, draw.sample(nodes, count), probe_cost)
            )
    print(f"mean {fmean(ratios):.4f}, worst {max(ratios):.4f}")
    assert fmean(ratios) <= within


@given(networks(), st.sampled_from(["hops", "fixed"]), st.sampled_from([1, 2, "each"]), st.data())
def test_small_random_networks(tmp_path, graph, probe_cost, processes, draws):
    stations = draws.draw(st.lists(st.sampled_from(list(graph)), min_size=1, unique=True))
    assert (
        both_methods(tmp_path, graph, list(graph), stations, probe_cost, processes=processes) >= 1
    )


def test_the_case_on_which_the_printed_greedy_costs_34(tmp_path):
    graph = nx.path_graph(4)
    graph.add_edges_from((1, leaf) for leaf in range(4, 14))
    assert assign(tmp_path, graph, [0, 1, 3], method="paper").objective == 13


def test_each_link_names_the_station_that_measures_it(tmp_path):
    result = assign(tmp_path, nx.path_graph("abcde"), ["a", "e"])
    stations = {min(link.source, link.target): link.station for link in result.links}
    assert stations == {"a": "a", "b": "a", "c": "e", "d": "e"}
    with (result.folder / "links.csv").open(encoding="utf-8-sig") as table:
        assert [row["station"] for row in csv.DictReader(table)] == list("aaaaeeee")


def test_trees_follow_weights_and_links_in_none_are_excluded(tmp_path):
    graph = nx.Graph([("a", "b", {"weight": 5}), ("a", "c"), ("c", "b"), ("b", "d")])
    result = assign(tmp_path, graph, ["a"])
    assert (result.objective, [entry.what for entry in result.excluded]) == (6, ["link a -> b"])
    assert result.details["baselines"] == {"random": 6, "simple": 6}
    assert assign(tmp_path, graph, ["a"], set={"options.links": [["d", "b"]]}).objective == 5
    with pytest.raises(launcher.InputError, match=r"options\.stations: no node is named 'x'"):
        assign(tmp_path, graph, ["x"])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (
            lambda r: r.update(probes=r["probes"][1:], objective=r["objective"] - 1),
            "no station measures",
        ),
        (lambda r: r["probes"][0].update(station="Ulm"), "from no station"),
        (lambda r: next(k for k in r["links"] if k["load"]).update(station="Ulm"), "its stated"),
        (lambda r: r.update(bound=r["objective"] + 1), "overstated"),
    ],
)
def test_verify_rejects_a_changed_assignment(tmp_path, change, complaint):
    result = assign(tmp_path, "topohub:sndlib/germany50", ["Aachen", "Berlin"], "fixed")
    tamper(result, change)
    with pytest.raises(launcher.Rejected, match=complaint):
        launcher.verify(result.folder)
