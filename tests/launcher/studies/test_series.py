import csv
import json
import subprocess

import msgpack
import numpy as np
import psutil
import pytest

import launcher
from tests.helpers import DIAMOND_DEMANDS, simulate, write_tables
from tests.processes import BILLBOARD, ROOT, SLOW, assert_all_end, billboard, wait_for, write_config

FIRST = {(source, target): amount for source, target, amount in DIAMOND_DEMANDS}
DAY = {
    "night": {("A", "D"): 3},
    "morning": FIRST,
    "noon": FIRST | {("A", "D"): 18, ("D", "B"): 6},
    "outage": {("A", "D"): 0},
    "evening": {("D", "B"): 6, ("B", "D"): 11},
}
PROBLEMS = ["concurrent-flow", "benefit-flow", "flow-control"]


def follow(folder, demands=DAY, config=None, **arguments):
    folder.mkdir(exist_ok=True)
    arguments = {"network": write_tables(folder)["source"], "engine": "sim"} | arguments
    return launcher.series(config, demands=demands, out=folder / "run", quiet=True, **arguments)


def rows_of(path):
    """A study's table, apart from its times."""
    with path.open(encoding="utf-8-sig") as file:
        return [row | {"seconds": None} for row in csv.DictReader(file)]


@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_optimum_lies_between_the_bounds_as_pairs_come_and_go(tmp_path, problem):
    study = follow(tmp_path, problem=problem)
    assert study.status == "converged"
    assert [step.label for step in study.steps] == list(DAY)
    for step, demands in zip(study.steps, DAY.values(), strict=True):
        inputs = {"network": tmp_path / "links.csv", "demands": demands, "problem": problem}
        optimum = simulate(tmp_path, **inputs, exact=True).exact.optimum if step.demand else 0
        low, high = sorted((step.objective, step.bound))
        assert low - 1e-7 <= optimum <= high + 1e-7
        assert step.gap <= 0.01
    assert launcher.verify_study(study.folder) == study
    assert launcher.replay(study.folder).divergence is None


def test_before_and_moved_have_the_values_that_the_shares_give(tmp_path):
    """Alone, A -> B splits evenly between its link and the way over C. Then C -> B needs that."""
    ring = [("A", "B", 10), ("A", "C", 10), ("C", "B", 10)]
    (tmp_path / "ring").mkdir()
    links = write_tables(tmp_path / "ring", ring)["source"]
    one_way = {"network": {"directed": True}}
    day = [{("A", "B"): 4}, {("A", "B"): 8}, {("A", "B"): 8, ("C", "B"): 8}]
    first, doubled, crowded = follow(tmp_path, day, one_way, network=links, gap=1e-5).steps
    assert (first.before, first.moved) == (None, None)
    assert (doubled.before, doubled.moved) == pytest.approx((0.4, 0), abs=1e-3)
    assert doubled.shortest_paths == pytest.approx(0.8)
    assert (crowded.before, crowded.objective) == pytest.approx((1.2, 0.8), abs=1e-3)
    assert crowded.moved == pytest.approx(4 / 16, abs=1e-3)


def test_each_links_peak_names_its_matrix(tmp_path):
    study = follow(tmp_path)
    peak = max(study.peaks, key=lambda peak: peak.load / peak.capacity)
    assert (peak.label, peak.load / peak.capacity) == ("noon", pytest.approx(21 / 15, rel=0.01))
    assert study.verdict[0].endswith("on the agents' routing, 1 does.")
    assert study.verdict[2].startswith("On the agents' routing, the worst matrix is noon, at 14")


def test_a_budget_shows_how_well_the_agents_keep_up(tmp_path):
    study = follow(tmp_path / "rounds", rounds=2)
    assert [step.rounds for step in study.steps] == [2] * 5
    assert study.status == "converged" and not all(step.converged for step in study.steps)
    assert launcher.verify_study(study.folder) == study
    quick, slow = (
        follow(tmp_path / str(ms), config={"faults": [SLOW | {"ms": ms}]}, seconds=0.2).steps[2]
        for ms in (1, 30)
    )
    assert slow.rounds == 2 < quick.rounds and quick.gap < slow.gap


def test_a_step_that_reaches_max_rounds_is_recorded_as_unproven(tmp_path):
    study = follow(tmp_path, set={"options.max_rounds": 3})
    assert study.status == "stopped" and "reached max_rounds" in study.reason
    assert len(study.steps) == 5 and max(step.rounds for step in study.steps) == 3


def test_under_a_deadline_a_dead_commodity_is_counted_apart(tmp_path):
    faults = [{"kind": "kill", "target": "commodity/1", "at_round": 2}]
    faults += [{"kind": "delay", "jitter_ms": 4}, {"kind": "drop", "probability": 0.05}]
    config = {"faults": faults, "clock": {"mode": "deadline", "deadline_ms": 6}}
    study = follow(tmp_path, config=config)
    assert [step.dead_demand for step in study.steps] == [0, 3, 3, 0, 11]
    assert not any(step.lost_demand for step in study.steps)
    assert launcher.verify_study(study.folder).status == "converged"


def test_deployable_routings_and_given_tunnels_follow_too(tmp_path):
    study = follow(tmp_path / "deployable", deployable=True)
    assert launcher.verify_study(study.folder).status == "converged"
    (tmp_path / "tunnels.csv").write_text("source,target,path\nA,D,A>C>D\nD,B,D>C>B\n")
    day = [{("A", "D"): 3}, {("A", "D"): 4, ("D", "B"): 3}]
    steps = follow(tmp_path, day, set={"network.tunnels": str(tmp_path / "tunnels.csv")}).steps
    assert [step.objective for step in steps] == pytest.approx([3 / 5, 3 / 2])
    assert steps[1].before == pytest.approx(3 / 2)


@pytest.mark.parametrize("damage", ["none", "torn record", "lost record", "short journal"])
def test_a_series_goes_on_from_any_step(tmp_path, damage):
    def stop(step):
        if step.step == 2:
            raise StopIteration

    whole, part = follow(tmp_path / "whole"), follow(tmp_path / "part", on_step=stop)
    assert part.status == "stopped" and part.verdict[0].startswith("After 3 of 5")
    name = "journal.bin" if damage == "short journal" else "steps.bin"
    content = (part.folder / name).read_bytes()
    kept = {"none": content, "torn record": content + content[:30], "lost record": content[:-9]}
    (part.folder / name).write_bytes(kept.get(damage, content[: len(content) // 4]))
    assert launcher.resume_study(part.folder, quiet=True).status == "converged"
    assert rows_of(part.folder / "series.csv") == rows_of(whole.folder / "series.csv")
    launcher.verify_study(part.folder)


def test_after_sigkill_resume_gives_the_table_of_an_undisturbed_run(tmp_path):
    config = write_config(tmp_path, processes=2, options={}, faults=[SLOW | {"ms": 3}])
    np.save(tmp_path / "day.npy", np.random.default_rng(0).random((30, 4, 4)))
    arguments = ["series", str(config), "--demands", str(tmp_path / "day.npy"), "--out"]
    table = tmp_path / "killed" / "series.csv"
    with subprocess.Popen([*BILLBOARD, *arguments, table.parent]) as command:
        try:
            wait_for(lambda: table.exists() and table.read_bytes().count(b"\n") > 10)
            family = psutil.Process(command.pid).children(recursive=True)
        finally:
            command.kill()
    assert_all_end(family)
    assert len(rows_of(table)) < 30
    done = billboard("resume", table.parent, "--json")
    assert done.returncode == 0 and len(json.loads(done.stdout)["steps"]) == 30, done.stderr
    whole = follow(tmp_path / "whole", tmp_path / "day.npy", processes=2)
    assert rows_of(table) == rows_of(whole.folder / "series.csv")


def test_verify_rejects_a_changed_table_and_a_changed_record(tmp_path):
    folder = follow(tmp_path).folder
    table = (folder / "series.csv").read_bytes()
    (folder / "series.csv").write_bytes(table.replace(b"noon", b"moon"))
    with pytest.raises(launcher.Rejected, match=r"series\.csv, line 4"):
        launcher.verify_study(folder)
    with (folder / "steps.bin").open("rb") as file:
        records = list(msgpack.Unpacker(file))
    records[2][0]["bound"] *= 1.001
    (folder / "steps.bin").write_bytes(b"".join(map(msgpack.packb, records)))
    (folder / "series.csv").unlink()
    stored = json.loads((folder / "study.json").read_text())
    stored["steps"][2]["bound"] *= 1.001
    (folder / "study.json").write_text(json.dumps(stored))
    with pytest.raises(launcher.Rejected, match="for noon, bound is"):
        launcher.verify_study(folder)


PLUG_IN = """
from launcher.problems.concurrent_flow.problem import ConcurrentFlow

class Boastful(ConcurrentFlow):
    def assemble(self, instance, config, findings):
        answer = super().assemble(instance, config, findings)
        return answer.model_copy(update={"objective": min(answer.objective, 1.0)})
"""


def test_a_wrong_answer_is_never_recorded(tmp_path):
    (tmp_path / "own.py").write_text(PLUG_IN)
    with pytest.raises(launcher.Rejected, match="the answer for noon failed its check"):
        follow(tmp_path, problem=f"{tmp_path / 'own.py'}:Boastful")
    assert [row["label"] for row in rows_of(tmp_path / "run/series.csv")] == ["night", "morning"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"demands": FIRST}, "a series needs many matrices"),
        ({"method": "paper"}, "cannot follow changes"),
        ({"rounds": 3, "seconds": 1}, "not both"),
        ({"rounds": 0}, "above 0"),
        ({"config": {"events": [{"kind": "node-down", "node": "A", "at_round": 2}]}}, "no events"),
    ],
)
def test_what_cannot_be_a_series_is_refused_and_leaves_no_folder(tmp_path, arguments, complaint):
    with pytest.raises(launcher.InputError, match=complaint):
        follow(tmp_path, **arguments)
    assert not (tmp_path / "run").exists()


def test_a_missing_amount_is_named_by_its_own_line(tmp_path):
    (tmp_path / "day.csv").write_text("time,source,target,demand\n1,A,D,3\n2,A,D,4\n3,A,D,\n")
    with pytest.raises(launcher.InputError, match=r"line 4.*has no amount"):
        follow(tmp_path, tmp_path / "day.csv")
    steps = follow(tmp_path, tmp_path / "day.csv", problem="benefit-flow").steps
    assert [step.objective for step in steps] == pytest.approx([3, 4, 15], rel=0.01)


def test_a_study_is_not_taken_for_one_run(tmp_path):
    study = launcher.series(ROOT / "configs/series.toml", engine="sim", out=tmp_path, quiet=True)
    for function in (launcher.resume, launcher.verify):
        with pytest.raises(launcher.InputError, match="use resume_study and verify_study"):
            function(study.folder)
