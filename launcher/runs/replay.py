"""Re-executing a run from its journal, in one process and with no sockets or threads."""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from agent.loading import SeatedReferee, describe
from agent.runtime import Agent
from billboard import wire
from billboard.briefing import Briefing
from billboard.channels import Channels
from billboard.journal import Tally, UnreadableJournal
from billboard.ledger import Closing, Ledger
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.errors import InputError, did_you_mean
from launcher.runs.history import forget_steps


@dataclass(frozen=True)
class Replay:
    rounds: int  # that were re-executed
    steps: int
    divergence: str | None  # the first point at which this replay and the journal differ


def replay(
    run_dir: str | PathLike[str],
    *,
    debug: str | None = None,
    at_round: int = 1,
    debugger: Callable[..., object] | None = None,
) -> Replay:
    """Redo every step of a run, and compare each tick with the journal.

    The steps of the agent named by `debug`, from `at_round` on, are made through
    `debugger(step, board)`, which is pdb's `runcall` unless given.
    """
    folder = RunFolder.open(Path(run_dir))
    replayer = _Replayer(Job.reopen(folder, {"faults": [], "cluster": {}}))
    if debug is not None:
        replayer.attach(debug, at_round, debugger or _pdb)
    try:
        for closing, tally in folder.journal().records():
            if divergence := replayer.redo(closing, tally):
                return Replay(tally.round, replayer.steps, f"round {tally.round}: {divergence}")
    except UnreadableJournal as error:
        raise InputError(str(error)) from None
    rounds, divergence = replayer.ledger.state.rounds, None
    if folder.result.exists() and (claimed := folder.read_result().rounds) > rounds:
        divergence = f"the journal ends or is damaged after round {rounds} of {claimed}"
    return Replay(rounds, replayer.steps, divergence)


def _pdb(*call: object) -> object:
    import pdb

    if (posts := pdb.runcall(*call)) is None:  # type: ignore[arg-type]
        raise KeyboardInterrupt  # the user quit
    return posts


class _Replayer:
    def __init__(self, job: Job) -> None:
        self._plan = plan = job.plan
        self.ledger, self._channels = Ledger(plan, SeatedReferee(plan.referee)), Channels(plan)
        self._briefing = Briefing(self.ledger, self._channels)
        self._agents = [Agent(self._briefing.welcome(seat)) for seat in range(len(plan.seats))]
        self.steps = 0

    def attach(self, name: str, at_round: int, debugger: Callable[..., object]) -> None:
        seats = {
            f"{seat.role}/{member}": index
            for index, seat in enumerate(self._plan.seats)
            for member in seat.members
        }
        if name not in seats:
            raise InputError(f"no agent is named {name!r}{did_you_mean(name, list(seats)[:2000])}")
        program = self._agents[seats[name]].program
        step = program.step
        vars(program)["step"] = lambda board: (
            debugger(step, board) if board.round >= at_round else step(board)
        )

    def redo(self, closing: Closing, tally: Tally) -> str | None:
        ledger, letters = self.ledger, []
        for seat, ticks in sorted(ledger.steps_of(closing).items()):
            agent = self._agents[seat]
            for tick in ticks:
                turn = wire.unpack(self._briefing.turn(seat, ledger.state.turns[tick]))
                try:
                    agent.step(tick, turn, tick, wire.NO_TICK)
                except Exception as error:
                    return f"{self._plan.seats[seat].name} raised {describe(error)[0]}"
                letters += agent.letters
                self.steps += 1
        if wire.pack(letters) != wire.pack(closing.letters):
            return "the letters differ from the journal's"
        if closing.totals is not None and (divergence := self._compare(closing, closing.totals)):
            return divergence
        ledger.close(closing)
        if closing.totals is not None:
            forget_steps(ledger)
        ours, theirs = ledger.figures, tally[1:3]
        if ours != theirs:
            return f"the referee has the objective and bound {ours}; the journal has {theirs}"
        return None

    def _compare(self, closing: Closing, recorded: dict[str, bytes]) -> str | None:
        retired = {*self.ledger.state.best.retired, *closing.retired}
        standing = {seat: a.posts for seat, a in enumerate(self._agents) if seat not in retired}
        totals = self._channels.form(standing, self.ledger.turn.role)
        for total in self._plan.totals:
            if totals.get(total.name) != recorded.get(total.name):
                ours, theirs = (
                    np.frombuffer(side.get(total.name, b"")) for side in (totals, recorded)
                )
                if ours.shape != theirs.shape:
                    return f"total {total.name!r} has another size than in the journal"
                cell = int((ours != theirs).argmax())
                return (
                    f"row {cell // total.width} of total {total.name!r}, posted by the role"
                    f" {total.writer}, is {ours[cell]}; the journal has {theirs[cell]}"
                )
        return None
