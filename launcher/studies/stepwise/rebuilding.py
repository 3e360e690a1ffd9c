"""A study keeps no routings. The agents can redo their steps from the journal instead."""

from collections.abc import Iterator

from agent.loading import SeatedReferee
from agent.runtime import Agent
from billboard import wire
from billboard.briefing import Briefing
from billboard.channels import Channels
from billboard.journal import Journal
from billboard.ledger import Ledger
from launcher.jobs.job import Job, users_code
from launcher.runs.assembly import gather
from launcher.runs.history import forget_steps
from launcher.studies.stepwise.measuring import Found


def answers_in_journal(job: Job, journal: Journal) -> Iterator[Found]:
    """The answer at the end of each epoch that has one."""
    ledger = Ledger(job.plan, SeatedReferee(job.plan.referee))
    briefing, seconds = Briefing(ledger, Channels(job.plan)), 0.0
    state = ledger.state
    agents = [Agent(briefing.welcome(seat)) for seat in range(len(job.plan.seats))]

    def found() -> Iterator[Found]:
        if ledger.is_answered:
            best, start = state.best, ledger.start
            findings = gather(job.plan, best, lambda seat: agents[seat].answer(best.kept[seat]))
            yield Found(best, findings, ledger.turn.round - start.round, seconds - start.seconds)

    for closing, tally in journal.records():
        if closing.change:
            yield from found()
        for seat, ticks in ledger.steps_of(closing).items():
            for tick in ticks:
                turn = wire.unpack(briefing.turn(seat, state.turns[tick]))
                with users_code(job.config):
                    agents[seat].step(tick, turn, tick, briefing.kept(seat))
        ledger.close(closing)
        forget_steps(ledger)
        seconds = tally.seconds
    yield from found()
