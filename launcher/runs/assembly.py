"""From the end of a run to its result."""

import logging
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from agent.loading import SeatedReferee
from agent.runtime import Agent, unpack_answer
from billboard.briefing import Briefing
from billboard.channels import Channels
from billboard.journal import Tally
from billboard.ledger import Ledger
from billboard.plan import Plan
from billboard.state import Best
from billboard.updates import Outcome
from launcher.engines.supervisor import Incidents
from launcher.jobs import events
from launcher.jobs.folder import RunFolder, write_atomically
from launcher.jobs.job import FinishedRun, Job
from launcher.model.errors import RunError
from launcher.model.result import Result, Seconds, Straggler, relative_gap
from launcher.problems.interface import Findings
from launcher.runs import history
from launcher.runs.history import Facts

log = logging.getLogger("billboard")

MOST_STRAGGLERS = 10
SWITCHED_OFF = ", as its probability is 0"


class Execution(NamedTuple):
    """How the rounds of a run ended."""

    outcome: Outcome
    incidents: Incidents
    hosts: dict[str, int]
    interrupted: bool


def assemble(job: Job, folder: RunFolder, execution: Execution) -> tuple[FinishedRun, Facts]:
    """The run with the best answer in its journal, as yet unchecked, and the journal's facts."""
    outcome, incidents, hosts, interrupted = execution
    plan, config = job.plan, job.config
    ledger = Ledger(plan, SeatedReferee(plan.referee))
    tally = folder.journal().recover(ledger)
    if outcome.tally.messages:  # the board's own count includes the collecting of the answer
        tally = outcome.tally
    rounds = history.rounds_of(folder.journal())[: ledger.state.rounds]
    write_atomically(folder.rounds, history.csv_lines(rounds))
    if (best := ledger.answer) is None:
        if interrupted:
            raise KeyboardInterrupt
        raise RunError(f"the run ended before it had an answer: {outcome.reason}")
    facts = history.facts_of(job, ledger, rounds)
    _warn_of_missed_events(job, ledger.state.best.epoch)
    instance = events.final_instance(job.instance, config, job.problem, best.epoch, facts.dead)
    answer = job.problem.assemble(instance, config, findings_of(job, folder, best, outcome.answers))
    slowest = Counter(outcome.reply_seconds).most_common(MOST_STRAGGLERS)
    hit = [name for incident in incidents.all for name in incident.target.split()]
    simulated = tally.seconds if config.engine == "sim" else None
    parts: dict[str, Any] = dict(answer) | {"excluded": instance.excluded + answer.excluded}
    result = Result(
        **parts,
        problem=config.problem,
        method=config.method,
        status="converged" if facts.converged else "stopped",
        reason="" if facts.converged else outcome.reason,
        gap=relative_gap(answer.objective, answer.bound),
        rounds=ledger.state.rounds,
        agents=job.agents,
        processes=sum(hosts.values()),
        hosts=hosts,
        seconds=Seconds(startup=0, rounds=0, total=0, simulated=simulated),
        messages=tally.messages,
        bytes=tally.bytes,
        faults=count_faults(job, tally, incidents),
        incidents=incidents.all,
        events=facts.events,
        dead=facts.dead,
        slowest=[Straggler(agent=plan.seats[seat].name, mean_ms=1000 * s) for seat, s in slowest],
        names=_names(plan, [*facts.dead, *(plan.seats[seat].name for seat, _ in slowest), *hit]),
        folder=folder.path,
    )
    return FinishedRun(folder, config, job.problem, instance, result), facts


def _names(plan: Plan, mentioned: list[str]) -> dict[str, str]:
    described = {seat.name: str(seat) for seat in plan.seats if str(seat) != seat.name}
    return {name: described[name] for name in mentioned if name in described}


def _warn_of_missed_events(job: Job, epochs: int) -> None:
    missed = events.moments(job.config)[epochs:]
    for position, event in enumerate(job.config.events):
        if event.moment in missed:
            log.warning("events.%d (%s at %s) never happened", position, event.kind, event.when)


def findings_of(job: Job, folder: RunFolder, best: Best, answers: dict[int, bytes]) -> Findings:
    """An agent that can no longer be asked is rebuilt from the journal, as a restart would."""

    @cache
    def briefing() -> Briefing:
        ledger = Ledger(job.plan, SeatedReferee(job.plan.referee))
        folder.journal().recover(ledger)
        return Briefing(ledger, Channels(job.plan))

    def answer_of(seat: int) -> Any:
        if seat in answers:
            return unpack_answer(answers[seat])
        return Agent(briefing().welcome(seat)).answer(best.kept[seat])

    return gather(job.plan, best, answer_of)


def gather(plan: Plan, best: Best, answer_of: Callable[[int], Any]) -> Findings:
    shares: dict[str, list[Any]] = {role.name: [] for role in plan.roles}
    for index, seat in enumerate(plan.seats):
        if index not in best.retired:
            shares[seat.role].append((seat.members, answer_of(index)))
    assert best.objective is not None
    return Findings(shares, best.objective, best.bound, best.proof)


def count_faults(job: Job, tally: Tally, incidents: Incidents) -> dict[str, int]:
    on_messages = dict(zip(job.schedule.on_messages, tally.fired, strict=False))
    counts: dict[str, int] = {fault.kind: 0 for fault in job.config.faults}
    for position, fault in enumerate(job.config.faults):
        counts[fault.kind] += on_messages.get(position, 0)
        if not on_messages.get(position) and position not in incidents.fired:
            why = "" if fault.probability else SWITCHED_OFF
            log.warning("faults.%d (%s of %s) never fired%s", position, fault.kind, fault.whom, why)
    for incident in incidents.all:
        if incident.kind != "restart":
            kind = "kill" if incident.kind == "death" else incident.kind
            counts[kind] = counts.get(kind, 0) + 1
    return counts
