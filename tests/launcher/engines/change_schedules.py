"""Seeded random fault schedules for studies, for changes at any moment, and for lost letters.

They run like those of `fault_schedules`, which has the command.
"""

import random
from functools import partial
from pathlib import Path

import launcher
from agent.runtime import unpack_answer
from billboard.plan import Control
from launcher.engines.control import Controller
from launcher.engines.progress import Progress
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.runs.run import finish
from tests.helpers import simulate
from tests.launcher.engines.random_configs import (
    is_lethal,
    random_config,
    random_events,
    with_faults,
)

FLOW_PROBLEMS = ["concurrent-flow", "benefit-flow", "flow-control"]
BELLMAN_FORD = f"{Path(__file__).parents[3]}/examples/bellman_ford.py:BellmanFord"


class Crash(Exception):
    pass


def flow_config(draw, folder):
    config, graph, pairs = random_config(draw, draw.choice(FLOW_PROBLEMS), folder)
    options = {"max_rounds": draw.choice([4, 300, 300]), "gap": 0.05}
    return config | {"method": "fast", "options": options, "engine": "sim"}, graph, pairs


def check_study(seed, folder):
    """A series or a study of failures, which may also be stopped, or crash and lose the end of its
    journal, and is then resumed."""
    draw = random.Random(seed)
    config, _, pairs = flow_config(draw, folder)
    if draw.random() < 0.5:
        study = partial(launcher.failures, fail=draw.choice(["links", "nodes"]))
    else:
        later = [{pair: draw.choice([0, 1, 9, 30]) for pair in pairs} for _ in range(4)]
        matrices = [dict.fromkeys(pairs, 5), *later]
        study = partial(launcher.series, demands=matrices, rounds=draw.choice([None, 1, 3]))
    mode = draw.choice(["lockstep", "lockstep", "deadline"])
    faulty = with_faults(draw, config | {"seed": seed}, mode, last_round=20)
    mishap, at_step = draw.choice([None, StopIteration, Crash]), draw.randint(0, 3)

    def on_step(step):
        if mishap and step.step == at_step:
            raise mishap

    out = folder / "faulty"
    try:
        try:
            outcome = study(faulty, out=out, quiet=True, on_step=on_step)
        except Crash:
            journal = RunFolder(out).journal().path
            whole = journal.read_bytes()
            journal.write_bytes(whole[: int(len(whole) * draw.choice([1, 1, draw.random()]))])
        if mishap:
            outcome = launcher.resume_study(out, quiet=True)
    except launcher.RunError as error:
        assert is_lethal(faulty) or mode == "deadline", error
        assert "before its first answer" in str(error), error
        return "no answer"
    assert launcher.verify_study(out) == outcome
    assert launcher.replay(out).divergence is None
    if not is_lethal(faulty):
        assert len(outcome.steps) == outcome.planned or "max_rounds =" in outcome.reason
        if mode == "lockstep":
            clean = study(config | {"seed": seed}, out=folder / "clean", quiet=True)
            assert _timeless(clean) == _timeless(outcome)
    return f"{mode} {outcome.status}"


def _timeless(study):
    return [step.model_dump(exclude={"seconds"}) for step in study.steps]


class OnTime(Controller):
    """Orders each planned change after its own number of seconds, as a live emulation does."""

    def __init__(self, job, seconds):
        self.changes, self.seconds, self.epochs_seen = job.plan.changes, seconds, set()

    def started(self, board):
        super().started(board)
        for seconds, change in zip(self.seconds, self.changes, strict=True):
            board.later(seconds, partial(board.change, change))
        board.later(self.seconds[-1], board.end)

    def posted(self, board, current):
        if unpack_answer(current.answer) is not None:
            self.epochs_seen.add(current.epoch)


def check_timed_changes(seed, folder):
    draw = random.Random(seed)
    config, graph, pairs = flow_config(draw, folder)
    config["options"]["max_rounds"] = 300
    events = random_events(draw, graph, pairs)
    for position, event in enumerate(events):
        del event["at_round"]
        event["at_seconds"] = position
    mode = draw.choice(["lockstep", "deadline"])
    config = with_faults(draw, config | {"seed": seed, "events": events}, mode, last_round=3)
    for fault in config["faults"]:
        if fault["kind"] in ("kill", "pause") and draw.random() < 0.5:
            del fault["at_round"]
            fault["at_seconds"] = draw.choice([0, 0.003, 1])
    job = Job.read(Source(config, {})).controlled(Control(watched=True))
    run = RunFolder.create(folder / "run", job.config, job.instance)
    controller = OnTime(job, sorted(draw.choice([0, 0.001, 0.01, 2, 900]) for _ in events))
    try:
        result = finish(job, run, Progress(quiet=True), controller=controller).result
    except launcher.RunError as error:
        assert is_lethal(config) and "before it had an answer" in str(error), error
        return "no answer"
    _check_stored(result)
    if not is_lethal(config):
        assert len(result.events) == len(events)
    return f"{mode} {result.status}"


def check_letters(seed, folder):
    """Bellman-Ford over a best-effort mailbox. Its own check knows the right distances."""
    draw = random.Random(seed)
    config, graph, pairs = random_config(draw, "concurrent-flow", folder)
    config |= {"problem": BELLMAN_FORD, "method": "fast", "seed": seed}
    config["options"] = {"max_rounds": 3000, "patience": 12}
    events = random_events(draw, graph, pairs)[: draw.randint(0, 2)]
    for event in events if draw.random() < 0.3 else ():
        event["at_seconds"] = event.pop("at_round")
    mode = draw.choice(["lockstep", "free", "free"])
    config = with_faults(draw, config | {"events": events}, mode)
    for fault in config["faults"]:
        if fault["kind"] not in ("kill", "pause"):
            # A long silence on a link that once spoke would leave the algorithm itself wrong.
            is_long = fault["kind"] == "partition" or fault.get("distribution") == "pareto"
            fault |= {"only": "messages"} if is_long else draw.choice([{}, {"only": "letters"}])
    config["faults"].append({"kind": "drop", "only": "letters", "probability": 0.1, "burst": 1.2})
    # Just after a link has failed, some distances are too short, and the check rightly says so.
    stop = {"options.max_rounds": 3000 if events else draw.choice([12, 3000])}
    try:
        result = simulate(folder, config, set=stop)
        if result.status != "converged":
            result = launcher.resume(result.folder, set={"options.max_rounds": 3000}, quiet=True)
    except launcher.RunError as error:
        assert is_lethal(config) and "before it had an answer" in str(error), error
        return "no answer"
    _check_stored(result)
    if not is_lethal(config):
        assert result.status == "converged", result.reason
        assert len(result.events) == len(events)
    return f"{mode} {result.status}"


def _check_stored(result):
    assert launcher.verify(result.folder).events == result.events
    assert launcher.replay(result.folder).divergence is None
    lines = RunFolder(result.folder).rounds.read_text().splitlines()[1:]
    assert [int(line.split(",")[0]) for line in lines] == list(range(1, result.rounds + 1))
