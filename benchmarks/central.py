"""The whole command with two processes, to a proven 1%, against HiGHS's solve alone."""

import time
from math import inf
from statistics import median
from typing import Any

from benchmarks.harness import repetita, run, show
from launcher.jobs.config import Source
from launcher.jobs.job import Job
from launcher.model.errors import RunError
from launcher.problems.common.highs import Model, solve
from launcher.problems.concurrent_flow.exact import concurrent_flow_lp

NETWORKS = ("Geant2012", "Uninett2010", "rf3967", "Deltacom", "rf6461", "Cogentco", "rf1239")
LIMIT = 30.0  # seconds, which then stand for HiGHS's time
HELD_TO_TARGET = ("Cogentco", "rf1239")

EXACT: list[dict[str, Any]] = [
    {"solver": "simplex"},
    {"solver": "ipm", "run_crossover": "off"},
    {"solver": "pdlp"},
]
# HiGHS gets hindsight: a loose setting counts if its answer turns out to be within 1%.
LOOSE: list[dict[str, Any]] = [
    *({"solver": "pdlp", "kkt_tolerance": tolerance} for tolerance in (1e-2, 1e-3)),
    {"solver": "ipm", "run_crossover": "off", "kkt_tolerance": 1e-3},
]


def model_of(every_row: bool = False, **network: object) -> Model:
    instance = Job.read(Source({"network": network, "processes": 1}, {})).instance
    return concurrent_flow_lp(instance, every_row=every_row)


def best_time(
    model: Model, settings: list[dict[str, Any]], result: dict[str, Any], limit: float
) -> float:
    """The least time of the settings that come within 1% of our bounds. Each has the best so far
    as its limit."""
    best = inf
    for options in settings:
        began = time.perf_counter()
        try:
            value = solve(model, **options, time_limit=min(best, limit))
        except RunError:
            continue
        if result["bound"] / 1.01 <= value <= result["objective"] * 1.01:
            best = min(best, time.perf_counter() - began)
    return best


def main() -> None:
    for name in NETWORKS:
        runs = [run("--network", repetita(name), "--processes", 2) for _ in range(3)]
        ours, result = median(each.seconds for each in runs), runs[0].result
        model = model_of(source=str(repetita(name)))
        exact = min(LIMIT, best_time(model, EXACT, result, LIMIT))
        loose = min(exact, best_time(model, LOOSE, result, exact))
        size = f"{name}, {len(result['flows']):,} demands"
        show(
            f"{size}: {ours:.2f} s; HiGHS exact {exact:.2f} s; ratio",
            exact / ours,
            at_least=3 if name in HELD_TO_TARGET else None,
        )
        show(f"  HiGHS at 1% {loose:.2f} s; ratio", loose / ours)
        if name in HELD_TO_TARGET:
            textbook = model_of(every_row=True, source=str(repetita(name)))
            slower = min(LIMIT, best_time(textbook, EXACT, result, LIMIT))
            show(f"  HiGHS with its redundant rows left in {slower:.2f} s; ratio", slower / ours)
