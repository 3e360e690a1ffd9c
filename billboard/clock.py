"""The open tick: the posts that have come in, and when it may close.

lockstep   when every seat that was called has posted
deadline   also once the time is up, if each has a post standing and half of those are new
free       as soon as anyone has posted
"""

from collections.abc import Container
from dataclasses import dataclass
from math import inf
from typing import Any

from billboard.channels import Channels, Posts
from billboard.ledger import Closing, Ledger
from billboard.reading import Letter
from billboard.wire import Refused

GRACE_SECONDS = 1.0  # past a deadline, until a single new post will do


@dataclass(slots=True)
class Reply:
    ticks: tuple[int, ...]  # all of its steps that the board has not counted yet
    posts: Posts
    letters: tuple[Letter, ...]
    snapshot: bytes | None


class Clock:
    def __init__(self, ledger: Ledger, channels: Channels) -> None:
        self._ledger, self._channels = ledger, channels
        self._mode, self._deadline = ledger.plan.clock.mode, ledger.plan.clock.deadline
        self._standing: dict[int, Posts] = {}
        self._replies: dict[int, Reply] = {}
        self._missing: set[int] = set()
        self._time_up = inf
        self.retiring: set[int] = set()

    def open(self, now: float) -> None:
        self._missing = set(self._ledger.turn.due)
        if self._mode == "deadline":
            self._missing -= self.retiring
            self._time_up = now + self._deadline

    def latest(self, seat: int) -> int:
        """The tick of the seat's newest post, counted or not."""
        reply = self._replies.get(seat)
        return reply.ticks[-1] if reply else self._ledger.state.standing[seat]

    def start_over(self, seat: int) -> None:
        """A restarted agent is brought to the state in the journal, which lacks its open reply."""
        if self._replies.pop(seat, None) and seat in self._ledger.turn.due:
            self._missing.add(seat)

    def reinstate(self, seat: int, posts: Any) -> None:
        """A restarted board learns from the agents what they had posted."""
        self._channels.check_posts(seat, posts, {})
        self._standing[seat] = posts

    def retire(self, seat: int) -> None:
        self.retiring.add(seat)
        self._missing.discard(seat)
        self._replies.pop(seat, None)

    def accept(self, seat: int, tick: int, body: Any) -> None:
        ticks, posts, letters, snapshot = body
        state = self._ledger.state
        if self._mode == "deadline":
            ticks = tuple(t for t in ticks if t > state.standing[seat])
            called = all(type(t) is int and seat in state.turns[t].due for t in ticks)
            in_order = called and list(ticks) == sorted(set(ticks)) and ticks[-1] == tick
        else:
            ticks, in_order = (tick,), tick == state.called[seat]
        if not in_order or not (snapshot is None or type(snapshot) is bytes):
            raise Refused("its post answers no call")
        self._channels.check_posts(seat, posts, self._standing[seat])
        if letters != ():
            self._channels.check_letters(seat, letters)
        self._replies[seat] = Reply(ticks, posts, letters, snapshot)
        if tick == state.tick:
            self._missing.discard(seat)

    def waits_for(self, seats: Container[int]) -> list[int]:
        """Which of these seats the tick cannot close without."""
        state = self._ledger.state
        if self._mode == "free":
            busy = [s for s, tick in enumerate(state.called) if tick > self.latest(s)]
        elif self._mode == "deadline":
            busy = [s for s in self._missing if self.latest(s) < state.epoch_tick]
        else:
            busy = list(self._missing)
        return sorted(seat for seat in busy if seat in seats)

    def closes_at(self) -> float:
        """When the tick may close, if nothing more comes in."""
        if self._mode == "free":
            return -inf if self._replies or self._ledger.is_quiet() else inf
        if not self._missing:
            return -inf
        if self._mode == "lockstep" or self.waits_for(self._missing):
            return inf
        # Ticks that close on a few new posts would have the others act on the same news again and
        # again, which is what a deadline that is too short would lead to.
        new, due = len(self._replies.keys() & self._ledger.turn.due), len(self._ledger.turn.due)
        if 2 * new >= due - len(self.retiring.intersection(self._ledger.turn.due)):
            return self._time_up
        return self._time_up + GRACE_SECONDS if new else inf

    def close(self) -> Closing:
        """Close the tick in the ledger, and return the record of that."""
        turn, on_time = self._ledger.turn, (self._ledger.turn.tick,)
        # A late post waits for its own role's tick, so that totals always match standing posts.
        heard = self._replies if turn.role is None else self._replies.keys() & turn.due
        replies = {seat: self._replies.pop(seat) for seat in sorted(heard)}
        retired = tuple(sorted(self.retiring.intersection(turn.due)))
        due = set(turn.due)
        steps: dict[int, tuple[int, ...]] = dict.fromkeys(sorted(due - replies.keys()), ())
        for seat, reply in replies.items():
            self._standing[seat] = reply.posts
            if reply.ticks != on_time or seat not in due:
                steps[seat] = reply.ticks
        for seat in retired:
            self._standing.pop(seat, None)
        reviewed = self._ledger.ends_with_review()
        totals = self._channels.form(self._standing, turn.role) if reviewed else None
        letters = tuple(letter for reply in replies.values() for letter in reply.letters)
        closing = Closing(steps, totals, letters, retired)
        self._ledger.close(closing)
        for seat, reply in replies.items():
            if reply.snapshot is not None:
                self._ledger.note_snapshot(seat, reply.snapshot)
        return closing
