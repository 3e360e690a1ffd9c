"""Runs over a real sshd and a real Slurm."""

import sys

import pytest

from tests.helpers import simulate
from tests.processes import (
    SLOW,
    Running,
    assert_all_end,
    billboard,
    stored,
    title,
    write_config,
)

SSH = {"launcher": "ssh", "hosts": ["n1", "n2"], "ssh_options": ["-F", "/run/sandbox/ssh_config"]}
SLURM = {"launcher": "slurm", "nodes": 2}
BOTH = pytest.mark.parametrize("cluster", [SSH, SLURM], ids=["ssh", "slurm"])


@BOTH
def test_the_answer_is_the_local_one_and_no_process_outlives_the_launcher(
    tmp_path, sandbox, clean, cluster
):
    config = write_config(tmp_path, cluster=cluster)
    done = billboard("run", config, "--out", tmp_path / "whole", prefix=sandbox.prefix)
    assert done.returncode == 0, done.stderr
    result = stored(tmp_path / "whole")
    assert result["flows"] == clean and result["hosts"] == {"n1": 7, "n2": 7}

    config = write_config(tmp_path, cluster=cluster, faults=[SLOW | {"ms": 200}], relay_size=4)
    with Running(config, tmp_path / "killed", prefix=sandbox.prefix) as run:
        run.reach(1)
        remote = [
            process for process in sandbox.processes() if title(process).startswith("billboard ")
        ]
        local = run.family()
        assert len(remote) == 14 + 4 + 2  # agents, relays and hosts
        local[0].kill()  # the launcher, which is nsenter's child
        assert_all_end(remote + local, seconds=10)


@BOTH
def test_the_groups_of_a_lost_host_move_to_the_other(tmp_path, sandbox, cluster):
    faults = [
        {"kind": "kill", "target": "relay/0", "at_round": 3, "restart_after_ms": 0},
        {"kind": "kill", "target": "host/n2", "at_round": 5},
    ]
    clean = stored(simulate(tmp_path, write_config(tmp_path, relay_size=4)).folder)["flows"]
    config = write_config(tmp_path, cluster=cluster, faults=faults, relay_size=4)
    done = billboard("run", config, "--out", tmp_path / "run", prefix=sandbox.prefix)
    assert done.returncode == 0, done.stderr
    result = stored(tmp_path / "run")
    assert result["flows"] == clean and list(result["hosts"].values()) == [14]


def script(folder, body):
    path = folder / "a b;$(c)" / "python"
    path.parent.mkdir()
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


OLD = """echo '{"kind": "hello", "version": "0.0.1", "wire": 1}'; cat"""


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"hosts": ["n1", "unplugged"]}, "host unplugged did not start"),
        ({"python": f'exec {sys.executable} -S "$@"'}, "install billboard-net there"),
        ({"python": OLD}, "has billboard-net version 0.0.1"),
        ({"advertise": "localhost"}, "set cluster.advertise"),
    ],
)
def test_an_unfit_host_is_named_with_its_remedy(tmp_path, sandbox, change, complaint):
    if "python" in change:
        change = {"python": script(tmp_path, change["python"])}
    config = write_config(tmp_path, cluster=SSH | change)
    done = billboard("run", config, "--out", tmp_path / "run", prefix=sandbox.prefix)
    assert done.returncode == 1 and complaint in done.stderr and "Traceback" not in done.stderr


def test_paths_reach_a_host_as_text_and_its_log_comes_back(tmp_path, sandbox):
    python = script(tmp_path, f'printf "greetings from $(hostname)"; exec {sys.executable} "$@"')
    config = write_config(tmp_path, cluster=SSH | {"python": python, "slots": {"n1": 1, "n2": 3}})
    done = billboard("run", config, "--out", tmp_path / "run", prefix=sandbox.prefix)
    assert done.returncode == 0, done.stderr
    assert stored(tmp_path / "run")["hosts"] == {"n1": 1, "n2": 3}
    assert "host n2: greetings from n2" in (tmp_path / "run/run.log").read_text()
