"""A run round by round, from its journal."""

from collections.abc import Iterator
from typing import NamedTuple

from billboard.journal import Journal, Tally
from billboard.ledger import Ledger
from billboard.plan import Plan
from billboard.state import Best, State
from launcher.jobs import events
from launcher.jobs.events import DeadAgent
from launcher.jobs.job import Job
from launcher.jobs.walk import JournalWalk
from launcher.model.result import Letters, Recovery, relative_gap
from launcher.model.settings import Config


def rounds_of(journal: Journal) -> list[Tally]:
    """Return where the run stood at the end of each round."""
    return list({tally.round: tally for _, tally in journal.records() if tally.round}.values())


def csv_lines(rounds: list[Tally]) -> Iterator[bytes]:
    """Yield the lines of rounds.csv."""
    yield b"round,seconds,objective,bound,gap,messages,bytes\n"
    for tally in rounds:
        gap = None if tally.objective is None else relative_gap(tally.objective, tally.bound)
        figures = ("" if x is None else repr(x) for x in (tally.objective, tally.bound, gap))
        row = tally.round, f"{tally.seconds:.6f}", *figures, tally.messages, tally.bytes
        yield f"{','.join(map(str, row))}\n".encode()


class Facts(NamedTuple):
    """What the journal says of a run at one moment. A result may claim nothing else."""

    rounds: int
    agents: int
    converged: bool
    epoch: int  # of the best answer
    dead: list[DeadAgent]
    events: list[Recovery]
    tally: Tally
    letters: Letters | None = None

    @property
    def dead_names(self) -> list[str]:
        return list(map(str, self.dead))


def facts_of(job: Job, ledger: Ledger, rounds: list[Tally]) -> Facts:
    """Read the facts of a run from its ledger, as that now stands."""
    best, state = ledger.answer or Best(), ledger.state
    return Facts(
        rounds=state.rounds,
        agents=job.agents,
        converged=state.ending == "converged",
        epoch=best.epoch,
        dead=dead_of(job.plan, best),
        events=_recoveries(job.config, best.epoch, state, rounds),
        tally=rounds[-1] if rounds else Tally(),
        letters=_letters(state),
    )


def _letters(state: State) -> Letters:
    counts, under_way = state.letters, len(state.transit.held) if state.transit else 0
    delivered = counts.sent + counts.duplicated - counts.lost - under_way
    return Letters(**vars(counts), delivered=delivered, under_way=under_way)


def dead_of(plan: Plan, best: Best) -> list[DeadAgent]:
    """List the agents that an answer was found without."""
    return [
        DeadAgent(seat.role, member, plan.role(seat.role).expendable)
        for seat in (plan.seats[index] for index in best.absent)
        for member in seat.members.tolist()
    ]


def facts_in_round(job: Job, journal: Journal, round: int) -> Iterator[Facts]:
    """Yield the facts after each tick of a round, as the run may have ended at any of them."""
    walk, rounds = JournalWalk(job.plan, journal), {}
    for tick in walk.ticks():
        if walk.ledger.state.rounds > round:
            return
        if tick.closing.totals is not None:
            rounds[tick.tally.round] = tick.tally
        if walk.ledger.state.rounds == round:
            yield facts_of(job, walk.ledger, list(rounds.values()))


def _recoveries(config: Config, epochs: int, state: State, rounds: list[Tally]) -> list[Recovery]:
    """Work out how long the run took to meet its target again after each event."""
    found = []
    for epoch, moment in enumerate(events.moments(config)[:epochs], 1):
        start, met = state.began[epoch], state.settled.get(epoch)
        last = state.began[epoch + 1].round - 1 if epoch + 1 in state.began else len(rounds)
        then = rounds[min(met or last, len(rounds)) - 1]
        began = max(start.seconds, rounds[start.round - 2].seconds if start.round > 1 else 0.0)
        found += [
            Recovery(
                kind=event.kind,
                source=event.node or event.source,
                target=event.node or event.target,
                at_round=start.round,
                at_seconds=began,
                rounds=None if met is None else met - start.round + 1,
                seconds=None if met is None else then.seconds - began,
                objective=then.objective,
                bound=then.bound,
            )
            for event in config.events
            if event.moment == moment
        ]
    return found
