"""Run folders that earlier releases stored must open whole in this one."""

import json
import os
import re
import shutil
import signal
import tomllib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from unittest.mock import patch

import pytest

import launcher
from agent.system import on_parent_death
from tests.compatibility import surface
from tests.compatibility.support import (
    HERE,
    INPUTS,
    STORED_INPUTS,
    as_released,
    billboard,
    lost_fields,
    plain_arithmetic,
    result_in,
    rows_of,
)

ANSWER = ("status", "objective", "bound", "gap", "rounds", "links", "flows", "probes", "variables")
STEP = ("objective", "bound", "rounds", "utilisation", "lost_demand", "converged")
EMULABLE = ("concurrent-flow", "benefit-flow", "flow-control", "reserved-delivery")


def stored(*patterns):
    """Run a test on each stored folder that has a file which matches."""
    found = [sorted(HERE.glob(f"release_*/{pattern}")) for pattern in patterns]
    assert all(found)
    folders = [file.parent for files in found for file in files]
    names = [str(folder.relative_to(HERE)) for folder in folders]
    return pytest.mark.parametrize("original", folders, ids=names)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


@pytest.fixture(scope="module")
def in_plain_arithmetic():
    """Calls a function in a process whose arithmetic is that of the stored runs."""
    dies_with_us = on_parent_death, (signal.SIGKILL, os.getpid())
    with ProcessPoolExecutor(1, get_context("spawn"), *dies_with_us) as pool:
        with patch.dict(os.environ, plain_arithmetic()):
            pool.submit(int).result()  # starts the process
        yield lambda *call: pool.submit(*call).result()


@pytest.fixture
def to_the_bit(in_plain_arithmetic):
    """Runs a command in that process."""
    return partial(in_plain_arithmetic, billboard)


def answer_in(folder):
    result = result_in(folder)
    return {key: result[key] for key in ANSWER}


def assert_ranges_meet(now, then):
    """Both results bracket the same optimum."""
    if then["bound"] is None:
        assert now["objective"] == then["objective"]
        return
    ours, theirs = (sorted([result["objective"], result["bound"]]) for result in (now, then))
    assert max(ours[0], theirs[0]) <= min(ours[1], theirs[1]) * (1 + 1e-9)


@stored("**/result.json")
def test_it_verifies_and_reports(folder):
    then, result = result_in(folder), launcher.verify(folder)
    assert (result.objective, result.bound) == (then["objective"], then["bound"])
    billboard("report", folder)
    assert "</html>" in (folder / "report.html").read_text()
    assert result_in(folder) == then


def replay_of(folder):
    return vars(launcher.replay(folder))


def is_in_the_last_bit_of_a_dot_product(divergence):
    """Flow control's free clock ends with one, whose rounding BLAS suits to the processor."""
    ours, theirs = map(float, re.findall(r"\d+\.\d+", divergence))
    return "total 'least'" in divergence and ours == pytest.approx(theirs, rel=1e-15, abs=0)


@stored("**/journal.bin")
def test_it_replays(original, folder, in_plain_arithmetic):
    (folder / "failure.json").unlink(missing_ok=True)  # it stopped before it had an answer
    replay = in_plain_arithmetic(replay_of, folder)
    if replay["divergence"] and original.parent.name == "free-clock":
        assert is_in_the_last_bit_of_a_dot_product(replay["divergence"])
        return
    assert replay["divergence"] is None
    assert replay["steps"] > 0
    if (folder / "result.json").exists():
        assert replay["rounds"] == result_in(folder)["rounds"]


@stored("*/stopped/journal.bin", "*/killed/journal.bin", "shares/finished/journal.bin")
def test_it_resumes_to_the_answer_of_its_release(original, folder, to_the_bit):
    """The cases `shares` and `crash` resume as real processes, and the rest on `sim`."""
    to_the_bit("resume", folder, "--set", "options.max_rounds=100000")
    finished = original.with_name("finished")
    now, then = result_in(folder), result_in(finished)
    assert (now["processes"], now["dead"]) == (then["processes"], then["dead"])
    if tomllib.loads((folder / "config.toml").read_text())["clock"]["mode"] == "deadline":
        assert_ranges_meet(now, then)  # which posts are late is a matter of timing
    elif original.parent.name == "letters-free":
        assert now["variables"] == then["variables"]  # its rounds are a matter of timing too
    else:
        assert as_released(now, answer_in(finished)) == answer_in(finished)


@stored("crash/killed/journal.bin")
@pytest.mark.parametrize("damage", ["no checkpoint", "torn record"])
def test_a_crashed_run_resumes_on_the_other_engine(original, folder, damage):
    if damage == "no checkpoint":
        (folder / "journal.checkpoint").unlink()
    else:
        (folder / "journal.bin").write_bytes((original / "journal.bin").read_bytes()[:-5])
    result = launcher.resume(folder, set={"engine": "sim"}, quiet=True)
    assert result.flows == launcher.verify(original.with_name("finished")).flows


@stored("*/finished/config.toml")
def test_its_config_runs_afresh_and_gives_every_field(original, folder, tmp_path):
    """A new run may take other steps than the stored one, but it solves the same problem."""
    config = folder / "config.toml"
    config.write_text(config.read_text().replace(STORED_INPUTS, str(INPUTS)))
    launcher.run(config, engine="sim", out=tmp_path / "new", quiet=True)
    now, then = result_in(tmp_path / "new"), result_in(original)
    assert now["status"] == "converged"
    assert_ranges_meet(now, then)
    then["hosts"] = {}
    for event in then["events"]:
        event.update(rounds=None, seconds=None)  # it need not recover before the next
    assert not lost_fields(now, then)
    assert not lost_fields(*(rows_of(run / "rounds.csv") for run in (tmp_path / "new", original)))


@stored(*(f"{problem}-fast/finished/result.json" for problem in EMULABLE))
def test_it_emulates(original, folder, namespaces):
    printed = json.loads(billboard("emulate", folder, "--seconds", 1, "--json"))
    saved = json.loads((folder / "emulation.json").read_text())
    then = json.loads(
        (original.parents[1] / "concurrent-flow-fast/finished/emulation.json").read_text()
    )
    assert not lost_fields(printed, then) | lost_fields(saved, then)
    assert (saved["problem"], saved["seconds"]) == (result_in(folder)["problem"], 1)
    assert saved["answer"]["delivered"] > 0


@stored("sweep/sweep.csv")
def test_a_sweep_keeps_its_runs_and_grows(original, folder):
    vary = ["--vary", "gap=0.2,0.1,0.3", "--vary", "loss=0.1"]
    billboard("sweep", INPUTS / "sweep.toml", *vary, "--out", folder)
    now, then = rows_of(folder / "sweep.csv"), rows_of(original / "sweep.csv")
    assert len(now) == 3
    assert as_released(now[:2], then) == then


@stored("compact/stopped/flows.npz")
def test_compact_flows_resume_to_those_of_their_release(original, folder, to_the_bit):
    to_the_bit("resume", folder, "--set", "options.max_rounds=100000")
    assert launcher.verify(folder).flows == launcher.verify(original.with_name("finished")).flows


@stored("*/finished/tunnels.csv", "probe-tables/finished/probes.csv")
def test_its_tables_are_written_again_with_the_same_cells(original, folder):
    billboard("report", folder)
    for table in original.glob("*.csv"):
        then = rows_of(table)
        assert as_released(rows_of(folder / table.name), then) == then, table.name


@stored("studies/*/*/study.json")
def test_a_study_verifies_and_reports(original, folder, to_the_bit):
    then = json.loads((original / "study.json").read_text())
    found = json.loads(to_the_bit("verify", folder, "--json"))
    assert found["verified"]
    assert (found["status"], found["steps"]) == (then["status"], len(then["steps"]))
    to_the_bit("report", folder)
    assert "</html>" in (folder / "report.html").read_text()
    assert not lost_fields(json.loads((folder / "study.json").read_text()), then)
    to_the_bit("verify", folder)


@stored("studies/*/half-way/study.json")
def test_a_study_resumes_to_the_steps_of_its_release(original, folder, to_the_bit):
    def steps_in(folder):
        steps = json.loads((folder / "study.json").read_text())["steps"]
        return {step["label"]: [step[key] for key in STEP] for step in steps}

    to_the_bit("resume", folder)
    assert steps_in(folder) == steps_in(original.with_name("finished"))
    to_the_bit("verify", folder)


@stored("live/emulated/live.json", "probe-tables/finished/emulation.json")
def test_its_emulation_is_in_the_report(folder):
    billboard("report", folder)
    page = (folder / "report.html").read_text()
    assert "with real" in page.lower()
    assert "damaged" not in page


@stored("link-measurement-fast/finished/emulation.json", "probe-tables/finished/emulation.json")
def test_it_emulates_its_probes(original, folder, namespaces):
    printed = json.loads(billboard("emulate", folder, "--seconds", 1, "--json"))
    assert not lost_fields(printed, json.loads((original / "emulation.json").read_text()))


@stored("live/emulated/live.json")
def test_its_config_emulates_live(original, folder, tmp_path, namespaces):
    config, out = folder / "config.toml", tmp_path / "new"
    config.write_text(config.read_text().replace(STORED_INPUTS, str(INPUTS)))
    printed = json.loads(billboard("emulate", config, "--live", "--out", out, "--json"))
    then = json.loads((original / "live.json").read_text())
    for course in ("agents", "shortest_path"):
        then[course]["events"][0]["restored_seconds"] = None  # a busy machine may not get there
    then["commodities"] = [dict.fromkeys(row) for row in then["commodities"]]
    assert not lost_fields(printed, then)
    assert rows_of(out / "live.csv")[0].keys() >= rows_of(original / "live.csv")[0].keys()


@stored("surface.txt")
def test_every_name_flag_and_key_is_still_offered(original):
    assert not set((original / "surface.txt").read_text().splitlines()) - set(surface.facts())
