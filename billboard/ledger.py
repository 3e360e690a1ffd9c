"""Where a run stands: whose turn it is, what they are shown, and the best answer so far.

The ledger follows from the plan and the closings alone, and the journal holds the closings. That
is all there is to restart, resume and replay.
"""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

from billboard.channels import blank, shape
from billboard.mail import Transit, microseconds, wake_up
from billboard.plan import Change, Plan
from billboard.reading import WAKE_UP, FreeReading, Judge, Letter, Reading, Verdict
from billboard.state import Best, Closing, History, Start, State, Turn, without_idle_turns
from billboard.wire import NO_TICK

LATENESS_TICKS = 10


class Ledger:
    def __init__(self, plan: Plan, judge: Judge) -> None:
        self.plan, self.judge = plan, judge
        self._shapes = {total.name: shape(total, total.size) for total in plan.totals}
        self._read_by_agents = [total.name for total in plan.totals if total.readers]
        self._order = [role.name for role in plan.roles]
        self._seats = {
            name: tuple(index for index, seat in enumerate(plan.seats) if seat.role == name)
            for name in self._order
        }
        self._addresses: dict[str, Any] = {
            box.name: {
                member: seat
                for seat in self._seats[box.reader]
                for member in plan.seats[seat].members.tolist()
            }
            for box in plan.mailboxes
        }
        count, is_free = len(plan.seats), plan.clock.mode == "free"
        self._addresses[WAKE_UP] = range(count)
        self.state = State(
            totals={total.name: blank(total) for total in plan.totals},
            called=[NO_TICK] * count,
            standing=[NO_TICK] * count,
            snapshots=[None] * count,
            steps=[[] for _ in range(count)],
        )
        if is_free or any(box.best_effort for box in plan.mailboxes):
            self.state.transit = Transit()
        if is_free:
            self._wake_everyone()
        self._open(1, 0, None if is_free else self._order[0], {})

    @property
    def turn(self) -> Turn:
        return self.state.turns[self.state.tick]

    @property
    def answer(self) -> Best | None:
        candidates = (self.state.best, self.state.outdated)
        return next((best for best in candidates if best.objective is not None), None)

    @property
    def figures(self) -> tuple[float | None, float | None]:
        """The objective and the bound, as the user has them."""
        best = self.state.best
        return (best.bound, best.objective) if self.plan.dual else (best.objective, best.bound)

    @property
    def start(self) -> Start:
        return self.state.began.get(self.turn.epoch, Start())

    @property
    def starts_round(self) -> bool:
        return self.turn.role == self._order[0]

    @property
    def is_answered(self) -> bool:
        """Whether there is an answer about the network as it now is."""
        return self._is_current and self.state.best.objective is not None

    @property
    def is_proven(self) -> bool:
        return self._is_current and self.state.best.proven

    @property
    def _is_current(self) -> bool:
        return self.state.best.epoch == self.turn.epoch and not self.state.crashes.unsettled

    @property
    def _lacks_a_part(self) -> bool:
        """Whether a crash leaves the totals unfit to judge an answer or a bound by."""
        crashes, plan = self.state.crashes, self.plan
        roles = (plan.role(plan.seats[seat].role) for seat in crashes.down)
        return bool(crashes.unsettled) or any(role.on_crash != "go on" for role in roles)

    @property
    def planned_change(self) -> Change | None:
        """The next of the plan's changes."""
        epoch, changes = self.turn.epoch, self.plan.changes
        return changes[epoch] if epoch < len(changes) else None

    @property
    def open_round(self) -> int:
        """The round under way, or else the next to open."""
        return self.turn.round + (self.state.unopened is not None)

    def living(self, role: str) -> tuple[int, ...]:
        if not (retired := set(self.state.best.retired)):
            return self._seats[role]
        return tuple(seat for seat in self._seats[role] if seat not in retired)

    def kept(self, seat: int) -> int:
        """Return the tick of a seat's part of the best answer."""
        best = self.answer
        return best.kept[seat] if best else NO_TICK

    def history(self, seat: int) -> History:
        state = self.state
        turns = [state.turns[tick] for tick in state.steps[seat]]
        return History(state.snapshots[seat], turns, state.standing[seat], self.kept(seat))

    def is_quiet(self) -> bool:
        """Say whether nobody is at work, and no letter or wake-up is on its way."""
        state = self.state
        return state.called == state.standing and (not state.transit or state.transit.is_empty)

    def ends_with_review(self) -> bool:
        """Say whether the referee reviews the open tick as it closes.

        Without a global clock, a round is as many steps as there are seats.
        """
        if self.turn.role is not None:
            return True
        state = self.state
        is_over = state.steps_taken >= self.turn.round * len(self.plan.seats) or self.is_quiet()
        # Until every seat has stepped in this epoch, the totals lack a part or mix two networks.
        return is_over and min(state.standing) >= state.epoch_tick

    def steps_of(self, closing: Closing) -> dict[int, tuple[int, ...]]:
        """Return the ticks at which each seat stepped, of those that the closing counts."""
        due = self.turn.due if closing.is_of_tick else ()
        steps = dict.fromkeys(due, (self.turn.tick,)) | closing.steps
        return {seat: ticks for seat, ticks in steps.items() if ticks}

    def close(self, closing: Closing) -> None:
        """Count what was heard, have the referee review it, and open the next tick."""
        if closing.change:
            self._enter(closing.change)
            return
        if closing.down is not None:
            self._crash(closing.down)
            return
        if closing.injection is not None:
            self._go_on_after_all()
            return
        state, turn = self.state, self.turn
        was_quiet = self.is_quiet()
        self._count_steps(closing)
        state.letters.add(closing.letters, closing.fates)
        if state.transit:
            self._deliver(state.transit.carry(closing.letters, closing.fates, self._time(closing)))
        elif closing.letters:
            self._deliver(closing.letters)
        if closing.retired or not self._is_current:
            self._start_afresh(turn.epoch, state.best.retired + closing.retired)
            state.crashes.settle(state.standing)
        if closing.totals is None:
            self._open(turn.round, turn.epoch, None, turn.notice)
            return
        state.totals |= closing.totals
        state.rounds = turn.round
        verdict = self._review(turn, was_quiet, closing.disturbed)
        if verdict.done and not (self._has_more_to_come or closing.awaits_crash):
            state.ending = "converged"
        if turn.role is not None:  # a controlled run goes on after converging
            self._open_after(turn, verdict.notice)
        elif state.ending:
            state.unopened = verdict.notice, was_quiet
        else:
            self._go_on_freely(closing, was_quiet, verdict.notice)

    @property
    def _has_more_to_come(self) -> bool:
        return bool(self.planned_change) or self.state.rounds < self.plan.clock.min_rounds

    def _go_on_after_all(self) -> None:
        """Leave the ledger as if its plan had been the amended one from the start."""
        state = self.state
        if self._has_more_to_come:
            state.ending = None
            if state.unopened:
                (notice, was_quiet), state.unopened = state.unopened, None
                self._open_freely(notice, was_quiet)

    def _count_steps(self, closing: Closing) -> None:
        state, tick, on_time = self.state, self.turn.tick, self.turn.due
        standing, steps = state.standing, state.steps
        if closing.steps:
            on_time = tuple(seat for seat in on_time if seat not in closing.steps)
        for seat in on_time:  # with relays, this loop is most of what a seat costs the billboard
            standing[seat] = tick
            steps[seat].append(tick)
        state.steps_taken += len(on_time)
        for seat, ticks in closing.steps.items():
            if ticks:
                standing[seat] = ticks[-1]
                steps[seat] += ticks
                state.steps_taken += len(ticks)

    def _time(self, closing: Closing) -> int:
        """Lock-step has a nominal time, so that a delay costs the same rounds on any machine."""
        nominal = self.turn.tick * microseconds(self.plan.clock.round) // len(self._order)
        return nominal if closing.time is None else closing.time

    def _deliver(self, letters: Iterable[Letter]) -> None:
        inbox, down, addresses = self.state.inbox, self.state.crashes.down, self._addresses
        for letter in letters:
            seat = addresses[letter[0]][letter[2]]
            if seat in down and letter[0] != WAKE_UP:
                self.state.letters.lost += 1
            else:
                inbox.setdefault(seat, []).append(letter)

    def _crash(self, down: tuple[int, ...]) -> None:
        """Have just these seats be down from the open tick on, which is not yet published."""
        state, turn = self.state, self.turn
        changed = state.crashes.enter(down, turn.tick, turn.round)
        for unread in (turn.letters, state.inbox):
            for seat in unread.keys() & down & set(changed):
                state.letters.lost += sum(letter[0] != WAKE_UP for letter in unread.pop(seat))
        if turn.role is None and state.transit:  # each needs a step at once, whatever its timer
            self._deliver(map(wake_up, changed))
            state.transit.wake_ups |= dict.fromkeys(changed, 0)
        state.turns[turn.tick], state.ending = turn._replace(down=down), None

    def _wake_everyone(self) -> None:
        self._deliver(map(wake_up, range(len(self.plan.seats))))

    def _go_on_freely(self, closing: Closing, was_quiet: bool, notice: Mapping[str, Any]) -> None:
        """Open the next round of the free clock. Empty rounds lead a quiet run to its event."""
        state, turn = self.state, self.turn
        # A free run of the first release, whose journal has no times, met no events.
        change = None if closing.time is None else self.planned_change
        is_due = change and (change.round == turn.round + 1 if change.round else self.is_proven)
        is_early = closing.awaits_crash or turn.round < self.plan.clock.min_rounds
        if was_quiet and not (is_due or (change and change.round) or is_early):
            state.ending = "quiet"
            return
        if is_due:
            self._wake_everyone()
        self._open_freely(notice, was_quiet)
        if change and is_due:
            self._enter(change)

    def _open_freely(self, notice: Mapping[str, Any], was_quiet: bool) -> None:
        turn = self.turn
        if was_quiet:
            self.state.steps_taken = turn.round * len(self.plan.seats)
        self._open(turn.round + 1, turn.epoch, None, notice)

    def _enter(self, change: Change) -> None:
        """Start an epoch with the open tick, which is a round's first and is not yet published."""
        state, turn = self.state, self.turn._replace(epoch=change.epoch, change=change)
        if change.rewinds:
            state.origin = state.origin or (state.totals, turn.notice, turn.letters, state.inbox)
            state.totals, notice, letters, state.inbox = deepcopy(state.origin)
            turn = turn._replace(totals=self._readable(), notice=notice, letters=letters)
            state.transit = state.transit and Transit()  # late letters are from another epoch
        state.turns[turn.tick], state.change, state.epoch_tick = turn, change, turn.tick
        state.began[change.epoch], state.ending = Start(turn.round, change.seconds), None

    def _start_afresh(self, epoch: int, retired: tuple[int, ...]) -> None:
        """Earlier answers and bounds say nothing of another network, or of other agents."""
        state, change = self.state, self.state.change
        rewinds = change is not None and change.rewinds and epoch != state.best.epoch
        state.outdated = self.answer or Best()
        state.best, state.ending = Best(epoch, retired, down=state.crashes.down), None
        self.judge.enter(change.referee if change else b"", rewinds)

    def _review(self, turn: Turn, quiet: bool, disturbed: bool) -> Verdict:
        state = self.state
        if self.plan.clock.mode == "deadline":
            late = sum(state.standing[seat] < turn.tick for seat in turn.due) / len(turn.due)
            state.late += (late - state.late) / LATENESS_TICKS
        seen = turn.round, turn.notice, state.totals, self._shapes
        board = Reading(*seen, late=state.late) if turn.role else FreeReading(*seen, quiet=quiet)
        board.disturbed = disturbed
        verdict = self.judge.review(board, turn.role)
        if self._lacks_a_part:
            return Verdict(verdict.notice)
        if verdict.objective is not None:
            kept = list(state.standing)
            for seat in state.crashes.down:
                kept[seat] = NO_TICK
            state.best = replace(state.best, objective=float(verdict.objective), kept=tuple(kept))
        if verdict.bound is not None:
            state.best = replace(state.best, bound=float(verdict.bound), proof=verdict.proof)
        if verdict.done:
            state.best = replace(state.best, proven=True)
            state.settled.setdefault(turn.epoch, turn.round)
        return verdict

    def _open_after(self, turn: Turn, notice: Mapping[str, Any]) -> None:
        if turn.role is not None and turn.role != self._order[-1]:
            following = self._order[self._order.index(turn.role) + 1]
            self._open(turn.round, turn.epoch, following, notice)
        else:
            self._open(turn.round + 1, turn.epoch, self._order[0], notice)
            if (change := self.planned_change) and change.round == turn.round + 1:
                self._enter(change)

    def _open(self, round: int, epoch: int, role: str | None, notice: Mapping[str, Any]) -> None:
        state = self.state
        state.tick += 1
        if role is not None:
            due = self.living(role)
        else:
            due = tuple(seat for seat in state.inbox if state.called[seat] == state.standing[seat])
        is_unseen = state.change and any(state.called[seat] < state.epoch_tick for seat in due)
        called, tick, inbox = state.called, state.tick, state.inbox
        for seat in due:
            called[seat] = tick
        letters = {seat: inbox.pop(seat) for seat in due if seat in inbox} if inbox else {}
        shown = self._readable(), notice, letters, state.change if is_unseen else None
        state.turns[tick] = Turn(tick, round, epoch, role, due, *shown, state.crashes.down)

    def _readable(self) -> dict[str, bytes]:
        return {name: self.state.totals[name] for name in self._read_by_agents}

    def note_snapshot(self, seat: int, snapshot: bytes) -> None:
        """Keep a seat's state at its standing tick, which makes its earlier steps needless."""
        self.state.snapshots[seat] = snapshot
        self.state.steps[seat] = []

    def forget_old_turns(self) -> None:
        """Keep only the turns that some agent may have to redo, or may yet report."""
        state = self.state
        for seat in state.crashes.down:
            turns = without_idle_turns(seat, [state.turns[tick] for tick in state.steps[seat]])
            state.steps[seat] = [turn.tick for turn in turns]
        needed = {tick for steps in state.steps for tick in steps}
        living = [seat for role in self._order for seat in self.living(role)]
        busy = [state.standing[s] for s in living if state.standing[s] < state.called[s]]
        oldest = min(busy, default=state.tick)
        state.turns = {t: turn for t, turn in state.turns.items() if t >= oldest or t in needed}
