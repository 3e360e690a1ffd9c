import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import launcher
from tests.helpers import networks, simulate, tamper
from tests.launcher.problems.test_packing import brackets


def measure(tmp_path, network, hops=6, **arguments):
    config = {"problem": "link-measurement", "options": {"max_hops": hops}}
    return simulate(
        tmp_path, config, **{"network": network, "processes": 2, "exact": True} | arguments
    )


@pytest.mark.parametrize("name", ["Abilene", "Geant2012"])
def test_fast_certifies_real_networks(data, tmp_path, name):
    result = measure(tmp_path, data / f"repetita/{name}.graph")
    assert result.gap <= 0.01 and result.rounds <= 600 and brackets(result)


def test_paper_is_within_a_tenth_of_the_optimum_on_polska(tmp_path):
    result = measure(tmp_path, "topohub:sndlib/polska", method="paper", epsilon=0.2)
    assert brackets(result) and result.objective <= 1.1 * result.exact.optimum


@given(networks(), st.sampled_from(["fast", "paper"]), st.integers(5, 7))
def test_every_schedule_is_feasible_and_every_bound_valid(tmp_path, graph, method, hops):
    rows = (f"{s},{t},{cost}" for s, t, cost in graph.graph["demands"])
    (pairs := tmp_path / "pairs.csv").write_text("\n".join(["source,target,cost", *rows]))
    result = measure(tmp_path, graph, hops, demands=pairs, method=method, epsilon=0.5)
    assert result.status == "converged" and brackets(result)


def test_a_walk_counts_each_crossing_and_what_none_reaches_is_excluded(tmp_path):
    result = measure(
        tmp_path, nx.path_graph("abcde"), 3, demands=[("a", "b", None), ("a", "e", None)]
    )
    assert {entry.what for entry in result.excluded} == {
        *(f"link {u} -> {v}" for u, v in ("cd", "dc", "de", "ed")),
        "pair a -> e",
    }
    assert result.objective == pytest.approx(2, rel=0.01)
    assert result.links[0].load == pytest.approx(3, rel=0.03)  # a-b-a-b, and a-b-c-b


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda r: [flow.update(paths=[]) for flow in r["flows"][:30]], "is covered only"),
        (lambda r: r.update(bound=r["objective"]), "overstated"),
    ],
)
def test_verify_rejects_a_changed_schedule(tmp_path, change, complaint):
    result = measure(tmp_path, "topohub:sndlib/polska", exact=False)
    tamper(result, change)
    with pytest.raises(launcher.Rejected, match=complaint):
        launcher.verify(result.folder)
