"""Failing nodes, requeues and the queue, against a real Slurm that deals out cores."""

import shlex
import signal
import sys
from pathlib import Path

import pytest

from tests.processes import (
    BILLBOARD,
    ROOT,
    SLOW,
    Running,
    billboard,
    stored,
    wait_for,
    write_config,
)


def has(path, text):
    return path.exists() and text in path.read_text()


def test_the_sbatch_example_outlives_a_node_and_a_requeue(tmp_path, sandbox, clean):
    config = write_config(tmp_path, faults=[SLOW | {"ms": 100, "until_round": 12}])
    path, said = f"{Path(sys.executable).parent}:/usr/bin:/bin", tmp_path / "job.log"
    options = ["--parsable", f"--export=ALL,PATH={path}", f"--output={said}", f"--chdir={tmp_path}"]
    job = sandbox.do("sbatch", *options, ROOT / "configs/billboard.sbatch", config)
    out = tmp_path / f"runs/slurm-{job}"
    try:
        wait_for(lambda: has(said, "rounds/s"))
        assert sandbox.do("squeue", "--noheader", "--format=%C") == "8"
        sandbox.do("scontrol", "update", "nodename=n2", "state=down", "reason=test")
        try:
            wait_for(lambda: has(said, "moving the agents of n2 to n1"))
            sandbox.do("scontrol", "requeue", job)
        finally:
            sandbox.do("scontrol", "update", "nodename=n2", "state=resume")
        wait_for(lambda: has(said, "Verified") and stored(out)["status"] == "converged")
    finally:
        print(said.read_text())
        sandbox.do("scancel", job)
    assert has(said, "resuming from round")
    assert stored(out)["flows"] == clean and stored(out)["hosts"] == {"n1": 7, "n2": 7}


@pytest.mark.parametrize("option", ["--exclusive", "--exact"])
def test_a_job_with_no_environment_and_its_own_step_options_runs(tmp_path, sandbox, option):
    cluster = {"launcher": "slurm", "slurm_options": [option]}
    config, said = write_config(tmp_path, cluster=cluster, processes=1), tmp_path / "job.log"
    command = shlex.join([*BILLBOARD, "run", str(config), "--out", str(tmp_path / "run")])
    job = sandbox.do("sbatch", "--parsable", "--export=NONE", f"--output={said}", "--wrap", command)
    try:
        wait_for(lambda: has(said, "Verified") or has(said, "error: "))
    finally:
        sandbox.do("scancel", job)
    assert has(said, "Verified"), said.read_text()


def test_a_host_has_all_cores_of_its_node_and_a_relative_python(tmp_path, sandbox):
    python = tmp_path / "venv/python"
    python.parent.mkdir()
    python.write_text(f'#!/bin/sh\necho "cores: $SLURM_CPUS_ON_NODE"; exec {sys.executable} "$@"')
    python.chmod(0o755)
    config = write_config(tmp_path, cluster={"launcher": "slurm", "python": "venv/python"})
    prefix = [*sandbox.prefix, "env", f"--chdir={tmp_path}"]
    done = billboard("run", config, "--out", "run", prefix=prefix)
    assert done.returncode == 0, done.stderr
    assert has(tmp_path / "run/run.log", "cores: 4")


@pytest.mark.parametrize("sent", [signal.SIGTERM, signal.SIGKILL])
def test_a_wait_in_the_queue_is_shown_and_ends_with_the_launcher(tmp_path, sandbox, sent):
    cluster = {"launcher": "slurm", "slurm_options": ["--begin=now+1hour"]}
    config = write_config(tmp_path, cluster=cluster)
    with Running(config, tmp_path / "run", prefix=sandbox.prefix) as run:
        wait_for(lambda: has(run.out / "run.log", "queued and waiting"))
        run.family()[0].send_signal(sent)  # the launcher, which is nsenter's child
        status = run.finish()
    wait_for(lambda: not sandbox.do("squeue", "--noheader", "--states=pending"), 10)
    assert "Pending job allocation" in run.stderr
    assert status == 130 or sent == signal.SIGKILL
