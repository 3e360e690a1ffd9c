"""The calls that await a reply: when to repeat them, and who has been silent for how long."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

from billboard import wire
from billboard.plan import Plan

FIRST_PATIENCE = 1.0  # until a round trip has been measured, as in TCP
LEAST_PATIENCE = 1e-4
MOST_BACKOFF = 1.0


@dataclass(slots=True)
class Call:
    kind: int
    session: int
    tick: int
    body: Any
    tail: bytes
    first_sent: float
    sent: float
    attempt: int = 0


class RepeatTimer:
    """When to take a call for lost.

    With a thousand agents on a few cores, or on a slow link, a reply that is long in coming is
    rarely lost. So calls are repeated when *all* replies have stopped, for twice as long as they
    lately have. A connection loses nothing unless it breaks, and then its calls are repeated as it
    comes back. So where no fault loses messages, the timer is only a last resort.
    """

    def __init__(self, plan: Plan) -> None:
        self.expect(plan)
        self._measured = -1  # the latest kind of call that has been timed
        self._lull = self._trip = FIRST_PATIENCE / 2  # the longest of late
        self._last_reply = self._backoff = 0.0

    def expect(self, plan: Plan) -> None:
        """Be as patient as a plan's clock and faults call for."""
        self._fixed = plan.clock.repeat
        is_lossy = any(fault.loses_messages for fault in plan.faults)
        self._least = LEAST_PATIENCE if is_lossy else plan.clock.timeout / 4

    def answered(self, call: Call, attempt: int, now: float) -> None:
        if attempt == 0 and self._measured <= call.kind != wire.FINISH:
            if call.kind > self._measured:  # a welcome takes far longer than a step
                self._measured, self._lull, self._trip = call.kind, 0.0, 0.0
            self._lull = max(self._lull, now - max(self._last_reply, call.first_sent))
            self._trip = max(self._trip, now - call.first_sent)
        self._last_reply, self._backoff = now, 0.0

    def relax(self) -> None:
        """Let one slow tick be forgotten over the next few."""
        self._lull *= 0.8
        self._trip *= 0.8

    def back_off(self) -> None:
        self._backoff = min(self._backoff + self._patience() / 2, MOST_BACKOFF)

    def _patience(self) -> float:
        return max(2 * self._lull, self._least) + self._backoff

    def due(self, call: Call) -> float:
        if self._fixed is not None:
            return call.sent + self._fixed
        # The second term is for a call that is lost while other agents keep talking.
        quiet_since = min(max(call.sent, self._last_reply), call.sent + 2 * self._trip)
        return quiet_since + self._patience()


class Calls:
    def __init__(self, plan: Plan, sessions: Mapping[int, int]) -> None:
        self.timer, self._sessions = RepeatTimer(plan), sessions
        self._step_seconds: dict[int, float] = defaultdict(float)
        self._steps: dict[int, int] = defaultdict(int)
        self.outbox: list[tuple[int, bytes]] = []  # seat, frame
        self.open: dict[int, Call] = {}  # least recently sent first
        self.silent_since: dict[int, float] = {}  # longest silent first

    def make(self, seat: int, kind: int, tick: int, body: Any, tail: bytes, now: float) -> None:
        """Send a call, in place of any that the seat has yet to answer."""
        self._send(seat, Call(kind, self._sessions[seat], tick, body, tail, now, now))

    def _send(self, seat: int, call: Call) -> None:
        self.open.pop(seat, None)
        self.open[seat] = call
        self.silent_since.setdefault(seat, call.sent)
        message = (call.kind, seat, call.session, call.tick, call.attempt, call.body)
        self.outbox.append((seat, wire.encode(message, call.tail)))

    def refuse(self, seat: int, tick: int, attempt: int, cause: str) -> None:
        refusal = wire.REFUSAL, seat, self._sessions[seat], tick, attempt, cause
        self.outbox.append((seat, wire.encode(refusal)))

    def answered(self, seat: int, attempt: int, now: float) -> None:
        call = self.open.pop(seat)
        self.silent_since.pop(seat, None)
        self.timer.answered(call, attempt, now)
        if call.kind == wire.STEP:
            self._step_seconds[seat] += now - call.first_sent
            self._steps[seat] += 1

    def mean_step_seconds(self) -> dict[int, float]:
        return {seat: self._step_seconds[seat] / n for seat, n in sorted(self._steps.items())}

    def heard_from(self, seat: int, now: float) -> None:
        """Note that the seat answered an earlier call, so it is late but not silent."""
        self.silent_since.pop(seat, None)
        self.silent_since[seat] = now

    def cancel(self, seat: int) -> None:
        self.open.pop(seat, None)
        self.silent_since.pop(seat, None)

    def cancel_each(self, kind: int) -> None:
        for seat in [seat for seat, call in self.open.items() if call.kind == kind]:
            self.cancel(seat)

    def cancel_all(self) -> None:
        self.open.clear()
        self.silent_since.clear()

    def next_repeat(self) -> float:
        return next(map(self.timer.due, self.open.values()), inf)

    def repeat_overdue(self, now: float) -> None:
        if now >= self.next_repeat():
            for seat in [seat for seat, call in self.open.items() if self.timer.due(call) <= now]:
                self.repeat(seat, now)
            self.timer.back_off()

    def repeat(self, seat: int, now: float) -> None:
        if call := self.open.get(seat):
            call.sent, call.attempt = now, call.attempt + 1
            self._send(seat, call)

    def longest_silent(self) -> tuple[int, float]:
        return next(iter(self.silent_since.items()), (-1, inf))
