"""The namespaces testbed, hosts joined by hand, and the guards on a board that listens on TCP."""

import re
import stat
import subprocess
from pathlib import Path

import psutil
import pytest
import zmq

from agent.runtime import Worker
from agent.uplink import Uplink
from billboard import wire
from launcher.engines.fleet import Fleet
from launcher.engines.progress import Progress
from launcher.hosts.preflight import Needs, check_host
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.errors import RunError
from launcher.runs.run import finish
from tests.processes import (
    BILLBOARD,
    SLOW,
    Running,
    assert_all_end,
    billboard,
    stored,
    wait_for,
    write_config,
)

TESTBED = {"launcher": "namespaces", "hosts": ["n1", "n2", "n3"], "rate_mbit": 50}
WITHOUT_ROOT = ["unshare", "--map-user=1000", "--map-group=1000"]


@pytest.mark.parametrize("relay_size", [0, 1], ids=["direct", "through relays"])
def test_a_real_partition_and_a_lost_host_do_not_change_the_answer(
    tmp_path, namespaces, clean, relay_size
):
    faults = [
        {"kind": "partition", "target": "host/n1", "at_round": 3, "for_ms": 5500},
        {"kind": "kill", "target": "host/n3", "at_round": 6},
    ]
    # The cut outlasts the connections, and only their return can repeat the calls in time.
    keys = {"faults": faults, "clock": {"timeout_s": 3600}, "relay_size": relay_size}
    config = write_config(tmp_path, cluster=TESTBED, **keys)
    done = billboard("run", config, "--out", tmp_path / "run", prefix=WITHOUT_ROOT)
    assert done.returncode == 0, done.stderr
    result = stored(tmp_path / "run")
    assert result["flows"] == clean and result["hosts"] == {"n1": 7, "n2": 7}
    assert result["faults"] == {"partition": 1, "kill": 1} and result["seconds"]["rounds"] > 5


def test_the_testbed_is_apart_from_the_machine_and_ends_with_sigkill(tmp_path, namespaces):
    interfaces = psutil.net_if_addrs()
    with Running(write_config(tmp_path, cluster=TESTBED, faults=[SLOW]), tmp_path / "run") as run:
        run.reach(2)
        family = run.family()
        spaces = {Path(f"/proc/{process.pid}/ns/net").readlink() for process in family}
        assert len(spaces) == 4 and Path("/proc/self/ns/net").readlink() not in spaces
        assert psutil.net_if_addrs() == interfaces
        run.launcher.kill()
    assert_all_end(family, seconds=10)


def test_a_local_run_listens_on_no_port(tmp_path):
    with Running(write_config(tmp_path, faults=[SLOW]), tmp_path / "run") as run:
        run.reach(2)
        assert not [port for process in run.family() for port in process.net_connections("inet")]
        socket = re.search("ipc://(.*)", (run.out / "run.log").read_text())[1]
        assert stat.S_IMODE(Path(socket).parent.stat().st_mode) == 0o700


def test_hosts_join_by_hand_with_private_tickets(tmp_path, clean):
    cluster = {"launcher": "manual", "hosts": ["a", "b"], "bind": "127.0.0.1"}
    with Running(write_config(tmp_path, cluster=cluster), tmp_path / "run") as run:
        tickets = [run.out / "a.ticket", run.out / "b.ticket"]
        wait_for(lambda: all(ticket.exists() and ticket.stat().st_size for ticket in tickets))
        assert {stat.S_IMODE(ticket.stat().st_mode) for ticket in tickets} == {0o600}
        hosts = [subprocess.Popen([*BILLBOARD, "join", ticket]) for ticket in tickets]
        assert run.finish() == 0
        assert [host.wait(30) for host in hosts] == [0, 0]
    assert f"billboard join {tickets[0]}" in run.stderr and not any(map(Path.exists, tickets))
    assert stored(run.out)["flows"] == clean and stored(run.out)["hosts"] == {"a": 7, "b": 7}


@pytest.mark.parametrize(
    ("lacking", "remedy"),
    [
        ({"memory": 10**6}, "MiB of memory free"),
        ({"descriptors": 9}, "ulimit -Hn"),
        ({"threads": 9}, "ulimit -u"),
    ],
)
def test_a_host_too_small_for_its_agents_is_refused(lacking, remedy):
    from billboard import __version__

    hello = {
        "version": __version__,
        "wire": wire.VERSION,
        "memory": 10**10,
        "descriptors": 999,
        "threads": None,
    }
    needs = Needs(processes=100, relays=0, memory=10**9, threads=300, descriptors=64)
    check_host("n1", hello, needs)
    with pytest.raises(RunError, match=f"host n1 .*{remedy}"):
        check_host("n1", hello | lacking, needs)


def misbehave(endpoint, keys):
    """As process 0 with its real key, and as strangers. Returns what each was sent."""

    def client(identity, keys):
        ticket = {"endpoint": endpoint, "identity": identity, "keys": keys}
        socket = Uplink(ticket, zmq.Context.instance()).socket
        socket.rcvtimeo = 60_000
        return socket

    unknown = [keys[0], *(key.decode() for key in zmq.curve_keypair())]
    strangers = [client("1:9:x", None), client("1:9:y", unknown), client("1:9:z", keys)]
    with client("0:0:s", keys) as insider:
        assert insider.poll(60_000)
        _, seat, session, *_, view = wire.decode(welcome := insider.recv())
        insider.send(Worker().handle(welcome))
        insider.send(wire.encode((wire.POST, seat + 1, session + 1, 0, 0, ([0], {}, [], None))))
        insider.send(wire.encode((wire.STEP, seat, session, 0, 0, "cost")))
        insider.send_multipart([b"", b"1:9:x", b"", b""])
        while (reply := wire.decode(insider.recv()))[0] != wire.REFUSAL:
            pass
    heard = [stranger.poll(200) for stranger in strangers]
    for stranger in strangers:
        stranger.close()
    return heard, reply[5], view["shapes"]


def test_the_board_refuses_strangers_and_impostors_and_the_run_is_unharmed(
    tmp_path, clean, monkeypatch
):
    """The test's own board on loopback, with the test in the place of process 0 for a moment."""
    job = Job.read(Source(write_config(tmp_path), {}))
    monkeypatch.setattr(job.cluster, "bind_address", lambda: "127.0.0.1")
    monkeypatch.setattr(job.cluster, "advertised_address", lambda _: "127.0.0.1")
    start_agent, seen, secrets = Fleet.start_agent, [], []

    def late_start(fleet, process, life):
        if process:
            return start_agent(fleet, process, life)
        secrets.extend(fleet.keys[0])
        fleet._loop.later(0.2, lambda: seen.extend(misbehave(fleet._board_endpoint, fleet.keys[0])))
        return fleet._loop.later(0.3, lambda: start_agent(fleet, 0, life + 1))

    monkeypatch.setattr(Fleet, "start_agent", late_start)
    finish(job, RunFolder.create(tmp_path / "run", job.config, job.instance), Progress(quiet=True))
    assert seen == [
        [0, 0, 0],
        "an agent may only reply to calls, not ask for anything",
        {"load": (1, 2)},
    ]
    log = (tmp_path / "run/run.log").read_text()
    for refusal in (
        "an unknown key",
        "from another key",
        "not its own",
        "not ask",
        "several parts",
    ):
        assert refusal in log
    assert stored(tmp_path / "run")["flows"] == clean
    everything = b"".join(
        path.read_bytes() for path in (tmp_path / "run").rglob("*") if path.is_file()
    )
    assert not any(secret.encode() in everything for secret in secrets)
