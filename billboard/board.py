"""The billboard as a state machine: frames and the time go in, frames come out.

STARTING    welcomes each agent as it connects, until all are ready
RUNNING     calls the agents whose turn it is, closes the tick, journals it, and so on
PAUSED      in a controlled run: collects the agents' answers, and rests until its next order
FINISHING   collects each agent's part of the best answer
OVER        `outcome` says how it ended
"""

import logging
from collections.abc import Iterable
from math import inf
from typing import Any

from billboard import wire
from billboard.attendance import Attendance
from billboard.briefing import Briefing
from billboard.calls import Calls
from billboard.channels import Channels
from billboard.clock import Clock
from billboard.epochs import Epochs
from billboard.fault_model import FaultModel
from billboard.journal import Journal
from billboard.ledger import Ledger
from billboard.plan import Change
from billboard.recorder import Recorder
from billboard.updates import AWAITED_SECONDS, BoardStatus, CurrentAnswer, Outcome, Update

log = logging.getLogger("billboard")

STARTING, RUNNING, PAUSED, FINISHING, OVER = range(5)
FINISH_SECONDS = 2.0  # then the launcher rebuilds the missing answers from the journal
_NOTHING = wire.pack(None)


class Board:
    def __init__(
        self,
        ledger: Ledger,
        journal: Journal | None,
        now: float,
        life: int = 0,
        origin: float | None = None,
    ) -> None:
        self.plan, self.ledger = ledger.plan, ledger
        self.recorder = Recorder(ledger, journal, origin)
        self.fault_model = FaultModel(self.plan, self.recorder.fired)
        self.phase, self.outcome = STARTING, Outcome()
        self.updates: list[Update] = []  # that the launcher has yet to get
        channels = Channels(self.plan)
        self._briefing = Briefing(ledger, channels)
        self._clock = Clock(ledger, channels, self.fault_model)
        self._attendance = Attendance(self.plan, ledger.state.best.retired, life, now)
        self._calls = Calls(self.plan, self._attendance.sessions)
        self._epochs = Epochs(ledger)
        self._owes_result = False  # of the epoch at which it is paused
        self._refusals: set[str] = set()
        self._finish_by = inf

    @property
    def round(self) -> int:
        """The round under way, or 0 before the first."""
        return self.ledger.turn.round if self.phase == RUNNING else self.ledger.state.rounds

    @property
    def awaited(self) -> int:
        """How many calls have no reply yet."""
        return len(self._calls.open)

    def status(self, now: float) -> BoardStatus:
        attendance, recorder = self._attendance, self.recorder
        starting, since = self.phase == STARTING, self._calls.silent_since
        if starting:
            since = dict.fromkeys(sorted(attendance.expected), attendance.last_arrival)
        awaited = [seat for seat, time in since.items() if now >= time + AWAITED_SECONDS]
        waited = now - since[awaited[0]] if awaited else 0.0
        seats = attendance.ready_agents, awaited, waited
        return BoardStatus(recorder.tally, starting, *seats, recorder.fired, recorder.origin)

    # What the engine tells it

    def connect(self, process: int, now: float) -> None:
        """Hear that a process has started, or started again."""
        for seat in self.plan.seats_of(process):
            if seat not in self._attendance.lost and self.phase < FINISHING:
                self._attendance.open_session(seat)
                self._clock.start_over(seat)
                self._calls.cancel(seat)
                tick, welcome = self.ledger.state.standing[seat], self._briefing.welcome(seat)
                self._calls.make(seat, wire.WELCOME, tick, None, wire.pack(welcome), now)

    def reconnect(self, process: int, now: float) -> None:
        """Hear that a process's connection broke, and with it went whatever was on its way."""
        for seat in self.plan.seats_of(process):
            self._calls.repeat(seat, now)

    def lose(self, process: int, now: float) -> None:
        """Hear that a process is dead and will not be restarted."""
        for seat in self.plan.seats_of(process):
            self._give_up(seat, now)

    def excuse(self, now: float) -> None:
        """Hear that the board itself was stalled, so nobody's silence until now counts against
        them."""
        self._attendance.last_arrival = now
        self._calls.silent_since = dict.fromkeys(self._calls.silent_since, now)

    def order(self, change: Change | None, now: float) -> None:
        """Make a change as the next round starts or, with None, end instead of pausing."""
        self._epochs.order(change)
        if self.phase == PAUSED:
            self._open_tick(now)

    def stop(self, reason: str, now: float) -> None:
        """End the run with the best answer so far."""
        if self.phase < FINISHING:
            self.phase, self.outcome.reason = FINISHING, reason
            self._await_next_answer(now)
            self._calls.cancel_all()
            self._collect(sorted(self._attendance.ready) if self.ledger.answer else (), now)

    # Frames

    def take_frames(self) -> list[tuple[int, bytes]]:
        """Take the frames to send, each with its process."""
        frames, self._calls.outbox = self._calls.outbox, []
        self.recorder.messages += len(frames)
        self.recorder.bytes += sum(len(frame) for _, frame in frames)
        return [(self.plan.seats[seat].process, frame) for seat, frame in frames]

    def receive(self, process: int, frame: bytes, now: float) -> None:
        self.recorder.messages += 1
        self.recorder.bytes += len(frame)
        seats, seat = self.plan.seats, None
        try:
            kind, claimed, session, tick, attempt, body = wire.decode(frame)
            if not 0 <= claimed < len(seats) or seats[claimed].process != process:
                raise wire.Refused(f"it speaks for seat {claimed}, which is not its own")
            if session == self._attendance.sessions.get(claimed):
                seat = claimed
                self._dispatch(kind, seat, tick, attempt, body, now)
        except wire.Damaged:
            log.debug("dropped a damaged frame from process %d", process)
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            cause = str(error) if isinstance(error, wire.Refused) else "it is malformed"
            if seat is None:
                log.warning("refused a message from process %d: %s", process, cause)
            else:  # the agent will fail with this cause, so one line will do for them all
                if cause not in self._refusals:
                    log.info("refused a message from %s: %s", seats[seat], cause)
                self._refusals.add(cause)
                self._calls.refuse(seat, tick, attempt, cause)

    def _dispatch(
        self, kind: int, seat: int, tick: int, attempt: int, body: Any, now: float
    ) -> None:
        call = self._calls.open.get(seat)
        awaited = call is not None and call.kind + 1 == kind and call.tick == tick
        if kind == wire.POST:
            is_at_work = self.phase == RUNNING and seat in self._attendance.ready
            if is_at_work and tick > self._clock.latest(seat):
                self._clock.accept(seat, tick, body[:4])
                if len(body) > 4:
                    self.updates.append(CurrentAnswer(seat, *body[4]))
                if awaited:
                    self._calls.answered(seat, attempt, now)
                else:
                    self._calls.heard_from(seat, now)
        elif kind == wire.READY:
            if awaited:
                self._clock.reinstate(seat, body)
                self._calls.answered(seat, attempt, now)
                self._admit(seat, now)
        elif kind == wire.ANSWER:
            if awaited:
                self.outcome.answers[seat] = memoryview(body).tobytes()
                self._calls.answered(seat, attempt, now)
                self._await_next_answer(now)
        elif kind == wire.FAILED:
            error, trace = body
            if not self.outcome.error:
                self.outcome.error = f"{self.plan.seats[seat]} failed: {error}"
                log.info("%s\n%s", self.outcome.error, trace)
                self._end()
        else:
            raise wire.Refused("an agent may only reply to calls, not ask for anything")

    def _admit(self, seat: int, now: float) -> None:
        self._attendance.admit(seat, now)
        if self.phase == RUNNING:
            self._call_to_step([seat], now)
        elif self.phase == PAUSED:
            self._collect([seat], now)

    # The passing of time

    def advance(self, now: float) -> None:
        """Do what is due by now."""
        if self.phase == STARTING:
            self._start_when_ready(now)
        elif self.phase == RUNNING and now >= self._clock.closes_at():
            round = self.ledger.turn.round
            self.recorder.record_tick(self._clock.close(now), round, now)
            self._open_tick(now)
        if self.phase in (RUNNING, PAUSED):
            self._deal_with_silence(now)
        if self.phase == PAUSED and self._owes_result:
            self._hand_over_result()
        if self.phase == FINISHING and (not self._calls.open or now >= self._finish_by):
            self._end()
        self._calls.repeat_overdue(now)

    def wake_at(self) -> float:
        """Return when `advance` next has something to do, if no frame comes first."""
        if self.phase == STARTING:
            alarm = self._attendance.start_by
        elif self.phase >= FINISHING:
            alarm = self._finish_by
        else:
            closes_at = self._clock.closes_at() if self.phase == RUNNING else inf
            alarm = min(closes_at, self._calls.longest_silent()[1] + self.plan.clock.timeout)
        return min(alarm, self._calls.next_repeat())

    def _start_when_ready(self, now: float) -> None:
        attendance = self._attendance
        if now >= attendance.start_by:
            for seat in sorted(attendance.expected):
                self._give_up(seat, now)
        # An agent's standing post is part of every total, so only a retired one can be missed.
        if dead := sorted(attendance.expected & attendance.lost):
            self.stop(attendance.blame(dead), now)
        elif not attendance.expected:
            self.phase, self._clock.origin = RUNNING, self.recorder.start(now)
            self._open_tick(now)
            if self.phase == RUNNING and self.ledger.turn.role is None:
                self._call_to_step(sorted(attendance.ready - self._calls.open.keys()), now)

    def _open_tick(self, now: float) -> None:
        while change := self._epochs.next_change():
            self.recorder.record_change(change, now)
            self.phase, self.outcome.answers = RUNNING, {}
            self._calls.cancel_each(wire.FINISH)
        if (reason := self._epochs.reason_to_end(self.recorder.tally)) is not None:
            self.stop(reason, now)
        elif not self._epochs.pauses(self.recorder.tally):
            self._clock.open(now)
            self._calls.timer.relax()
            self._call_to_step(self.ledger.turn.due, now)
        elif self.phase == RUNNING:
            self.phase, self._owes_result = PAUSED, True
            self._collect(sorted(self._attendance.ready), now)

    def _call_to_step(self, seats: Iterable[int], now: float) -> None:
        state, best, ready = self.ledger.state, self.ledger.answer, self._attendance.ready
        snapshot_after = self.plan.clock.snapshot_rounds - 1
        for seat in seats:
            tick = state.called[seat]
            if seat in ready and tick > self._clock.latest(seat):
                kept = best.kept[seat] if best else wire.NO_TICK
                body = (state.standing[seat], kept, len(state.steps[seat]) >= snapshot_after, None)
                turn = self._briefing.turn(seat, state.turns[tick])
                self._calls.make(seat, wire.STEP, tick, body, turn, now)

    def _deal_with_silence(self, now: float) -> None:
        seat, since = self._calls.longest_silent()
        timeout, lost = self.plan.clock.timeout, self._attendance.lost
        if now >= since + timeout:
            self._give_up(seat, now)
            if seat not in self._clock.retiring:
                self.stop(self._attendance.blame([seat], f"was silent for {timeout:g} s"), now)
        elif self.phase == RUNNING and lost and (dead := self._clock.waits_for(lost)):
            self.stop(self._attendance.blame(dead), now)

    def _give_up(self, seat: int, now: float) -> None:
        self._attendance.lose(seat)
        self._calls.cancel(seat)
        role = self.plan.role(self.plan.seats[seat].role)
        others_live = not self._attendance.lost.issuperset(self.ledger.living(role.name))
        if self.plan.clock.mode == "deadline" and role.expendable and others_live:
            log.warning("going on without %s", self.plan.seats[seat])
            self._clock.retire(seat)
            self._attendance.expected.discard(seat)
        else:  # under a deadline its last post stands until the time-out
            self._calls.silent_since[seat] = now

    # The agents' answers

    def _collect(self, seats: Iterable[int], now: float) -> None:
        for seat in seats:
            if seat not in self.outcome.answers:
                self._calls.make(seat, wire.FINISH, self._briefing.kept(seat), None, _NOTHING, now)

    def _await_next_answer(self, now: float) -> None:
        tally = self.recorder.tally  # a large answer takes many rounds' time to pack
        self._finish_by = now + FINISH_SECONDS + 20 * tally.seconds / max(1, tally.round)

    def _hand_over_result(self) -> None:
        answers = self.outcome.answers
        if len(answers) + len(self._attendance.lost - answers.keys()) == len(self.plan.seats):
            self._owes_result = False
            self.updates.append(self._epochs.result(self.recorder.tally, dict(answers)))

    def _end(self) -> None:
        self.phase = OVER
        self._calls.cancel_all()
        self.outcome.tally = self.recorder.final_tally()
        self.outcome.reply_seconds = self._calls.mean_step_seconds()
