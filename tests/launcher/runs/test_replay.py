"""Replaying a run that failed."""

import subprocess

import pytest

import launcher
from tests.helpers import simulate
from tests.launcher.problems.test_plug_ins import CODE, STEP, config_with
from tests.processes import BILLBOARD

PLACED = CODE.replace(
    'own={"path"', 'at=instance.demands.source, to=instance.demands.target, own={"path"'
)


def failed_run(folder, old, new):
    with pytest.raises(launcher.BillboardError):
        simulate(folder, config_with(folder, PLACED.replace(old, new)))
    return next(folder.glob("*/config.toml")).parent


def in_round_2(line):
    return STEP, f"{STEP}        if board.round == 2 and self.view.members[0] > 0: {line}\n"


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (in_round_2("1 / 0"), "round 2: commodity/1 (a -> b) raised ZeroDivisionError"),
        (in_round_2("return {'use': [1]}"), "the shape (4, 2) was expected"),
        (("np.zeros(len(view.members))", "view.typo"), "round 1: commodity/0 (a -> c) raised"),
        (('board["least"]', 'board["most"]'), "round 1: the referee raised PermissionError"),
        (("findings.objective", "findings.objective + 1"), "failed its check"),
    ],
)
def test_a_failed_run_replays_as_failed(tmp_path, change, complaint):
    found = launcher.replay(failed_run(tmp_path, *change))
    assert found.failed and complaint in found.divergence


def test_a_failure_that_does_not_recur_is_still_reported_until_the_run_is_resumed(tmp_path):
    folder = failed_run(tmp_path, *in_round_2("1 / 0"))
    (folder / "problem.py").write_text(PLACED)
    assert "no step fails in this replay" in launcher.replay(folder).divergence
    launcher.resume(folder, quiet=True)
    assert launcher.replay(folder).divergence is None


@pytest.mark.parametrize(("name", "rounds"), [("commodity/c", [1, 2]), ("referee", [1, 1, 2])])
def test_the_debugger_reaches_the_last_step(tmp_path, name, rounds):
    folder, seen = failed_run(tmp_path, *in_round_2("1 / 0")), []

    def debugger(step, board, *role):
        seen.append(board.round)
        return step(board, *role)

    assert launcher.replay(folder, debug=name, debugger=debugger).failed
    assert seen == rounds


def test_pdb_opens_at_the_line_that_raised(tmp_path):
    folder = failed_run(tmp_path, *in_round_2("1 / 0"))
    command = [*BILLBOARD, "replay", folder, "--debug", "commodity/b->c", "--at-round", "2"]
    typed = "continue\np 'in round', board.round\nquit\n"
    done = subprocess.run(command, input=typed, capture_output=True, text=True, timeout=120)
    assert "('in round', 2)" in done.stdout and "-> if board.round == 2" in done.stdout
    assert "The run failed: round 2: commodity/2 (b -> c)" in done.stdout and done.returncode == 1
