"""The whole command with two processes, to a proven 1%, against central solvers."""

import json
import os
import subprocess
import sys
import time
from math import inf
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.harness import ROOT, config_file, repetita, run, show
from launcher.jobs.config import Source
from launcher.jobs.job import Job
from launcher.model.errors import RunError
from launcher.problems.common.highs import Model, solve
from launcher.problems.concurrent_flow.exact import concurrent_flow_lp

NETWORKS = ("Geant2012", "Uninett2010", "rf3967", "Deltacom", "rf6461", "Cogentco", "rf1239")
LIMIT = 30.0  # seconds, which then stand for HiGHS's time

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


def model_of(**network: object) -> Model:
    instance = Job.read(Source({"network": network, "processes": 1}, {})).instance
    return concurrent_flow_lp(instance)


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


def rival_seconds(config: Path, result: dict[str, Any]) -> float:
    """Of the whole command of column generation, whose bounds must agree with those of a result."""
    command = [sys.executable, "-m", "benchmarks.column_generation", config]
    environment, began = os.environ | {"OPENBLAS_NUM_THREADS": "1"}, time.perf_counter()
    objective, bound = json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))
    seconds = time.perf_counter() - began
    assert max(bound, result["bound"]) <= min(objective, result["objective"]) * (1 + 1e-6)
    return seconds


def main() -> None:
    for name in NETWORKS:
        network = {"source": str(repetita(name))}
        config, ours, theirs = config_file({"network": network, "processes": 2}), [], []
        for _ in range(3):
            seconds, result, _ = run(config)
            ours.append(seconds)
            theirs.append(rival_seconds(config, result))
        seconds, rival = median(ours), median(theirs)
        show(f"{name}, {len(result['flows']):,} demands: whole command, s", seconds)
        show(f"  column generation, whole command {rival:.2f} s; ratio", rival / seconds)
        plain = min(LIMIT, best_time(model_of(**network), EXACT + LOOSE, result, LIMIT))
        show(f"  HiGHS on the plain LP, solve alone {plain:.2f} s; ratio", plain / seconds)
