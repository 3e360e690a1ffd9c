"""Benefit flow, flow control and positive LPs."""

import re
from math import exp, log

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import launcher
from launcher.formats import read_instance
from launcher.model.settings import NetworkSettings
from tests.helpers import DIAMOND_DEMANDS, DIAMOND_LINKS, networks, simulate, tamper, write_tables

FLOWS = pytest.mark.parametrize("problem", ["benefit-flow", "flow-control"])
POLSKA = {"network": "topohub:sndlib/polska", "default_capacity": 500, "processes": 1}
HEAVY = [(source, target, 3 * demand) for source, target, demand in DIAMOND_DEMANDS]


def brackets(result, optimum=None):
    low, high = sorted((result.objective, result.bound))
    return low - 1e-6 * high <= (optimum or result.exact.optimum) <= high * (1 + 1e-6)


@FLOWS
@pytest.mark.parametrize("name", ["Abilene", "Geant2012", "Bellcanada", "Deltacom"])
def test_fast_certifies_real_networks_with_and_without_caps(data, tmp_path, problem, name):
    network = data / f"repetita/{name}.graph"
    rows = read_instance(NetworkSettings(source=str(network))).demands
    benefits = np.random.default_rng(0).uniform(1, 10, len(rows))
    for column, values in {"demand": 3 * rows.amount, "benefit": benefits}.items():
        lines = (f"{s},{t},{v}" for s, t, v in zip(rows.source, rows.target, values, strict=True))
        (demands := tmp_path / "demands.csv").write_text(
            "\n".join([f"source,target,{column}", *lines])
        )
        solvable = name != "Deltacom" or problem == "flow-control"  # HiGHS takes long on that one
        result = simulate(
            tmp_path, problem=problem, network=network, demands=demands, processes=2, exact=solvable
        )
        assert result.gap <= 0.01 and result.rounds <= 250 and (not solvable or brackets(result))


def test_fast_certifies_the_public_lps(data, tmp_path):
    optima = re.findall(
        r"(?m)^\| (\S+\.(?:txt|gz)) \|.* ([\d.]+) \|$", (data / "SOURCES.md").read_text()
    )
    for name, optimum in optima:
        result = simulate(tmp_path, problem="positive-lp", network=data / "lp" / name, processes=2)
        assert (
            result.gap <= 0.01
            and result.bound <= result.objective
            and brackets(result, float(optimum))
        )
    assert len(optima) == 7


@FLOWS
def test_paper_is_within_a_tenth_of_the_optimum_on_polska(tmp_path, problem):
    result = simulate(tmp_path, problem=problem, method="paper", epsilon=0.2, exact=True, **POLSKA)
    assert brackets(result) and result.objective >= 0.9 * result.exact.optimum


@FLOWS
@given(
    networks(), st.sampled_from(["fast", "fast", "paper"]), st.booleans(), st.sampled_from([1, 3])
)
def test_every_flow_is_feasible_and_every_bound_valid(
    tmp_path, problem, graph, method, capped, processes
):
    demands = [(s, t, amount if capped else None) for s, t, amount in graph.graph["demands"]]
    arguments = {"method": method, "epsilon": 0.9, "processes": processes, "exact": True}
    result = simulate(tmp_path, graph, problem=problem, demands=demands, **arguments)
    assert result.status == "converged" and brackets(result)


def test_benefit_flow_shares_thin_routes_when_nearly_everything_fits(tmp_path):
    thin = [(end, middle, 1) for middle in "xyz" for end in "ab"]
    network = write_tables(tmp_path, [*thin, ("b", "c", 1000)], [("a", "b", 2.7), ("b", "c", 10)])
    config = {"network": network, "options": {"max_rounds": 150}}
    assert simulate(tmp_path, config, problem="benefit-flow").status == "converged"


def write_mps(path, packing, objective, limit, matrix):
    lines = ["NAME", "OBJSENSE", " MAX" if packing else " MIN", "ROWS", " N goal"]
    lines += [f" {'L' if packing else 'G'} r{i}" for i in range(len(limit))] + ["COLUMNS"]
    for j, cost in enumerate(objective):
        lines += [
            f" x{j} goal {cost}",
            *(f" x{j} r{i} {a}" for i, a in enumerate(matrix[:, j]) if a),
        ]
    path.write_text(
        "\n".join([*lines, "RHS", *(f" b r{i} {b}" for i, b in enumerate(limit)), "ENDATA"])
    )
    return path


@settings(max_examples=30)
@given(
    st.integers(0, 10**6),
    st.booleans(),
    st.sampled_from(["fast", "fast", "fast", "normal", "special", "trials"]),
)
def test_every_lp_answer_is_feasible_and_every_bound_valid(tmp_path, seed, packing, way):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(2, 6, 2)
    matrix = 10 ** random.uniform(-1, 1, (rows, columns)) * (random.random((rows, columns)) < 0.5)
    matrix[0, :], matrix[:, 0] = matrix[0] + 1, matrix[:, 0] + 1
    objective, limit = (10 ** random.uniform(-2, 2, size) for size in (columns, rows))
    objective[-1] *= random.random() < 0.7
    limit[-1] *= random.random() < 0.7
    config = {} if way == "fast" else {"method": "paper", "options": {"form": way, "epsilon": 0.9}}
    file = write_mps(tmp_path / "lp.mps", packing, objective, limit, matrix)
    result = simulate(
        tmp_path, config, problem="positive-lp", network=file, processes=1, exact=True
    )
    assert result.status == "converged" and brackets(result)


@FLOWS
@pytest.mark.parametrize("method", ["fast", "paper"])
def test_units_change_only_the_units(tmp_path, problem, method):
    found = []
    for unit in (1, 1e-7, 1e9):
        tables = (
            [(u, v, amount * unit) for u, v, amount in rows] for rows in (DIAMOND_LINKS, HEAVY)
        )
        config = {"problem": problem, "method": method, "network": write_tables(tmp_path, *tables)}
        found.append(simulate(tmp_path, config, epsilon=0.5, processes=1).objective / unit)
    assert found == pytest.approx([found[0]] * 3, rel=0.01)


def test_a_connection_keeps_to_its_given_path_or_the_lightest(tmp_path):
    (links := tmp_path / "l.csv").write_text(
        "source,target,capacity,weight\na,b,1,9\na,c,2,1\nc,b,2,1"
    )
    (demands := tmp_path / "d.csv").write_text("source,target,path\na,b,\na,b,a>b")
    result = simulate(tmp_path, problem="flow-control", network=links, demands=demands)
    assert [flow.paths[0].links for flow in result.flows] == [[2, 4], [0]]
    assert result.objective == pytest.approx(3, rel=0.01)
    with pytest.raises(launcher.InputError, match="max_hops: flow-control has no such option"):
        simulate(tmp_path, problem="flow-control", network=links, set={"options.max_hops": 1})


def test_benefit_flow_honours_max_hops(tmp_path):
    graph = nx.cycle_graph(5)
    config = {"problem": "benefit-flow", "options": {"max_hops": 3}}
    result = simulate(
        tmp_path, config, network=graph, demands=[(0, 1, None)], default_capacity=1, exact=True
    )
    assert result.objective == pytest.approx(1, rel=0.01) and brackets(result)


@FLOWS
def test_events_and_a_deadline_with_dead_agents(tmp_path, problem):
    config = {
        "problem": problem,
        "clock": {"mode": "deadline", "deadline_ms": 1},
        "faults": [
            {"kind": "delay", "probability": 0.05, "ms": 10},
            {"kind": "kill", "target": "commodity/7", "at_round": 9},
        ],
        "events": [{"kind": "link-down", "source": "Gdansk", "target": "Warsaw", "at_round": 30}],
    }
    result = simulate(tmp_path, config, exact=True, **POLSKA | {"processes": "each"})
    assert result.gap <= 0.01 and brackets(result) and len(result.dead) == 1
    assert launcher.verify(result.folder).events[0].rounds


def figure_1(matrix, epsilon, r):
    """The serial algorithm as printed, on a matrix in normalised form."""
    rows, gamma, delta, rho = len(matrix), 1 / matrix[matrix > 0].min(), (1 + epsilon) ** 2, 1 / r
    q = rho * log(6 * gamma * rows * exp(epsilon))
    phi = (r + delta) * (q + rho * log(q + rho * log(2 * rho * q)))
    psi, last_psi = rows, 6 * rows * phi / (r + delta) * exp(delta * phi / (r + delta))
    y = epsilon / (phi * ((matrix > 0) * matrix.sum(axis=1)[:, None]).max(axis=0))
    while psi <= last_psi:
        while (low := np.exp(phi * matrix @ y) / psi @ matrix < 1).any():
            y[low] *= 1 + epsilon / phi
        psi *= 1 + epsilon
    return y


@pytest.mark.parametrize(
    ("mode", "seed", "r", "engine"),
    [
        ("lockstep", 0, 0.7, "sim"),
        ("free", 1, 0.7, "sim"),
        ("free", 2, 1.0, "sim"),
        ("free", 3, 1.0, "processes"),
    ],
)
def test_the_distributed_protocol_matches_the_serial_figure_1(tmp_path, mode, seed, r, engine):
    jitter = [{"kind": "delay", "jitter_ms": 1, "distribution": "pareto"}] * (engine == "sim")
    config = {
        "problem": "flow-control",
        "network": write_tables(
            tmp_path, demands=[(s, t, "") for s, t, _ in [*DIAMOND_DEMANDS, ("A", "B", 0)]]
        ),
        "options": {"epsilon": 0.7, "r": r},
        "clock": {"mode": mode},
        "faults": jitter,
    }
    result = simulate(tmp_path, config, method="paper", seed=seed, engine=engine)
    matrix = np.zeros((len(result.links), len(result.flows)))
    for column, flow in enumerate(result.flows):
        for arc in flow.paths[0].links:
            matrix[arc, column] = 1 / result.links[arc].capacity
    serial = figure_1(matrix / matrix.max(), 0.7, r) / matrix.max()
    assert result.flows.totals() == pytest.approx(serial, rel=1e-12)
    assert result.status == "converged" and launcher.replay(result.folder).divergence is None


@pytest.mark.parametrize("form", ["special", "trials"])
def test_the_special_forms_cope_with_benefits_over_many_orders_of_magnitude(tmp_path, form):
    matrix = np.array([[1.0, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
    file = write_mps(tmp_path / "lp.mps", True, [1e6, 1.5e6, 1, 1e-6], [1, 2, 1], matrix)
    config = {
        "problem": "positive-lp",
        "method": "paper",
        "options": {"epsilon": 0.34, "form": form},
    }
    result = simulate(tmp_path, config, network=file, processes=1, exact=True)
    assert brackets(result) and result.objective >= 0.85 * result.exact.optimum


def scale_rates(stored):
    for flow in stored["flows"]:
        for path in flow["paths"]:
            path["rate"] *= 1.1


@FLOWS
@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (scale_rates, "overloaded"),
        (lambda r: r.update(bound=r["objective"]), "overstated"),
        (lambda r: r.update(objective=r["bound"]), "the objective"),
    ],
)
def test_verify_rejects_changed_flows(tmp_path, problem, change, complaint):
    result = simulate(tmp_path, problem=problem, **POLSKA)
    tamper(result, change)
    with pytest.raises(launcher.Rejected, match=complaint):
        launcher.verify(result.folder)


@pytest.mark.parametrize("packing", [True, False])
@pytest.mark.parametrize("part", ["variables", "duals"])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_verify_rejects_a_changed_lp_solution(tmp_path, packing, part, factor):
    file = write_mps(tmp_path / "lp.mps", packing, [2, 3], [4, 5], np.array([[1.0, 2], [3, 1]]))
    result = simulate(tmp_path, problem="positive-lp", network=file)

    def change(stored):
        values = stored["variables"] if part == "variables" else stored["details"]["duals"]
        values.update({name: value * factor for name, value in values.items()})

    tamper(result, change)
    with pytest.raises(launcher.Rejected):
        launcher.verify(result.folder)


@pytest.mark.parametrize("capacities", [(10, 100), (100, 10)])
def test_a_connection_takes_the_widest_of_parallel_links(tmp_path, capacities):
    network = write_tables(tmp_path, [("A", "B", c) for c in capacities], [("A", "B", 1000)])
    result = simulate(tmp_path, {"network": network}, problem="flow-control")
    assert result.objective == pytest.approx(100, rel=0.01)
    assert "unused: 1, such as A -> B with capacity 10." in (result.folder / "run.log").read_text()
