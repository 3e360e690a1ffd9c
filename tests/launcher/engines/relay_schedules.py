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
from tests.helpers import write_tables
from tests.launcher.engines.random_configs import random_fault

BELLMAN_FORD = f"{Path(__file__).parents[3]}/examples/bellman_ford.py:BellmanFord"
PROBLEMS = ["concurrent-flow", "benefit-flow", "flow-control", BELLMAN_FORD]
LAYOUTS = [("each", 1), ("each", 3), (3, 2), (4, 1)]  # processes, and those for each relay
ROUNDS = 10


def course_of(problem, layout, **keys):
    """Return what each tick published, and the agents' answers."""
    with tempfile.TemporaryDirectory() as scratch:
        config = dict(zip(("processes", "relay_size"), layout, strict=True)) | keys
        config |= {"problem": problem, "engine": "sim", "network": write_tables(Path(scratch))}
        job = Job.read(Source(config | {"options": {"max_rounds": ROUNDS}}, {}))
        folder = RunFolder(Path(scratch))
        answers = execute(job, folder, Progress(quiet=True), None).outcome.answers
        ticks = [
            (tick.totals, tick.letters, tally[:3]) for tick, tally in folder.journal().records()
        ]
        return ticks, answers


clean_course_of = cache(course_of)


def check(seed):
    draw, hosts = random.Random(seed), ["a", "b"]
    problem, layout = draw.choice(PROBLEMS), draw.choice(LAYOUTS)
    faults = [random_fault(draw, hosts, ROUNDS - 2, True) for _ in range(draw.randint(2, 6))]
    targets = {fault["target"] for fault in faults}
    for fault in faults:
        has_refuge = fault["target"] == "host/a" and "host/b" not in targets
        if fault["kind"] == "kill" and not has_refuge:
            fault.setdefault("restart_after_ms", 50)
        elif fault["kind"] not in ("kill", "pause"):
            fault["only"] = "messages"  # a letter that is lost would rightly change the run
    clock = {"snapshot_rounds": draw.choice([2, 5, 200]), "timeout_s": 600}
    cluster = {"hosts": hosts, "max_restarts": 99}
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
