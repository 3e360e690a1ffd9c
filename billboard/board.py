"""The billboard as a state machine: frames and the time go in, frames come out.

STARTING    welcomes each agent as it connects, until all are ready
RUNNING     calls the agents whose turn it is, closes the tick, journals it, and so on
PAUSED      in a steered run: collects the agents' answers, and then rests until its next order
FINISHING   collects each agent's part of the best answer
OVER        `outcome` says how it ended
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from billboard import wire
from billboard.briefing import Briefing
from billboard.calls import Call, Calls, RepeatTimer
from billboard.channels import Channels
from billboard.clock import Clock
from billboard.dice import Dice
from billboard.journal import Journal, Tally
from billboard.ledger import Closing, Ledger
from billboard.plan import Change
from billboard.steering import Course, Posted, Stage

log = logging.getLogger("billboard")

STARTING, RUNNING, PAUSED, FINISHING, OVER = range(5)
FINISH_SECONDS = 2.0  # then the launcher rebuilds the missing answers from the journal
LEAST_START_SECONDS = 20.0
AWAITED_SECONDS = 1.0  # of silence, until a seat is worth naming
_SESSIONS_A_LIFE = 1 << 32
_NOTHING = wire.pack(None)


@dataclass
class Outcome:
    reason: str = ""  # why the run stopped short
    error: str = ""  # what an agent raised
    answers: dict[int, bytes] = field(default_factory=dict)
    reply_seconds: dict[int, float] = field(default_factory=dict)  # each seat's mean
    tally: Tally = field(default_factory=Tally)


class Glance(NamedTuple):
    """How a board stands at one moment."""

    tally: Tally
    starting: bool
    ready: int  # agents
    awaited: list[int]  # seats, the longest silent first
    waited: float  # for the first of them
    fired: list[int]
    origin: float | None


class Board:
    def __init__(
        self,
        ledger: Ledger,
        journal: Journal | None,
        now: float,
        life: int = 0,
        origin: float | None = None,
    ) -> None:
        """`origin` is the time from which the run's seconds count. A board takes it over from one
        that has died, so that the time between them counts. Without it, the journal's count goes
        on as the rounds start."""
        self.origin = origin
        self.plan, self.ledger, self._journal = ledger.plan, ledger, journal
        self.tally = journal.recover(ledger) if journal else Tally()
        self.phase, self.outcome = STARTING, Outcome()
        self.fired = list(self.tally.fired or [0] * len(self.plan.faults))
        self._messages, self._bytes = self.tally.messages, self.tally.bytes
        channels = Channels(self.plan)
        self.dice = Dice(self.plan, self.fired)
        self._briefing, self._clock = Briefing(ledger, channels), Clock(ledger, channels, self.dice)
        self._calls = Calls(RepeatTimer(self.plan))
        self._course = Course(ledger)
        self.news: list[Stage | Posted] = []  # for the launcher
        self._has_reported = False  # the stage at which it is paused
        self._refusals: set[str] = set()
        self._last_session = life * _SESSIONS_A_LIFE
        self._sessions: dict[int, int] = {}
        self._ready: set[int] = set()
        self._gone = set(ledger.state.best.retired)
        self._unseen = set(range(len(self.plan.seats))) - self._gone
        self._last_arrival = now
        self._finish_by = inf
        self._waited = [0.0] * len(self.plan.seats)
        self._replied = [0] * len(self.plan.seats)

    @property
    def round(self) -> int:
        """The round under way, or 0 before the first."""
        return self.ledger.turn.round if self.phase == RUNNING else self.ledger.state.rounds

    @property
    def awaited(self) -> int:
        """How many calls have no reply yet."""
        return len(self._calls.open)

    @property
    def _finish_seconds(self) -> float:
        """How long to wait for the next answer. A large one takes many rounds' time to pack."""
        return FINISH_SECONDS + 20 * self.tally.seconds / max(1, self.tally.round)

    def connect(self, process: int, now: float) -> None:
        """A process has started, or started again."""
        for seat in self.plan.seats_of(process):
            if seat not in self._gone and self.phase < FINISHING:
                self._last_session += 1
                self._sessions[seat] = self._last_session
                self._ready.discard(seat)
                self._clock.start_over(seat)
                self._calls.cancel(seat)
                welcome = wire.pack(self._briefing.welcome(seat))
                self._call(seat, wire.WELCOME, self.ledger.state.standing[seat], None, welcome, now)

    def reconnect(self, process: int, now: float) -> None:
        """A process's connection broke, and with it went whatever was on its way."""
        for seat in self.plan.seats_of(process):
            self._calls.repeat(seat, now)

    def glance(self, now: float) -> Glance:
        starting, since = self.phase == STARTING, self._calls.silent_since
        if starting:
            since = dict.fromkeys(sorted(self._unseen), self._last_arrival)
        awaited = [seat for seat, time in since.items() if now >= time + AWAITED_SECONDS]
        waited = now - since[awaited[0]] if awaited else 0.0
        ready = sum(len(self.plan.seats[seat].members) for seat in self._ready)
        return Glance(self.tally, starting, ready, awaited, waited, self.fired, self.origin)

    def lose(self, process: int, now: float) -> None:
        """A process is dead and will not be restarted."""
        for seat in self.plan.seats_of(process):
            self._give_up(seat, now)

    def excuse(self, now: float) -> None:
        """The board itself was stalled, so nobody's silence until now counts against them."""
        self._last_arrival = now
        self._calls.silent_since = dict.fromkeys(self._calls.silent_since, now)

    def order(self, change: Change | None, now: float) -> None:
        """Make a change as the next round starts or, with None, end instead of pausing."""
        if change is None:
            self._course.may_end = True
        else:
            self._course.ordered.append(change)
        if self.phase == PAUSED:
            self._open_tick(now)

    def stop(self, reason: str, now: float) -> None:
        """End the run with the best answer so far."""
        if self.phase >= FINISHING:
            return
        self.phase, self.outcome.reason = FINISHING, reason
        self._finish_by = now + self._finish_seconds
        self._calls.open.clear()
        self._calls.silent_since.clear()
        self._collect(sorted(self._ready) if self.ledger.answer else (), now)

    def _collect(self, seats: Iterable[int], now: float) -> None:
        for seat in seats:
            if seat not in self.outcome.answers:
                self._call(seat, wire.FINISH, self._briefing.kept(seat), None, _NOTHING, now)

    def receive(self, process: int, frame: bytes, now: float) -> None:
        self._messages += 1
        self._bytes += len(frame)
        seat = None
        try:
            kind, claimed, session, tick, attempt, body = wire.decode(frame)
            if (
                not 0 <= claimed < len(self.plan.seats)
                or self.plan.seats[claimed].process != process
            ):
                raise wire.Refused(f"it speaks for seat {claimed}, which is not its own")
            if session == self._sessions.get(claimed):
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
                    log.info("refused a message from %s: %s", self.plan.seats[seat], cause)
                self._refusals.add(cause)
                refusal = (wire.REFUSAL, seat, session, tick, attempt, cause)
                self._calls.outbox.append((seat, wire.encode(refusal)))

    def _dispatch(
        self, kind: int, seat: int, tick: int, attempt: int, body: Any, now: float
    ) -> None:
        call = self._calls.open.get(seat)
        awaited = call is not None and call.kind + 1 == kind and call.tick == tick
        if kind == wire.POST:
            if self.phase == RUNNING and seat in self._ready and tick > self._clock.latest(seat):
                self._clock.accept(seat, tick, body[:4])
                self.news += [Posted(seat, *current) for current in body[4:5]]
                if awaited:
                    self._waited[seat] += now - self._calls.answered(seat, attempt, now).first_sent
                    self._replied[seat] += 1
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
                self._finish_by = now + self._finish_seconds
        elif kind == wire.FAILED:
            error, trace = body
            if not self.outcome.error:
                self.outcome.error = f"{self.plan.seats[seat]} failed: {error}"
                log.info("%s\n%s", self.outcome.error, trace)
                self._end()
        else:
            raise wire.Refused("an agent may only reply to calls, not ask for anything")

    def _admit(self, seat: int, now: float) -> None:
        self._ready.add(seat)
        self._unseen.discard(seat)
        self._last_arrival = now
        if self.phase == RUNNING:
            self._call_to_step([seat], now)
        elif self.phase == PAUSED:
            self._collect([seat], now)

    def advance(self, now: float) -> None:
        """Do what is due by now."""
        if self.phase == STARTING:
            self._start_when_ready(now)
        elif self.phase == RUNNING and now >= self._clock.closes_at():
            self._close_tick(now)
            self._open_tick(now)
        if self.phase in (RUNNING, PAUSED):
            self._deal_with_silence(now)
        if self.phase == PAUSED and not self._has_reported:
            self._report_stage()
        if self.phase == FINISHING and (not self._calls.open or now >= self._finish_by):
            self._end()
        self._calls.repeat_overdue(now)

    def wake_at(self) -> float:
        """When `advance` next has something to do, if no frame comes first."""
        timeout = self.plan.clock.timeout
        if self.phase == STARTING:
            alarm = self._start_by()
        elif self.phase == RUNNING:
            alarm = min(self._clock.closes_at(), self._calls.longest_silent()[1] + timeout)
        elif self.phase == PAUSED:
            alarm = self._calls.longest_silent()[1] + timeout
        else:
            alarm = self._finish_by
        return min(alarm, self._calls.next_repeat())

    def take_frames(self) -> list[tuple[int, bytes]]:
        """The frames to send, each with its process."""
        frames, self._calls.outbox = self._calls.outbox, []
        self._messages += len(frames)
        self._bytes += sum(len(frame) for _, frame in frames)
        return [(self.plan.seats[seat].process, frame) for seat, frame in frames]

    def _start_by(self) -> float:
        return self._last_arrival + max(self.plan.clock.timeout, LEAST_START_SECONDS)

    def _start_when_ready(self, now: float) -> None:
        if now >= self._start_by():
            for seat in sorted(self._unseen):
                self._give_up(seat, now)
        # An agent's standing post is part of every total, so only a retired one can be missed.
        if dead := sorted(self._unseen & self._gone):
            self.stop(self._blame(dead), now)
        elif not self._unseen:
            self.phase = RUNNING
            if self.origin is None:
                self.origin = now - max(self.tally.seconds, self.ledger.start.seconds)
            self._clock.origin = self.origin
            self._open_tick(now)
            if self.phase == RUNNING and self.ledger.turn.role is None:
                self._call_to_step(sorted(self._ready - self._calls.open.keys()), now)

    def _open_tick(self, now: float) -> None:
        while change := self._course.next_change():
            self._make(change, now)
        if (reason := self._course.reason_to_end(self.tally)) is not None:
            self.stop(reason, now)
        elif not self._course.pauses(self.tally):
            self._clock.open(now)
            self._calls.timer.relax()
            self._call_to_step(self.ledger.turn.due, now)
        elif self.phase == RUNNING:
            self.phase, self._has_reported = PAUSED, False
            self._collect(sorted(self._ready), now)

    def _make(self, change: Change, now: float) -> None:
        assert self.origin is not None
        record = Closing({}, None, (), (), change._replace(seconds=now - self.origin))
        self.ledger.close(record)
        if self._journal:
            self._journal.append(record, self.tally)
        self.phase, self.outcome.answers = RUNNING, {}
        for seat in [seat for seat, call in self._calls.open.items() if call.kind == wire.FINISH]:
            self._calls.cancel(seat)

    def _report_stage(self) -> None:
        answers = self.outcome.answers
        if len(answers) + len(self._gone - answers.keys()) == len(self.plan.seats):
            self._has_reported = True
            self.news.append(self._course.stage(self.tally, dict(answers)))

    def _call_to_step(self, seats: Any, now: float) -> None:
        state, best = self.ledger.state, self.ledger.answer
        snapshot_after = self.plan.clock.snapshot_rounds - 1
        for seat in seats:
            tick = state.called[seat]
            if seat in self._ready and tick > self._clock.latest(seat):
                kept = best.kept[seat] if best else wire.NO_TICK
                body = (state.standing[seat], kept, len(state.steps[seat]) >= snapshot_after, None)
                turn = self._briefing.turn(seat, state.turns[tick])
                self._call(seat, wire.STEP, tick, body, turn, now)

    def _call(self, seat: int, kind: int, tick: int, body: Any, tail: bytes, now: float) -> None:
        self._calls.make(seat, Call(kind, self._sessions[seat], tick, body, tail, now, now))

    def _close_tick(self, now: float) -> None:
        round = self.ledger.turn.round
        closing = self._clock.close(now)
        traffic = self._messages, self._bytes, tuple(self.fired)
        objective, bound = self.ledger.figures
        assert self.origin is not None
        self.tally = Tally(round, objective, bound, now - self.origin, *traffic)
        if self._journal:
            self._journal.append(closing, self.tally)
        if self.ledger.turn.round > round and round % self.plan.clock.snapshot_rounds == 0:
            self.ledger.forget_old_turns()
            if self._journal:
                self._journal.checkpoint(self.ledger, self.tally)

    def _deal_with_silence(self, now: float) -> None:
        seat, since = self._calls.longest_silent()
        timeout = self.plan.clock.timeout
        if now >= since + timeout:
            self._give_up(seat, now)
            if seat not in self._clock.retiring:
                self.stop(self._blame([seat], f"was silent for {timeout:g} s"), now)
        elif self.phase == RUNNING and self._gone and (dead := self._clock.waits_for(self._gone)):
            self.stop(self._blame(dead), now)

    def _give_up(self, seat: int, now: float) -> None:
        self._gone.add(seat)
        self._ready.discard(seat)
        self._calls.cancel(seat)
        role = self.plan.role(self.plan.seats[seat].role)
        others_live = not self._gone.issuperset(self.ledger.living(role.name))
        if self.plan.clock.mode == "deadline" and role.expendable and others_live:
            log.warning("going on without %s", self.plan.seats[seat])
            self._clock.retire(seat)
            self._unseen.discard(seat)
        else:  # under a deadline its last post stands until the time-out
            self._calls.silent_since[seat] = now

    def _blame(self, seats: list[int], what: str = "fell silent for good") -> str:
        blamed = [self.plan.seats[seat] for seat in seats[:5]]
        more = f" and {len(seats) - 5} more" if len(seats) > 5 else ""
        places = ", ".join(str(seat) for seat in blamed if str(seat) != seat.name)
        where = f"; that is {places}" if places else ""
        return f"{', '.join(seat.name for seat in blamed)}{more} {what}{where}"

    def _end(self) -> None:
        self.phase = OVER
        self._calls.open.clear()
        self.outcome.tally = Tally(*self.tally[:4], self._messages, self._bytes, tuple(self.fired))
        self.outcome.reply_seconds = {
            seat: self._waited[seat] / count for seat, count in enumerate(self._replied) if count
        }
