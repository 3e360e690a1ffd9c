"""Changes that reach a running billboard."""

import os
from dataclasses import replace
from functools import partial

import pytest

import launcher
from agent.loading import SeatedReferee
from agent.runtime import unpack_answer
from billboard.ledger import Ledger
from billboard.plan import Control
from launcher.engines.control import Controller
from launcher.engines.progress import Progress
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.runs.run import execute, finish
from tests.helpers import simulate, write_tables
from tests.launcher.engines.on_time import OnTime
from tests.processes import ROOT

BELLMAN_FORD = f"{ROOT}/examples/bellman_ford.py:BellmanFord"

ON_TIME = [
    {"kind": "link-down", "source": "A", "target": "C", "at_seconds": 1},
    {"kind": "demand", "source": "A", "target": "D", "demand": 4, "at_seconds": 2},
]
MISHAPS = [
    {"kind": "drop", "probability": 0.2},
    {"kind": "duplicate", "probability": 0.3},
    {"kind": "delay", "jitter_ms": 20, "probability": 0.3},
    {"kind": "kill", "target": "billboard", "at_round": 7, "restart_after_ms": 3},
    {"kind": "kill", "target": "commodity/0", "at_round": 11, "restart_after_ms": 3},
    {"kind": "kill", "target": "link/2", "at_round": 20, "restart_after_ms": 3},
]


def prepare(folder, control, **config):
    folder.mkdir(exist_ok=True)
    job = Job.read(Source({"network": write_tables(folder), "engine": "sim"} | config, {}))
    return job.controlled(control), RunFolder.create(folder / "run", job.config, job.instance)


class Scaling(Controller):
    """Multiplies the first demand by one factor after another."""

    def __init__(self, job, factors, rewinds=False):
        self.job, self.factors, self.rewinds, self.results = job, factors, rewinds, {}

    def paused(self, board, result):
        epoch, instance = result.best.epoch, self.job.instance
        answers = [unpack_answer(result.answers[seat]) for seat in sorted(result.answers)]
        self.results[epoch] = result.rounds, result.best.objective, result.best.bound, repr(answers)
        if epoch == len(self.factors):
            board.end()
            return
        amount = instance.demands.amount * [self.factors[epoch], 1, 1, 1]
        scaled = replace(instance, demands=replace(instance.demands, amount=amount))
        board.change(self.job.change(epoch + 1, scaled)._replace(rewinds=self.rewinds))


def scale(folder, factors, control=None, rewinds=False, **config):
    job, folder = prepare(folder, control or Control(), **config)
    controller = Scaling(job, factors, rewinds)
    execute(job, folder, Progress(quiet=True), controller)
    assert launcher.replay(folder.path).divergence is None
    return list(controller.results.values()), job, folder


@pytest.mark.parametrize("rewinds", [False, True])
def test_faults_and_restarts_change_no_result(tmp_path, rewinds):
    run = partial(scale, factors=[2, 0.5, 3, 1], rewinds=rewinds, clock={"snapshot_rounds": 3})
    calm, rough = run(tmp_path / "calm")[0], run(tmp_path / "rough", faults=MISHAPS)[0]
    assert calm == rough
    for (_, objective, bound, _), factor in zip(calm, [1, 2, 0.5, 3, 1], strict=True):
        assert objective == pytest.approx(bound, rel=0.01)
        assert bound - 1e-9 <= (9 * factor + 3) / 15 <= objective + 1e-9


class Crash(Exception):
    pass


def test_after_a_rewind_the_changes_between_leave_no_trace(tmp_path):
    results = scale(tmp_path, [2, 0.1, 5, 2], rewinds=True)[0]
    assert results[1] == results[4]


def test_a_budget_fixes_the_rounds_or_the_seconds_of_each_epoch(tmp_path):
    results = scale(tmp_path / "rounds", [2, 2, 2], Control(rounds=3))[0]
    assert [rounds for rounds, *_ in results] == [3] * 4
    slow = [{"kind": "delay", "ms": 10}]  # a round is four messages
    results = scale(tmp_path / "time", [2, 2], Control(seconds=0.19), faults=slow)[0]
    assert [rounds for rounds, *_ in results] == [5] * 3


def test_the_board_forgets_old_changes(tmp_path):
    clock = {"snapshot_rounds": 5}
    _, job, folder = scale(tmp_path, [2, 3] * 50, Control(rounds=1), clock=clock, processes=1)
    ledger = Ledger(job.plan, SeatedReferee(job.plan.referee))
    folder.journal().recover(ledger)
    assert len({turn.epoch for turn in ledger.state.turns.values()}) <= 11


@pytest.mark.parametrize(
    ("engine", "seconds"), [("sim", [0.001, 500]), ("sim", [0.002, 0.004]), ("processes", [0, 0.3])]
)
def test_a_change_may_come_at_any_moment(tmp_path, engine, seconds):
    config = {"events": ON_TIME, "engine": engine, "processes": 2}
    job, folder = prepare(tmp_path, Control(watched=True), **config)
    controller = OnTime(job, seconds)
    result = finish(job, folder, Progress(quiet=True), controller=controller).result
    assert result.status == "converged"
    assert result.objective == pytest.approx(7 / 12, rel=0.01)
    assert controller.epochs_seen >= {1, 2}
    assert result.events[1].seconds < 100
    assert launcher.verify(folder.path).events == result.events
    assert launcher.replay(folder.path).divergence is None


def test_a_change_that_meets_a_restarted_board_waits_for_the_first_round(tmp_path):
    kill = {"kind": "kill", "target": "billboard", "at_round": 1, "restart_after_ms": 5}
    job, folder = prepare(tmp_path, Control(), events=ON_TIME, faults=[kill])
    result = finish(job, folder, Progress(quiet=True), controller=OnTime(job, [0, 9])).result
    assert result.events[0].at_round == 2
    assert folder.rounds.read_text().splitlines()[1].startswith("1,")
    assert launcher.verify(folder.path).events == result.events


def test_under_the_free_clock_too_an_event_in_seconds_comes(tmp_path):
    config = {"problem": BELLMAN_FORD, "clock": {"mode": "free"}, "events": ON_TIME[:1]}
    config |= {"network": write_tables(tmp_path), "options": {"max_rounds": 999, "patience": 3}}
    result = simulate(tmp_path, config)
    assert result.status == "converged" and result.variables["C"] == 2
    assert launcher.replay(result.folder).divergence is None


def test_under_the_free_clock_no_answer_is_kept_until_all_have_stepped(tmp_path):
    late = {"kind": "pause", "target": "router/D", "at_round": 1, "for_ms": 300}
    config = {"problem": BELLMAN_FORD, "clock": {"mode": "free"}, "faults": [late]}
    config |= {"network": write_tables(tmp_path), "options": {"max_rounds": 5}}
    result = simulate(tmp_path, config)
    assert result.status == "stopped" and result.seconds.simulated >= 0.3


@pytest.mark.parametrize("part_kept", [0, 0.3, 1])
def test_a_study_redoes_the_steps_that_its_journal_has_lost(tmp_path, part_kept):
    def crash(step):
        if step.step == 3:
            raise Crash

    slow = {"faults": [{"kind": "delay", "ms": 9, "at_round": 2}]}
    inputs = {"network": write_tables(tmp_path), "engine": "sim"} | slow
    with pytest.raises(Crash):
        launcher.failures(inputs, out=tmp_path / "run", quiet=True, on_step=crash)
    journal = RunFolder(tmp_path / "run").journal().path
    os.truncate(journal, int(journal.stat().st_size * part_kept))
    study = launcher.resume_study(tmp_path / "run", set={"options.max_rounds": 2}, quiet=True)
    assert launcher.verify_study(study.folder) == study and len(study.steps) == 5


def test_with_no_controller_an_event_in_seconds_comes_once_the_last_is_proven(tmp_path):
    first = simulate(tmp_path, {"network": write_tables(tmp_path)})
    result = simulate(tmp_path, {"network": write_tables(tmp_path), "events": ON_TIME})
    down, grown = result.events
    assert (down.at_round, grown.at_round) == (first.rounds + 1, first.rounds + 1 + down.rounds)
    assert launcher.verify(result.folder).status == "converged"
