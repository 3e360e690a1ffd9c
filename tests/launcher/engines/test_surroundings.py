"""Runs in terminals that close, and on machines that are busy, small or oddly set up."""

import fcntl
import os
import signal
import subprocess
import sys

import pytest

import launcher
from launcher.engines import fleet
from launcher.hosts import namespaces
from launcher.hosts.local import Cluster
from launcher.hosts.preflight import check_threads
from launcher.jobs.folder import RunFolder, locking
from tests.helpers import simulate
from tests.processes import BILLBOARD, SLOW, Running, stored, write_config


@pytest.mark.parametrize("redirection", ["<&- >&- 2>&-", "--json 2>&1 | head -1"])
def test_a_run_outlives_its_output_and_a_tmpdir_that_is_not_text(tmp_path, redirection):
    odd = os.fsencode(tmp_path) + b"/\xff"
    os.mkdir(odd)  # noqa: PTH102
    command = [*BILLBOARD, "run", write_config(tmp_path, processes=2), "--out", "run"]
    shell = ["bash", "-o", "pipefail", "-c", f'TMPDIR=$0 "$@" {redirection}', odd]
    assert subprocess.run([*shell, *command], cwd=tmp_path, timeout=120).returncode == 0
    assert stored(tmp_path / "run")["status"] == "converged"


def test_a_stall_is_named_and_two_hangups_still_save_the_answer(tmp_path):
    with Running(write_config(tmp_path, faults=[SLOW]), tmp_path / "run") as run:
        run.reach(3)
        run.named("agent commodity/2").suspend()
        stall = next(line for line in run.launcher.stderr if "waiting" in line and "round" in line)
        assert stall.endswith(" s for commodity/2 (C -> B)\n")
        run.launcher.send_signal(signal.SIGHUP)
        with pytest.raises(subprocess.TimeoutExpired):  # it still awaits that agent's answer
            run.launcher.wait(0.2)
        run.launcher.send_signal(signal.SIGHUP)
        assert run.finish() == 130
    assert launcher.verify(run.out).status == "stopped"
    assert run.stderr.endswith(f"billboard resume {run.out}\n")


SLOW_HOST = """
import os, time
from agent import forks, host
host.BEAT_SECONDS = 0
forks.bare_fork = lambda: time.sleep(0.12) or os.fork()
host.main()
"""


def test_a_host_that_is_busy_forking_is_not_taken_for_lost(tmp_path, monkeypatch):
    monkeypatch.setattr(Cluster, "host_command", lambda *_: [sys.executable, "-c", SLOW_HOST])
    monkeypatch.setattr(fleet, "BEAT_SECONDS", 0.1)
    monkeypatch.setattr(fleet, "MOST_LOST_SECONDS", 1)
    result = simulate(tmp_path, write_config(tmp_path), engine="processes")
    assert (result.status, result.incidents) == ("converged", [])


FULL_HOST = """
import errno
from agent import forks, host
def fail():
    raise OSError(errno.EAGAIN, "no room")
forks.bare_fork = fail
host.main()
"""


def test_a_host_that_cannot_fork_says_what_to_raise(tmp_path, monkeypatch):
    monkeypatch.setattr(Cluster, "host_command", lambda *_: [sys.executable, "-c", FULL_HOST])
    with pytest.raises(launcher.RunError, match=r"host local may start no more .*ulimit -u"):
        simulate(tmp_path, write_config(tmp_path), engine="processes")


def test_a_script_with_its_own_agent_module_is_told_and_goes_on(tmp_path):
    (tmp_path / "agent.py").write_text("NAME = 'mine'")
    script = "import agent, launcher; print(agent.NAME, launcher.Agents.__name__)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "mine Agents\n" and "agent.py has the name of" in done.stderr


def test_zeromqs_abort_for_want_of_threads_is_explained():
    check_threads("host n1", "a program says: Resource temporarily unavailable")
    with pytest.raises(launcher.RunError, match=r"host n1 .*ulimit -u"):
        check_threads("host n1", "Resource temporarily unavailable (src/thread.cpp:241)")


def test_apparmor_is_named_where_it_blocks_namespaces(tmp_path, monkeypatch):
    monkeypatch.setattr(namespaces, "APPARMOR", tmp_path / "sysctl")
    monkeypatch.setattr(namespaces, "has_capability", lambda _: False)
    assert "apparmor" not in namespaces.what_namespaces_need()
    namespaces.APPARMOR.write_text("1\n")
    assert "kernel.apparmor_restrict_unprivileged_userns=0" in namespaces.what_namespaces_need()


def test_root_without_the_capabilities_is_told_which_it_lacks(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    monkeypatch.setattr(namespaces, "has_capability", lambda _: False)
    assert "CAP_SYS_ADMIN" in namespaces.what_namespaces_need()
    assert "root" not in namespaces.what_namespaces_need()


def test_a_read_only_proc_sys_is_explained(request):
    request.getfixturevalue("namespaces")
    routers = "from launcher.testbed.inside.namespace import Namespace; Namespace()"
    script = f'mount --bind -o ro /proc/sys /proc/sys && "$0" -c "{routers}"'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, sys.executable]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "Read-only file system; /proc/sys must be writable" in done.stderr


@pytest.mark.parametrize("make", ["touch", "mkdir"])
def test_a_lock_holds_where_it_needs_a_file_open_for_writing(tmp_path, monkeypatch, make):
    flock, path, taken = fcntl.flock, tmp_path / "locked", launcher.InputError("taken")
    getattr(path, make)()

    def as_on_nfs(descriptor, operation):
        os.write(descriptor, b"")  # fails just as that flock would
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    with locking(path, taken), pytest.raises(launcher.InputError), locking(path, taken):
        pass


def test_a_requeued_job_takes_up_only_its_own_folder(tmp_path, monkeypatch):
    config, out = write_config(tmp_path), tmp_path / "run"
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    simulate(tmp_path, config, out=out)
    for job, restarts in [("7", "0"), ("8", "1")]:
        monkeypatch.setenv("SLURM_JOB_ID", job)
        monkeypatch.setenv("SLURM_RESTART_COUNT", restarts)
        with pytest.raises(launcher.InputError, match="not empty"):
            simulate(tmp_path, config, out=out)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    RunFolder(out).result.unlink()
    assert simulate(tmp_path, config, out=out).status == "converged"
