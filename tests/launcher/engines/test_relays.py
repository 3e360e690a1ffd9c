"""Runs through relays: the same bits everywhere, and every fault survived."""

import json
import os
import stat
import tomllib
from pathlib import Path

import pytest
import tomli_w
import zmq

import launcher
from agent.uplink import Uplink
from billboard.switchboard import signed_name
from launcher.jobs import sizing
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from tests.helpers import simulate, write_tables
from tests.launcher.engines import relay_schedules
from tests.launcher.engines.test_sim import ABILENE, STORM
from tests.processes import SLOW, Running, assert_all_end, billboard, stored, title, write_config

DEADLINE = {"mode": "deadline", "deadline_ms": 5}
GEANT = {"source": "topohub:sndlib/geant", "default_capacity": 1e6}  # 534 agents


@pytest.fixture
def diamond(tmp_path):
    """Its 10 links and 4 commodities make the groups 0 to 4, of which the fourth has both."""
    return {"network": write_tables(tmp_path), "options": {"gap": 1e-6}, "relay_size": 3}


@pytest.fixture
def clean(tmp_path, diamond):
    return simulate(tmp_path, diamond)


def job_of(**keys):
    network = {"source": "topohub:sndlib/nobel-us", "default_capacity": 1e4, "demands": "gravity"}
    return Job.read(Source({"network": network} | keys, {}))


def test_the_billboard_gets_a_post_for_each_group_and_not_for_each_agent(tmp_path):
    keys = ABILENE | {"options": {"max_rounds": 20}}
    direct, relayed = (simulate(tmp_path, keys | {"relay_size": size}) for size in (0, 54))
    assert (direct.relays, relayed.relays) == (0, 3)
    assert relayed.messages / direct.messages == pytest.approx(4 / 162, 0.05)  # benches, and agents
    assert relayed.bytes < direct.bytes / 5
    assert relayed.objective == pytest.approx(direct.objective)
    assert launcher.replay(relayed.folder).divergence is None


@pytest.mark.parametrize(
    ("keys", "size"),
    [
        pytest.param({}, 69, id="a few hundred processes"),
        pytest.param({"cluster": {"nodes": 7}}, 69, id="on any number of hosts"),
        pytest.param({"cluster": {"nodes": 4, "slots": 70}}, 35, id="whole groups within slots"),
        pytest.param({"processes": 255}, 0, id="fewer"),
    ],
)
def test_auto_follows_the_config_alone(keys, size):
    assert job_of(**keys, network=GEANT).config.relay_size == size


def test_hosts_get_whole_groups():
    job = job_of(relay_size=50, cluster={"nodes": 3})
    groups = [{job.placement[p] for p in job.plan.group(g)} for g in range(job.plan.relays)]
    assert groups == [{"n1"}, {"n2"}, {"n3"}, {"n1"}, {"n2"}]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        pytest.param({"relay_size": -1}, "relay_size: should be auto, or a number", id="negative"),
        pytest.param({"relay_size": True}, "relay_size: should be auto, or a number", id="a flag"),
        pytest.param(
            {"relay_size": 60, "cluster": {"nodes": 2, "slots": 100}},
            "in groups of relay_size = 60 do not fit",
            id="slots that split a group",
        ),
        pytest.param(
            {"faults": [{"kind": "kill", "target": "relay/0"}]},
            "no relay/0; set relay_size",
            id="a fault with no relay to strike",
        ),
    ],
)
def test_what_cannot_work_is_refused(keys, complaint):
    with pytest.raises(launcher.InputError, match=complaint):
        job_of(**keys)


def test_a_stored_config_fixes_its_groups_and_an_older_one_has_none(tmp_path):
    job = job_of(network=GEANT)
    folder = RunFolder.create(tmp_path / "run", job.config, job.instance)
    text = folder.config.read_text()
    assert tomllib.loads(text)["relay_size"] == job.plan.group_size > 0
    folder.config.write_text(text.replace(f"relay_size = {job.plan.group_size}\n", ""))
    assert Job.reopen(folder).plan.relays == 0


@pytest.mark.parametrize("seed", range(20))
def test_a_random_schedule_leaves_every_tick_as_it_was(seed):
    relay_schedules.check(seed)


def test_size_says_what_each_host_needs_and_starts_nothing(tmp_path):
    config = write_config(
        tmp_path, relay_size=4, cluster={"launcher": "manual", "hosts": ["a", "b"]}
    )
    needs = json.loads(billboard("size", config, "--json", cwd=tmp_path).stdout)
    counts = {name: (host["processes"], host["relays"]) for name, host in needs["hosts"].items()}
    assert counts == {"a": (8, 2), "b": (6, 2)}
    assert needs["hosts"]["a"]["threads"] == 8 + 3 * 2 + sizing.SPARE_THREADS
    assert needs["launcher"]["descriptors"] == 4 + sizing.SPARE_DESCRIPTORS
    assert not (tmp_path / "runs").exists()


def test_a_storm_on_agents_and_relays_leaves_the_answer_alone(tmp_path, diamond, clean):
    faults = [
        *STORM,
        {"kind": "kill", "target": "relay/3", "at_round": 5, "restart_after_ms": 10},
        {"kind": "pause", "target": "relay/4", "at_round": 7, "for_ms": 3000},
        {"kind": "drop", "target": "relay/*", "probability": 0.2},
        {"kind": "delay", "target": "relay/*", "jitter_ms": 20},
    ]
    result = simulate(tmp_path, diamond | {"faults": faults, "clock": {"snapshot_rounds": 3}})
    assert (result.flows, result.bound, result.rounds) == (clean.flows, clean.bound, clean.rounds)
    assert all(result.faults.values())


@pytest.mark.parametrize("target", ["*", "relay/*"])
def test_a_partition_happens_once_however_many_relays_meet_it(tmp_path, diamond, clean, target):
    cut = {"kind": "partition", "target": target, "at_round": 3, "for_ms": 10_000}
    result = simulate(tmp_path, diamond | {"faults": [cut]})
    assert result.faults == {"partition": 1}
    assert 10 < result.seconds.simulated - clean.seconds.simulated < 12


@pytest.mark.parametrize("target", ["commodity/2", "relay/4"])
def test_the_one_that_is_silent_is_blamed(tmp_path, diamond, target):
    pause = {"kind": "pause", "target": target, "at_round": 3, "for_ms": 99_000}
    result = simulate(tmp_path, diamond | {"faults": [pause], "clock": {"timeout_s": 5}})
    assert result.reason.startswith(f"{target} was silent for 5 s")


def test_a_straggler_is_named_and_holds_back_none_of_its_group(tmp_path, diamond):
    late = {"kind": "delay", "target": "commodity/2", "ms": 20, "at_round": 2}
    result = simulate(tmp_path, diamond | {"faults": [late], "clock": DEADLINE}, gap=0.01)
    closings = [closing for closing, _ in RunFolder(result.folder).journal().records()]
    assert {seat for closing in closings for seat in closing.steps} == {10 + 2}
    assert launcher.replay(result.folder).divergence is None
    assert simulate(tmp_path, diamond | {"faults": [late]}).slowest[0].agent == "commodity/2"


@pytest.mark.parametrize(
    ("target", "dead"),
    [("commodity/1", ["commodity/1"]), ("relay/4", ["commodity/2", "commodity/3"])],
    ids=["an agent", "a relay"],
)
def test_a_deadline_run_goes_on_without_the_dead(tmp_path, diamond, target, dead):
    kill = {"kind": "kill", "target": target, "at_round": 4}
    result = simulate(tmp_path, diamond | {"faults": [kill], "clock": DEADLINE}, gap=0.01)
    assert (result.status, result.dead) == ("converged", dead)
    assert launcher.replay(result.folder).divergence is None


def sockets_of(relay):
    return Path(next(c.laddr for c in relay.net_connections("unix") if c.laddr)).parent


def test_real_kills_of_every_kind_give_the_clean_answer_and_leave_nothing(tmp_path, clean):
    config = write_config(tmp_path, relay_size=3, faults=[SLOW], cluster={"nodes": 2})
    with Running(config, tmp_path / "run", "--json") as run:
        run.reach(1)
        folders, family = {sockets_of(run.named(f"relay {n}")) for n in (0, 1)}, set()
        assert [stat.S_IMODE(folder.stat().st_mode) for folder in folders] == [0o700, 0o700]
        for name in ("relay 3", "agent commodity/1", "board", "host n1", "relay 0"):
            run.reach(run.round() + 2)
            family.update(run.family())
            run.named(name).kill()
        run.reach(run.round() + 2)
        family.update(run.family())
        assert run.finish() == 0
    result = json.loads(run.stdout)
    assert result["flows"] == stored(clean.folder)["flows"]
    assert (result["relays"], result["hosts"], result["faults"]["kill"]) == (5, {"n2": 14}, 5)
    assert_all_end(family)
    assert not any(map(os.path.lexists, folders))


def test_a_large_host_of_nodes_crashes_and_restarts_as_on_sim(tmp_path):
    """So many processes are forked by helpers, at the start and when their host comes back."""
    links = [(f"r{n}", f"r{(n + step) % 70}", 1) for n in range(70) for step in (1, 8)]
    faults = [
        {"kind": "crash", "target": "router/r0", "at_round": 3, "for_rounds": 4},
        {"kind": "crash", "target": "router/r9", "at_round": 4},
        {"kind": "kill", "target": "host/local", "at_round": 9, "restart_after_ms": 0},
    ]
    keys = {"problem": "distance-vector", "options": {"patience": 15}, "faults": faults}
    network = write_tables(tmp_path, links, [("r0", "r1", 1)])
    config = tmp_path / "nodes.toml"
    config.write_text(tomli_w.dumps(keys | {"network": network, "relay_size": 24}))
    with Running(config, tmp_path / "run", "--json") as run:
        run.reach(1)
        family = run.family()
        assert run.finish() == 0
    real, simulated = json.loads(run.stdout), simulate(tmp_path, config)
    assert (real["variables"], real["rounds"]) == (simulated.variables, simulated.rounds)
    assert (real["relays"], real["faults"]) == (3, {"crash": 2, "kill": 1})
    assert_all_end(family)


def test_a_relay_admits_only_its_own_agents_and_ends_with_the_launcher(tmp_path):
    config = write_config(tmp_path, relay_size=7, faults=[SLOW | {"ms": 300}])
    with Running(config, tmp_path / "run") as run, zmq.Context() as context:
        run.reach(1)
        family, folder = run.family(), sockets_of(run.named("relay 0"))
        assert sum(title(process).startswith("billboard relay ") for process in family) == 2
        assert run.named("agent link/0").num_threads() == 1
        ticket = {"endpoint": f"ipc://{folder}/0", "keys": None}
        names = {"from another key": signed_name("a guess", 0, 9), "a stranger": "8:9:x"}
        for refusal, name in names.items():
            with Uplink(ticket | {"identity": name}, context).socket as socket:
                while refusal not in (run.out / "run.log").read_text():
                    assert not socket.poll(20)
                    assert run.launcher.poll() is None
        run.named("relay 1").suspend()
        run.launcher.kill()
    assert_all_end(family)
    assert not folder.exists()
