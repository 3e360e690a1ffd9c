"""A run round by round, from its journal."""

from collections.abc import Iterator
from typing import NamedTuple

from agent.loading import SeatedReferee
from billboard.journal import Journal, Tally
from billboard.ledger import Best, Ledger
from launcher.jobs.job import Job
from launcher.model.result import Recovery, relative_gap
from launcher.model.settings import Config


def rounds_of(journal: Journal) -> list[Tally]:
    """Where the run stood at the end of each round."""
    return list({tally.round: tally for _, tally in journal.records()}.values())


def csv_lines(rounds: list[Tally]) -> Iterator[bytes]:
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
    dead: list[str]
    events: list[Recovery]
    tally: Tally


def facts_of(job: Job, ledger: Ledger, rounds: list[Tally]) -> Facts:
    best, state = ledger.answer or Best(), ledger.state
    lost = [job.plan.seats[seat] for seat in best.retired]
    return Facts(
        rounds=state.rounds,
        agents=job.agents,
        converged=state.ending == "converged",
        epoch=best.epoch,
        dead=[f"{seat.role}/{member}" for seat in lost for member in seat.members],
        events=_recoveries(job.config, job.plan.changes, best.epoch, state.settled, rounds),
        tally=rounds[-1] if rounds else Tally(),
    )


def facts_in_round(job: Job, journal: Journal, round: int) -> Iterator[Facts]:
    """The facts after each tick of a round, as the run may have ended at any of them."""
    ledger, rounds = Ledger(job.plan, SeatedReferee(job.plan.referee)), {}
    for closing, tally in journal.records():
        ledger.close(closing)
        if ledger.state.rounds > round:
            return
        if closing.totals is not None:
            rounds[tally.round] = tally
            forget_steps(ledger)
            if ledger.state.rounds == round:
                yield facts_of(job, ledger, list(rounds.values()))


def forget_steps(ledger: Ledger) -> None:
    """Where no agent restarts, nobody needs old turns."""
    for steps in ledger.state.steps:
        steps.clear()
    ledger.forget_old_turns()


def _recoveries(
    config: Config, changes: list[int], epochs: int, settled: dict[int, int], rounds: list[Tally]
) -> list[Recovery]:
    """For the events of so many epochs, how long the run took to meet its target again."""
    found, ends = [], [*changes[1:], len(rounds) + 1]
    for event in sorted(config.events, key=lambda event: event.at_round):
        if (index := changes.index(event.at_round)) < epochs:
            met, before = settled.get(index + 1), rounds[event.at_round - 2]
            then = rounds[min(met or ends[index] - 1, len(rounds)) - 1]
            recovery = Recovery(
                **event.model_dump(include={"kind", "source", "target", "at_round"}),
                rounds=None if met is None else met - before.round,
                seconds=None if met is None else then.seconds - before.seconds,
                objective=then.objective,
                bound=then.bound,
            )
            found.append(recovery)
    return found
