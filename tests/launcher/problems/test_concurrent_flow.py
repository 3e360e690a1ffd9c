from math import log
from statistics import median

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import launcher
from agent.kernels.blocking import loads, push_blocking_flows
from agent.kernels.paths import Paths
from agent.kernels.search import Graph
from agent.programs.concurrent_flow import paper as concurrent_paper
from launcher.model.distances import distances
from tests.helpers import DIAMOND_DEMANDS, DIAMOND_LINKS, networks, simulate, tamper, write_tables

ROUNDING = 1e-6  # HiGHS's tolerance


def brackets(result):
    optimum = result.exact.optimum
    return result.bound <= optimum * (1 + ROUNDING) and optimum <= result.objective * (1 + ROUNDING)


def test_fast_certifies_every_repetita_network_in_few_rounds(data, tmp_path):
    graphs = sorted((data / "repetita").glob("*.graph"))
    rounds = []
    for graph in graphs:
        small = graph.stat().st_size < 9000  # HiGHS takes many seconds on the others
        result = simulate(tmp_path, network=graph, processes=2, exact=small)
        assert result.status == "converged" and result.gap <= 0.01
        assert not small or brackets(result)
        rounds.append(result.rounds)
    assert len(graphs) == 22 and median(rounds) <= 50 and max(rounds) <= 400


def test_fast_reaches_a_tenth_of_a_percent_on_ta2(tmp_path):
    network = "topohub:sndlib/ta2"
    result = simulate(tmp_path, network=network, default_capacity=1e6, gap=1e-3, exact=True)
    assert result.gap <= 1e-3 and result.rounds <= 2000 and brackets(result)


@given(networks(), st.sampled_from(["fast", "paper"]), st.sampled_from([1, 2, "each"]))
def test_every_answer_is_feasible_and_every_bound_valid(tmp_path, graph, method, processes):
    result = simulate(tmp_path, graph, method=method, epsilon=0.3, processes=processes, exact=True)
    assert result.status == "converged" and brackets(result)


def test_a_hundred_equal_parallel_links_do_not_make_it_cycle(tmp_path):
    graph = nx.MultiDiGraph([("a", "b", {"capacity": 1})] * 100)
    result = simulate(tmp_path, graph, demands={("a", "b"): 50}, processes=1)
    assert result.status == "converged" and result.objective == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("method", ["fast", "paper"])
@pytest.mark.parametrize(("capacities", "demands"), [(1e9, 1), (1, 1e-7), (1e-12, 1e12)])
def test_units_change_only_the_units(tmp_path, method, capacities, demands):
    plain = simulate(tmp_path, {"network": write_tables(tmp_path)}, method=method, epsilon=0.3)
    network = write_tables(
        tmp_path,
        [(u, v, c * capacities) for u, v, c in DIAMOND_LINKS],
        [(u, v, d * demands) for u, v, d in DIAMOND_DEMANDS],
    )
    scaled = simulate(tmp_path, {"network": network}, method=method, epsilon=0.3)
    assert scaled.objective * capacities / demands == pytest.approx(plain.objective, rel=plain.gap)
    assert scaled.rounds == pytest.approx(plain.rounds, rel=0.2)


@pytest.mark.parametrize("method", ["fast", "paper"])
def test_max_hops_is_honoured(tmp_path, method):
    network = write_tables(
        tmp_path, [("a", "b", 1), ("a", "c", 9), ("c", "d", 9), ("d", "b", 9)], [("a", "b", 5)]
    )
    for hops, optimum in [(2, 5), (3, 0.5)]:
        config = {"network": network, "options": {"max_hops": hops, "epsilon": 0.2}}
        result = simulate(tmp_path, config, method=method, exact=True)
        assert result.exact.optimum == pytest.approx(optimum) and brackets(result)
        assert result.objective < 1.1 * optimum


class TestPaper:
    EPSILON = 0.2

    def test_it_is_within_a_tenth_of_the_optimum_on_abilene(self, data, tmp_path):
        network = data / "repetita/Abilene.graph"
        result = simulate(
            tmp_path,
            network=network,
            method="paper",
            epsilon=0.2,
            processes=2,
            engine="processes",
            exact=True,
        )
        assert brackets(result) and result.objective <= 1.1 * result.exact.optimum

    @pytest.fixture
    def history(self, tmp_path, monkeypatch):
        """The result on the diamond, and each step's phase and loads."""
        steps, review = [], concurrent_paper.Phases.review

        def watched(referee, board, role):
            if role == "commodity" and len(steps) < board.round:
                steps.append((referee.phase, board["load"]))
            return review(referee, board, role)

        monkeypatch.setattr(concurrent_paper.Phases, "review", watched)
        config = {"network": write_tables(tmp_path)}
        return simulate(tmp_path, config, method="paper", epsilon=self.EPSILON), steps

    def test_no_step_exceeds_the_step_size_limit(self, history):
        result, steps = history
        capacity = np.array([link.capacity for link in result.links])
        load = np.array([0 * capacity] + [load for phase, load in steps if phase])
        limit = self.EPSILON**2 / log(len(capacity)) * (load[:-1] + self.EPSILON * capacity)
        growth = np.diff(load, axis=0)
        assert (growth >= -1e-12).all() and (growth <= limit + 1e-12).all()
        assert (growth > 0.2 * limit).any()

    def test_flow_is_conserved_at_the_end_of_every_phase(self, history):
        result, steps = history
        wanted = {
            node: sum(d * ((s == node) - (t == node)) for s, t, d in DIAMOND_DEMANDS)
            for node in "ABCD"
        }
        signs = [
            [(link.source == node) - (link.target == node) for link in result.links]
            for node in wanted
        ]
        sent = {phase: np.dot(signs, load) for phase, load in steps if phase}
        routed = [outflow[0] / wanted["A"] for outflow in sent.values()]
        for part, outflow in zip(routed, sent.values(), strict=True):
            assert outflow == pytest.approx(part * np.array(list(wanted.values())))
        # The scale only ever falls, so no phase routes less than the one before.
        assert routed[0] > 0 and (np.diff([0, *routed], 2) > -1e-9 * routed[0]).all()

    def test_the_answer_holds_no_pre_flow(self, tmp_path):
        network = write_tables(
            tmp_path, [("a", "b", 4), ("b", "c", 4), ("c", "d", 4)], [("a", "c", 2)]
        )
        result = simulate(tmp_path, {"network": network}, method="paper", epsilon=self.EPSILON)
        assert [link.load for link in result.links] == [2, 0, 2, 0, 0, 0]

    @given(st.integers(0, 10**6))
    def test_a_step_routes_a_blocking_flow_on_near_shortest_paths(self, seed):
        random, nodes = np.random.default_rng(seed), 6
        tail, head = np.array([*nx.complete_graph(nodes, nx.DiGraph).edges]).T
        length, quota = random.uniform(1, 3, len(tail)), random.uniform(0.1, 1, len(tail))
        length[(tail == 0) | (head == 1)] += (
            5 * ((tail == 0) & (head == 1))[(tail == 0) | (head == 1)]
        )
        graph, ends = Graph.of(nodes, tail, head, quota > 0), (np.int32([0]), np.int32([1]))
        no_limit = np.array([np.inf])
        paths, _, (shortest,) = push_blocking_flows(
            graph, length, *ends, Paths.none(1), no_limit, no_limit, 1.3, 0.0, quota
        )
        load = loads(paths, len(tail))[:, 0]
        assert (np.add.reduceat(length[paths.arcs], paths.first_arc[:-1]) <= 1.3 * shortest).all()
        assert (load <= quota + 1e-12).all()
        left = load < quota - 1e-12
        assert distances(nodes, tail[left], head[left], length[left], *ends) > 1.3 * shortest


def first_path(result):
    return result["flows"][0]["paths"][0]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (
            lambda r: first_path(r).update(rate=first_path(r)["rate"] * 1.000001),
            "the flow of A -> D",
        ),
        (lambda r: first_path(r).update(rate=-1), "impossible rate"),
        (lambda r: first_path(r)["links"].reverse(), "is broken"),
        (lambda r: first_path(r)["links"].pop(), "misses its target"),
        (lambda r: first_path(r)["links"].append(99), "unknown link"),
        (lambda r: first_path(r).update(links=[]), "is empty"),
        (lambda r: first_path(r).update(links=["x"]), "no integer"),
        (lambda r: r["flows"].pop(), "one for each demand"),
        (lambda r: r.update(bound=r["bound"] * 1.0001), "overstated"),
        (lambda r: r.update(objective=r["bound"] * 0.99), "the objective"),
        (lambda r: r.update(gap=0), "the gap"),
        (lambda r: r.update(dead=["commodity/0"]), "dead is given as"),
        (lambda r: r["links"][0].update(capacity=1e9), "with capacity"),
        (lambda r: r["links"][0].update(load=0), "the load of A -> B"),
        (lambda r: r["links"][1].update(price=-1), "negative price"),
        (lambda r: r.pop("objective"), "objective"),
    ],
)
def test_verify_rejects_a_changed_result(tmp_path, change, complaint):
    result = simulate(tmp_path, {"network": write_tables(tmp_path)})
    assert launcher.verify(result.folder) == result
    tamper(result, change)
    with pytest.raises(launcher.Rejected, match=complaint):
        launcher.verify(result.folder)


def test_verify_rejects_a_stopped_run_that_claims_to_have_converged(tmp_path):
    result = simulate(tmp_path, {"network": write_tables(tmp_path), "options": {"max_rounds": 2}})
    assert (result.status, result.rounds) == ("stopped", 2)
    tamper(result, lambda stored: stored.update(status="converged"))
    with pytest.raises(launcher.Rejected, match="claims to have converged"):
        launcher.verify(result.folder)


@pytest.mark.parametrize(("demand", "rounds", "is_proven"), [(15, 1, False), (30, 100, True)])
def test_only_the_bound_can_show_that_traffic_does_not_fit(tmp_path, demand, rounds, is_proven):
    network = write_tables(tmp_path, [("a", "b", 10)] * 2, [("a", "b", demand)])
    options = {"max_rounds": rounds, "bundles": False}
    result = simulate(tmp_path, {"network": network, "options": options})
    assert result.objective > 1
    assert ("does not fit" in (result.folder / "report.html").read_text()) == is_proven
