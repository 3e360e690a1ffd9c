"""From the agents' answers to a checked result, for a run, a study's step or a live emulation."""

from collections.abc import Callable
from math import isfinite
from typing import Any

import numpy as np
import orjson

from billboard.plan import Plan
from billboard.state import Best
from launcher.jobs.job import Job, users_code
from launcher.model.instance import Instance
from launcher.model.result import Result, Seconds, relative_gap
from launcher.model.settings import Config
from launcher.problems.common.checks import TOLERANCE, require
from launcher.problems.interface import Findings, Problem
from launcher.problems.plug_in import maximises


def gather(plan: Plan, best: Best, answer_of: Callable[[int], Any]) -> Findings:
    """Collect the answers of the living seats, with the referee's figures for them."""
    shares: dict[str, list[Any]] = {role.name: [] for role in plan.roles}
    for index, seat in enumerate(plan.seats):
        if index not in best.absent:
            shares[seat.role].append((seat.members, answer_of(index)))
    assert best.objective is not None
    return Findings(shares, best.objective, best.bound, best.proof)


def result_of(job: Job, instance: Instance, findings: Findings, **course: Any) -> Result:
    """Have the problem assemble its answer, and make a result of it that is yet to be checked.

    `course` has the fields that say how the run went. An answer on the way may leave them out.
    """
    with users_code(job.config):
        answer = job.problem.assemble(instance, job.config, findings)
    fields: dict[str, Any] = dict(answer) | {
        "excluded": instance.excluded + answer.excluded,
        "problem": job.config.problem,
        "method": job.config.method,
        "gap": relative_gap(answer.objective, answer.bound),
        "agents": job.agents,
        "processes": job.plan.processes,
        "relays": job.plan.relays,
        "status": "stopped",
        "rounds": 0,
        "hosts": {},
        "seconds": Seconds(startup=0, rounds=0, total=0),
        "messages": 0,
        "bytes": 0,
        "faults": {},
    }
    return Result(**fields | course)


def check_answer(config: Config, problem: Problem, instance: Instance, result: Result) -> Result:
    """Make the part of the check that needs no journal: the answer, its bound and its gap."""
    with users_code(config), np.errstate(over="ignore", invalid="ignore"):
        stored = _as_stored(result)
        problem.check(instance, config, stored)
        proven = None if result.bound is None else problem.proven_bound(instance, config, stored)
        _check_bound(result, proven, problem, instance)
        _check_gap(result, problem.target_gap(config))
    return result.model_copy(update={"bound_checked": proven is not None})


def _check_bound(
    result: Result, proven: float | None, problem: Problem, instance: Instance
) -> None:
    objective, bound = result.objective, result.bound
    require(proven is not None or not result.bound_checked, "the problem checks no bound")
    if bound is None:
        return
    surest = bound if proven is None or proven == objective else proven
    sign = 1 if maximises(problem, instance, [(objective, surest)]) else -1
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
