"""What the billboard and a relay have in common: they call seats, and take in the replies."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from billboard import wire
from billboard.attendance import Attendance
from billboard.calls import Calls
from billboard.crashes import empty_post
from billboard.fault_model import FaultModel
from billboard.plan import Plan
from billboard.reading import Letter
from billboard.state import Turn

log = logging.getLogger("billboard")


class Caller(ABC):
    """A state machine: frames and the time go in, and frames come out."""

    fault_model: FaultModel

    def __init__(self, plan: Plan, attendance: Attendance) -> None:
        self.faults = plan.faults  # on the way between it and the seats that it calls
        self._attendance, self._calls = attendance, Calls(plan, attendance.sessions)
        self._refusals: set[str] = set()

    @property
    @abstractmethod
    def round(self) -> int:
        """The round under way, or 0 before the first."""

    @property
    def awaited(self) -> int:
        """How many calls have no reply yet."""
        return len(self._calls.open)

    @abstractmethod
    def advance(self, now: float) -> None:
        """Do what is due by now."""

    @abstractmethod
    def wake_at(self) -> float:
        """Return when `advance` next has something to do, if no frame comes first."""

    @abstractmethod
    def letters_for(self, seat: int, tick: int) -> Sequence[Letter]:
        """Return the letters that a call carries."""

    def connect(self, process: int, now: float) -> None:
        """Hear that a process has started, or started again."""
        for seat in self._attendance.seats_of[process]:
            if seat not in self._attendance.lost and seat not in self._attendance.stopped:
                self._welcome_anew(seat, now)

    def reconnect(self, process: int, now: float) -> None:
        """Hear that a process's connection broke, and with it went whatever was on its way."""
        for seat in self._attendance.seats_of[process]:
            self._calls.repeat(seat, now)

    def excuse(self, now: float) -> None:
        """Hear that it was itself stalled, so nobody's silence until now counts against them."""
        self._attendance.last_arrival = now
        self._calls.silent_since = dict.fromkeys(self._calls.silent_since, now)

    def take_frames(self) -> list[tuple[int, bytes]]:
        """Take the frames to send, each with its process."""
        frames, self._calls.outbox = self._calls.outbox, []
        seats = self._attendance.seats
        return [(seats[seat].process, frame) for seat, frame in frames]

    def receive(self, process: int, frame: bytes, now: float) -> None:
        """Take in a process's frame, which may speak only for a seat of that process."""
        seats, seat = self._attendance.seats, None
        try:
            kind, claimed, session, tick, attempt, body = wire.decode(frame)
            if claimed not in seats or seats[claimed].process != process:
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
            if seat in self._attendance.ready and self._take_post(seat, tick, body):
                if awaited:
                    self._calls.answered(seat, attempt, now)
                else:
                    self._calls.heard_from(seat, now)
        elif kind == wire.READY:
            if awaited:
                self._reinstate(seat, body)
                self._calls.answered(seat, attempt, now)
                self._attendance.admit(seat, now)
                self._put_to_work(seat, now)
        elif kind == wire.ANSWER:
            if awaited and self._take_answer(seat, body, now):
                self._calls.answered(seat, attempt, now)
        elif kind == wire.FAILED:
            self._fail(seat, *body)
        else:
            raise wire.Refused("an agent may only reply to calls, not ask for anything")

    def _stands_in(self, seat: int, turn: Turn, now: float) -> bool:
        """Take the empty step of a seat that is down, or welcome one that is back from a crash.

        Says whether it did either, as the seat is then not to be called.
        """
        attendance = self._attendance
        if seat in turn.down:
            attendance.stop(seat)
            self._calls.cancel(seat)
            self._take_post(seat, turn.tick, empty_post(turn.tick))
            return True
        if seat in attendance.stopped and seat not in attendance.lost:
            attendance.stopped.remove(seat)
            self._welcome_anew(seat, now)
            return True
        return False

    def _welcome_anew(self, seat: int, now: float) -> None:
        self._attendance.open_session(seat)
        self._calls.cancel(seat)
        self._welcome(seat, now)

    @abstractmethod
    def _welcome(self, seat: int, now: float) -> None:
        """Send a seat what it needs to catch up."""

    @abstractmethod
    def _reinstate(self, seat: int, posts: Any) -> None:
        """Take the standing posts of a seat that has caught up."""

    @abstractmethod
    def _put_to_work(self, seat: int, now: float) -> None:
        """Give a seat that has caught up the call that it has missed, if there is one."""

    @abstractmethod
    def _take_post(self, seat: int, tick: int, body: Any) -> bool:
        """Take a post, and say whether it is a new and whole reply to the call at its tick."""

    @abstractmethod
    def _take_answer(self, seat: int, body: Any, now: float) -> bool:
        """Take a part of the answer, and say whether the seat owes no more."""

    @abstractmethod
    def _fail(self, seat: int, error: str, trace: str) -> None:
        """Hear that a seat's program has raised an error."""
