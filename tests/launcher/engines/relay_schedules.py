"""Seeded fault schedules through relays, each held against the journal of a run with no faults.

python -m tests.launcher.engines.relay_schedules 0 1000
"""

import random
import sys
import tempfile
from functools import cache
from pathlib import Path

from launcher.engines.progress import Progress
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.runs.run import execute
from launcher.studies.stress.schedules import Dealer
from tests.helpers import write_tables

BELLMAN_FORD = f"{Path(__file__).parents[3]}/examples/bellman_ford.py:BellmanFord"
PROBLEMS = ["concurrent-flow", "benefit-flow", "flow-control", BELLMAN_FORD]
LAYOUTS = [("each", 1), ("each", 3), (3, 2), (4, 1)]  # processes, and those for each relay
ROUNDS, HOSTS = 10, ["a", "b"]
KINDS = "drop", "duplicate", "delay", "corrupt", "partition", "pause", "kill"


def job_in(folder, problem, layout, **keys):
    config = dict(zip(("processes", "relay_size"), layout, strict=True)) | keys
    config |= {"problem": problem, "engine": "sim", "network": write_tables(Path(folder))}
    return Job.read(Source(config, {}))


@cache
def dealer_for(layout):
    """It draws faults on messages, as its problem sends no letters."""
    with tempfile.TemporaryDirectory() as scratch:
        job = job_in(scratch, PROBLEMS[0], layout, cluster={"hosts": HOSTS})
    return Dealer(job, KINDS, ROUNDS - 2)


@cache
def relays_of(problem, layout):
    with tempfile.TemporaryDirectory() as scratch:
        return job_in(scratch, problem, layout).plan.relays


def course_of(problem, layout, **keys):
    """Return what each tick published, and the agents' answers."""
    with tempfile.TemporaryDirectory() as scratch:
        job = job_in(scratch, problem, layout, options={"max_rounds": ROUNDS}, **keys)
        folder = RunFolder(Path(scratch))
        answers = execute(job, folder, Progress(quiet=True), None).outcome.answers
        ticks = [
            (tick.totals, tick.letters, tally[:3]) for tick, tally in folder.journal().records()
        ]
        return ticks, answers


clean_course_of = cache(course_of)


def check(seed):
    draw = random.Random(seed)
    problem, layout = draw.choice(PROBLEMS), draw.choice(LAYOUTS)
    faults = [each.model_dump(exclude_unset=True) for each in dealer_for(layout).draw(seed).faults]
    targets = {fault["target"] for fault in faults}
    for fault in faults:
        if fault["target"].startswith(("link/", "commodity/")):
            fault["target"] = draw.choice(["*/0", "*/1", "*/[0-2]"])  # which every problem has
        elif fault["target"].startswith("relay/"):
            fault["target"] = f"relay/{draw.randrange(relays_of(problem, layout))}"
        has_refuge = fault["target"] == "host/a" and "host/b" not in targets
        if fault["kind"] == "kill" and has_refuge:
            del fault["restart_after_ms"]
        elif fault["kind"] not in ("kill", "pause"):
            fault["only"] = "messages"  # a letter that is lost would rightly change the run
    clock = {"snapshot_rounds": draw.choice([2, 5, 200]), "timeout_s": 600}
    cluster = {"hosts": HOSTS, "max_restarts": 99}
    keys = {"seed": seed, "faults": faults, "clock": clock, "cluster": cluster}
    ticks, answers = course_of(problem, layout, **keys)
    clean_ticks, clean_answers = clean_course_of(problem, layout)
    assert ticks == clean_ticks, f"seed {seed}"
    # An answer that comes too late is rebuilt from the journal instead.
    assert answers.items() <= clean_answers.items(), f"seed {seed}"
    return len(answers) == len(clean_answers)


if __name__ == "__main__":
    whole = [check(seed) for seed in range(int(sys.argv[1]), int(sys.argv[2]))]
    print(f"{len(whole)} clean journals; in {sum(whole)} every agent gave its answer in time")
