"""Seeded random fault schedules on the sim engine, across all the problems.

python -m tests.launcher.engines.fault_schedules 0 1000 [runs studies timed letters]

Half of them have relays, or all if BILLBOARD_ONLY_RELAYS is set.
"""

import random
import sys
import tempfile
import traceback
from collections import Counter
from itertools import product
from pathlib import Path

import launcher
from launcher.jobs.config import Source, resolve
from launcher.problems import registry
from tests.helpers import simulate
from tests.launcher.engines import change_schedules
from tests.launcher.engines.random_configs import (
    HEURISTICS,
    is_lethal,
    random_config,
    random_events,
    with_faults,
)


def check_run(seed, folder):
    """Raises if the run of this seed goes wrong. Otherwise returns how it ended."""
    draw, names = random.Random(seed), sorted(registry.BUILT_IN)
    config, graph, pairs = random_config(draw, names[seed % len(names)], folder)
    resolved, problem = resolve(Source(config, {}))
    mode = draw.choice(problem.clocks(resolved))
    if problem.follows_events(resolved) and draw.random() < 0.5:
        config["events"] = random_events(draw, graph, pairs)
    faulty = with_faults(draw, config | {"seed": seed}, mode)
    try:
        result = simulate(folder, faulty, exact=config["problem"] not in HEURISTICS)
    except launcher.RunError as error:
        assert is_lethal(faulty) and "before it had an answer" in str(error), error
        return "no answer"
    assert launcher.verify(result.folder).objective == result.objective
    assert launcher.replay(result.folder).divergence is None
    if result.exact and result.bound is not None:
        low, high = sorted((result.objective, result.bound))
        assert low - 1e-6 * high <= result.exact.optimum <= high * (1 + 1e-6), "a false bound"
    if not is_lethal(faulty):
        assert result.status == "converged" or "max_rounds" in result.reason, result.reason
        if mode == "lockstep":
            clean = simulate(folder, config | {"seed": seed})
            answer = ("objective", "bound", "rounds", "flows", "probes", "variables")
            assert all(getattr(clean, name) == getattr(result, name) for name in answer)
    return f"{mode} {result.status}"


CHECKS = {
    "runs": check_run,
    "studies": change_schedules.check_study,
    "timed": change_schedules.check_timed_changes,
    "letters": change_schedules.check_letters,
}


def reproduce(kind, seed):
    return f"python -m tests.launcher.engines.fault_schedules {seed} {seed + 1} {kind}"


def main(first, end, *kinds):
    endings = Counter()
    for seed, kind in product(range(int(first), int(end)), kinds or CHECKS):
        with tempfile.TemporaryDirectory() as folder:
            try:
                endings[f"{kind}: {CHECKS[kind](seed, Path(folder))}"] += 1
            except Exception:
                traceback.print_exc()
                print(f"FAILED: {reproduce(kind, seed)}", flush=True)
                endings["failed"] += 1
    print(dict(sorted(endings.items())))
    return 1 if endings["failed"] else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
