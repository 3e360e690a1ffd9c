"""Equal parallel circuits are one bundle: one path to the agents, and even loads in the answer."""

import csv

import networkx as nx
import pytest

import launcher
from tests.helpers import simulate, tamper

BOTH = pytest.mark.parametrize("problem", ["concurrent-flow", "benefit-flow"])


def chain(demand=12):
    """Two circuits of 10 from a to b, and three of 8 from b to c."""
    graph = nx.MultiDiGraph(demands=[("a", "c", demand)])
    graph.add_edges_from([("a", "b")] * 2, capacity=10)
    graph.add_edges_from([("b", "c")] * 3, capacity=8)
    return graph


def tunnels_of(result):
    with (result.folder / "tunnels.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@BOTH
@pytest.mark.parametrize("options", [{}, {"max_paths": 1}], ids=["plain", "one path"])
def test_a_path_over_bundles_is_one_tunnel_and_loads_its_circuits_evenly(
    tmp_path, problem, options
):
    result = simulate(tmp_path, {"options": options}, network=chain(), problem=problem, exact=True)
    assert [link.load for link in result.links] == pytest.approx([6, 6, 4, 4, 4], rel=0.011)
    assert result.details["routing"]["paths"] == 1
    assert [(row["path"], row["share"]) for row in tunnels_of(result)] == [("a>b>c", "1.0")]
    assert result.exact.agrees
    assert launcher.verify(result.folder).bound_checked


def test_a_key_treats_the_circuits_apart(tmp_path):
    result = simulate(tmp_path, {"options": {"bundles": False, "max_paths": 1}}, network=chain())
    assert result.objective == 1.5


@pytest.mark.parametrize("column", ["capacity", "weight", "delay_ms"])
def test_circuits_that_differ_are_no_bundle(tmp_path, column):
    graph = nx.MultiDiGraph(demands=[("a", "b", 12)])
    for value in (10, 12):
        graph.add_edge("a", "b", **{"capacity": 12, column: value})
    assert simulate(tmp_path, {"options": {"max_paths": 1}}, network=graph).objective == 1


def test_a_failed_circuit_leaves_its_traffic_to_the_others_and_moves_no_tunnel(tmp_path):
    study = launcher.failures(network=chain(), engine="sim", quiet=True, out=tmp_path / "study")
    failures = [step for step in study.steps if step.before is not None]
    assert [step.before for step in failures] == pytest.approx([1.2, 1.2, 0.75, 0.75, 0.75])
    assert [step.objective for step in failures] == pytest.approx([1.2, 1.2, 0.75, 0.75, 0.75])
    assert [step.moved for step in failures] == pytest.approx([0] * 5, abs=1e-12)


def test_a_given_tunnel_takes_whole_bundles_even_when_its_first_circuit_is_down(tmp_path):
    (file := tmp_path / "tunnels.csv").write_text("path\na>b>c")
    config = {"network": {"tunnels": str(file)}}
    study = launcher.failures(config, network=chain(), engine="sim", quiet=True, out=tmp_path / "s")
    assert max(step.objective for step in study.steps) == pytest.approx(1.2)
    assert not any(step.lost_demand for step in study.steps)


def test_verify_rejects_uneven_loads(tmp_path):
    def use_one_circuit(stored):
        for path in stored["flows"][0]["paths"]:
            path["links"][0] = 0

    tamper(result := simulate(tmp_path, network=chain()), use_one_circuit)
    with pytest.raises(launcher.Rejected, match="circuits of a -> b do not share"):
        launcher.verify(result.folder)
