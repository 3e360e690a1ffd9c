"""Least delay, few paths, and the limits on paths."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

import launcher
from tests.helpers import networks, simulate, tamper

BOTH = pytest.mark.parametrize("problem", ["concurrent-flow", "benefit-flow"])
CASES = Path(__file__).with_name("cases")
POLSKA = {"network": "topohub:sndlib/polska", "default_capacity": 1200, "processes": 2}


def three_ways():
    """Routes from a to b with delays of 2, 4 and 12, and a bottleneck elsewhere at 80%."""
    graph = nx.DiGraph(demands=[("a", "b", 12), ("c", "d", 8)])
    for middle, delay in zip("xyz", (1, 2, 6), strict=True):
        nx.add_path(graph, ["a", middle, "b"], capacity=10, delay_ms=delay)
    graph.add_edge("c", "d", capacity=10, delay_ms=1)
    return graph


def least_delay(graph, result, problem):
    """By an LP over all simple paths, for the limit that the result's bound is about."""
    arcs = [(link.source, link.target, arc, {}) for arc, link in enumerate(result.links)]
    paths = [
        (row, [arc for *_, arc in path])
        for row, flow in enumerate(result.flows)
        for path in nx.all_simple_edge_paths(nx.MultiDiGraph(arcs), flow.source, flow.target)
    ]
    crosses = np.array([[arc in path for _, path in paths] for arc in range(len(arcs))]) * 1.0
    serves = np.array([[row == own for own, _ in paths] for row in range(len(result.flows))]) * 1.0
    capacity, limit = np.array([k.capacity for k in result.links]), result.details["delay"]["limit"]
    amounts, hops = [amount for *_, amount in graph.graph["demands"]], crosses.sum(axis=0)
    if problem == "concurrent-flow":
        return linprog(hops, crosses, limit * capacity, serves, amounts).fun
    rows = np.vstack([crosses, serves, -np.ones(len(paths))])
    return linprog(hops, rows, np.r_[capacity, amounts, -limit]).fun


@BOTH
@settings(max_examples=12)
@given(networks())
def test_both_bounds_hold_on_any_network(tmp_path, problem, graph):
    result = simulate(tmp_path, graph, problem=problem, deployable=True, processes=1, exact=True)
    delay, least = result.details["delay"], least_delay(graph, result, problem)
    assert result.status == "converged" and result.gap <= 0.01 and result.exact.agrees
    assert delay["bound"] * (1 - 1e-6) <= least <= delay["total"] * (1 + 1e-6)


@pytest.mark.parametrize("name", ["Abilene", "AttMpls", "Geant2012", "Uninett2010"])
def test_real_networks_get_short_and_mostly_single_paths(data, tmp_path, name):
    result = simulate(
        tmp_path, network=data / f"repetita/{name}.graph", deployable=True, processes=2
    )
    routing = result.details["routing"]
    assert result.gap <= 0.01 and result.details["delay"]["gap"] <= 0.02
    assert (
        routing["split_demands"] <= 0.02 * len(result.flows) and routing["smallest_share"] >= 0.01
    )


def run_case(folder, name, problem, **options):
    tables = {"source": CASES / name / "links.csv", "demands": CASES / name / "demands.csv"}
    config = {"network": tables, "options": options}
    return simulate(folder, config, problem=problem, processes=1)


@pytest.mark.parametrize(
    ("name", "problem", "least"),
    [
        pytest.param("concurrent-delay-20pct", "concurrent-flow", 4984, id="concurrent flow"),
        pytest.param("benefit-delay-83pct", "benefit-flow", 16.85, id="benefit flow"),
    ],
)
def test_links_of_no_delay_do_not_hide_the_least(tmp_path, name, problem, least):
    delay = run_case(tmp_path, name, problem, deployable=True).details["delay"]
    assert delay["total"] == pytest.approx(least, rel=0.02)
    assert delay["bound"] == pytest.approx(least, rel=0.02)


@pytest.mark.parametrize(
    ("name", "problem", "optimum"),
    [
        pytest.param("one-path-small", "concurrent-flow", 7.589, id="concurrent flow"),
        pytest.param("one-path-benefit", "benefit-flow", 1039.5, id="benefit flow"),
    ],
)
def test_single_paths_reach_the_optimum_of_a_milp(tmp_path, name, problem, optimum):
    result = run_case(tmp_path, name, problem, max_paths=1)
    assert result.objective == pytest.approx(optimum, rel=0.02)
    assert result.details["delay"]["gap"] is not None


def test_traffic_takes_the_quickest_routes_that_have_room(tmp_path):
    result = simulate(tmp_path, three_ways(), deployable=True)
    rates = sorted(path.rate for path in result.flows[0].paths)
    assert rates == pytest.approx([4, 8], abs=0.15)
    assert result.details["routing"] == {
        "paths": 3,
        "split_demands": 1,
        "most_paths": 2,
        "smallest_share": pytest.approx(1 / 3, abs=0.02),
        "mean_stretch": pytest.approx(40 / 32, abs=0.02),
        "max_stretch": 2,
        "delay_from": "delay_ms",
    }


@pytest.mark.parametrize(("column", "basis"), [("length", "distance"), ("weight", "weight")])
def test_delay_falls_back_on_distance_and_then_on_weight(tmp_path, column, basis):
    graph = three_ways()
    for *_, link in graph.edges(data=True):
        link[column] = link.pop("delay_ms")
    routing = simulate(tmp_path, graph, deployable=True).details["routing"]
    assert (routing["delay_from"], routing["max_stretch"]) == (basis, 2)


@pytest.mark.parametrize("limit", [{"max_paths": 1}, {"max_stretch": 1.5}])
@pytest.mark.parametrize(
    ("problem", "objective", "bound"), [("concurrent-flow", 1.2, 0.8), ("benefit-flow", 18, 20)]
)
def test_a_limit_is_kept_and_its_cost_is_told(tmp_path, limit, problem, objective, bound):
    result = simulate(tmp_path, {"options": limit}, network=three_ways(), problem=problem)
    assert result.status == "converged" and len(result.flows[0].paths) == 1
    assert (result.objective, result.bound) == pytest.approx((objective, bound), rel=0.011)
    assert "the bound is for routings without" in (result.folder / "report.html").read_text()


@BOTH
@pytest.mark.parametrize("rounds", [3, 12])
def test_a_stopped_run_keeps_the_limits_too(tmp_path, problem, rounds):
    options = {"max_paths": 2, "max_stretch": 1.3, "max_rounds": rounds}
    result = simulate(tmp_path, {"options": options}, problem=problem, **POLSKA)
    routing = launcher.verify(result.folder).details["routing"]
    assert result.status == "stopped" and routing["paths"]
    assert routing["most_paths"] <= 2 and routing["max_stretch"] <= 1.3


@BOTH
@pytest.mark.parametrize("clock", [{}, {"mode": "deadline", "deadline_ms": 1}])
def test_the_routing_is_repaired_after_a_failure(tmp_path, problem, clock):
    config = {
        "clock": clock,
        "faults": [{"kind": "delay", "probability": 0.05, "ms": 2}],
        "events": [{"kind": "link-down", "source": "Gdansk", "target": "Warsaw", "at_round": 300}],
    }
    result = simulate(tmp_path, config, problem=problem, deployable=True, **POLSKA)
    assert result.gap <= 0.01
    assert result.details["delay"]["gap"] <= 0.1
    assert launcher.replay(result.folder).divergence is None


def test_real_processes_that_crash_and_resume_give_the_simulated_answer(tmp_path):
    simulated = simulate(tmp_path, deployable=True, **POLSKA)
    late = simulated.rounds - 10
    config = {
        "options": {"max_rounds": late + 5},
        "clock": {"snapshot_rounds": 7},
        "faults": [
            {"kind": "kill", "target": "commodity/3", "at_round": late, "restart_after_ms": 0}
        ],
    }
    stopped = simulate(tmp_path, config, deployable=True, engine="processes", **POLSKA)
    result = launcher.resume(stopped.folder, set={"options.max_rounds": 10_000}, quiet=True)
    assert stopped.faults["kill"] == 1
    assert (result.flows, result.details) == (simulated.flows, simulated.details)


def test_only_a_plain_run_with_long_detours_names_the_flag(tmp_path):
    results = [simulate(tmp_path, deployable=flag, **POLSKA) for flag in (False, True)]
    pages = [(result.folder / "report.html").read_text() for result in results]
    assert ["add --deployable" in page for page in pages] == [True, False]


def test_the_paper_method_refuses_limits(tmp_path):
    with pytest.raises(launcher.InputError, match=r"options\.max_paths: needs method 'fast'"):
        simulate(tmp_path, {"options": {"max_paths": 2}}, method="paper", **POLSKA)


@BOTH
@pytest.mark.parametrize(
    ("part", "change", "complaint"),
    [
        ("delay", lambda d: d.update(bound=d["total"], gap=0), "overstated"),
        ("delay", lambda d: d.update(total=d["bound"]), "details.delay.total"),
        ("delay", lambda d: d.update(gap=0), "details.delay.gap"),
        ("delay", lambda d: d.update(limit=d["limit"] * 1.5), "overstated|not within the limit"),
        ("delay", lambda d: d.update(limit=d["limit"] / 1.5), "overstated|not within the limit"),
        ("delay", lambda d: d.update(tolls=[1e308] * len(d["tolls"])), "overstated"),
        ("delay", lambda d: d.update(tolls=[-1] * len(d["tolls"])), "negative toll"),
        ("delay", lambda d: d.pop("tolls"), "lacks"),
        ("routing", lambda r: r.update(split_demands=0), "split_demands"),
        ("routing", lambda r: r.update(mean_stretch=1), "mean_stretch"),
    ],
)
def test_verify_rejects_changed_claims(tmp_path, problem, part, change, complaint):
    result = simulate(tmp_path, three_ways(), problem=problem, deployable=True, processes=1)
    tamper(result, lambda stored: change(stored["details"][part]))
    with pytest.raises(launcher.Rejected, match=complaint):
        launcher.verify(result.folder)


@pytest.mark.parametrize(
    ("name", "loose", "tight"), [("max_paths", 2, 1), ("max_stretch", 2.5, 1.5)]
)
def test_verify_holds_the_paths_to_the_limits(tmp_path, name, loose, tight):
    folder = simulate(tmp_path, {"options": {name: loose}}, network=three_ways()).folder
    config = folder / "config.toml"
    config.write_text(config.read_text().replace(f"{name} = {loose}", f"{name} = {tight}"))
    with pytest.raises(launcher.Rejected, match=f"a -> b .* {name} = {tight}"):
        launcher.verify(folder)


@BOTH
def test_a_demand_that_pauses_keeps_its_paths(tmp_path, problem):
    events = [
        {"kind": "demand", "source": "a", "target": "b", "demand": amount, "at_round": round}
        for amount, round in ((0, 60), (12, 61))
    ]
    result = simulate(tmp_path, {"events": events}, network=three_ways(), problem=problem)
    assert result.events[1].rounds <= 3 and len(result.flows[0].paths) > 1
