"""Re-executing a run from its journal, in one process and with no sockets or threads."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from billboard import wire
from billboard.journal import Journal
from billboard.plan import Plan, Total
from billboard.state import Closing
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.jobs.targets import choices, members_named, seats_of
from launcher.jobs.walk import REFEREE, JournalWalk, StepFailed, Tick
from launcher.model.errors import InputError
from launcher.runs.failure import failure_of

Debugger = Callable[..., object]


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
    debugger: Debugger | None = None,
) -> Replay:
    """Redo every step of a run, and compare each tick with the journal. If the run failed, go on
    into the steps that the journal lacks.

    The steps of the agent named by `debug`, from `at_round` on, are made through
    `debugger(step, board)`, which is pdb's `runcall` unless given.
    """
    folder = RunFolder.open(Path(run_dir))
    job, failure = Job.to_read(folder), failure_of(folder)
    debugged = [] if debug is None else _seats_named(debug, job)
    try:
        walk = JournalWalk(job.plan, folder.journal(), with_agents=True)
    except StepFailed as failed:  # as a program was made
        has_begun = any(folder.journal().records())
        return Replay(0, 0, _in_words(failed, job, debugged, debugger), not has_begun)
    for seat in debugged:
        _attach(walk, seat, at_round, debugger or _pdb)
    rounds, is_beyond = 0, False
    try:
        for tick in walk.ticks():
            rounds = walk.ledger.state.rounds
            if divergence := _divergence(walk, tick):
                return Replay(
                    tick.tally.round, walk.steps, f"round {tick.tally.round}: {divergence}"
                )
        steps, is_beyond = walk.steps, True
        if failure or not folder.result.exists():
            _go_beyond(walk, failure or "", debugged)
    except StepFailed as failed:
        return Replay(rounds, walk.steps, _in_words(failed, job, debugged, debugger), is_beyond)
    if failure:
        return Replay(rounds, steps, f"{failure} (no step fails in this replay)", failed=True)
    if folder.result.exists() and (claimed := folder.read_result().rounds) > rounds:
        divergence = f"the journal ends or is damaged after round {rounds} of {claimed}"
        return Replay(rounds, steps, divergence)
    return Replay(rounds, steps, None)


def redone(plan: Plan, journal: Journal) -> JournalWalk | str:
    """Redo the steps in a journal, and return the walk, or else where they first differ or fail."""
    try:
        walk = JournalWalk(plan, journal, with_agents=True)
        for tick in walk.ticks():
            if divergence := _divergence(walk, tick):
                return f"round {tick.tally.round}: {divergence}"
    except StepFailed as failed:
        return str(failed)
    return walk


def _divergence(walk: JournalWalk, tick: Tick) -> str | None:
    """Say how a tick that was redone differs from the journal's record of it."""
    if wire.pack(tick.letters) != wire.pack(tick.closing.letters):
        return "the letters differ from the journal's"
    if tick.closing.totals is not None:
        formed, standing = walk.form_totals(tick.turn.role), walk.ledger.state.totals
        recorded = {name: standing[name] for name in formed} | tick.closing.totals
        for total in walk.plan.totals:
            if formed.get(total.name) != recorded.get(total.name):
                return _difference(total, formed, recorded)
    ours, theirs = walk.ledger.figures, (tick.tally.objective, tick.tally.bound)
    if ours != theirs:
        return f"the referee has the objective and bound {ours}; the journal has {theirs}"
    return None


def _difference(total: Total, formed: dict[str, bytes], recorded: dict[str, bytes]) -> str:
    ours, theirs = (np.frombuffer(side.get(total.name, b"")) for side in (formed, recorded))
    if ours.shape != theirs.shape:
        return f"total {total.name!r} has another size than in the journal"
    cell = int((ours != theirs).argmax())
    return (
        f"row {cell // total.width} of total {total.name!r}, posted by the role {total.writer},"
        f" is {ours[cell]}; the journal has {theirs[cell]}"
    )


def _go_beyond(walk: JournalWalk, failure: str, debugged: list[int]) -> None:
    """Take the steps that had been called for when the journal ended, and have them reviewed.

    Many may fail, so the agent that is debugged, or else the one that was blamed, is first.
    """
    ledger, plan = walk.ledger, walk.plan
    state, turn = ledger.state, ledger.turn
    if state.ending or turn.round > plan.clock.max_rounds:
        return
    living = [seat for role in plan.roles for seat in ledger.living(role.name)]
    called = [seat for seat in living if state.called[seat] > state.standing[seat]]
    called.sort(key=lambda s: (s not in debugged, not failure.startswith(f"{plan.seats[s]} ")))
    for seat in called:
        walk.step(seat, state.called[seat])
        with walk.blaming(seat, turn.round):
            _check_post(walk, seat)
    steps: dict[int, tuple[int, ...]] = {seat: (state.called[seat],) for seat in called}
    with walk.blaming(REFEREE, turn.round):
        ledger.close(Closing(steps, walk.form_totals(turn.role), (), ()))


def _check_post(walk: JournalWalk, seat: int) -> None:
    agent = walk.agents[seat]
    try:
        walk.channels.check_posts(seat, agent.posts, {})
        walk.channels.check_letters(seat, wire.unpack(wire.pack(agent.letters)))
    except wire.Refused as error:
        raise agent.bad_post(f"the billboard refused its post: {error}") from None
    except (AttributeError, OverflowError) as error:
        raise agent.unsendable(error) from None


def _in_words(failed: StepFailed, job: Job, debugged: list[int], debugger: Debugger | None) -> str:
    """Describe a failed step, and either enter it in pdb or say how to."""
    if failed.seat not in debugged:
        name = "referee"
        if failed.seat != REFEREE:
            seat = job.plan.seats[failed.seat]
            name = f"{seat.role}/{seat.members[0]}"
        return f"{failed}; `--debug {shlex.quote(name)} --at-round {failed.round}` enters that step"
    if debugger is None and failed.has_raised:
        import pdb

        pdb.post_mortem(failed.error.__traceback__)
    return str(failed)


def _attach(walk: JournalWalk, seat: int, at_round: int, debugger: Debugger) -> None:
    """Send a program's steps through a debugger. A subclass does it, to leave its state alone."""
    seated: Any = walk.ledger.judge if seat == REFEREE else walk.agents[seat]
    kind, name = type(seated.program), "review" if seat == REFEREE else "step"

    def debugged(own: object, board: Any, *more: Any) -> object:
        method = getattr(kind, name).__get__(own)
        is_due = board.round >= at_round
        return debugger(method, board, *more) if is_due else method(board, *more)

    vars(debugged)["__wrapped__"] = getattr(kind, name)
    seated.program.__class__ = type(kind.__name__, (kind,), {name: debugged})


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
