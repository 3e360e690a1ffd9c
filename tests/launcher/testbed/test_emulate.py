import json
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest
from hypothesis import given, settings

from launcher.jobs.folder import RunFolder
from launcher.model.errors import InputError, Rejected, RunError
from launcher.model.flows import Flows
from launcher.model.shortest_paths import forwarded_loads
from launcher.report.emulation import section_of, sections
from launcher.runs.verification import verified
from launcher.testbed import measuring, plan, wiring
from launcher.testbed.emulate import emulate
from launcher.testbed.inside.steady import timetable
from launcher.testbed.outcome import tabulate
from launcher.testbed.trial import (
    LARGEST_FRAME,
    SMALLEST_FRAME,
    Arrivals,
    Counters,
    Stream,
    Trial,
    Wire,
)
from tests.helpers import networks, simulate, tamper
from tests.processes import ROOT

BILLBOARD = [sys.executable, "-P", "-m", "launcher"]
ODD_NAME = "c; $(reboot)\x1b[2J"
ONE_WIRE = Trial(2, [Wire(0, 1, 50_000, 5000, 2000, 0.005)], [Stream(0, [0], 50_000)], 0.5)


def solve(folder, demands, **config):
    """Two parallel one-way links from a to b, and a detour: 20 units in all."""
    graph = nx.MultiDiGraph(demands=demands)
    for tail, head, capacity in [
        ("a", "b", 10),
        ("a", "b", 5),
        ("a", ODD_NAME, 5),
        ("b", "a", 3),
        (ODD_NAME, "b", 5),
    ]:
        graph.add_edge(tail, head, capacity=capacity)
    return simulate(folder, config, network=graph, processes=1)


def plan_of(result, seconds=1):
    _, _, problem, instance, _ = verified(result.folder)
    return plan.make_plan(
        instance.network,
        problem.traffic(instance, result),
        seconds,
        wiring.delays_of(instance.network),
    )


def served(routing):
    return [row.delivered / row.planned for row in routing.commodities if row.planned]


def test_abilene_gets_its_rates_where_shortest_paths_lose_traffic(testbed, data, tmp_path):
    files = {"source": "Abilene.graph", "demands": "Abilene.0000.demands"}
    network = {key: str(data / "repetita" / name) for key, name in files.items()}
    result = simulate(tmp_path, {"network": network}, processes=1)
    found, _ = emulate(result.folder, 3, print)
    assert len(served(found.answer)) == 110
    assert min(served(found.answer)) >= 0.95
    for row in found.answer.links:
        assert row.delivered == pytest.approx(result.links[row.link].load, abs=row.capacity / 20)
    overloaded = [row for row in found.shortest_path.links if row.planned > 1.1 * row.capacity]
    assert overloaded and all(row.dropped_packets for row in overloaded)
    assert min(served(found.shortest_path)) < 0.9


def test_a_commodity_takes_the_sum_of_the_delays_along_its_paths(testbed, tmp_path):
    links = [("a", "b", 10, 20), ("b", "c", 10, 30), ("a", "c", 10, 80), ("c", "d", 99, 0)]
    graph = nx.Graph(demands=[("a", "d", 12), ("b", "a", 1)])
    graph.add_edges_from((a, b, {"capacity": c, "delay_ms": ms}) for a, b, c, ms in links)
    result = simulate(tmp_path, network=graph, processes=1)
    found, _ = emulate(result.folder, 1, print)
    ours, theirs = found.answer.commodities, found.shortest_path.commodities
    assert [row.planned_delay_ms for row in ours] == pytest.approx([65, 20], rel=0.02)
    for row in ours:
        assert row.delay_ms >= 0.99 * row.planned_delay_ms
        assert row.delay_ms <= 1.1 * row.planned_delay_ms or found.answer.delays_disturbed
    assert theirs[0].planned_delay_ms == pytest.approx(80)
    assert "of 2 commodities are within" in (result.folder / "report.html").read_text()


def test_delays_can_be_left_out_or_changed(tmp_path):
    graph = nx.Graph(demands=[("a", "c", 1)])
    graph.add_edge("a", "b", capacity=1, length=400)
    graph.add_edge("b", "c", capacity=1, length=1000)
    network = verified(simulate(tmp_path, network=graph, processes=1).folder).instance.network
    delays = wiring.delays_of(network, slowed=[("B", "a", 3)])
    assert sorted(delays.configured) == [2, 2, 5, 5] and sorted(delays.emulated) == [5, 5, 6, 6]
    assert not wiring.delays_of(network, wanted=False).emulated.any()
    absurd = wiring.delays_of(replace(network, length=network.length * 1000))
    assert not absurd.emulated.any() and "left out" in absurd.remark
    for slowed, cause in [("ac2", "no link a - c"), ("ax2", "no node"), ([*"ab", "nan"], "most")]:
        with pytest.raises(InputError, match=cause):
            wiring.delays_of(network, slowed=[(*slowed[:2], float(slowed[2]))])


def test_the_command_emulates_what_fits_over_parallel_and_one_way_links(testbed, tmp_path):
    result = solve(tmp_path, [("a", "b", 40), ("b", "a", 2)])
    for name in ("agent", "launcher", "billboard"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    command = [*BILLBOARD, "emulate", result.folder, "--seconds=1", "--json"]
    found = json.loads(subprocess.check_output(command, cwd=tmp_path, timeout=120))
    assert found == json.loads((result.folder / "emulation.json").read_text())
    assert (found["format"], found["share"]) == (1, pytest.approx(0.5, rel=0.02))
    ours, theirs = found["answer"], found["shortest_path"]
    assert [row["delivered"] for row in ours["commodities"]] == pytest.approx([20, 1], rel=0.05)
    assert [row["delivered"] for row in ours["links"]] == pytest.approx([10, 5, 5, 1, 5], rel=0.05)
    assert [row["link"] for row in theirs["links"] if row["delivered"]] == [0, 3]
    assert theirs["links"][0]["dropped_packets"] > 0
    assert theirs["commodities"][0]["delivered"] < 15


def test_counters_are_of_whole_frames_and_account_for_every_packet(testbed):
    counted = measuring.measure(testbed, ONE_WIRE, print)
    assert counted.sent_packets == 50 and counted.dropped_packets[0] > 0
    assert (
        [counted.arrivals[0].size]
        == counted.carried_bytes
        == [1000 * (50 - counted.dropped_packets[0])]
    )


def test_a_testbed_needs_no_root(testbed, monkeypatch):
    monkeypatch.setattr(measuring, "is_privileged", lambda: False)
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    command = measuring.testbed_command()
    assert "--map-root-user" in command
    assert measuring.measure(command, ONE_WIRE, print).arrivals[0].least_delay >= 0.005


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_nothing_outlives_the_command(testbed, tmp_path, ending):
    def is_router(process):
        try:
            return "edge:" in Path(f"/proc/{process.pid}/net/dev").read_text()
        except OSError:
            return False

    def wait_for(condition):
        give_up = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < give_up
            time.sleep(0.02)

    result, devices = solve(tmp_path, [("a", "b", 10)]), set(psutil.net_if_stats())
    with psutil.Popen([*BILLBOARD, "emulate", result.folder, "--seconds=100"]) as command:
        try:
            wait_for(lambda: any(map(is_router, command.children(recursive=True))))
            family = command.children(recursive=True)
            assert set(psutil.net_if_stats()) == devices
        finally:
            command.send_signal(ending)
    wait_for(lambda: not any(Path(f"/proc/{child.pid}/ns/net").exists() for child in family))
    assert not (result.folder / "emulation.json").exists()


def test_a_missing_tool_or_kernel_feature_is_named(testbed, tmp_path, monkeypatch):
    tc = tmp_path / "tc"
    tc.write_text("#!/bin/sh\necho 'Error: Specified qdisc kind is unknown.' >&2; exit 1\n")
    tc.chmod(0o755)
    with pytest.raises(RunError, match=r"CONFIG_NET_SCH_TBF.*qdisc kind is unknown"):
        measuring.measure([*testbed[:-1], str(tc)], ONE_WIRE, print)
    monkeypatch.setattr("shutil.which", lambda name, path: None if name == "tc" else name)
    with pytest.raises(RunError, match=r"`tc` is missing.*iproute2"):
        measuring.testbed_command()


@settings(max_examples=15)
@given(networks())
def test_both_trials_send_the_planned_bytes(tmp_path, graph):
    result = simulate(tmp_path, network=graph, processes=1)
    made, demands = plan_of(result, 2), RunFolder(result.folder).read_instance().demands
    wanted = np.round(demands.amount * made.share * made.scale * 2)
    wanted[wanted < SMALLEST_FRAME] = 0
    for trial in made.trials.values():
        _, streams, sizes = zip(*timetable(trial), strict=True)
        assert min(sizes) >= SMALLEST_FRAME and max(sizes) <= LARGEST_FRAME
        owners = [trial.streams[stream].commodity for stream in streams]
        assert np.bincount(owners, sizes, len(wanted)) == pytest.approx(wanted, abs=1)
    load = np.zeros(len(made.network))
    for stream in made.trials["shortest paths"].streams:
        load[made.arcs[stream.wires]] += stream.size
    reported = forwarded_loads(made.network, demands.source, demands.target, wanted).shortest
    assert load == pytest.approx(reported, abs=len(wanted))


def test_the_summary_owns_up_to_what_was_not_measured(tmp_path):
    made = plan_of(solve(tmp_path, [("a", "b", 40), ("b", "a", 1e-7)]))
    counted = [
        Counters([Arrivals()] * len(trial.streams), [0] * 5, [0] * 5, [1] * 5, 9, 0, 0.7, 1)
        for trial in made.trials.values()
    ]
    found = tabulate(made, counted, problem="concurrent-flow", seconds=1, routers=3)
    assert [row.delivered for row in found.answer.commodities] == [0, None]
    text = " ".join(section_of(found).sentences)
    for caveat in ("does not fit", "not measured: 1", "0.7 s late"):
        assert caveat in text


def test_a_commodity_of_a_few_packets_is_not_headlined_as_the_worst(tmp_path):
    made = plan_of(solve(tmp_path, [("a", "b", 10), ("b", "a", 0.02)]))
    counted = [
        Counters(
            [Arrivals(s.size // (1 + s.commodity)) for s in t.streams], *[[0] * 5] * 3, 9, 0, 0, 1
        )
        for t in made.trials.values()
    ]
    found = tabulate(made, counted, problem="concurrent-flow", seconds=1, routers=3)
    assert served(found.answer) == pytest.approx([1, 0.5], abs=0.001)
    account = section_of(found)
    assert account.tables[0].rows[0][2] == "100.0%"
    assert "too few to be ranked: 1." in " ".join(account.sentences)


def test_the_report_shows_stored_emulations_and_outlives_damaged_ones(tmp_path):
    released = next((ROOT / "tests/compatibility").rglob("emulation.json"))
    (tmp_path / "emulation.json").write_bytes(released.read_bytes())
    (tmp_path / "live.json").write_text('{"kind": "live"}')
    damaged, whole = sections(tmp_path, rounds=5)
    assert "live.json is damaged" in damaged.sentences[0]
    assert whole.tables[0].rows[0][0] == "This run" and whole.plots


def test_a_disturbed_trial_is_repeated_but_an_overload_is_not(monkeypatch):
    calm = Counters([], [0], [0], [20], 50, 0, 0.01, ONE_WIRE.seconds)
    attempts = iter([calm._replace(lag_seconds=1), calm._replace(stray_packets=5), calm, calm])
    monkeypatch.setattr(measuring, "_attempt", lambda *_: next(attempts))
    assert measuring.measure([], ONE_WIRE, print) == calm
    assert len(list(attempts)) == 1


def test_what_cannot_be_emulated_is_refused(tmp_path, monkeypatch):
    result = solve(tmp_path, [("a", "b", 10)])
    walk = Flows.from_json(
        [{"source": "a", "target": "b", "paths": [{"links": [0, 3, 1], "rate": 1}]}]
    )
    for flows, cause in [(walk, "twice"), (replace(walk, rate=np.zeros(1)), "no traffic")]:
        with pytest.raises(InputError, match=cause):
            plan_of(result.model_copy(update={"flows": flows}))
    monkeypatch.setitem(wiring.LIMITS, "routers", 2)
    with pytest.raises(InputError, match="with 3 routers; the limits are 2 routers"):
        emulate(result.folder, 1, print)
    tamper(result, lambda stored: stored["flows"][0]["paths"][0].update(links=[3]))
    with pytest.raises(Rejected, match="broken"):
        emulate(result.folder, 1, print)


def test_flow_control_claims_no_win_from_the_ties_among_shortest_paths(tmp_path):
    config = {"problem": "flow-control", "network": {"source": "torus:3x4", "demands": "uniform"}}
    result = simulate(tmp_path, config, default_capacity=1, processes=1)
    ours, shortest = plan_of(result).trials.values()
    assert ours.streams == shortest.streams
    assert "Against today" not in (result.folder / "report.html").read_text()
