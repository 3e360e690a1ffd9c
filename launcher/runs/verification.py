"""Checking a result from the stored instance and config alone."""

import re
from pathlib import Path

from launcher.jobs import events
from launcher.jobs.config import Source, resolve
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import FinishedRun, users_code
from launcher.model.result import relative_gap
from launcher.problems.common.checks import TOLERANCE, require


def verified(run_dir: Path) -> FinishedRun:
    """The finished run in a folder. Raises Rejected if its result does not hold."""
    folder = RunFolder.open(run_dir)
    config, problem = resolve(Source.stored(folder.config))
    instance, result = folder.read_instance(), folder.read_result()
    changes = events.change_rounds(config)
    epoch = len({event.at_round for event in result.events})
    require(epoch <= len(changes), "the result lists events that the config lacks")
    require(epoch == len(changes) or result.status == "stopped", "the result leaves out events")
    require(not result.dead or config.clock.mode == "deadline", "only a deadline outlives agents")
    for name in result.dead:
        row = re.fullmatch(r".+/([0-9]{1,18})", name)
        require(row and int(row[1]) < len(instance.demands), f"there is no agent {name} to be dead")
    with users_code(config):
        instance = events.final_instance(instance, config, problem, epoch, result.dead)
    check(run := FinishedRun(folder, config, problem, instance, result))
    return run


def check(run: FinishedRun) -> None:
    _, config, problem, instance, result = run
    same_problem = result.problem.rpartition(":")[2] == config.problem.rpartition(":")[2]
    require(same_problem and result.method == config.method, "the result is of another config")
    with users_code(config):
        problem.check(instance, config, result)
    gap = relative_gap(result.objective, result.bound)
    if gap is None or result.gap is None:
        require(gap is result.gap, f"the gap is given as {result.gap} but is {gap}")
    else:
        same = abs(gap - result.gap) <= TOLERANCE * (1 + gap)
        require(same, f"the gap is {gap}, not {result.gap}")
    if result.status == "converged" and (target := problem.target_gap(config)) is not None:
        met = gap is not None and gap <= target + TOLERANCE
        require(met, f"it claims to have converged, but its gap {gap} is above {target}")
