"""Faults, clocks, events, resume and replay, on the sim engine."""

import csv
import shutil
from statistics import median

import networkx as nx
import numpy as np
import pytest

import launcher
from agent import Reading, View
from agent.programs.concurrent_flow import fast as concurrent_fast
from agent.programs.positive_lp import fast as packing_fast
from agent.runtime import Agent
from billboard.recorder import Recorder
from launcher.engines.sim import HOP_SECONDS
from tests.helpers import DIAMOND_DEMANDS, simulate, write_tables

ABILENE = {"network": {"source": "topohub:sndlib/abilene", "default_capacity": 750_000}}
DEADLINE = {"mode": "deadline", "deadline_ms": 2000 * HOP_SECONDS * 1.25}
STORM = [
    {"kind": "drop", "probability": 0.2},
    {"kind": "duplicate", "probability": 0.1},
    {"kind": "corrupt", "probability": 0.05},
    {"kind": "delay", "jitter_ms": 3},
    {"kind": "kill", "target": "commodity/1", "at_round": 2, "restart_after_ms": 20},
    {"kind": "kill", "target": "link/3", "at_round": 4, "restart_after_ms": 0},
    {"kind": "kill", "target": "commodity/0", "at_round": 6, "restart_after_ms": 20},
    {"kind": "kill", "target": "billboard", "at_round": 8, "restart_after_ms": 0},
    {"kind": "pause", "target": "link/*", "at_round": 9, "for_ms": 50},
    {"kind": "partition", "target": "commodity/2", "at_round": 10, "for_ms": 50},
]


@pytest.fixture
def diamond(tmp_path):
    return {"network": write_tables(tmp_path), "options": {"gap": 1e-6}}


@pytest.fixture
def clean(tmp_path, diamond):
    return simulate(tmp_path, diamond)


def test_faults_cost_time_and_never_change_a_lockstep_answer(tmp_path, diamond, clean):
    result = simulate(tmp_path, diamond | {"faults": STORM, "clock": {"snapshot_rounds": 3}})
    assert (result.flows, result.bound, result.rounds) == (clean.flows, clean.bound, clean.rounds)
    assert all(result.faults.values()) and result.faults["kill"] == 4
    assert result.seconds.simulated > 10 * clean.seconds.simulated


def test_faults_follow_from_the_seed(tmp_path, diamond):
    a, b, c = (simulate(tmp_path, diamond | {"faults": STORM}, seed=seed) for seed in (1, 1, 2))
    assert (a.faults, a.seconds.simulated) == (b.faults, b.seconds.simulated)
    assert a.faults != c.faults


def test_a_fault_that_never_fires_changes_nothing_and_is_a_warning(
    tmp_path, diamond, clean, capsys
):
    faults = [{"kind": "drop", "probability": 0}, {"kind": "kill", "at_round": 9999}]
    result = simulate(tmp_path, diamond | {"faults": faults}, quiet=False)
    assert (result.messages, result.faults) == (clean.messages, {"drop": 0, "kill": 0})
    assert capsys.readouterr().err.count("never fired") == 2


def test_a_delay_costs_two_round_trips_a_round_however_many_are_delayed(tmp_path, diamond, clean):
    result = simulate(tmp_path, diamond | {"faults": [{"kind": "delay", "ms": 50}]})
    added = result.seconds.simulated - clean.seconds.simulated
    assert added == pytest.approx(result.rounds * 4 * 0.05)


def test_nothing_is_repeated_that_is_only_late(tmp_path, diamond, clean):
    late = {"kind": "delay", "jitter_ms": 2000, "at_round": 0}
    assert simulate(tmp_path, diamond | {"faults": [late]}).messages == clean.messages


def test_what_loss_costs_follows_the_round_trip_unless_the_timer_is_fixed(tmp_path, diamond):
    def seconds(ms, **clock):
        faults = [{"kind": "drop", "probability": 0.1}, {"kind": "delay", "ms": ms, "at_round": 0}]
        return simulate(tmp_path, diamond | {"faults": faults, "clock": clock}).seconds.simulated

    assert seconds(9.9) == pytest.approx(10 * seconds(0.9), rel=0.01)  # with the hop, 10 and 1 ms
    assert seconds(0.9, repeat_ms=1000) == pytest.approx(2 * seconds(0.9, repeat_ms=500), rel=0.01)


def test_a_fixed_timer_repeats_even_where_nothing_is_lost(tmp_path, diamond, clean):
    keys = {"faults": [{"kind": "delay", "ms": 10}], "clock": {"repeat_ms": 15}}
    result = simulate(tmp_path, diamond | keys)
    assert result.messages == pytest.approx(2 * clean.messages, rel=0.1)


def seconds_of_rounds(folder):
    with (folder / "rounds.csv").open() as file:
        return np.diff([0] + [float(row["seconds"]) for row in csv.DictReader(file)])


def test_the_time_for_which_the_billboard_is_dead_counts(tmp_path, diamond, clean):
    kill = {"kind": "kill", "target": "billboard", "at_round": 6, "restart_after_ms": 7000}
    result = simulate(tmp_path, diamond | {"faults": [kill]})
    assert seconds_of_rounds(result.folder)[5] == pytest.approx(7, abs=0.01)
    assert result.seconds.simulated == pytest.approx(clean.seconds.simulated + 7, abs=0.01)


def test_the_time_until_a_resume_does_not_count(tmp_path, diamond, clean):
    short = simulate(tmp_path, diamond, set={"options.max_rounds": 7})
    resumed = launcher.resume(short.folder, set={"options.max_rounds": 999}, quiet=True)
    assert resumed.seconds.simulated == pytest.approx(clean.seconds.simulated)


def test_delays_follow_the_topology(tmp_path):
    graph = nx.path_graph("abc")
    nx.set_edge_attributes(graph, 1, "capacity")
    nx.set_edge_attributes(graph, {("a", "b"): 10, ("b", "c"): 30}, "delay_ms")
    config = {"faults": [{"kind": "delay", "billboard_at": "a"}]}
    result = simulate(tmp_path, config, network=graph, demands={("b", "a"): 1, ("c", "a"): 1})
    waited = {agent.agent: round(agent.mean_ms) for agent in result.slowest}
    assert (waited["link/0"], waited["commodity/0"], waited["commodity/1"]) == (0, 20, 80)


@pytest.mark.parametrize(
    ("link", "round_trip_ms"),
    [pytest.param({}, 100, id="great circle"), pytest.param({"length": 700}, 7, id="length in km")],
)
def test_a_fault_takes_a_links_delay_as_routing_does(tmp_path, link, round_trip_ms):
    graph = nx.Graph([("a", "b", {"capacity": 1, **link})])
    nx.set_node_attributes(graph, {"a": 0, "b": 90}, "longitude")
    nx.set_node_attributes(graph, 0, "latitude")
    config = {"faults": [{"kind": "delay", "billboard_at": "a"}]}
    result = simulate(tmp_path, config, network=graph, demands={("b", "a"): 1})
    assert round(result.slowest[0].mean_ms) == round_trip_ms


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"kind": "kill", "target": "commodity/2"}, "commodity/2 fell silent"),
        ({"kind": "pause", "target": "link/1", "for_ms": 9e6}, "link/1 was silent for 60 s"),
        ({"kind": "kill", "target": "billboard"}, "the billboard died"),
    ],
)
def test_silence_ends_the_run_with_a_name_and_the_best_answer(tmp_path, diamond, fault, reason):
    result = simulate(tmp_path, diamond | {"faults": [fault | {"at_round": 6}]})
    so_far = simulate(tmp_path, diamond, set={"options.max_rounds": 5})
    assert result.status == "stopped" and reason in result.reason
    assert result.flows == so_far.flows


def test_restarts_have_a_budget(tmp_path, diamond):
    kills = [
        {"kind": "kill", "target": "link/0", "at_round": r, "restart_after_ms": 0}
        for r in (2, 4, 6)
    ]
    result = simulate(tmp_path, diamond | {"faults": kills, "cluster": {"max_restarts": 2}})
    assert [i.kind for i in result.incidents].count("restart") == 2 and "link/0" in result.reason


def test_a_deadline_beats_lockstep_when_some_messages_are_very_late(tmp_path):
    late = ABILENE | {
        "faults": [{"kind": "delay", "probability": 0.05, "ms": 20 * 4000 * HOP_SECONDS}]
    }
    waiting, hurried = simulate(tmp_path, late), simulate(tmp_path, late | {"clock": DEADLINE})
    assert hurried.gap <= 0.01 and 3 * hurried.seconds.simulated < waiting.seconds.simulated
    assert launcher.replay(hurried.folder).divergence is None


def under_a_deadline(tmp_path, problem, fault):
    options = {"gap": 0.03, "max_hops": 4} if problem == "link-measurement" else {}
    config = {
        "options": {"max_rounds": 800} | options,
        "clock": {"mode": "deadline", "deadline_ms": 1},
        "faults": [fault],
    }
    polska = {"network": "topohub:sndlib/polska", "default_capacity": 500}
    return simulate(tmp_path, config, problem=problem, processes=4, **polska)


@pytest.mark.parametrize(
    "problem", ["concurrent-flow", "benefit-flow", "flow-control", "link-measurement"]
)
def test_a_deadline_that_half_of_the_posts_miss_still_reaches_the_gap(tmp_path, problem):
    result = under_a_deadline(tmp_path, problem, {"kind": "delay", "jitter_ms": 1})
    assert result.status == "converged"


def test_walks_and_rewards_do_not_run_away_during_a_long_pause(tmp_path):
    pause = {"kind": "pause", "target": "commodity/0", "at_round": 3, "for_ms": 600}
    result = under_a_deadline(tmp_path, "link-measurement", pause)
    assert result.status == "converged" and result.rounds > 300


@pytest.mark.parametrize(
    ("program", "aim"),
    [(concurrent_fast.Link, (1.0, 1.0, 8.0, 1.0, 1.0)), (packing_fast.Row, (1.0, 1.0, 1.0, 1))],
)
def test_a_price_does_not_run_away_from_an_overload_that_stays(program, aim):
    one = np.ones(1)
    link = program(View(members=[0], capacity=one, importance=one, arcs=1))
    totals = dict.fromkeys(["load", "use"], np.full(4, 3.0).tobytes())
    for round in range(100):
        link.step(Reading(round, {"aim": aim}, totals, {"load": (1, 2), "use": (1, 4)}))
    assert 1 < link.price[0] < 10


def test_a_deadline_outlives_dead_commodities_and_names_them(tmp_path):
    faults = [{"kind": "kill", "target": "commodity/1[0-6]", "at_round": 5}]
    result = simulate(tmp_path, ABILENE | {"clock": DEADLINE, "faults": faults}, exact=True)
    assert result.status == "converged" and result.dead == [f"commodity/{i}" for i in range(10, 17)]
    assert [i for i, flow in enumerate(result.flows) if not flow.paths] == list(range(10, 17))
    assert result.bound <= result.exact.optimum * (1 + 1e-7) and len(result.excluded) == 7


def event(kind, source, target, at_round, **value):
    return {"kind": kind, "source": source, "target": target, "at_round": at_round} | value


def test_after_events_the_answer_is_that_of_the_final_network(tmp_path, diamond):
    events = [
        event("link-down", "A", "B", 5),
        event("link-down", "B", "C", 5),
        event("link-up", "A", "B", 100),
        event("capacity", "C", "D", 200, capacity=1),
        event("demand", "B", "D", 200, demand=7),
    ]
    result = simulate(tmp_path, diamond | {"events": events}, gap=0.001)
    links = [("A", "B", 10), ("B", "D", 10), ("A", "C", 5), ("C", "D", 1)]
    demands = [(s, t, 7 if (s, t) == ("B", "D") else d) for s, t, d in DIAMOND_DEMANDS]
    fresh = simulate(tmp_path, {"network": write_tables(tmp_path, links, demands)}, gap=0.001)
    assert result.objective == pytest.approx(fresh.objective, rel=0.001)
    assert all(0 < recovery.rounds < 100 and recovery.seconds > 0 for recovery in result.events)
    assert launcher.verify(result.folder).events == result.events and len(result.events) == 5


@pytest.mark.parametrize("problem", ["benefit-flow", "flow-control"])
def test_rates_above_a_lowered_demand_do_not_count(tmp_path, problem):
    links = [("A", "B", 10)]
    network = write_tables(tmp_path, links, [("A", "B", 8), ("A", "B", 8), ("B", "A", 9)])
    event = {"kind": "demand", "source": "B", "target": "A", "demand": 1, "at_round": 40}
    result = simulate(tmp_path, {"network": network, "events": [event]}, problem=problem)
    with (result.folder / "rounds.csv").open() as rounds:
        after = [float(row["objective"]) for row in list(csv.DictReader(rounds))[39:]]
    assert max(after) <= 11 * (1 + 1e-9) and result.objective >= 11 / 1.01


def test_demands_that_an_event_cuts_off_are_reported(tmp_path, diamond):
    events = [event("link-down", "A", "B", 4), event("link-down", "A", "C", 4)]
    result = simulate(tmp_path, diamond | {"events": events})
    assert [entry.what for entry in result.excluded] == ["demand A -> D", "demand D -> A"]
    assert [bool(flow.paths) for flow in result.flows] == [False, True, True, False]


def test_recovery_from_a_link_failure_beats_a_cold_start(data, tmp_path):
    config = {"network": {"source": str(data / "repetita/Geant2012.graph")}, "processes": 1}
    before = simulate(tmp_path, config)
    warm, cold = [], []
    for link in before.links[::12]:
        failure = event("link-down", link.source, link.target, before.rounds + 1)
        warm.append(simulate(tmp_path, config | {"events": [failure]}).events[0].rounds)
        cold.append(simulate(tmp_path, config | {"events": [failure | {"at_round": 2}]}).rounds - 1)
    assert median(warm) < median(cold)


@pytest.mark.parametrize("kept", [0, 3, 0.2, 0.5, 0.77, 1.0])
def test_resume_from_a_journal_torn_anywhere_gives_the_clean_answer(tmp_path, diamond, kept):
    clean = simulate(tmp_path, diamond | {"clock": {"snapshot_rounds": 4}})
    moved = shutil.move(clean.folder, tmp_path / "moved")
    for unneeded in (moved / "result.json", tmp_path / "links.csv", tmp_path / "demands.csv"):
        unneeded.unlink()
    journal = (moved / "journal.bin").read_bytes()
    (moved / "journal.bin").write_bytes(journal[: kept if kept > 1 else int(kept * len(journal))])
    resumed = launcher.resume(moved, quiet=True)
    assert (resumed.flows, resumed.rounds) == (clean.flows, clean.rounds)
    assert launcher.replay(moved).divergence is None


def test_a_run_that_met_max_rounds_resumes_with_more(tmp_path, diamond, clean):
    short = simulate(tmp_path, diamond, set={"options.max_rounds": 7})
    with pytest.raises(launcher.InputError, match="cannot change within a run"):
        launcher.resume(short.folder, set={"processes": 2})
    assert (
        launcher.resume(short.folder, set={"options.max_rounds": 999}, quiet=True).flows
        == clean.flows
    )


def test_replay_reports_the_first_divergence(clean, monkeypatch):
    step = concurrent_fast.Link.step

    def drifting(link, board):
        link.price *= 1 + 1e-9 * (board.round >= 7)
        return step(link, board)

    monkeypatch.setattr(concurrent_fast.Link, "step", drifting)
    assert launcher.replay(clean.folder).divergence.startswith("round 7: row ")


def test_replay_hands_one_agents_steps_to_a_debugger(clean):
    seen = []

    def debugger(step, board):
        seen.append((int(step.__self__.view.members[0]), board.round))
        return step(board)

    assert not launcher.replay(
        clean.folder, debug="link/3", at_round=5, debugger=debugger
    ).divergence
    assert seen == [(3, round) for round in range(5, clean.rounds + 1)]


def test_history_and_catch_up_stay_bounded_on_a_long_run(tmp_path, diamond, monkeypatch):
    held, redone = [], []
    close, start = Recorder.record_tick, Agent.__init__
    monkeypatch.setattr(
        Recorder,
        "record_tick",
        lambda r, *tick: close(r, *tick) or held.append(len(r._ledger.state.turns)),
    )
    monkeypatch.setattr(
        Agent,
        "__init__",
        lambda a, welcome: redone.append(len(welcome["steps"])) or start(a, welcome),
    )
    faults = [
        {"kind": "kill", "target": "commodity/0", "at_round": 1490, "restart_after_ms": 0},
        {"kind": "kill", "target": "billboard", "at_round": 1940, "restart_after_ms": 0},
    ]
    keep_going = [event("link-up", "A", "B", 2000)]
    config = diamond | {"faults": faults, "events": keep_going, "clock": {"snapshot_rounds": 50}}
    assert simulate(tmp_path, config, processes=2).rounds >= 2000
    assert max(held) <= 2 * 50 + 3 and 0 < max(redone) <= 50
