"""A routing in place stays while it is within the gap, and otherwise little of it moves."""

import networkx as nx
import numpy as np
import pytest

import launcher
from tests.helpers import simulate, tamper

BOTH = pytest.mark.parametrize("problem", ["concurrent-flow", "benefit-flow"])
POLSKA = {"network": "topohub:sndlib/polska", "default_capacity": 1200, "processes": 2}


def ladder():
    """A ring of six routers with two rungs."""
    graph = nx.cycle_graph(6)
    graph.add_edges_from([(0, 3), (1, 4)])
    for number, (*_, link) in enumerate(graph.edges(data=True)):
        link.update(capacity=(10, 16, 25)[number % 3], delay_ms=1 + number)
    return graph


def series(folder, matrices, problem, **options):
    given = {"network": ladder(), "demands": matrices, "problem": problem, "processes": 2}
    study = launcher.series({"options": options}, engine="sim", quiet=True, out=folder, **given)
    return study.steps


def matrix():
    return np.random.default_rng(1).uniform(1, 9, (6, 6)) * (1 - np.eye(6))


def two_ways(folder, tunnels, amounts=(6, 3, 1), **options):
    """Three demands reach z through m, and then by a quick way or a slow one, each of 10."""
    graph = nx.DiGraph(demands=list(zip("abc", "zzz", amounts, strict=True)))
    graph.add_edges_from(zip("abc", "mmm", strict=True), capacity=100, delay_ms=1)
    nx.add_path(graph, ["m", "quick", "z"], capacity=10, delay_ms=1)
    nx.add_path(graph, ["m", "slow", "z"], capacity=10, delay_ms=5)
    (file := folder / "today.csv").write_text(tunnels)
    return simulate(folder, {"options": options | {"start_from": str(file)}}, network=graph)


@BOTH
@pytest.mark.parametrize(
    "options",
    [{}, {"deployable": True}, {"max_paths": 1}, {"max_stretch": 1.5}],
    ids=["plain", "deployable", "one path", "little stretch"],
)
def test_a_repeated_matrix_moves_nothing_and_takes_one_round(tmp_path, problem, options):
    first, *repeats = series(tmp_path, [matrix()] * 3, problem, **options)
    assert [(step.moved, step.rounds) for step in repeats] == [(0, 1), (0, 1)]
    assert repeats[-1].objective == first.objective


@BOTH
def test_a_little_noise_moves_little(tmp_path, problem):
    noise = np.random.default_rng(2).lognormal(0, 0.03, (4, 6, 6))
    steps = series(tmp_path, list(matrix() * noise), problem, deployable=True)
    assert max(step.gap for step in steps) <= 0.01
    assert max(step.moved for step in steps[1:]) <= 0.03


def test_with_one_path_an_answer_is_never_worse_than_the_routing_in_place(tmp_path):
    noise = np.random.default_rng(3).lognormal(0, 0.05, (3, 6, 6))
    steps = series(tmp_path, list(matrix() * noise), "concurrent-flow", max_paths=1)
    assert all(step.objective <= step.before * (1 + 1e-9) for step in steps[1:])


def test_a_given_routing_within_the_gap_is_kept_although_it_is_slow(tmp_path):
    tunnels = "path\na>m>slow>z\nb>m>quick>z\nc>m>quick>z"
    result = two_ways(tmp_path, tunnels, amounts=(5, 3, 2))
    assert result.details["moved"] == 0
    assert "The routing in place is kept" in (result.folder / "report.html").read_text()


def test_just_the_excess_moves(tmp_path):
    result = two_ways(tmp_path, "path\na>m>slow>z\nb>m>quick>z\nc>m>slow>z", amounts=(5, 3, 2))
    assert result.details["moved"] == pytest.approx(0.2, abs=0.006)
    assert result.gap <= 0.01


def test_a_given_routing_is_brought_within_the_limits(tmp_path):
    tunnels = "path,share\na>m>slow>z,0.7\na>m>quick>z,0.3\nb>m>quick>z,1\nb>m>slow>z,0"
    result = two_ways(tmp_path, tunnels, max_paths=1)
    assert result.objective == pytest.approx(0.6)
    assert result.details["moved"] == pytest.approx(0.18)


@BOTH
def test_a_run_keeps_the_tunnels_of_an_earlier_one(tmp_path, problem):
    earlier = simulate(tmp_path, deployable=True, problem=problem, **POLSKA)
    config = {"options": {"start_from": earlier.folder / "tunnels.csv", "gap": 0.015}}
    result = simulate(tmp_path, config, problem=problem, **POLSKA)
    assert result.details["moved"] == 0
    assert result.objective == pytest.approx(earlier.objective)
    assert launcher.replay(result.folder).divergence is None


def test_verify_rejects_a_false_claim_of_what_moved(tmp_path):
    result = two_ways(tmp_path, "path\na>m>slow>z\nb>m>slow>z\nc>m>slow>z")
    tamper(result, lambda stored: stored["details"].update(moved=0.0))
    with pytest.raises(launcher.Rejected, match=r"details\.moved"):
        launcher.verify(result.folder)


def test_a_given_path_that_the_network_lacks_is_refused_with_its_line(tmp_path):
    with pytest.raises(launcher.InputError, match=r"today\.csv, line 2: .* needs a link a -> z"):
        two_ways(tmp_path, "path\na>z")


@BOTH
def test_agents_that_crash_while_the_demands_bid_come_back(tmp_path, problem):
    graph = ladder()
    graph.graph["demands"] = [(node, (node + 2) % 6, 9 + 2 * node) for node in range(6)]
    given = {"network": graph, "deployable": True, "problem": problem}
    calm = simulate(tmp_path, **given)
    when = {"at_round": calm.rounds - 8, "for_rounds": 5}
    crashes = [{"kind": "crash", "target": target} | when for target in ("commodity/3", "link/3")]
    result = simulate(tmp_path, {"faults": crashes}, **given)
    assert result.faults["crash"] == 2
    assert result.gap <= 0.01
    assert result.details["delay"]["gap"] <= 0.03
