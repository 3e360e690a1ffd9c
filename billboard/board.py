"""The billboard as a state machine: frames and the time go in, frames come out.

STARTING    welcomes each agent as it connects, until all are ready
RUNNING     calls the agents whose turn it is, closes the tick, journals it, and so on
PAUSED      if it is controlled or stays: collects the agents' answers, and rests until an order
FINISHING   collects each agent's part of the best answer
OVER        `outcome` says how it ended
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from billboard import wire
from billboard.attendance import Attendance, blame
from billboard.briefing import Briefing
from billboard.caller import Caller
from billboard.channels import Channels
from billboard.clock import Clock
from billboard.crash_warden import CrashWarden
from billboard.epochs import Epochs
from billboard.fault_model import FaultModel
from billboard.journal import Journal
from billboard.ledger import Ledger
from billboard.pace import Pace
from billboard.plan import Amendment, Command, Hold, Plan, Seat
from billboard.reading import Letter
from billboard.recorder import Recorder
from billboard.updates import (
    AWAITED_SECONDS,
    BoardStatus,
    CurrentAnswer,
    Held,
    Journaled,
    Outcome,
    Update,
)

log = logging.getLogger("billboard")

STARTING, RUNNING, PAUSED, FINISHING, OVER = range(5)
FINISH_SECONDS = 2.0  # then the launcher rebuilds the missing answers from the journal
LEAST_START_SECONDS = 20.0
SESSIONS_A_LIFE = 1 << 28


class Board(Caller):
    def __init__(
        self,
        ledger: Ledger,
        journal: Journal | None,
        now: float,
        life: int = 0,
        origin: float | None = None,
    ) -> None:
        """`life` counts its restarts, so that its sessions outnumber all earlier ones."""
        self.plan, self.ledger = ledger.plan, ledger
        self.recorder = Recorder(ledger, journal, origin)
        self.fault_model = FaultModel(self.plan, self.recorder.fired)
        self.phase, self.outcome = STARTING, Outcome()
        self.updates: list[Update] = []  # that the launcher has yet to get
        self._epochs = Epochs(ledger)
        self._owes_result = False  # of the epoch at which it is paused
        self._finish_by = inf
        self._pace = Pace(now)
        self._warden = CrashWarden(ledger, self.recorder, self.fault_model)
        super().__init__(*self._prepare(life * SESSIONS_A_LIFE, now))

    def _prepare(self, last_session: int, now: float) -> tuple[Plan, Attendance]:
        """Make the parts that depend on whom it calls, and return what a caller is made from."""
        channels = Channels(self.plan)
        self._briefing = Briefing(self.plan, channels)
        self._clock = Clock(self.ledger, channels, self.fault_model)
        attendance = Attendance(channels.seats, self.ledger.state.best.retired, last_session, now)
        self._lost = attendance.lost  # the plan's seats that will not be back
        for seat in self.ledger.state.crashes.stopped:
            attendance.stop(seat)
            self._clock.reinstate(seat, {})
        return self.plan, attendance

    @property
    def round(self) -> int:
        return self.ledger.turn.round if self._is_open else self.ledger.state.rounds

    @property
    def _is_open(self) -> bool:
        """Whether the ledger's turn has been published."""
        return self.phase == RUNNING and not self._pace.is_waiting

    @property
    def is_resting(self) -> bool:
        """Whether it has nothing to do until its next order."""
        return self.phase == PAUSED and not self._owes_result

    def letters_for(self, seat: int, tick: int) -> Sequence[Letter]:
        turn = self.ledger.state.turns.get(tick)
        return turn.letters.get(seat, ()) if turn else ()

    def status(self, now: float) -> BoardStatus:
        recorder, since, starting = self.recorder, self._silent_since(now), self.phase == STARTING
        awaited = [seat for seat, time in since.items() if now >= time + AWAITED_SECONDS]
        waited = now - since[awaited[0]] if awaited else 0.0
        seats = self._ready_agents(), awaited, waited
        return BoardStatus(recorder.tally, starting, *seats, recorder.fired, recorder.origin)

    def _ready_agents(self) -> int:
        return self._attendance.ready_agents

    def _silent_since(self, now: float) -> dict[int, float]:
        if self.phase == STARTING:
            return dict.fromkeys(sorted(self._attendance.expected), self._attendance.last_arrival)
        return self._calls.silent_since

    # What the engine tells it

    def connect(self, process: int, now: float) -> None:
        if self.phase < FINISHING:
            super().connect(process, now)

    def lose(self, process: int, now: float) -> None:
        """Hear that a process is dead and will not be restarted."""
        for seat in self.plan.seats_of(process):
            self._give_up(seat, now)

    def order(self, command: Command, now: float) -> None:
        """Obey a command. A change is made as the next round starts, and None ends a pause."""
        if self.phase >= FINISHING:
            return
        if isinstance(command, Hold):
            self._pace.is_held = command.is_on
            if command.is_on:
                self.updates.append(Held(self.ledger.open_round, self.phase == PAUSED))
            return
        if isinstance(command, Amendment):
            words, clock, changes, faults = command
            self._amend(replace(self.plan, clock=clock, changes=changes, faults=faults), now)
            self.recorder.record_injection(words)
            self.updates.append(Journaled(words))
        else:
            self._epochs.order(command)
        if self.phase == PAUSED:
            self._pace.begin_round(now)
            self._open_tick(now)
            self._call_the_busy(now)

    def _amend(self, plan: Plan, now: float) -> None:
        self.plan = self.ledger.plan = plan
        self.fault_model.amend(plan)
        calling_plan = self._calling_plan()
        self.faults = calling_plan.faults
        self._calls.timer.expect(calling_plan)

    def _calling_plan(self) -> Plan:
        """Return the plan as it holds between the board and those whom it calls."""
        return self.plan

    def stop(self, reason: str, now: float) -> None:
        """End the run with the best answer so far."""
        if self.phase < FINISHING:
            self.phase, self.outcome.reason = FINISHING, reason
            self._await_next_answer(now)
            self._calls.cancel_all()
            self._collect(sorted(self._attendance.ready) if self.ledger.answer else (), now)

    # Frames

    def take_frames(self) -> list[tuple[int, bytes]]:
        frames = super().take_frames()
        self.recorder.messages += len(frames)
        self.recorder.bytes += sum(len(frame) for _, frame in frames)
        return frames

    def receive(self, process: int, frame: bytes, now: float) -> None:
        self.recorder.messages += 1
        self.recorder.bytes += len(frame)
        super().receive(process, frame, now)

    def _welcome(self, seat: int, now: float) -> None:
        self._clock.start_over(seat)
        history = self.ledger.history(seat)
        welcome = wire.pack(self._briefing.welcome(seat, history))
        self._calls.make(seat, wire.WELCOME, history.standing, None, welcome, now)

    def _reinstate(self, seat: int, posts: Any) -> None:
        self._clock.reinstate(seat, posts)

    def _take_post(self, seat: int, tick: int, body: Any) -> bool:
        if self.phase != RUNNING or tick <= self._clock.latest(seat):
            return False
        self._clock.accept(seat, tick, body[:4])
        if len(body) > 4:
            self.updates.append(CurrentAnswer(seat, *body[4]))
        return True

    def _take_answer(self, seat: int, body: Any, now: float) -> bool:
        self.outcome.answers[seat] = memoryview(body).tobytes()
        self._await_next_answer(now)
        return True

    def _fail(self, seat: int, error: str, trace: str) -> None:
        self._end_with_error(self.plan.seats[seat], error, trace)

    def _end_with_error(self, who: Seat, error: str, trace: str) -> None:
        if not self.outcome.error:
            self.outcome.error = f"{who} failed: {error}"
            log.info("%s\n%s", self.outcome.error, trace)
            self._end()

    def _put_to_work(self, seat: int, now: float) -> None:
        if self._is_open:
            self._call_to_step([seat], now)
        elif self.phase == PAUSED:
            self._collect([seat], now)

    # The passing of time

    def advance(self, now: float) -> None:
        if self.phase == STARTING:
            self._start_when_ready(now)
        elif self.phase == RUNNING and now >= self._moves_on_at():
            self._move_on(now)
        if self.phase in (RUNNING, PAUSED):
            self._deal_with_silence(now)
        if self.phase == PAUSED and self._owes_result:
            self._hand_over_result()
        if self.phase == FINISHING and (not self._calls.open or now >= self._finish_by):
            self._end()
        self._calls.repeat_overdue(now)

    def wake_at(self) -> float:
        if self.phase == STARTING:
            alarm = self._start_by()
        elif self.phase >= FINISHING:
            alarm = self._finish_by
        else:
            moves_on_at = self._moves_on_at() if self.phase == RUNNING else inf
            alarm = min(moves_on_at, self._calls.longest_silent()[1] + self.plan.clock.timeout)
        return min(alarm, self._calls.next_repeat())

    def _moves_on_at(self) -> float:
        return self._pace.moves_on_at(self._clock.closes_at)

    def _move_on(self, now: float) -> None:
        """Close the open tick, and open the next. A new round may have to wait for the pace."""
        pace = self._pace
        if not pace.is_waiting:
            round, ledger = self.ledger.turn.round, self.ledger
            self.recorder.record_tick(self._clock.close(now), round, now)
            if ledger.turn.round > round and not ledger.state.ending:
                pace.end_round(self.plan.clock.pace)
        if not pace.is_waiting:
            self._open_tick(now)
        elif now >= self._moves_on_at():
            pace.begin_round(now)
            self._open_tick(now)

    def _start_by(self) -> float:
        """Return the time at which those who are still expected are given up."""
        return self._attendance.last_arrival + max(self.plan.clock.timeout, LEAST_START_SECONDS)

    def _missed_at_start(self) -> list[Seat]:
        """List the seats that the rounds cannot start without.

        An agent's standing post is part of every total, so only a retired one can be missed.
        """
        return [self.plan.seats[seat] for seat in sorted(self._attendance.expected & self._lost)]

    def _start_when_ready(self, now: float) -> None:
        attendance = self._attendance
        if now >= self._start_by():
            for seat in sorted(attendance.expected):
                self._give_up(seat, now)
        if dead := self._missed_at_start():
            self.stop(blame(dead), now)
        elif not attendance.expected:
            self.phase, self._clock.origin = RUNNING, self.recorder.start(now)
            self._pace.begin_round(now)
            self._open_tick(now)
            self._call_the_busy(now)

    def _call_the_busy(self, now: float) -> None:
        """Without a global clock, call again those who owe a step from before a break."""
        if self.phase == RUNNING and self.ledger.turn.role is None:
            seats = self._attendance.ready | self._attendance.stopped
            self._call_to_step(sorted(seats - self._calls.open.keys()), now)

    def _open_tick(self, now: float) -> None:
        while change := self._epochs.next_change():
            self.recorder.record_change(change, now)
            self.phase, self.outcome.answers = RUNNING, {}
            self._calls.cancel_each(wire.FINISH)
        if (reason := self._epochs.reason_to_end(self.recorder.tally)) is not None:
            self.stop(reason, now)
            return
        self.updates += self._warden.follow(now)
        if not self._epochs.pauses(self.recorder.tally):
            if self.phase == PAUSED:  # and a crash or an injection has given it more to do
                self.phase, self.outcome.answers = RUNNING, {}
                self._calls.cancel_each(wire.FINISH)
            self._clock.open(now)
            self._calls.timer.relax()
            self._call_to_step(self._clock.due(), now)
        elif self.phase == RUNNING:
            self.phase, self._owes_result = PAUSED, True
            self._collect(sorted(self._attendance.ready), now)

    def _call_to_step(self, seats: Iterable[int], now: float) -> None:
        state, best, ready = self.ledger.state, self.ledger.answer, self._attendance.ready
        snapshot_after = self.plan.clock.snapshot_rounds - 1
        for seat in seats:
            tick = state.called[seat]
            if tick <= self._clock.latest(seat) or self._stands_in(seat, state.turns[tick], now):
                continue
            if seat in ready:
                kept = best.kept[seat] if best else wire.NO_TICK
                body = (state.standing[seat], kept, len(state.steps[seat]) >= snapshot_after, None)
                turn = self._briefing.turn(seat, state.turns[tick])
                self._calls.make(seat, wire.STEP, tick, body, turn, now)

    # Silence

    def _deal_with_silence(self, now: float) -> None:
        seat, since = self._calls.longest_silent()
        if now >= since + self.plan.clock.timeout:
            self._give_up(seat, now)
            if not self._is_retiring(seat):
                self._stop_for_silence(self._attendance.seats[seat], now)
        elif self.phase == RUNNING and self._lost and (dead := self._clock.waits_for(self._lost)):
            self.stop(blame([self.plan.seats[seat] for seat in dead]), now)

    def _stop_for_silence(self, who: Seat, now: float) -> None:
        self.stop(blame([who], f"was silent for {self.plan.clock.timeout:g} s"), now)

    def _give_up(self, seat: int, now: float) -> None:
        self._lost.add(seat)
        self._stop_calling(seat, self._retire(seat), now)

    def _retire(self, seat: int) -> bool:
        """Go on without a seat that is lost, if the run can, and say whether it can."""
        role = self.plan.role(self.plan.seats[seat].role)
        if self.plan.clock.mode != "deadline" or not role.expendable:
            return False
        if self._lost.issuperset(self.ledger.living(role.name)):
            return False
        log.warning("going on without %s", self.plan.seats[seat])
        self._clock.retire(seat)
        return True

    def _is_retiring(self, seat: int) -> bool:
        return seat in self._clock.retiring

    def _stop_calling(self, seat: int, is_retiring: bool, now: float) -> None:
        self._attendance.lose(seat)
        self._calls.cancel(seat)
        if is_retiring:
            self._attendance.expected.discard(seat)
        else:  # under a deadline its last post stands until the time-out
            self._calls.silent_since[seat] = now

    # The agents' answers

    def _collect(self, seats: Iterable[int], now: float) -> None:
        for seat in seats:
            if seat not in self.outcome.answers:
                self._calls.make(seat, wire.FINISH, self.ledger.kept(seat), None, wire.NIL, now)

    def _await_next_answer(self, now: float) -> None:
        tally = self.recorder.tally  # a large answer takes many rounds' time to pack
        self._finish_by = now + FINISH_SECONDS + 20 * tally.seconds / max(1, tally.round)

    def _hand_over_result(self) -> None:
        answers, absent = self.outcome.answers, self._lost | self.ledger.state.crashes.stopped
        if len(answers) + len(absent - answers.keys()) == len(self.plan.seats):
            self._owes_result = False
            self.updates.append(self._epochs.result(self.recorder.tally, dict(answers)))

    def _end(self) -> None:
        self.phase = OVER
        self._calls.cancel_all()
        self.outcome.tally = self.recorder.final_tally()
        self.outcome.reply_seconds = self._mean_reply_seconds()

    def _mean_reply_seconds(self) -> dict[int, float]:
        return self._calls.mean_step_seconds()
