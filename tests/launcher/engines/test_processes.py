"""What only real processes show: signals, start-up, and that nothing is left behind."""

import json
import os
import random
import resource
import signal

import pytest

import launcher
from tests.helpers import simulate
from tests.launcher.engines.test_sim import STORM, seconds_of_rounds
from tests.processes import (
    ROOT,
    SLOW,
    Running,
    assert_all_end,
    billboard,
    stored,
    title,
    wait_for,
    write_config,
)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """The flows that every lock-step run of the diamond must give."""
    folder = tmp_path_factory.mktemp("clean")
    return stored(simulate(folder, write_config(folder)).folder)["flows"]


def test_the_demo_has_a_process_for_each_agent_and_leaves_none(tmp_path):
    config = ROOT / "configs/abilene.toml"
    slow = 'faults=[{kind="delay", ms=30}]'
    with Running(config, tmp_path / "run", "--json", "--set", slow) as run:
        run.reach(2)
        family = run.family()
        titles = sorted(map(title, family))
        assert run.finish() == 0
    agents = [f"commodity/{i}" for i in range(132)] + [f"link/{i}" for i in range(30)]
    others = ["billboard board", "billboard host local"]
    assert titles == sorted([f"billboard agent {name}" for name in agents] + others)
    assert_all_end(family)
    result = json.loads(run.stdout)
    assert result["gap"] <= 0.01 and result["hosts"] == {"local": 162}
    assert result["flows"] == stored(simulate(tmp_path, config).folder)["flows"]
    assert "round " in run.stderr and "\x1b" not in run.stderr


def test_two_runs_at_once_do_not_disturb_each_other(tmp_path, clean):
    config = write_config(tmp_path, faults=[SLOW])
    with Running(config, tmp_path / "a") as a, Running(config, tmp_path / "b") as b:
        assert (a.finish(), b.finish()) == (0, 0)
    assert stored(a.out)["flows"] == stored(b.out)["flows"] == clean
    assert "Bottleneck link" in a.stdout and str(a.out) in a.stdout


def test_ctrl_c_saves_the_best_answer_and_resume_finishes(tmp_path, clean):
    with Running(write_config(tmp_path, faults=[SLOW]), tmp_path / "run") as run:
        run.reach(4)
        family = run.family()
        os.killpg(run.launcher.pid, signal.SIGINT)
        assert run.finish() == 130
    assert_all_end(family)
    assert launcher.verify(run.out).status == "stopped"
    assert billboard("resume", run.out).returncode == 0
    assert stored(run.out)["flows"] == clean


def test_sigkill_of_the_launcher_leaves_nothing_even_if_paused(tmp_path):
    with Running(write_config(tmp_path, faults=[SLOW]), tmp_path / "run") as run:
        run.reach(3)
        family = run.family()
        for name in ("agent link/0", "board", "host local"):
            run.named(name).suspend()
        run.launcher.kill()
    assert_all_end(family)
    endpoint = (run.out / "run.log").read_text().partition("ipc://")[2].split()[0]
    assert not os.path.lexists(endpoint)


@pytest.mark.parametrize("seed", range(int(os.environ.get("BILLBOARD_CRASHES", 2))))
def test_resume_after_sigkill_of_everything(tmp_path, clean, seed):
    config = write_config(tmp_path, faults=[SLOW | {"ms": 5}], clock={"snapshot_rounds": 5})
    draw, journal = random.Random(seed), tmp_path / "run/journal.bin"
    with Running(config, tmp_path / "run") as run:
        run.reach(1)
        family = run.family()
        run.reach(draw.randint(1, 20))
        for process in [run.launcher, *family]:
            process.send_signal(signal.SIGSTOP)
        for process in [*reversed(family), run.launcher]:
            process.kill()
    assert_all_end(family)
    os.truncate(journal, journal.stat().st_size - draw.choice([0, 1, 30]))
    assert billboard("resume", run.out).returncode == 0
    assert stored(run.out)["flows"] == clean


def test_a_storm_of_faults_does_not_change_the_answer(tmp_path, clean):
    done = billboard("run", write_config(tmp_path, faults=STORM), "--out", tmp_path / "run")
    result = stored(tmp_path / "run")
    assert done.returncode == 0 and result["flows"] == clean
    assert all(result["faults"].values()) and result["faults"]["kill"] == 4
    assert "no divergence" in billboard("replay", tmp_path / "run").stdout


def test_the_time_for_which_the_billboard_is_dead_counts(tmp_path):
    kill = {"kind": "kill", "target": "billboard", "at_round": 6, "restart_after_ms": 500}
    config = write_config(tmp_path, faults=[kill], processes=2)
    result = launcher.run(config, out=tmp_path / "run", quiet=True)
    assert seconds_of_rounds(result.folder)[5] > 0.5


def test_kills_from_outside_are_survived(tmp_path, clean):
    with Running(write_config(tmp_path, faults=[SLOW]), tmp_path / "run") as run:
        for name in ("agent commodity/1", "board", "host local"):
            run.reach(run.round() + 2)
            run.named(name).kill()
        assert run.finish() == 0
    assert stored(run.out)["flows"] == clean and stored(run.out)["faults"]["kill"] == 3


def test_a_silent_agent_ends_the_run_with_its_name(tmp_path):
    config = write_config(tmp_path, faults=[SLOW], clock={"timeout_s": 2})
    with Running(config, tmp_path / "run") as run:
        run.reach(3)
        family = run.family()
        run.named("agent commodity/2").suspend()
        assert run.finish() == 3
    assert "commodity/2 was silent" in run.stdout and launcher.verify(run.out).rounds >= 2
    assert_all_end(family)


def test_a_deadline_run_replays(tmp_path):
    faults = [
        {"kind": "delay", "probability": 0.1, "ms": 100},
        {"kind": "kill", "target": "commodity/2", "at_round": 4},
        {"kind": "kill", "target": "billboard", "at_round": 8, "restart_after_ms": 0},
    ]
    config = write_config(tmp_path, faults=faults, clock={"mode": "deadline", "deadline_ms": 10})
    result = launcher.run(config, gap=0.01, out=tmp_path / "run", quiet=True)
    assert (result.status, result.dead) == ("converged", ["commodity/2"])
    assert launcher.replay(result.folder).divergence is None


def test_a_full_disk_gives_a_clear_error_and_a_resumable_folder(tmp_path, clean):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))

    config = write_config(tmp_path)
    billboard("run", config, "--processes", 1, cwd=tmp_path)  # numba's cache needs room too
    done = billboard("run", config, "--out", tmp_path / "run", preexec_fn=little_room)
    assert done.returncode == 1 and "disk is full" in done.stderr and "Traceback" not in done.stderr
    assert billboard("resume", tmp_path / "run").returncode == 0
    assert stored(tmp_path / "run")["flows"] == clean


def test_a_run_that_is_going_on_cannot_be_resumed(tmp_path):
    with Running(write_config(tmp_path, faults=[SLOW | {"ms": 500}]), tmp_path / "run") as run:
        wait_for(run.round)
        with pytest.raises(launcher.InputError, match="still going on"):
            launcher.resume(run.out)


def test_bad_input_exits_2_with_one_line(tmp_path):
    (tmp_path / "empty.csv").touch()
    done = billboard("run", "--network", "empty.csv", cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "empty.csv" in done.stderr
    assert not (tmp_path / "runs").exists()
