from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import launcher
from agent.programs.reserved_delivery.arcs import MIXED
from agent.programs.reserved_delivery.programs import Routers
from benchmarks.papers import qiu_turner
from benchmarks.papers.qiu_turner import optimum
from launcher.model.errors import InputError, Rejected, RunError
from tests.compatibility.support import rows_of
from tests.helpers import simulate, tamper
from tests.processes import ROOT

CONFIG = ROOT / "configs" / "reserved-delivery.toml"
METHODS = ("paper", "fast")


def reserve(load, margin=3):
    return load + margin * np.sqrt(load)


def network(arcs, demands):
    """Arcs are (tail, head, length, bandwidth or None), and demands are from "r"."""
    graph = nx.MultiDiGraph(demands=[("r", sink, amount) for sink, amount in demands])
    for tail, head, length, bandwidth in arcs:
        stated = {} if bandwidth is None else {"capacity": bandwidth}
        graph.add_edge(tail, head, length=length, **stated)
    return graph


def deliver(folder, graph, method="fast", processes=1, **options):
    config = {"problem": "reserved-delivery", "method": method, "options": options}
    return simulate(folder, config, network=graph, processes=processes)


def routes(result):
    """For each sink, its rate on each path, with the path spelled by its routers."""
    return {
        flow.target: {
            "".join(result.links[arc].target for arc in path.links): path.rate
            for path in flow.paths
        }
        for flow in result.flows
    }


def shortest_path_tree(graph, margin):
    paths = nx.shortest_path(graph, graph.graph["demands"][0][0], weight="length")
    loads = {}
    for _, sink, amount in graph.graph["demands"]:
        for arc in nx.utils.pairwise(paths[sink]):
            loads[arc] = loads.get(arc, 0) + amount
    return sum(graph.edges[arc]["length"] * reserve(x, margin) for arc, x in loads.items())


def serial_ldf(graph, margin):
    """Largest Demand First in one place, with no bandwidth limits."""
    loads, parent = {}, {}
    for source, sink, amount in sorted(graph.graph["demands"], key=lambda demand: -demand[2]):

        def increment(tail, head, link, amount=amount):
            load = loads.get((tail, head), 0)
            extra = link["length"] * (reserve(load + amount, margin) - reserve(load, margin))
            return extra if parent.get(head, tail) == tail else None

        for tail, head in nx.utils.pairwise(nx.dijkstra_path(graph, source, sink, increment)):
            loads[tail, head], parent[head] = loads.get((tail, head), 0) + amount, tail
    return sum(graph.edges[arc]["length"] * reserve(x, margin) for arc, x in loads.items())


def tight_torus(seed):
    graph = qiu_turner.torus(8, seed, side=5)
    nx.set_edge_attributes(graph, reserve(3.5), "capacity")
    return graph


FORK = [("r", "a", 10, None), ("r", "b", 10, None), ("a", "b", 1, None)]


@pytest.mark.parametrize("method", METHODS)
def test_nearby_sinks_share_a_path(tmp_path, method):
    result = deliver(tmp_path, network(FORK, [("a", 3), ("b", 1)]), method)
    assert routes(result) == {"a": {"a": 3}, "b": {"ab": 1}}
    assert [(link.load, link.reserved) for link in result.links] == [(4, 10), (0, 0), (1, 4)]
    assert (result.status, result.objective) == ("converged", 104)
    assert result.bound == pytest.approx(100 if method == "paper" else 104, rel=0.01)


@pytest.mark.parametrize("option", ["k", "alpha"])
def test_steady_traffic_takes_shortest_paths(tmp_path, option):
    result = deliver(tmp_path, network(FORK, [("a", 3), ("b", 1)]), **{option: 0})
    assert (result.objective, result.gap) == (40, 0)


@pytest.mark.parametrize("seed", range(3))
def test_paper_is_the_serial_algorithm(tmp_path, seed):
    graph = qiu_turner.torus(15, seed, side=9)
    result = deliver(tmp_path, graph, "paper", alpha=2)
    assert result.objective == pytest.approx(serial_ldf(graph, 6), rel=1e-9)


@pytest.mark.parametrize(("sinks", "spread", "printed"), [(50, 1, 1.6), (25, 5, 2.05)])
def test_the_torus_figures_reproduce(sinks, spread, printed):
    results = [qiu_turner.solve(qiu_turner.torus(sinks, seed), spread) for seed in range(12)]
    assert np.mean([r.objective / r.bound for r in results]) == pytest.approx(printed, rel=0.05)


def test_fast_is_near_the_optimum_and_beats_both_its_starts():
    ratios = []
    for seed in range(10):
        graph = qiu_turner.torus(10, seed)
        result, best = qiu_turner.solve(graph, 1, "fast", gap=1), optimum(graph, 3)
        starts = serial_ldf(graph, 3), shortest_path_tree(graph, 3)
        assert result.bound <= best <= result.objective * (1 + 1e-9)
        assert result.objective <= min(starts) * (1 + 1e-9)
        ratios.append([result.objective / best, min(starts) / best])
    fast, better_start = np.mean(ratios, axis=0)
    assert fast < min(1.02, better_start)


def test_the_routers_remove_flow_that_runs_in_a_circle(tmp_path, monkeypatch):
    """They are made to start with a circle a -> b -> a, beside the path to b."""
    graft = Routers._graft

    def with_a_circle(routers):
        graft(routers)
        for router in routers.routers.values():
            for arc in (*router.into.values(), *router.out.values()):
                arc.carry(((MIXED, 2.0),) if arc.id in (1, 2) else ())

    monkeypatch.setattr(Routers, "_graft", with_a_circle)
    graph = network([("r", "a", 1, None), ("a", "b", 1, None), ("b", "a", 1, 1)], [("b", 1)])
    result = deliver(tmp_path, graph, max_rounds=20)
    assert routes(result) == {"b": {"ab": 1}}
    first = next(row for row in rows_of(result.folder / "rounds.csv") if row["objective"])
    assert float(first["objective"]) == result.objective == 8


def test_lb_star_is_marked_as_no_bound_and_is_none(tmp_path):
    graph = network(FORK, [("a", 3), ("b", 1)])
    nx.set_node_attributes(graph, {"r": (0, 0), "a": (-1, 9), "b": (1, 9)}, "pos")
    result = deliver(tmp_path, graph)
    assert result.details["lb_star"]["is_bound"] is False
    assert result.details["lb_star"]["sectors"]["2"] == pytest.approx(10 * reserve(3) + 40)
    assert result.details["lb_star"]["sectors"]["2"] > result.objective > result.bound


@pytest.mark.parametrize("method", METHODS)
def test_a_sink_splits_where_one_path_lacks_the_bandwidth(tmp_path, method):
    graph = network([("r", "a", 1, 10), ("r", "b", 1, 4), ("b", "a", 1, None)], [("a", 5)])
    assert routes(deliver(tmp_path, graph, method)) == {"a": {"a": 4, "ba": 1}}
    with pytest.raises(InputError, match="sink a would be left unserved: no single path"):
        deliver(tmp_path, graph, method, single_path=True)


# Serving s through a, which is the shorter way, takes the only route to t.
BLOCKING = [("r", "a", 1, 4), ("r", "b", 2, 4), ("a", "s", 1, 4), ("a", "t", 1, 4)]
BLOCKING += [("b", "s", 1, 4)]


@pytest.mark.parametrize(("method", "single_path"), [("paper", False), ("fast", True)])
def test_an_early_path_gives_way(tmp_path, method, single_path):
    graph = network(BLOCKING, [("s", 1), ("t", 1)])
    result = deliver(tmp_path, graph, method, single_path=single_path)
    assert routes(result) == {"s": {"bs": 1}, "t": {"at": 1}}


def test_a_failed_heuristic_names_the_sinks_left_unserved(tmp_path):
    with pytest.raises(RunError, match="sink t left unserved"):
        deliver(tmp_path, network(BLOCKING, [("s", 1), ("t", 1)]), "paper", single_path=True)
    two_arcs = [("r", "m", 1, 3), ("r", "m", 1, 3), *(("m", sink, 1, None) for sink in "abc")]
    with pytest.raises(RunError, match=r"sink [abc] left unserved"):
        deliver(tmp_path, network(two_arcs, [(s, 2) for s in "abc"]), k=0, single_path=True)


@pytest.mark.parametrize(
    ("arcs", "complaint"),
    [
        ([("a", "r", 1, None), ("r", "b", 1, 0)], "sinks a, b would be left unserved: .* no route"),
        ([("r", "a", 1, 4), ("a", "b", 1, None)], "sinks a, b would .* rate of 1 there, not 2"),
        ([("r", "a", 1, None), ("a", "b", 1, 1.75)], "sink b would .* rate of 0.25 there, not 1"),
    ],
)
def test_infeasible_input_is_refused_with_its_sinks(tmp_path, arcs, complaint):
    with pytest.raises(InputError, match=complaint):
        deliver(tmp_path, network(arcs, [("a", 1), ("b", 1)]))


def test_a_sink_with_no_route_can_be_dropped(tmp_path):
    graph = network([("r", "a", 1, None), ("b", "r", 1, None)], [("a", 1), ("b", 1)])
    drop = {"network.disconnected": "drop"}
    result = simulate(tmp_path, problem="reserved-delivery", network=graph, set=drop)
    assert routes(result) == {"a": {"a": 1}}
    assert [exclusion.reason for exclusion in result.excluded] == ["no route"]


def test_a_second_source_is_refused(tmp_path):
    graph = network(FORK, [("a", 1)])
    graph.graph["demands"].append(("a", "b", 1))
    with pytest.raises(InputError, match="demand a -> b is not from r"):
        deliver(tmp_path, graph)


@st.composite
def instances(draw):
    """One-way and parallel arcs, from one sink up, and figures over four orders of magnitude."""
    nodes = ["r", *"abcde"[: draw(st.integers(1, 5))]]
    sizes = st.floats(-2, 2).map(lambda exponent: 10**exponent)
    pairs = st.sampled_from([(u, v) for u, v in product(nodes, nodes) if u != v])
    ring = list(nx.utils.pairwise(nodes, cyclic=True))
    # The ring has room for all the demand, so each instance can be served.
    arcs = [(*pair, draw(sizes), draw(st.sampled_from([None, 1e4]))) for pair in ring]
    bandwidths = sizes | st.none() if draw(st.booleans()) else st.none()
    arcs += [(*pair, draw(sizes), draw(bandwidths)) for pair in draw(st.lists(pairs, max_size=12))]
    demands = st.lists(st.tuples(st.sampled_from(nodes[1:]), sizes), min_size=1, max_size=5)
    return network(arcs, draw(demands))


@given(
    graph=instances(),
    alpha=st.sampled_from([0, 0.1, 1, 5]),
    single_path=st.booleans(),
    algorithm=st.sampled_from(["sampled", "all-trees"]),
)
def test_every_answer_is_feasible_and_every_bound_valid(
    tmp_path_factory, graph, alpha, single_path, algorithm
):
    """Limits can only raise the optimum, so the bound is held to the optimum without them."""
    folder, best = tmp_path_factory.mktemp("runs"), optimum(graph, 3 * alpha)
    paper, fast = (
        deliver(folder, graph, m, alpha=alpha, single_path=single_path, gap=1e-4) for m in METHODS
    )
    assert fast.objective <= paper.objective * (1 + 1e-9) and fast.bound >= paper.bound * (1 - 1e-9)
    options = {"alpha": alpha, "single_path": single_path, "algorithm": algorithm}
    for result in (paper, fast, deliver(folder, graph, "paper", **options)):
        assert result.status == "converged"
        assert result.bound * (1 - 1e-9) <= best <= result.objective * (1 + 1e-9)
        for link in result.links:
            assert reserve(link.load, 3 * alpha) <= (link.capacity or np.inf) * (1 + 1e-9)
        for flow, (_, _, amount) in zip(result.flows, graph.graph["demands"], strict=True):
            assert sum(path.rate for path in flow.paths) == pytest.approx(amount)
            assert len(flow.paths) == 1 or not single_path


@pytest.mark.parametrize("single_path", [False, True])
def test_shares_change_nothing_and_runs_replay(tmp_path, single_path):
    graph = tight_torus(seed=1)
    one, *others = (
        deliver(tmp_path, graph, processes=count, single_path=single_path)
        for count in (1, 4, "each")
    )
    for other in others:
        assert (other.flows, other.rounds, other.details) == (one.flows, one.rounds, one.details)
    assert launcher.replay(others[0].folder).divergence is None


@pytest.mark.parametrize("single_path", [False, True])
def test_reattachment_saves_within_bandwidth_limits(tmp_path, single_path):
    def cost(seed, method):
        return deliver(tmp_path, tight_torus(seed), method, single_path=single_path).objective

    savings = [cost(seed, "paper") - cost(seed, "fast") for seed in range(4)]
    assert min(savings) >= 0
    assert max(savings) > 1


def test_routers_and_the_billboard_come_back_from_snapshots(tmp_path):
    calm = deliver(tmp_path, tight_torus(seed=1))
    kills = [("router/*", 45), ("billboard", 90), ("router/*", calm.rounds - 15)]
    faults = [{"kind": "kill", "target": t, "at_round": r, "restart_after_ms": 1} for t, r in kills]
    config = {"problem": "reserved-delivery", "faults": faults, "clock": {"snapshot_rounds": 10}}
    shaken = simulate(tmp_path, config, network=tight_torus(seed=1), processes=3)
    assert shaken.faults["kill"] >= len(kills)
    assert (shaken.flows, shaken.bound) == (calm.flows, calm.bound)


def test_a_run_cut_short_keeps_its_best_subnetwork(tmp_path):
    graph = qiu_turner.torus(8, 0, side=5)
    result = deliver(tmp_path, graph, max_rounds=35)
    assert result.status == "stopped"
    assert result.objective == pytest.approx(shortest_path_tree(graph, 3))


def reroute(stored):
    """All of the flow on the direct arc, with consistent figures."""
    stored["flows"][0]["paths"] = [{"links": [0], "rate": 5}]
    for link, load in zip(stored["links"], (5, 0, 0), strict=True):
        link.update(load=load, reserved=reserve(load))


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda stored: stored.update(objective=stored["objective"] * 0.99), "the objective"),
        (lambda stored: stored.update(bound=stored["bound"] * 1.01), "overstated"),
        (lambda stored: stored["links"][0].update(reserved=4), "the reservation"),
        (lambda stored: stored["links"][0].pop("reserved"), "the reservation"),
        (lambda stored: stored["flows"][0]["paths"].pop(), "the flow of"),
        (reroute, "more than its bandwidth"),
    ],
)
def test_the_check_rejects_a_false_result(tmp_path, change, complaint):
    graph = network([("r", "a", 1, 10), ("r", "b", 1, 4), ("b", "a", 1, None)], [("a", 5)])
    result = deliver(tmp_path, graph)
    tamper(result, change)
    with pytest.raises(Rejected, match=complaint):
        launcher.verify(result.folder)


def test_the_check_rejects_a_second_path(tmp_path):
    result = deliver(tmp_path, network(FORK, [("b", 2)]), single_path=True)
    split = [{"links": [1], "rate": 1}, {"links": [0, 2], "rate": 1}]
    tamper(result, lambda stored: stored["flows"][0].update(paths=split))
    with pytest.raises(Rejected, match="sink b is on more than one path"):
        launcher.verify(result.folder)


def test_the_shipped_config_runs_as_real_processes(tmp_path):
    result = launcher.run(CONFIG, out=tmp_path / "real", quiet=True)
    assert (result.status, result.processes) == ("converged", 26)
    assert result.flows == simulate(tmp_path, CONFIG, processes=1).flows


def test_the_benchmark_prints_both_figures(data, capsys, monkeypatch):
    monkeypatch.setattr(qiu_turner, "POINTS", [(1, 1)])
    monkeypatch.setattr(qiu_turner, "EXACT_SINKS", 1)
    qiu_turner.main(instances=1)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[:3] for row in rows].count(["1", "1", "1.00"]) == 2  # one sink meets the bound
