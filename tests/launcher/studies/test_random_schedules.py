"""Our own methods, studies and controlled runs under the schedules that `stress` draws.

With BILLBOARD_SEEDS=0-19, each method gets 50 schedules on each of those 20 networks.
"""

import os
from functools import partial
from random import Random

import pytest

import launcher
from billboard.plan import Control
from launcher.engines.progress import Progress
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.runs.run import finish
from launcher.studies.stress.schedules import Dealer
from tests.helpers import simulate
from tests.launcher.engines.on_time import OnTime
from tests.launcher.studies.small_configs import LONG, METHODS, small_config

FIRST, _, LAST = os.environ.get("BILLBOARD_SEEDS", "").partition("-")
SEEDS, RUNS = (range(int(FIRST), int(LAST or FIRST) + 1), 50) if FIRST else ([0], 3)
FLOWS = ["concurrent-flow/fast", "benefit-flow/fast", "flow-control/fast"]
HEURISTICS = ("probe-assignment", "reserved-delivery")

pytestmark = pytest.mark.parametrize("seed", SEEDS)


class PowerCut(Exception):
    pass


def drawn(config, number, kinds=None):
    """Return the faults of one schedule, and its events, as a config has them."""
    schedule = Dealer(Job.read(Source(config, {})), kinds, rounds=12).draw(number)
    return (
        [entry.model_dump(exclude_unset=True) for entry in entries]
        for entries in (schedule.faults, schedule.events)
    )


def require_sound(result):
    assert launcher.verify(result.folder).events == result.events
    assert launcher.replay(result.folder).divergence is None
    lines = RunFolder(result.folder).rounds.read_text().splitlines()[1:]
    assert [int(line.split(",")[0]) for line in lines] == list(range(1, result.rounds + 1))


@pytest.mark.parametrize("method", METHODS)
def test_a_method_passes_stress(tmp_path, method, seed):
    config = small_config(method, seed, tmp_path)
    runs = 1 if method in LONG and not FIRST else RUNS
    found = launcher.stress(config, runs=runs, out=tmp_path / "stress", quiet=True)
    assert (found.failure, found.passed) == (None, runs)


@pytest.mark.parametrize("method", [name for name in METHODS if name.endswith("/fast")][:8])
def test_a_run_that_loses_a_process_for_good_claims_nothing_false(tmp_path, method, seed):
    config = small_config(method, seed, tmp_path)
    config["options"]["max_rounds"] = 100
    faults, _ = drawn(config, seed, ["kill", "drop"])
    faults.append({"kind": "kill", "target": Random(seed).choice(["*/0", "*/1"]), "at_round": 4})
    try:
        result = simulate(
            tmp_path, config | {"faults": faults}, exact=not method.startswith(HEURISTICS)
        )
    except launcher.RunError as error:
        assert "before it had an answer" in str(error)
        return
    assert result.exact is None or result.exact.agrees
    require_sound(result)


@pytest.mark.parametrize("mishap", [None, StopIteration, PowerCut])
@pytest.mark.parametrize("method", FLOWS)
def test_a_study_under_faults_resumes_and_has_the_clean_steps(tmp_path, method, mishap, seed):
    random, config = Random(f"{method}/{mishap}/{seed}"), small_config(method, seed, tmp_path)
    study = partial(launcher.failures, fail=random.choice(["links", "nodes"]))
    if random.random() < 0.5:
        (tmp_path / "demands.csv").write_text("source,target,demand\nn0,n1,5\nn2,n0,5\n")
        later = [{("n0", "n1"): random.choice([0, 9]), ("n2", "n0"): n} for n in (1, 30, 2)]
        matrices = [{("n0", "n1"): 5, ("n2", "n0"): 5}, *later]
        study = partial(launcher.series, demands=matrices, rounds=random.choice([None, 1, 3]))
    (faults, _), at_step, out = (
        drawn(config, random.randrange(99)),
        random.randint(0, 2),
        tmp_path / "a",
    )

    def on_step(step):
        if mishap and step.step == at_step:
            raise mishap

    try:
        outcome = study(config | {"faults": faults}, out=out, quiet=True, on_step=on_step)
    except PowerCut:
        journal = RunFolder(out).journal().path
        journal.write_bytes(journal.read_bytes()[: int(journal.stat().st_size * random.random())])
    if mishap:
        outcome = launcher.resume_study(out, quiet=True)
    assert len(outcome.steps) == outcome.planned
    assert launcher.verify_study(out) == outcome
    assert launcher.replay(out).divergence is None
    if config["clock"]["mode"] == "lockstep":
        crashes = [fault for fault in faults if fault["kind"] == "crash"]
        clean = study(config | {"faults": crashes}, out=tmp_path / "clean", quiet=True)
        assert timeless(clean) == timeless(outcome)


def timeless(study):
    return [step.model_dump(exclude={"seconds"}) for step in study.steps]


@pytest.mark.parametrize("method", FLOWS)
def test_changes_that_come_at_any_moment_are_all_met(tmp_path, method, seed):
    random, config = Random(f"{method}/{seed}"), small_config(method, seed, tmp_path)
    (faults, _), (_, events) = drawn(config, seed), drawn(config, seed, ["link-down"])
    for position, event in enumerate(events):
        del event["at_round"]
        event["at_seconds"] = position
    for fault in faults:
        if fault["kind"] in ("kill", "pause"):
            del fault["at_round"]
            fault["at_seconds"] = random.choice([0, 0.003, 1])
    source = Source(config | {"faults": faults, "events": events}, {})
    job = Job.read(source).controlled(Control(watched=True))
    folder = RunFolder.create(tmp_path / "run", job.config, job.instance)
    controller = OnTime(job, sorted(random.choice([0, 0.001, 0.01, 2, 900]) for _ in events))
    result = finish(job, folder, Progress(quiet=True), controller=controller).result
    assert len(result.events) == len(events)
    require_sound(result)


@pytest.mark.parametrize("method", ["distance-vector/fast", "push-sum/fast", *FLOWS[:1]])
def test_a_run_that_is_stopped_among_its_faults_resumes(tmp_path, method, seed):
    config = small_config(method, seed, tmp_path)
    faults, events = drawn(config, seed)
    config |= {"faults": faults, "events": events}
    try:
        simulate(tmp_path, config, out=tmp_path / "run", on_round=stop_at_round_6)
    except launcher.RunError as error:
        assert "before it had an answer" in str(error)
    result = launcher.resume(tmp_path / "run", quiet=True)
    assert result.status == "converged"
    require_sound(result)


def stop_at_round_6(round):
    if round.round == 6:
        raise StopIteration
