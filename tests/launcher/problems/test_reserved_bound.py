"""The cost-share bound of reserved delivery."""

import pytest

import launcher
from benchmarks.papers import qiu_turner
from benchmarks.papers.qiu_turner import optimum
from launcher.model.errors import Rejected
from tests.helpers import tamper
from tests.launcher.problems.test_reserved_delivery import FORK, deliver, network


@pytest.mark.parametrize("name", qiu_turner.REAL_NETWORKS)
def test_the_bound_is_within_a_fiftieth_of_the_optimum_on_real_networks(name):
    graph = qiu_turner.real(name, 10, seed=0)
    best = optimum(graph, 3 * 3)
    assert 0.98 * best <= qiu_turner.solve(graph, 3, "fast").bound <= best * (1 + 1e-9)


def test_a_run_cut_short_while_it_raises_the_bound_has_its_proof(tmp_path):
    graph = qiu_turner.torus(8, 0, side=5)
    whole, radial = deliver(tmp_path, graph, gap=1e-4), deliver(tmp_path, graph, "paper").bound
    result = deliver(tmp_path, graph, gap=1e-4, max_rounds=whole.rounds - 100)
    assert result.status == "stopped" and result.flows == whole.flows
    assert radial < launcher.verify(result.folder).bound < whole.bound


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda proof: proof.clear(), "overstated"),
        (lambda proof: proof[0].update(shares={"a": 1.7, "b": 0.9}), "link r -> a exceed"),
        (lambda proof: proof[0].update(shares={"a": 0, "b": 1.1}), "link r -> a exceed"),
        (lambda proof: proof[0].update(shares={}, others=1e308), "link r -> a exceed"),
        (lambda proof: proof[0].update(shares={"a": -1, "b": 1}), "not a list of links"),
        (lambda proof: proof[0].update(shares={"r": 0}), "not a list of links"),
        (lambda proof: proof[0].update(link=-1), "not a list of links"),
        (lambda proof: proof.append(proof[0]), "not a list of links"),
    ],
)
def test_the_check_rejects_false_cost_shares(tmp_path, change, complaint):
    result = deliver(tmp_path, network(FORK, [("a", 3), ("b", 1)]))
    tamper(result, lambda stored: change(stored["details"]["cost_shares"]))
    with pytest.raises(Rejected, match=complaint):
        launcher.verify(result.folder)
