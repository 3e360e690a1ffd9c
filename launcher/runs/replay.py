"""Re-executing a run from its journal, in one process and with no sockets or threads."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from agent.loading import RefereeFailed, SeatedReferee, describe
from agent.mistakes import BadPost
from agent.runtime import Agent
from billboard import wire
from billboard.briefing import Briefing
from billboard.channels import Channels
from billboard.journal import Tally, UnreadableJournal
from billboard.ledger import Ledger
from billboard.reading import Letter
from billboard.state import Closing
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.jobs.targets import choices, members_named, seats_of
from launcher.model.errors import InputError
from launcher.runs.failure import failure_of
from launcher.runs.history import forget_steps

REFEREE = -1  # in place of a seat


@dataclass(frozen=True)
class Replay:
    rounds: int  # that were re-executed
    steps: int
    divergence: str | None  # the first point at which it differs from the journal, or fails
    failed: bool = False  # the divergence is the run's own failure


def replay(
    run_dir: str | PathLike[str],
    *,
    debug: str | None = None,
    at_round: int = 1,
    debugger: Callable[..., object] | None = None,
) -> Replay:
    """Redo every step of a run, and compare each tick with the journal. If the run failed, go on
    into the steps that the journal lacks.

    The steps of the agent named by `debug`, from `at_round` on, are made through
    `debugger(step, board)`, which is pdb's `runcall` unless given.
    """
    folder = RunFolder.open(Path(run_dir))
    job = Job.reopen(folder, {"faults": [], "cluster": {}})
    debugged = [] if debug is None else _seats_named(debug, job)
    replayer, failure = _Replayer(job, debugged, at_round, debugger or _pdb), failure_of(folder)
    try:
        for closing, tally in folder.journal().records():
            if divergence := replayer.redo(closing, tally):
                return Replay(tally.round, replayer.steps, f"round {tally.round}: {divergence}")
    except UnreadableJournal as error:
        raise InputError(str(error)) from None
    except _Raised as raised:
        return replayer.stopped_by(raised, failed=False)
    rounds, steps = replayer.rounds, replayer.steps
    try:
        if failure or not folder.result.exists():
            replayer.go_beyond(failure or "")
    except _Raised as raised:
        return replayer.stopped_by(raised, failed=True)
    if failure:
        return Replay(rounds, steps, f"{failure} (no step fails in this replay)", failed=True)
    if folder.result.exists() and (claimed := folder.read_result().rounds) > rounds:
        divergence = f"the journal ends or is damaged after round {rounds} of {claimed}"
        return Replay(rounds, steps, divergence)
    return Replay(rounds, steps, None)


def _seats_named(name: str, job: Job) -> list[int]:
    if name.strip().lower() == "referee":
        return [REFEREE]
    deal, nodes = job.problem.deal(job.instance, job.config), job.instance.network.nodes
    if not (seats := seats_of(members_named(name, deal, nodes), job.plan)):
        raise InputError(f"no agent is named {name!r}{choices(name, deal, nodes, 'referee')}")
    return seats


def _pdb(*call: Any) -> object:
    import pdb

    session = pdb.Pdb()
    returned = session.runcall(*call)
    if returned is None and session.lastcmd in ("q", "quit", "exit", ""):
        raise KeyboardInterrupt
    return returned


class _Raised(Exception):
    def __init__(self, seat: int, round: int, error: BaseException) -> None:
        self.seat, self.round, self.error = seat, round, error


class _Replayer:
    def __init__(
        self, job: Job, debugged: list[int], at_round: int, debugger: Callable[..., object]
    ) -> None:
        self._plan, self._channels = job.plan, Channels(job.plan)
        self._debugged, self._at_round, self._debugger = debugged, at_round, debugger
        self._agents: list[Agent] = []
        self.rounds = self.steps = 0

    def _start(self) -> None:
        """Programs are made as late as this, because that too may be what failed."""
        with self._as(REFEREE, 1):
            referee = SeatedReferee(self._plan.referee)
        self._ledger = Ledger(self._plan, referee)
        self._briefing = Briefing(self._ledger, self._channels)
        for seat in range(len(self._plan.seats)):
            with self._as(seat, 1):
                self._agents.append(Agent(self._briefing.welcome(seat)))
        for seat in self._debugged:
            if seat == REFEREE:
                self._attach(referee.program, "review")
            else:
                self._attach(self._agents[seat].program, "step")

    def _attach(self, program: object, name: str) -> None:
        """The program gets a class of its own, as its attributes are its state."""
        kind, at_round, debugger = type(program), self._at_round, self._debugger

        def debugged(own: object, board: Any, *more: Any) -> object:
            method = getattr(kind, name).__get__(own)
            is_due = board.round >= at_round
            return debugger(method, board, *more) if is_due else method(board, *more)

        vars(debugged)["__wrapped__"] = getattr(kind, name)
        program.__class__ = type(kind.__name__, (kind,), {name: debugged})

    @contextmanager
    def _as(self, seat: int, round: int) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            cause = error.__cause__ if isinstance(error, RefereeFailed) else None
            raise _Raised(seat, round, cause or error) from None

    def stopped_by(self, raised: _Raised, failed: bool) -> Replay:
        seat, round, error = raised.seat, raised.round, raised.error
        if seat == REFEREE:
            who, name = "the referee", "referee"
        else:
            place = self._plan.seats[seat]
            who, name = str(place), f"{place.role}/{place.members[0]}"
        has_raised = not isinstance(error, BadPost | RefereeFailed)
        text = f"round {round}: {who} {'raised' if has_raised else 'failed:'} {describe(error)[0]}"
        if seat not in self._debugged:
            text += f"; `--debug {shlex.quote(name)} --at-round {round}` enters that step"
        elif self._debugger is _pdb and has_raised:
            import pdb

            pdb.post_mortem(error.__traceback__)
        return Replay(self.rounds, self.steps, text, failed)

    def _step(self, seat: int, tick: int) -> list[Letter]:
        turn, agent = self._ledger.state.turns[tick], self._agents[seat]
        shown = wire.unpack(self._briefing.turn(seat, turn))
        try:
            agent.step(tick, shown, tick, wire.NO_TICK)
        except (Exception, SystemExit) as error:
            raise _Raised(seat, turn.round, error) from None
        self.steps += 1
        return agent.letters

    def redo(self, closing: Closing, tally: Tally) -> str | None:
        if not self._agents:
            self._start()
        ledger, steps = self._ledger, sorted(self._ledger.steps_of(closing).items())
        letters = [each for seat, ticks in steps for t in ticks for each in self._step(seat, t)]
        if wire.pack(letters) != wire.pack(closing.letters):
            return "the letters differ from the journal's"
        if closing.totals is not None and (divergence := self._compare(closing, closing.totals)):
            return divergence
        with self._as(REFEREE, ledger.turn.round):
            ledger.close(closing)
        self.rounds = ledger.state.rounds
        if closing.totals is not None:
            forget_steps(ledger)
        ours, theirs = ledger.figures, tally[1:3]
        if ours != theirs:
            return f"the referee has the objective and bound {ours}; the journal has {theirs}"
        return None

    def go_beyond(self, failure: str) -> None:
        """Take the steps that had been called for when the journal ended, and have them reviewed.
        Many may fail, so the agent that is debugged, or else the one that was blamed, is first."""
        if not self._agents:
            self._start()
        ledger, state, seats = self._ledger, self._ledger.state, self._plan.seats
        if state.ending or ledger.turn.round > self._plan.clock.max_rounds:
            return
        living = [seat for role in self._plan.roles for seat in ledger.living(role.name)]
        called = [seat for seat in living if state.called[seat] > state.standing[seat]]
        called.sort(key=lambda s: (s not in self._debugged, not failure.startswith(f"{seats[s]} ")))
        for seat in called:
            self._step(seat, state.called[seat])
            with self._as(seat, ledger.turn.round):
                self._check_post(seat)
        steps: dict[int, tuple[int, ...]] = {seat: (state.called[seat],) for seat in called}
        with self._as(REFEREE, ledger.turn.round):
            ledger.close(Closing(steps, self._totals(()), (), ()))

    def _check_post(self, seat: int) -> None:
        agent = self._agents[seat]
        try:
            self._channels.check_posts(seat, agent.posts, {})
            self._channels.check_letters(seat, wire.unpack(wire.pack(agent.letters)))
        except wire.Refused as error:
            raise agent.bad_post(f"the billboard refused its post: {error}") from None
        except (AttributeError, OverflowError) as error:
            raise agent.unsendable(error) from None

    def _totals(self, retiring: tuple[int, ...]) -> dict[str, bytes]:
        retired = {*self._ledger.state.best.retired, *retiring}
        standing = {seat: a.posts for seat, a in enumerate(self._agents) if seat not in retired}
        return self._channels.form(standing, self._ledger.turn.role)

    def _compare(self, closing: Closing, recorded: dict[str, bytes]) -> str | None:
        totals = self._totals(closing.retired)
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
