"""What each paper's proof rests on holds in the agents' own state, after every step."""

from math import log
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

from agent.programs.benefit_flow import paper as benefit
from agent.programs.concurrent_flow import paper as concurrent
from agent.programs.flow_control import paper as packing
from agent.programs.link_measurement import paper as measurement
from benchmarks.papers.scaling import shared_arc
from tests.helpers import DIAMOND_DEMANDS, simulate, write_tables
from tests.launcher.problems.test_packing import write_mps

EPSILON = 0.3
PAIRS = [(source, target) for source, target, _ in DIAMOND_DEMANDS]
ROUNDING = 1 + 1e-9


def watch(monkeypatch, program, state):
    """For each step of a program: what it read, and its state before and after."""
    steps, step = [], program.step

    def watched(agent, board):
        before, posts = state(agent), step(agent, board)
        steps.append(SimpleNamespace(agent=agent, board=board, before=before, after=state(agent)))
        return posts

    monkeypatch.setattr(program, "step", watched)
    return steps


def on_arcs(paths, agent, arcs=10):
    """A row for each commodity, in the order of the demands, with its flow on each arc."""
    flow = np.zeros((len(agent.view.members), arcs))
    for at, commodity in enumerate(agent.view.members):
        for p in range(*paths.first_path[at : at + 2]):
            np.add.at(
                flow[commodity], paths.arcs[slice(*paths.first_arc[p : p + 2])], paths.rate[p]
            )
    return flow


def on_the_diamond(tmp_path, problem, column, values, **options):
    rows = (f"{s},{t},{value}" for (s, t), value in zip(PAIRS, values, strict=True))
    network = write_tables(tmp_path)
    (tmp_path / "demands.csv").write_text("\n".join([f"source,target,{column}", *rows]))
    options["max_rounds"] = 400  # a method that breaks its rules might never end
    config = {"problem": problem, "network": network, "options": options}
    return simulate(tmp_path, config, method="paper", epsilon=EPSILON, processes=1, exact=True)


def distances(result, length):
    ends = ((link.source, link.target) for link in result.links)
    graph = nx.DiGraph((*arc, {"weight": one}) for arc, one in zip(ends, length, strict=True))
    return np.array([nx.dijkstra_path_length(graph, *pair) for pair in PAIRS])


def assert_within_quotas(steps, quota):
    """No flow ever falls, or grows by more than its quota. Some use it up."""
    used = np.array([(step.after - step.before) / quota(step.before) for step in steps])
    assert used.min() >= 0 and used.max() == pytest.approx(1)


def blocking_quota(result):
    """Step 1 of Figures 2 and 3, with the pre-flow."""
    capacity = np.array([link.capacity for link in result.links])
    return lambda flow: EPSILON**2 / log(len(capacity)) * (flow + EPSILON * capacity / len(PAIRS))


def assert_on_short_paths(result, step):
    """The new flow is no longer, on average, than 1 + ε times the distance."""
    length, added = step.board["length"], step.after - step.before
    sent = sent_by_each(result, added)
    assert (added @ length <= (1 + EPSILON) * ROUNDING * sent * distances(result, length)).all()


def sent_by_each(result, flow):
    leaves = [[link.source == source for link in result.links] for source, _ in PAIRS]
    return (flow * leaves).sum(axis=1)


def test_concurrent_flow(tmp_path, monkeypatch):
    steps = watch(monkeypatch, concurrent.Commodity, lambda agent: on_arcs(agent.paths, agent))
    demand = np.array([amount for *_, amount in DIAMOND_DEMANDS])
    result = on_the_diamond(tmp_path, "concurrent-flow", "demand", demand)
    steps = steps[1:]
    steps[0].before *= 0  # the flow that found the scale is withdrawn
    assert_within_quotas(steps, blocking_quota(result))
    for step in steps:
        assert_on_short_paths(result, step)
        assert step.board.notice["scale"] * ROUNDING >= result.exact.optimum
    routed = 0
    for step in {step.board.notice["phase"]: step for step in steps}.values():  # each phase's last
        routed += EPSILON**2 / log(len(result.links)) / step.board.notice["scale"]
        assert sent_by_each(result, step.after) == pytest.approx(routed * demand)


def test_concurrent_flow_takes_few_more_rounds_for_many_more_commodities(tmp_path):
    few, many = (
        simulate(tmp_path, network=shared_arc(k), method="paper", epsilon=EPSILON, processes=1)
        for k in (8, 128)
    )
    assert many.rounds <= 6 * few.rounds and many.objective <= 1.05 * 128 / 129


def test_benefit_flow(tmp_path, monkeypatch):
    steps = watch(monkeypatch, benefit.Commodity, lambda agent: on_arcs(agent.paths, agent))
    benefits = np.array([7, 2, 0.5, 3])
    result = on_the_diamond(tmp_path, "benefit-flow", "benefit", benefits)
    assert_within_quotas(steps, blocking_quota(result))
    for step in steps:
        ratio, alpha = (
            distances(result, step.board["length"]) / benefits,
            step.board.notice["alpha"],
        )
        assert alpha <= ratio.min() * ROUNDING
        clear = ~np.isclose(ratio, (1 + EPSILON) * alpha, rtol=1e-9, atol=0)
        acted = (step.after > step.before).any(axis=1)
        assert (acted == (ratio < (1 + EPSILON) * alpha))[clear].all()
        assert_on_short_paths(result, step)


def test_link_measurement(tmp_path, monkeypatch):
    steps = watch(monkeypatch, measurement.Commodity, lambda agent: on_arcs(agent.walks, agent))
    cost = np.array([1, 2, 4, 3])
    result = on_the_diamond(tmp_path, "link-measurement", "cost", cost, max_hops=4)
    log_mb = log(len(result.links) * cost.max() / cost.min())
    beta = EPSILON**2 / log_mb
    assert_within_quotas(steps, lambda flow: beta * np.maximum(flow, 1 / len(PAIRS)))
    for step in steps:
        cover, requirement = step.before.sum(axis=0), step.board["requirement"]
        expected = np.exp((cover.min() - cover) * log_mb / EPSILON) * (cover < 1)
        assert requirement == pytest.approx(expected)
        most = [best_reward(result, requirement, *pair, hops=4) for pair in PAIRS]
        gain = step.board.notice["alpha"] * np.array(most) / cost
        assert gain.max() <= ROUNDING  # at α itself, no walk makes a profit
        clear = ~np.isclose((1 + EPSILON) * gain, 1, rtol=1e-9)
        acted = (step.after > step.before).any(axis=1)
        assert (acted == ((1 + EPSILON) * gain > 1))[clear].all()


def best_reward(result, reward, source, target, hops):
    best = {source: 0.0}
    for _ in range(hops):
        before = dict(best)
        for link, gain in zip(result.links, reward, strict=True):
            reached = before.get(link.source, -np.inf) + gain
            best[link.target] = max(best.get(link.target, -np.inf), reached)
    return best[target]


CHAIN = np.array([[1.0, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])


def on_the_chain(tmp_path, benefits, **options):
    file = write_mps(tmp_path / "lp.mps", True, benefits, [1, 1, 1], CHAIN)
    config = {"problem": "positive-lp", "method": "paper", "options": {"epsilon": 0.5} | options}
    return simulate(tmp_path, config, network=file, processes=1)


def test_a_packing_stays_feasible_and_pumps_only_what_is_cheap(tmp_path, monkeypatch):
    steps = watch(monkeypatch, packing.Connection, lambda agent: agent.rate[:, 0])
    routers = watch(monkeypatch, packing.Router, lambda agent: None)
    on_the_chain(tmp_path, benefits := np.array([1, 3, 2, 1]))
    matrix, phi = CHAIN / benefits, steps[0].agent.view.constants.phi
    for router, step in zip(routers[2:], steps[2:], strict=True):
        psi = len(matrix) * 1.5 ** router.board.notice["phase"][0]
        cheap = np.exp(phi * matrix @ step.before) / psi @ matrix < 1
        assert step.after == pytest.approx(step.before * (1 + cheap * 0.5 / phi), rel=1e-12)
        assert (matrix @ step.after <= 1).all()


def test_in_a_trial_a_router_admits_only_its_lowest_group(tmp_path, monkeypatch):
    steps = watch(monkeypatch, packing.Connection, lambda agent: (agent.rate, agent.group))
    on_the_chain(tmp_path, [1e6, 1e3, 1, 1e-3], form="trials", max_rounds=500)
    group, on_router = steps[-1].after[1], CHAIN > 0
    lowest = np.array([group[users].min(axis=0) for users in on_router])
    admitted = group == np.array([lowest[routers].min(axis=0) for routers in on_router.T])
    assert admitted.any(axis=0).all() and not admitted.all()
    for step in steps[2:]:
        assert ((step.after[0] > 0) == admitted).all()
    assert all((step.board["load"] <= 1).all() for step in steps[4:])
