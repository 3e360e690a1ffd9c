"""Checking a result against the stored instance, config and journal.

A run ends with `check`, and `verified` makes the same one on a stored run.
"""

import logging
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from agent.loading import RefereeFailed
from billboard.journal import Tally, UnreadableJournal
from launcher.engines.supervisor import Incidents
from launcher.jobs import events
from launcher.jobs.config import Source, resolve
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import FinishedRun, Job, users_code
from launcher.model.errors import InputError, RunError
from launcher.model.instance import Instance
from launcher.model.result import Result, relative_gap
from launcher.model.settings import Config
from launcher.problems.common.checks import TOLERANCE, require, require_same
from launcher.problems.interface import Problem
from launcher.problems.registry import BUILT_IN
from launcher.runs.history import Facts, facts_in_round

log = logging.getLogger("billboard")

SOLVER_TOLERANCE = 1e-6  # relative; HiGHS works to 1e-7


def verified(run_dir: Path) -> FinishedRun:
    """The finished run in a folder. Raises Rejected if its result does not hold."""
    folder = RunFolder.open(run_dir)
    config, problem = resolve(Source.stored(folder.config))
    result, job = folder.read_result(), Job.reopen(folder, {"faults": [], "cluster": {}})
    facts = _facts_behind(result, job, folder)
    with users_code(config):
        instance = events.final_instance(job.instance, config, problem, facts.epoch, facts.dead)
    if "bound_checked" not in result.model_fields_set:
        result = _from_the_first_release(result, facts)
    return check(FinishedRun(folder, config, problem, instance, result), facts)


def check(run: FinishedRun, facts: Facts) -> FinishedRun:
    """The run, with `bound_checked` set. Raises Rejected if its result does not hold."""
    _, config, problem, instance, result = run
    _check_history(run, facts)
    result = check_answer(config, problem, instance, result)
    if exact := result.exact:
        where = "within" if exact.agrees else "outside"
        complaint = f"the exact optimum {exact.optimum} is not {where} the proven interval"
        require(exact.agrees == agrees(result, exact.optimum), complaint)
    return run._replace(result=result)


def check_answer(config: Config, problem: Problem, instance: Instance, result: Result) -> Result:
    """The part of the check that needs no journal: the answer, its bound and its gap."""
    with users_code(config), np.errstate(over="ignore", invalid="ignore"):
        stored = _as_stored(result)
        problem.check(instance, config, stored)
        proven = None if result.bound is None else problem.proven_bound(instance, config, stored)
        _check_bound(result, proven, problem.maximises(instance))
        _check_gap(result, problem.target_gap(config))
    return result.model_copy(update={"bound_checked": proven is not None})


def agrees(result: Result, optimum: float) -> bool:
    """Whether an optimum lies between the objective and the bound."""
    if result.bound is None:
        return True
    low, high = sorted((result.objective, result.bound))
    return low - SOLVER_TOLERANCE * abs(low) <= optimum <= high + SOLVER_TOLERANCE * abs(high)


def _facts_behind(result: Result, job: Job, folder: RunFolder) -> Facts:
    journal = folder.journal()
    if not journal.path.exists():
        require(not (result.dead or job.config.events), "events and deaths need the journal")
        log.warning("there is no journal, so the rounds and the status are not checked")
        return Facts(result.rounds, job.agents, result.status == "converged", 0, [], [], Tally())
    try:
        moments = list(facts_in_round(job, journal, result.rounds))
    except UnreadableJournal as error:
        raise InputError(str(error)) from None
    except RefereeFailed as error:
        raise RunError(str(error)) from error
    require(moments, f"the journal has no round {result.rounds}")

    def likeness(facts: Facts) -> tuple[bool, ...]:
        return (
            facts.converged == (result.status == "converged"),
            facts.dead == result.dead and len(facts.events) == len(result.events),
            facts.events == result.events,
            facts.tally.messages <= result.messages,
        )

    return max(moments, key=likeness)


def _from_the_first_release(result: Result, facts: Facts) -> Result:
    """It stored fewer fields, and no gap for a negative objective."""
    added: dict[str, Any] = {}
    if result.gap is None and result.objective < 0:
        added["gap"] = relative_gap(result.objective, result.bound)
    if result.exact:
        judged = {"agrees": agrees(result, result.exact.optimum)}
        added["exact"] = result.exact.model_copy(update=judged)
    if len(result.events) == len(facts.events):
        added["events"] = [
            event.model_copy(update=known.model_dump(include={"at_seconds", "objective", "bound"}))
            for event, known in zip(result.events, facts.events, strict=True)
        ]
    return result.model_copy(update=added)


def _check_history(run: FinishedRun, facts: Facts) -> None:
    folder, config, _, instance, result = run
    same_problem = result.problem.rpartition(":")[2] == config.problem.rpartition(":")[2]
    require(same_problem and result.method == config.method, "the result is of another config")
    same_end = (result.status == "converged") == facts.converged
    require(same_end, f"it claims to have {result.status}, but the journal gives another status")
    require(not result.dead or config.clock.mode == "deadline", "only a deadline outlives agents")
    require_same("agents", result.agents, facts.agents)
    require_same("dead", result.dead, facts.dead)
    require_same("the number of events", len(result.events), len(facts.events))
    for stated, known in zip(result.events, facts.events, strict=True):
        require_same("events", stated.model_dump(), known.model_dump())
    require(
        not facts.converged or len(facts.events) == len(config.events),
        "the referee ended the run with an answer from before the last event; in `change` it"
        " must forget its best objective and bound",
    )
    enough = result.messages >= facts.tally.messages and result.bytes >= facts.tally.bytes
    require(enough, "the journal counts more messages or bytes")
    incidents = Incidents(folder.incidents).all[: len(result.incidents)]
    require(
        result.incidents == incidents, f"the incidents are not those in {folder.incidents.name}"
    )
    # A plug-in's answer may leave out more, which is for its own check to judge.
    own = None if config.problem in BUILT_IN else len(instance.excluded)
    require(result.excluded[:own] == instance.excluded, "`excluded` is not what the run left out")


def _check_bound(result: Result, proven: float | None, maximises: bool | None) -> None:
    objective, bound = result.objective, result.bound
    require(proven is not None or not result.bound_checked, "the problem checks no bound")
    if bound is None:
        return
    if maximises is None:
        maximises = (bound if proven is None or proven == objective else proven) > objective
    sign = 1 if maximises else -1
    beaten = sign * (objective - bound) > TOLERANCE * abs(objective)
    require(not beaten, f"the bound {bound} is overstated: the answer itself beats it")
    if proven is not None:
        holds = isfinite(proven) and sign * (proven - bound) <= TOLERANCE * abs(proven)
        require(holds, f"the bound {bound} is overstated: its proof gives only {proven:.12g}")


def _check_gap(result: Result, target: float | None) -> None:
    gap = relative_gap(result.objective, result.bound)
    if gap is None or result.gap is None:
        require(gap is result.gap, f"the gap is given as {result.gap} but is {gap}")
    else:
        same = abs(gap - result.gap) <= TOLERANCE * (1 + gap)
        require(same, f"the gap is {gap}, not {result.gap}")
    if result.status == "converged" and target is not None:
        met = gap is not None and gap <= target + TOLERANCE
        require(met, f"it claims to have converged, but its gap {gap} is above {target}")


def _as_stored(result: Result) -> Result:
    """JSON has no tuples or arrays, and a check must pass on what will be read back."""
    text = orjson.dumps(result.model_dump(include={"details"}), option=orjson.OPT_SERIALIZE_NUMPY)
    return result.model_copy(update=orjson.loads(text))
