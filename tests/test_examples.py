"""The two textbook algorithms in examples/."""

import re
import shlex

import networkx as nx
import numpy as np
import pytest

import launcher
from tests.compatibility.support import billboard
from tests.helpers import simulate, tamper, write_tables
from tests.processes import ROOT

DUAL_GRADIENT = f"{ROOT}/examples/dual_gradient.py:DualGradient"
BELLMAN_FORD = f"{ROOT}/examples/bellman_ford.py:BellmanFord"
LOSS = {"kind": "drop", "probability": 0.3, "only": "letters"}
CUT = {"kind": "drop", "probability": 1, "between": ["n0", "n1"]}
FREE = {"clock": {"mode": "free"}}


def ring(without=()):
    """Seven routers. The way round from n0 to n1 is far longer than their link."""
    graph = nx.Graph()
    for node in range(7):
        graph.add_edge(f"n{node}", f"n{(node + 1) % 7}", weight=1 + node, delay_ms=3 + node)
    graph.add_edge("n2", "n5", weight=2, delay_ms=1)
    graph.remove_edges_from(without)
    return graph


def distances(folder, *faults, engine="sim", **config):
    config = {"problem": BELLMAN_FORD, "options": {"patience": 12}, "faults": faults} | config
    result = simulate(folder, config, network=ring(), engine=engine)
    assert result.status == "converged" and launcher.replay(result.folder).divergence is None
    return result


def dijkstra(*without):
    return nx.single_source_dijkstra_path_length(ring(without), "n0")


def test_lost_letters_cost_bellman_ford_rounds_and_not_its_answer(tmp_path):
    sound, lossy = distances(tmp_path), distances(tmp_path, LOSS)
    assert sound.variables == lossy.variables == dijkstra()
    assert sound.rounds < lossy.rounds and not lossy.excluded


@pytest.mark.parametrize("clock", [{}, FREE])
def test_it_does_without_a_link_whose_letters_are_all_lost(tmp_path, clock):
    result = distances(tmp_path, CUT, **clock)
    assert result.variables == dijkstra(("n0", "n1")) != dijkstra()
    assert {entry.what for entry in result.excluded} == {"n0 -> n1", "n1 -> n0"}


@pytest.mark.parametrize("clock", [{}, FREE])
def test_it_does_without_a_router_that_has_crashed(tmp_path, clock):
    result = distances(tmp_path, {"kind": "crash", "target": "router/n1", "at_round": 9}, **clock)
    assert result.variables == dijkstra(("n0", "n1"), ("n1", "n2"))


def test_in_lock_step_letters_meet_the_same_fates_on_any_engine(tmp_path):
    late = {"kind": "delay", "only": "letters", "jitter_ms": 40, "probability": 0.5}
    twice = {"kind": "duplicate", "only": "letters", "probability": 0.2}
    crash = {"kind": "kill", "target": "billboard", "at_round": 5, "restart_after_ms": 0}
    faults = LOSS, CUT, late, twice
    simulated = distances(tmp_path, *faults, processes=2)
    real = distances(tmp_path, *faults, crash, engine="processes", clock={"snapshot_rounds": 3})
    assert real.variables == simulated.variables == dijkstra(("n0", "n1"))
    assert (real.rounds, real.processes) == (simulated.rounds, 7)
    assert simulated.faults.items() < real.faults.items()


@pytest.mark.parametrize("engine", ["sim", "processes"])
def test_it_follows_an_event_under_the_free_clock_through_crashes(tmp_path, engine):
    down = {"kind": "link-down", "source": "n0", "target": "n1", "at_round": 12}
    faults = [LOSS | {"probability": 0.1}, {"kind": "delay", "link_delay": True, "jitter_ms": 15}]
    for target, round in {"router/n2": 7, "billboard": 14}.items():
        faults.append({"kind": "kill", "target": target, "at_round": round, "restart_after_ms": 0})
    clock = {"mode": "free", "snapshot_rounds": 5}
    result = distances(tmp_path, *faults, engine=engine, events=[down], clock=clock)
    assert launcher.verify(result.folder).variables == dijkstra(("n0", "n1"))
    assert result.events[0].rounds and result.faults["kill"] == 2


def test_its_check_rejects_a_run_that_ends_too_early(tmp_path):
    slow = {"kind": "delay", "between": ["n0", "n1"], "ms": 500}
    result = distances(tmp_path, slow)
    tamper(result, lambda stored: stored.update(excluded=[]))
    with pytest.raises(launcher.Rejected, match="n1 is at 1"):
        launcher.verify(result.folder)


@pytest.mark.parametrize("processes", [1, "each"])
def test_the_dual_gradient_brackets_the_fair_rates_and_its_bound_is_checked(tmp_path, processes):
    """On two unit links, the commodity that crosses both gets 1/3, and the others 2/3."""
    demands = [("a", "c", 1), ("a", "b", 1), ("b", "c", 1)]
    network = write_tables(tmp_path, [("a", "b", 1), ("b", "c", 1)], demands)
    config = {"problem": DUAL_GRADIENT, "network": network, "options": {"step": 0.5}}
    result = simulate(tmp_path, config, gap=1e-5, processes=processes)
    assert result.bound_checked and result.gap <= 1e-5
    assert result.objective <= (4 / 27) ** (1 / 3) <= result.bound
    np.testing.assert_allclose(result.flows.totals(), [1 / 3, 2 / 3, 2 / 3], rtol=0.01)
    tamper(result, lambda stored: stored["links"][0].update(price=0))
    with pytest.raises(launcher.Rejected, match="overstated"):
        launcher.verify(result.folder)


def test_the_commands_in_the_manual_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    page = (ROOT / "docs/background/examples.md").read_text().replace("\\\n", "")
    commands = re.findall(r"(?m)^billboard (.*)", page)
    printed = "".join(billboard(*shlex.split(command)) for command in commands)
    assert re.search(r"```text\n(.*?)```", page, re.DOTALL)[1] in printed
    assert printed.count("The sum of the distances is 215.") == 2
