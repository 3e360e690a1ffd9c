"""The calls that await a reply: when to repeat them, and who has been silent for how long."""

from dataclasses import dataclass
from math import inf
from typing import Any

from billboard import wire

LEAST_PATIENCE = 0.01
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


class Calls:
    """With a thousand agents on a few cores, a reply that is long in coming is rarely lost.
    So calls are repeated when *all* replies have stopped, for twice as long as they usually do."""

    def __init__(self) -> None:
        self.outbox: list[tuple[int, bytes]] = []  # seat, frame
        self.open: dict[int, Call] = {}  # least recently sent first
        self.silent_since: dict[int, float] = {}  # longest silent first
        self._last_reply = 0.0
        self._usual_lull = 0.1
        self._backoff = LEAST_PATIENCE

    def make(self, seat: int, call: Call) -> None:
        """Send a call, in place of any that the seat has yet to answer."""
        self.open.pop(seat, None)
        self.open[seat] = call
        self.silent_since.setdefault(seat, call.sent)
        message = (call.kind, seat, call.session, call.tick, call.attempt, call.body)
        self.outbox.append((seat, wire.encode(message, call.tail)))

    def answered(self, seat: int, attempt: int, now: float) -> Call:
        call = self.open.pop(seat)
        self.silent_since.pop(seat, None)
        if attempt == 0:
            lull = now - max(self._last_reply, call.first_sent)
            self._usual_lull = max(self._usual_lull, lull)
        self._last_reply, self._backoff = now, LEAST_PATIENCE
        return call

    def heard_from(self, seat: int, now: float) -> None:
        """The seat answered an earlier call, so it is late but not silent."""
        self.silent_since.pop(seat, None)
        self.silent_since[seat] = now

    def cancel(self, seat: int) -> None:
        self.open.pop(seat, None)
        self.silent_since.pop(seat, None)

    def relax(self) -> None:
        """Let one slow tick be forgotten over the next few."""
        self._usual_lull *= 0.8

    def _repeat_at(self, call: Call) -> float:
        # The second term is for a call that is lost while other agents keep talking.
        quiet_since = min(max(call.sent, self._last_reply), call.sent + MOST_BACKOFF)
        return quiet_since + 2 * self._usual_lull + self._backoff

    def next_repeat(self) -> float:
        return next(map(self._repeat_at, self.open.values()), inf)

    def repeat_overdue(self, now: float) -> None:
        if now < self.next_repeat():
            return
        overdue = [(seat, call) for seat, call in self.open.items() if self._repeat_at(call) <= now]
        for seat, call in overdue:
            call.sent, call.attempt = now, call.attempt + 1
            self.make(seat, call)
        self._backoff = min(1.5 * self._backoff, MOST_BACKOFF)

    def longest_silent(self) -> tuple[int, float]:
        return next(iter(self.silent_since.items()), (-1, inf))
