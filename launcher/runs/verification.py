"""Checking a result against the stored instance, config and journal.

A run ends with `check`, and `verified` makes the same one on a stored run. `with_files_checked`
adds the tables beside its result.
"""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from billboard.journal import Tally
from launcher.engines.supervisor import Incidents
from launcher.jobs import events
from launcher.jobs.config import Source, resolve
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import FinishedRun, Job, users_code
from launcher.model.emulation import LIVE_FILE, LIVE_TABLE, LiveEmulation
from launcher.model.errors import Rejected
from launcher.model.result import Incident, Result, relative_gap
from launcher.model.settings import Config
from launcher.problems.common.checks import require, require_same
from launcher.problems.registry import BUILT_IN
from launcher.report.csv_tables import USUAL_FILES, tables_of
from launcher.runs.answers import check_answer
from launcher.runs.history import Facts, csv_lines, facts_in_round, rounds_of
from launcher.runs.table_check import require_table

log = logging.getLogger("billboard")

SOLVER_TOLERANCE = 1e-6  # relative; HiGHS works to 1e-7


def verified(run_dir: Path) -> FinishedRun:
    """Check and return the finished run in a folder.

    Raises Rejected if its result does not hold.
    """
    folder = RunFolder.open(run_dir)
    config, problem = resolve(Source.stored(folder.config))
    result, job = folder.read_result(), Job.to_read(folder)
    facts = _facts_behind(result, job, folder)
    with users_code(config):
        instance = events.final_instance(job.instance, config, problem, facts.epoch, facts.dead)
    is_of_first_release = "bound_checked" not in result.model_fields_set
    if is_of_first_release:
        result = _from_the_first_release(result, facts)
    run = check(FinishedRun(folder, config, problem, instance, result), facts)
    if not is_of_first_release:
        require_same("bound_checked", result.bound_checked, run.result.bound_checked)
    _check_course(run, job, facts)
    return run


def with_files_checked(run: FinishedRun) -> FinishedRun:
    """Check that each table in a verified run's folder says what its result and journal do."""
    folder, tables = run.folder, tables_of(run)
    for name in dict.fromkeys([*tables, *USUAL_FILES]):
        require_table(folder.path / name, tables.get(name, iter([])))
    if lines := rounds_table(run):
        require_table(folder.rounds, lines)
    if (live := folder.path / LIVE_FILE).exists():
        try:
            measured = LiveEmulation.model_validate_json(live.read_bytes())
            table = "\n".join([*measured.csv_lines(), ""]).encode()
        except ValueError:
            raise Rejected(f"{LIVE_FILE} is damaged") from None
        require_table(folder.path / LIVE_TABLE, iter([table]), f"it differs from {LIVE_FILE}")
    return run


def rounds_table(run: FinishedRun) -> Iterator[bytes] | None:
    """Return the lines of rounds.csv as the journal has them, if there still is a journal."""
    journal = run.folder.journal()
    return csv_lines(rounds_of(journal)[: run.result.rounds]) if journal.path.exists() else None


def check_faults(
    stated: Mapping[str, int], config: Config, incidents: Sequence[Incident], on_messages: int = 0
) -> None:
    """Check the counts of faults against the config, the incidents and the journal's own count.

    Faults also strike the messages that collect the answer, so those counts have no upper limit.
    """
    befell = Counter("kill" if i.kind == "death" else i.kind for i in incidents)
    del befell["restart"], befell["crash"], befell["return"]  # the journal counts crashes
    kinds = {fault.kind for fault in config.faults} | befell.keys()
    require(stated.keys() <= kinds, "`faults` has a kind that the config does not")
    for kind in ("kill", "pause"):
        require_same(f"faults.{kind}", stated.get(kind, 0), befell[kind])
    enough = sum(stated.values()) >= befell.total() + on_messages
    require(enough and min(stated.values(), default=0) >= 0, "more faults fired than `faults` has")


def _check_course(run: FinishedRun, job: Job, facts: Facts) -> None:
    """Check what a stored result says of its processes, its faults and its end."""
    result = run.result
    require(result.status == "stopped" or not result.reason, "a run that converged has no `reason`")
    if run.config.problem in BUILT_IN and run.instance.program is None:
        require(not result.variables, "only a linear program has `variables`")
    require_same("processes", result.processes, sum(result.hosts.values()))
    require_same("relays", result.relays, job.plan.relays)
    check_faults(result.faults, run.config, result.incidents, sum(facts.tally.fired))
    if result.names or result.slowest:
        described = {seat.name: str(seat) for seat in job.plan.seats}
        for name, description in result.names.items():
            require_same(f"names.{name}", description, described.get(name))
        for agent in result.slowest:
            require(agent.agent in described, f"no agent is named {agent.agent!r}")


def check(run: FinishedRun, facts: Facts) -> FinishedRun:
    """Check and return the run, with `bound_checked` set.

    Raises Rejected if its result does not hold.
    """
    _, config, problem, instance, result = run
    _check_history(run, facts)
    result = check_answer(config, problem, instance, result)
    if exact := result.exact:
        where = "within" if exact.agrees else "outside"
        complaint = f"the exact optimum {exact.optimum} is not {where} the proven interval"
        require(exact.agrees == agrees(result, exact.optimum), complaint)
    return run._replace(result=result)


def agrees(result: Result, optimum: float) -> bool:
    """Say whether an optimum lies between the objective and the bound."""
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
    moments = list(facts_in_round(job, journal, result.rounds))
    require(moments, f"the journal has no round {result.rounds}")

    def likeness(facts: Facts) -> tuple[bool, ...]:
        return (
            facts.converged == (result.status == "converged"),
            facts.dead_names == result.dead and len(facts.events) == len(result.events),
            facts.events == result.events,
            result.letters in (None, facts.letters),
            facts.tally.messages <= result.messages,
        )

    return max(moments, key=likeness)


def _from_the_first_release(result: Result, facts: Facts) -> Result:
    """Fill in what a result of release 0.1 lacks.

    It stored fewer fields, and no gap for a negative objective.
    """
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
    if result.letters and facts.letters:
        require_same("letters", result.letters.model_dump(), facts.letters.model_dump())
    require_same("agents", result.agents, facts.agents)
    require_same("dead", result.dead, facts.dead_names)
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
