"""Run folders that earlier releases stored must open whole in this one."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import launcher
from tests.compatibility.command import billboard

HERE = Path(__file__).parent
ANSWER = ("status", "objective", "bound", "gap", "rounds", "links", "flows", "probes", "variables")


def stored(pattern):
    folders = sorted(file.parent for file in HERE.glob(f"release_*/{pattern}"))
    assert folders
    names = [str(folder.relative_to(HERE)) for folder in folders]
    return pytest.mark.parametrize("original", folders, ids=names)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def result_in(folder):
    return json.loads((folder / "result.json").read_text())


def as_released(now, then):
    """`now`, without the keys that releases have added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {key: as_released(now[key], then[key]) for key in then if key in now}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(as_released, now, then))
    return now


@stored("**/result.json")
def test_it_verifies_and_reports(folder):
    then, result = result_in(folder), launcher.verify(folder)
    assert (result.objective, result.bound) == (then["objective"], then["bound"])
    billboard("report", folder)
    assert "</html>" in (folder / "report.html").read_text()
    assert result_in(folder) == then


@stored("**/journal.bin")
def test_it_replays(folder):
    replay = launcher.replay(folder)
    assert replay.divergence is None
    assert replay.steps > 0
    if (folder / "result.json").exists():
        assert replay.rounds == result_in(folder)["rounds"]


@stored("*/[sk]*/journal.bin")
def test_it_resumes_to_the_answer_of_its_release(original, folder):
    launcher.resume(folder, set={"options.max_rounds": 100_000}, quiet=True)
    now, finished = result_in(folder), result_in(original.with_name("finished"))
    if tomllib.loads((folder / "config.toml").read_text())["clock"]["mode"] == "deadline":
        # Which posts are late is a matter of timing, so only the proven ranges must meet.
        ours, theirs = (sorted([r["objective"], r["bound"]]) for r in (now, finished))
        assert max(ours[0], theirs[0]) <= min(ours[1], theirs[1]) * (1 + 1e-9)
        assert (now["status"], now["dead"]) == ("converged", finished["dead"])
    else:
        expected = {key: finished[key] for key in ANSWER}
        assert as_released(now, expected) == expected


@stored("crash/killed/journal.bin")
@pytest.mark.parametrize("damage", ["no checkpoint", "torn record"])
def test_a_crashed_run_resumes_on_the_other_engine(original, folder, damage):
    if damage == "no checkpoint":
        (folder / "journal.checkpoint").unlink()
    else:
        (folder / "journal.bin").write_bytes((original / "journal.bin").read_bytes()[:-5])
    result = launcher.resume(folder, set={"engine": "sim"}, quiet=True)
    assert result.flows == launcher.verify(original.with_name("finished")).flows
