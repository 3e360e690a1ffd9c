"""Checking a result from the stored instance and config alone."""

import re
from os import PathLike
from pathlib import Path

from launcher import events
from launcher.checks import TOLERANCE, require
from launcher.config import Source, resolve
from launcher.folder import RunFolder
from launcher.instance import Instance
from launcher.job import users_code
from launcher.problem import Problem
from launcher.result import Result, relative_gap
from launcher.settings import Config


def verify(run_dir: str | PathLike[str]) -> Result:
    """The result in a run folder, once it is proven. Raises Rejected if it is not."""
    config, problem, instance, result = open_run(RunFolder.open(Path(run_dir)))
    check(instance, config, problem, result)
    return result


def open_run(folder: RunFolder) -> tuple[Config, Problem, Instance, Result]:
    """A finished run, with the instance as its events and deaths left it."""
    config, problem = resolve(Source(folder.config, {}))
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
        return (
            config,
            problem,
            events.final_instance(instance, config, problem, epoch, result.dead),
            result,
        )


def check(instance: Instance, config: Config, problem: Problem, result: Result) -> None:
    same_problem = result.problem.rpartition(":")[2] == config.problem.rpartition(":")[2]
    require(same_problem and result.method == config.method, "the result is of another config")
    with users_code(config):
        problem.check(instance, config, result)
    gap = relative_gap(result.objective, result.bound)
    if gap is None or result.gap is None:
        require(gap is result.gap, f"the gap is given as {result.gap} but is {gap}")
    else:
        require(
            abs(gap - result.gap) <= TOLERANCE * (1 + gap), f"the gap is {gap}, not {result.gap}"
        )
    if result.status == "converged" and (target := problem.target_gap(config)) is not None:
        met = gap is not None and gap <= target + TOLERANCE
        require(met, f"it claims to have converged, but its gap {gap} is above {target}")
