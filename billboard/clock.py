"""The open tick: the posts that have come in, and when it may close.

lockstep   when every seat that was called has posted
deadline   also once the time is up, if each has a post standing and half of those are new
free       as soon as anyone has posted, a delayed letter arrives or a wake-up is due
"""

from collections.abc import Callable, Collection, Container, Iterable
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

from billboard.channels import Channels, Posts
from billboard.fault_model import FaultModel
from billboard.ledger import Ledger
from billboard.mail import fates_of, microseconds
from billboard.reading import Letter
from billboard.state import Closing, Turn
from billboard.wire import Refused

GRACE_SECONDS = 1.0  # past a deadline, until a single new post will do


@dataclass(slots=True)
class Reply:
    ticks: tuple[int, ...]  # all of its steps that the board has not counted yet
    posts: Posts
    letters: tuple[Letter, ...]
    snapshot: bytes | None


class Counted(NamedTuple):
    """What a tick counts as it closes."""

    steps: dict[int, tuple[int, ...]] | None  # by seat; None: each that was due took its one
    letters: list[Letter]
    snapshots: dict[int, bytes]
    retired: set[int]


def new_steps(
    ticks: Iterable[Any], after: int, was_called: Callable[[int], bool]
) -> tuple[int, ...]:
    """Return the ticks after a given one, and refuse them unless they answer calls, in order."""
    new: tuple[int, ...] = ()
    for tick in ticks:
        if tick > after or new:
            if type(tick) is not int or tick <= after or not was_called(tick):
                raise Refused("its post answers no call")
            new, after = (*new, tick), tick
    return new


class Clock:
    def __init__(self, ledger: Ledger, channels: Channels, fault_model: FaultModel) -> None:
        self._ledger, self._channels, self._fault_model = ledger, channels, fault_model
        self.origin = 0.0  # the time from which the run's seconds count
        self._mode, self._deadline = ledger.plan.clock.mode, ledger.plan.clock.deadline
        self._standing: dict[int, Posts] = {}
        self._replies: dict[int, Reply] = {}
        self._due: set[int] = set()
        self._missing: set[int] = set()  # of those, the ones with no post for this tick
        self._unheard: set[int] = set()  # with not even a late post
        self._needed: set[int] = set()  # with no post about the network as it now is
        self._time_up, self._closed_at = inf, -inf
        self.retiring: set[int] = set()

    def due(self) -> Collection[int]:
        """Return whom the billboard calls for the open tick."""
        return self._ledger.turn.due

    def open(self, now: float) -> None:
        self._due = set(self._ledger.turn.due) - self.retiring
        self._missing, self._unheard, self._needed = set(), set(), set()
        self._time_up = now + self._deadline
        self._await(self._due)

    def _await(self, seats: set[int]) -> None:
        self._missing |= seats
        if self._mode == "deadline":
            self._unheard |= seats - self._replies.keys()
            self._needed |= {s for s in seats if self.latest(s) < self._ledger.state.epoch_tick}

    def latest(self, seat: int) -> int:
        """Return the tick of the seat's newest post, counted or not."""
        reply = self._replies.get(seat)
        return reply.ticks[-1] if reply else self._ledger.state.standing[seat]

    def start_over(self, seat: int) -> None:
        """Forget a seat's open reply.

        A restarted agent is brought to the state in the journal, which lacks its open reply.
        """
        if self._replies.pop(seat, None) and seat in self._due:
            self._await({seat})

    def reinstate(self, seat: int, posts: Any) -> None:
        """Take a seat's standing posts from its agent.

        A restarted board learns from the agents what they had posted.
        """
        self._channels.check_posts(seat, posts, {})
        self._standing[seat] = posts

    def retire(self, seat: int) -> None:
        self.retiring.add(seat)
        self._replies.pop(seat, None)
        for seats in (self._due, self._missing, self._unheard, self._needed):
            seats.discard(seat)

    def accept(self, seat: int, tick: int, body: Any) -> None:
        ticks, posts, letters, snapshot = body
        state = self._ledger.state
        if self._mode == "deadline":
            ticks = self._new_steps(seat, ticks)
            in_order = ticks[-1] == tick
        else:
            ticks, in_order = (tick,), tick == state.called[seat]
        if not in_order:
            raise Refused("its post answers no call")
        self._channels.check_reply(seat, posts, self._standing[seat], letters, snapshot)
        self._replies[seat] = Reply(ticks, posts, letters, snapshot)
        if tick == state.tick:
            self._missing.discard(seat)
        if self._mode == "deadline":
            self._unheard.discard(seat)
            if tick >= state.epoch_tick:
                self._needed.discard(seat)

    def _new_steps(self, seat: int, ticks: Iterable[Any]) -> tuple[int, ...]:
        state, role = self._ledger.state, self._ledger.plan.seats[seat].role
        return new_steps(ticks, state.standing[seat], lambda tick: state.turns[tick].role == role)

    def waits_for(self, seats: Container[int]) -> list[int]:
        """Return which of these seats the tick cannot close without."""
        busy = self._needed if self._mode == "deadline" else self._missing
        if self._mode == "free":
            busy = {s for s, tick in enumerate(self._ledger.state.called) if tick > self.latest(s)}
        return sorted(seat for seat in busy if seat in seats)

    def closes_at(self) -> float:
        """Return when the tick may close, if nothing more comes in."""
        if self._mode == "free":
            if self._has_posts():
                return -inf
            if self._ledger.is_quiet():
                return self._fault_model.next_return(self._closed_at)
            transit = self._ledger.state.transit
            return self.origin + transit.next_arrival() if transit else inf
        if not (self._missing or self._needed):
            return -inf
        if self._mode == "lockstep" or self._needed:
            return inf
        # Ticks that close on a few new posts would have the others act on the same news again and
        # again, which is what a deadline that is too short would lead to.
        if 2 * len(self._unheard) <= len(self._due):
            return self._ends_at()
        return self._ends_at() + GRACE_SECONDS if len(self._unheard) < len(self._due) else inf

    def _has_posts(self) -> bool:
        return bool(self._replies)

    def _ends_at(self) -> float:
        return self._time_up

    def close(self, now: float) -> Closing:
        """Close the tick in the ledger, and return the record of that."""
        turn = self._ledger.turn
        counted = self._count(turn)
        reviewed = self._ledger.ends_with_review()
        totals = self._channels.form(self._standing, turn.role) if reviewed else None
        letters, retired = tuple(counted.letters), tuple(sorted(counted.retired))
        plan, model = self._ledger.plan, self._fault_model
        fates = fates_of(letters, plan, model, turn.tick, turn.round, now) if letters else None
        time = microseconds(now - self.origin) if turn.role is None else None
        steps = {} if counted.steps is None else _irregular(turn, counted.steps)
        closing = Closing(steps, totals, letters, retired, None, fates, time)
        if totals is not None and plan.faults:
            closing = self._with_outlook(closing, turn.round, now)
        self._ledger.close(closing)
        self._closed_at = now
        for seat, snapshot in counted.snapshots.items():
            self._ledger.note_snapshot(seat, snapshot)
        return closing

    def _with_outlook(self, closing: Closing, round: int, now: float) -> Closing:
        """Add to a closing whether faults are still to come, or to end."""
        plan, state = self._ledger.plan, self._ledger.state
        unfinished = self._fault_model.unfinished(round, now)
        # The board may have yet to act on the end of a crash. A controlled run waits for none.
        is_overdue = set(state.crashes.down) != self._fault_model.crashed(round, now)
        awaits_crash = is_overdue or any(fault.crashes for fault in unfinished)
        is_delaying = any(fault.kind == "delay" and fault.lasts(round) for fault in plan.faults)
        has_latecomers = bool(state.transit and state.transit.held) and not is_delaying
        return closing._replace(
            disturbed=bool(unfinished) or awaits_crash or has_latecomers,
            awaits_crash=awaits_crash and plan.control is None,
        )

    def _count(self, turn: Turn) -> Counted:
        """Let the posts stand that the closing tick counts."""
        # A late post waits for its own role's tick, so that totals always match standing posts.
        heard = self._replies if turn.role is None else self._replies.keys() & turn.due
        steps: dict[int, tuple[int, ...]] = {}
        counted = Counted(steps, [], {}, self.retiring.intersection(turn.due))
        for seat in sorted(heard):
            reply = self._replies.pop(seat)
            self._standing[seat], steps[seat] = reply.posts, reply.ticks
            counted.letters.extend(reply.letters)
            if reply.snapshot is not None:
                counted.snapshots[seat] = reply.snapshot
        for seat in counted.retired:
            self._standing.pop(seat, None)
        return counted


def _irregular(turn: Turn, steps: dict[int, tuple[int, ...]]) -> dict[int, tuple[int, ...]]:
    """Return the steps of those seats that did not simply take the one that they were due."""
    due, on_time = set(turn.due), (turn.tick,)
    skipped: dict[int, tuple[int, ...]] = dict.fromkeys(sorted(due - steps.keys()), ())
    return skipped | {s: ticks for s, ticks in steps.items() if ticks != on_time or s not in due}
