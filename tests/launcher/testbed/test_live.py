"""Running agents steer real packets."""

import csv
import json
import signal
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import tomli_w

import launcher
from launcher.engines.progress import Progress
from launcher.jobs.config import Source
from launcher.model.emulation import LiveEmulation
from launcher.model.errors import InputError
from launcher.report.emulation import section_of
from launcher.testbed.inside.live import Senders
from launcher.testbed.live.emulate import emulate_live
from launcher.testbed.live.outcome import time_to_restore
from launcher.testbed.measuring import Testbed as Bed
from launcher.testbed.trial import LiveTrial, Order, Wire
from tests.launcher.testbed.test_emulate import BILLBOARD
from tests.processes import ROOT, billboard

# Three ways from a to z. Any two carry the demand, and no one does.
LINKS = """source,target,capacity,weight,delay_ms
a,z,10,1,5
a,b,10,1,10
b,z,10,1,10
a,c,10,2,15
c,z,10,2,15
"""
FAILURE = {"kind": "link-down", "source": "a", "target": "z", "at_seconds": 0.5}


def config_in(folder, demand=16, seconds=2, **more):
    (folder / "links.csv").write_text(LINKS)
    (folder / "demands.csv").write_text(f"source,target,demand\na,z,{demand}\nz,b,1\n")
    network = {"source": "links.csv", "demands": "demands.csv"}
    config = {"processes": 2, "network": network, "live": {"seconds": seconds}} | more
    (folder / "live.toml").write_text(tomli_w.dumps(config))
    return folder / "live.toml"


def live(folder, **config):
    return emulate_live(Source(config_in(folder, **config), {}), folder / "run", Progress(True))


def part(course, start, end):
    """The part that was delivered of what was offered between two times."""
    intervals = slice(round(10 * start), round(10 * end))
    return sum(course.delivered[intervals]) / sum(course.offered[intervals])


def test_the_agents_restore_delivery_where_shortest_paths_go_on_losing(testbed, tmp_path):
    config, out = config_in(tmp_path, seconds=3, events=[FAILURE]), tmp_path / "run"
    done = billboard("emulate", config, "--live", "--out", out, "--json")
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found == json.loads((out / "live.json").read_text())
    (ours,), (theirs,) = found["agents"]["events"], found["shortest_path"]["events"]
    assert ours["restored_seconds"] >= 0.05 and theirs["restored_seconds"] is None
    assert 16 / 3 * 0.04 < ours["lost"] < theirs["lost"]

    with (out / "live.csv").open() as file:
        rows = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    assert [row["seconds"] for row in rows] == pytest.approx(np.arange(30) / 10)
    sending = 3 - found["agents"]["skipped_seconds"]
    assert sum(row["offered"] for row in rows) / 10 == pytest.approx(17 * sending, rel=0.01)
    assert rows[5]["delivered"] < 0.95 * rows[5]["offered"] or found["agents"]["disturbed"]

    result = launcher.verify(out)
    assert result.status == "converged" and result.objective == pytest.approx(0.8, rel=0.011)
    assert launcher.replay(out).divergence is None
    heavy, _ = found["commodities"]
    assert heavy["delivered"] == pytest.approx(16, rel=0.03)
    assert heavy["planned_delay_ms"] == pytest.approx(25, rel=0.02)
    assert heavy["delay_ms"] == pytest.approx(25, rel=0.1) or found["agents"]["delays_disturbed"]
    assert "Delivered traffic" in (out / "report.html").read_text()


def test_packets_keep_their_last_routing_while_the_billboard_is_dead(testbed, tmp_path):
    """Nobody can re-route, so the failed link's third of the traffic is lost, and no more."""
    kill = {"kind": "kill", "target": "billboard", "at_seconds": 0.1, "restart_after_ms": 1500}
    run, found = live(tmp_path, faults=[kill], events=[FAILURE | {"at_seconds": 1}])
    assert part(found.agents, 0.2, 0.9) > 0.99
    assert part(found.agents, 1, 1.6) == pytest.approx(1 - 16 / 3 / 17, abs=0.03)
    assert [incident.kind for incident in run.result.incidents] == ["kill", "restart"]
    assert run.result.status == "converged" and len(run.result.events) == 1


def test_senders_that_listen_follow_the_agents_rates(testbed, tmp_path):
    narrowed = FAILURE | {"kind": "capacity", "capacity": 2}
    delay = {"kind": "delay", "ms": 5}
    run, found = live(
        tmp_path, problem="benefit-flow", demand=99, events=[narrowed], faults=[delay]
    )
    assert run.result.flows.totals() == pytest.approx([22, 1], rel=0.02)
    for course in (found.agents, found.shortest_path):
        assert np.mean(course.offered[:5]) > np.median(course.offered[-5:]) + 4
    assert part(found.shortest_path, 1, 2) < 0.2 < 0.9 < part(found.agents, 1.5, 2)
    assert run.result.faults["delay"] > 0


def test_a_cut_off_demand_is_lost_and_a_grown_one_is_sent(testbed, tmp_path):
    """Events that are timed in rounds come at thirds of the traffic."""
    events = [
        {"kind": "demand", "source": "z", "target": "b", "demand": 4, "at_round": 50},
        {"kind": "node-down", "node": "b", "at_round": 90},
    ]
    _, found = live(tmp_path, demand=4, events=events)
    grown, cut = found.agents.events
    assert (grown.at_seconds, cut.at_seconds) == (0.667, 1.333)
    assert np.median(found.agents.offered[:6]) == pytest.approx(5, rel=0.15)
    assert np.median(found.agents.offered[7:]) == pytest.approx(8, rel=0.15)
    assert cut.restored_seconds is None and part(found.agents, 1.4, 2) < 0.52
    assert part(found.shortest_path, 1.5, 2) == pytest.approx(0.5, abs=0.02)


def test_a_stalled_machine_sends_less_and_loses_nothing(testbed):
    wire = Wire(0, 1, 100_000, 8000, 5000, 0.001)
    order = Order(0, rates=[(0, 90_000)], splits=[(0, [([0], 1)])])
    with Bed(testbed) as bed:
        bed.tell(LiveTrial(2, [wire], 1, [order], 1))
        bed.hear()
        *_, inside = psutil.Process(bed._process.pid).children()
        inside.suspend()
        time.sleep(0.4)
        inside.resume()
        counted = bed.hear()
    assert counted.skipped_seconds > 0.3
    assert 0 < sum(counted.delivered_bytes) == sum(counted.offered_bytes) < 65_000


def test_a_sweep_runs_a_plug_in_live_and_owns_up_to_a_busy_machine(testbed, tmp_path, monkeypatch):
    monkeypatch.setattr("launcher.testbed.live.outcome.MOST_STALL_SECONDS", -1)
    plug_in = f"{ROOT}/examples/dual_gradient.py:DualGradient"
    config, varied = config_in(tmp_path, seconds=1, problem=plug_in), {"live.interval_ms": [500]}
    (row,) = launcher.sweep(config, vary=varied, out=tmp_path / "sweep").rows
    assert row["status"] == "converged" and row["disturbed"] and row["traffic_lost"] < 0.03
    folder = tmp_path / "sweep" / row["folder"]
    found = LiveEmulation.model_validate_json((folder / "live.json").read_text())
    assert len(found.agents.offered) == 2
    delivered = [row.delivered for row in found.commodities]
    assert delivered == pytest.approx(launcher.verify(folder).flows.totals(), rel=0.03)
    assert "too busy" in section_of(found).sentences[0]


def test_nothing_outlives_a_killed_command(testbed, tmp_path):
    def namespaces(processes):
        return [p for p in processes if Path(f"/proc/{p.pid}/ns/net").exists()]

    words = ["emulate", config_in(tmp_path, seconds=100), "--live", "--out", tmp_path / "run"]
    with psutil.Popen([*BILLBOARD, *words], stderr=-1, text=True) as command:
        try:
            assert any(line.startswith("Sending") for line in command.stderr)
            family = command.children(recursive=True)
            assert len(namespaces(family)) >= 6
        finally:
            command.send_signal(signal.SIGKILL)
    give_up = time.monotonic() + 30
    while namespaces(family):
        assert time.monotonic() < give_up
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"engine": "sim"}, r"live.toml.*engine: a live emulation needs real processes"),
        ({"events": [FAILURE | {"at_seconds": 2}]}, r"events.0.at_seconds: the traffic has ended"),
        ({"problem": "link-measurement", "options": {"max_hops": 3}}, "route no traffic"),
    ],
)
def test_what_cannot_run_live_is_refused_before_anything_starts(tmp_path, config, cause):
    with pytest.raises(InputError, match=cause):
        live(tmp_path, **config)
    assert not (tmp_path / "run").exists()


def test_senders_keep_to_their_rates_and_shares():
    senders, sent = Senders(3), {0: 0, 1: 0, 2: 0, None: 0}
    senders.rate[:] = 1e6, 600, 5000
    senders.steer(0, [0, 1], [0.7, 0.3])
    senders.steer(1, [2], [1])
    for _ in range(500):
        for path, size in senders.frames(0.004):
            sent[path] += size
    assert sent == pytest.approx({0: 1.4e6, 1: 0.6e6, 2: 1200, None: 10_000}, rel=0.05)
    assert sent[0] == pytest.approx(1.4e6, rel=0.003)


@pytest.mark.parametrize(
    ("lost", "seconds"),
    [
        ([0] * 200, 0),
        ([30] * 20 + [0] * 180, 0.2),
        ([30] * 20 + [0] * 100 + [50] + [0] * 79, 0.2),  # one unlucky slot is no relapse
        ([30] * 20 + [0] * 30 + [30] * 10 + [0] * 140, 0.6),
        ([12, 0, 0, 0] * 50, None),  # nor is a lucky one a recovery
        ([30] * 5 + [0] * 150 + [6] * 45, None),  # the buffers were filling
        ([30] * 190 + [0] * 10, None),
    ],
)
def test_delivery_is_restored_when_it_stays_restored(lost, seconds):
    assert time_to_restore(np.full(len(lost), 100.0), np.array(lost)) == seconds
