"""From the end of a run to its result."""

import logging
from collections import Counter
from typing import Any, NamedTuple

from agent.runtime import unpack_answer
from billboard.journal import Tally
from billboard.plan import Plan
from billboard.updates import Outcome
from launcher.engines.supervisor import Incidents
from launcher.jobs import events
from launcher.jobs.folder import RunFolder, write_atomically
from launcher.jobs.job import FinishedRun, Job
from launcher.jobs.walk import JournalWalk
from launcher.model.errors import RunError
from launcher.model.notices import Notice, NoticeKind
from launcher.model.result import Seconds, Straggler
from launcher.runs import history
from launcher.runs.answers import gather, result_of
from launcher.runs.history import Facts

log = logging.getLogger("billboard")

MOST_STRAGGLERS = 10


class Execution(NamedTuple):
    """How the rounds of a run ended."""

    outcome: Outcome
    incidents: Incidents
    hosts: dict[str, int]
    interrupted: bool
    job: Job | None = None  # as its injections have left it


def assemble(
    job: Job, folder: RunFolder, execution: Execution, walk: JournalWalk | None = None
) -> tuple[FinishedRun, Facts]:
    """Return the run with the best answer in its journal, as yet unchecked, and the journal's
    facts. A `walk` with agents that has reached the journal's end spares another."""
    outcome, incidents, hosts, interrupted, _ = execution
    plan, config = job.plan, job.config
    if walk is None:
        walk = JournalWalk(plan, folder.journal())
        walk.skip_to_end()
    ledger, tally = walk.ledger, walk.tally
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

    def answer_of(seat: int) -> Any:
        if seat in outcome.answers:
            return unpack_answer(outcome.answers[seat])
        return walk.agent(seat).answer(best.kept[seat])  # as it can no longer be asked

    slowest = Counter(outcome.reply_seconds).most_common(MOST_STRAGGLERS)
    hit = [name for incident in incidents.all for name in incident.target.split()]
    simulated = tally.seconds if config.engine == "sim" else None
    result = result_of(
        job,
        instance,
        gather(plan, best, answer_of),
        status="converged" if facts.converged else "stopped",
        reason="" if facts.converged else outcome.reason,
        rounds=ledger.state.rounds,
        processes=sum(hosts.values()),
        hosts=hosts,
        seconds=Seconds(startup=0, rounds=0, total=0, simulated=simulated),
        messages=tally.messages,
        bytes=tally.bytes,
        letters=facts.letters,
        faults=count_faults(job, tally, incidents),
        incidents=incidents.all,
        events=facts.events,
        dead=facts.dead_names,
        slowest=[Straggler(agent=plan.seats[seat].name, mean_ms=1000 * s) for seat, s in slowest],
        names=_names(
            plan, [*facts.dead_names, *(plan.seats[seat].name for seat, _ in slowest), *hit]
        ),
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


def count_faults(job: Job, tally: Tally, incidents: Incidents) -> dict[str, int]:
    """Count how often each kind of fault fired, and warn of any that never did."""
    on_messages = dict(zip(job.schedule.on_messages, tally.fired, strict=False))
    counts: dict[str, int] = {fault.kind: 0 for fault in job.config.faults}
    for position, fault in enumerate(job.config.faults):
        counts[fault.kind] += on_messages.get(position, 0)
        if not on_messages.get(position) and position not in incidents.fired:
            unfired = f"faults.{position} ({fault.kind} of {fault.whom}) never fired"
            if fault.probability:
                log.warning(Notice(unfired))
            else:
                log.warning(Notice(f"{unfired}, as its probability is 0", NoticeKind.NO_EFFECT))
    for incident in incidents.all:
        if incident.kind not in ("restart", "crash", "return"):  # the board counts crashes
            kind = "kill" if incident.kind == "death" else incident.kind
            counts[kind] = counts.get(kind, 0) + 1
    return counts
