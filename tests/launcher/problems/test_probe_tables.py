"""Probe assignment with the user's own costs and trees, its exact optimum, and its map."""

import re
import shutil
from itertools import product

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import launcher
from tests.helpers import networks, simulate
from tests.launcher.problems.test_probe_assignment import assign, offers, serial_greedy

SQUARE = nx.cycle_graph("abcd")


def write(path, heading, rows):
    path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
    return str(path)


def least_cost(links, cost):
    """By trying every assignment."""
    return min(
        sum(cost[probe] for probe in {(s, end) for s, *ends in chosen for end in ends})
        for chosen in product(*links)
    )


@settings(max_examples=25)
@given(networks(), st.sampled_from([1, 0.37, 1e-9, 1e12]), st.data())
def test_any_costs_give_the_serial_greedy_and_a_valid_bound(tmp_path, graph, unit, draws):
    nodes = list(graph)
    stations = draws.draw(st.lists(st.sampled_from(nodes), min_size=1, max_size=2, unique=True))
    table = {(s, t): unit * draws.draw(st.integers(0, 20)) for s in stations for t in nodes}
    rows = [(*pair, cost) for pair, cost in table.items()]
    given = {"options.probe_costs": write(tmp_path / "costs.csv", "station,target,cost", rows)}
    paper, fast = (
        assign(tmp_path, graph, stations, method=method, set=given, exact=True)
        for method in ("paper", "fast")
    )
    links, hops = offers(paper, nodes, stations, "hops")
    cost = {(s, t): table[nodes[s], nodes[t]] * (s != t) for s, t in hops}
    sent = {(nodes.index(probe.station), nodes.index(probe.target)) for probe in paper.probes}
    assert sent == serial_greedy(links, cost)
    best = least_cost(links, cost)
    assert fast.exact.optimum == pytest.approx(best, rel=1e-9, abs=0)
    assert fast.bound * (1 - 1e-9) <= best <= fast.objective * (1 + 1e-9)
    assert fast.objective <= paper.objective


def test_tables_are_found_beside_the_config_and_the_run_keeps_them(tmp_path):
    (inputs := tmp_path / "inputs").mkdir()
    write(inputs / "links.csv", "source,target", SQUARE.edges)
    write(inputs / "trees.csv", "station,source,target", ["adc", "aab", "abc"])
    write(inputs / "costs.csv", "station,target,cost", [(*"ab", 1.5), (*"ac", 2), (*"ad", 4)])
    (inputs / "run.toml").write_text(
        'problem = "probe-assignment"\nnetwork.source = "links.csv"\n[options]\nstations = ["a"]\n'
        'probe_costs = "costs.csv"\nrouting_trees = "trees.csv"'
    )
    result = simulate(tmp_path, inputs / "run.toml")
    assert (result.objective, [entry.what for entry in result.excluded]) == (7.5, ["link a -> d"])
    shutil.rmtree(inputs)
    assert launcher.verify(result.folder).bound == 7.5
    assert launcher.replay(result.folder).divergence is None


@pytest.mark.parametrize(
    ("option", "rows", "complaint"),
    [
        ("routing_trees", ["aab", "aac"], "line 3: the tree of a takes a -> c, but there is no"),
        ("routing_trees", ["aab", "acd"], "line 3: the tree of a does not reach c - d"),
        ("routing_trees", ["aab", "abc", "acd", "ada"], "line 4: the tree of a has a cycle"),
        ("routing_trees", ["aab", "abx"], "line 3: unknown node 'x'"),
        ("probe_costs", ["ab1", "ad1"], "no cost for the probe from a to c"),
        ("probe_costs", ["ab1", "ab2"], "line 3: the probe from a to b has a second"),
        ("probe_costs", [(*"ab", "")], "line 2: the probe from a to b has no cost"),
        ("probe_costs", [(*"ab", -1)], "line 2: cost"),
        ("probe_costs", [(*"ab", 1e308)], "line 2: the probe from a to b must cost"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(tmp_path, option, rows, complaint):
    heading = "station,target,cost" if option == "probe_costs" else "station,source,target"
    file = write(tmp_path / "table.csv", heading, rows)
    with pytest.raises(launcher.InputError, match=rf"table\.csv.*{complaint}"):
        assign(tmp_path, SQUARE, ["a"], set={f"options.{option}": file})


def test_missing_trees_and_falling_costs_are_noticed(tmp_path):
    costs = [(s, t, 9 if t == "b" else 1) for s in "ac" for t in "abcd"]
    given = {
        "options.probe_costs": write(tmp_path / "costs.csv", "station,target,cost", costs),
        "options.routing_trees": write(tmp_path / "t.csv", "station,parent,child", ["aab", "abc"]),
    }
    log = (assign(tmp_path, SQUARE, ["a", "c"], set=given).folder / "run.log").read_text()
    assert "has no tree for c" in log and "from a costs less to c than to b" in log


def test_the_map_gives_each_station_and_its_links_one_colour(tmp_path):
    page = (assign(tmp_path, nx.path_graph("abcde"), ["a", "e"]).folder / "report.html").read_text()
    links = set(re.findall(r'stroke="(#\w+)"[^>]*><title>[^<]*: station (\w)<', page))
    marks = re.findall(r'<title>(\w)</title><rect[^>]* fill="(#\w+)"', page)
    assert links == {(colour, station) for station, colour in marks}
    assert len(dict(links)) == 2
