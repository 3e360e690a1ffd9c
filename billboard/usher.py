"""A relay's work for one bench: it passes the billboard's call on, and makes one reply of many.

The usher keeps each agent's history since its last snapshot, so it brings a restarted agent up to
date by itself. If the relay restarts, the billboard does the same for the whole bench.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from math import inf
from typing import Any

import numpy as np

from billboard import wire
from billboard.attendance import Attendance
from billboard.benches import News, Order, Report, news_seconds
from billboard.briefing import Briefing
from billboard.caller import Caller
from billboard.channels import Channels, Posts
from billboard.clock import new_steps
from billboard.excerpt import Excerpt, turn_from
from billboard.fault_model import FaultModel
from billboard.plan import Seat
from billboard.reading import Letter
from billboard.state import History, Turn, without_idle_turns

SESSIONS = 1 << 20  # of its agents, within one session of a bench


@dataclass(slots=True)
class Place:
    """One seat, as its usher knows it."""

    snapshot: bytes | None
    turns: list[Turn]  # that it has stepped in since then
    latest: int  # the tick of its newest post
    standing: int = wire.NO_TICK  # of its newest post that the billboard has counted
    kept: int = wire.NO_TICK
    uncounted: tuple[int, ...] = ()  # its steps after `standing`, under a deadline
    letters: tuple[Letter, ...] = ()  # of its newest post
    watched: Any = None


class Usher(Caller):
    def __init__(self, bench: int, session: int, excerpt: Excerpt, order: Order, now: float):
        plan, seats = excerpt.plan, excerpt.seats
        super().__init__(plan, Attendance(seats, (), session * SESSIONS, now))
        self.bench, self.session, self.processes = bench, session, self._attendance.seats_of.keys()
        self.replies: list[bytes] = []  # that the billboard has yet to be sent
        self._fired = [0] * len(plan.faults)
        self.fault_model = FaultModel(plan, self._fired)
        self._channels = Channels(plan, seats)
        readers = {index: _reading_from(excerpt, seat) for index, seat in seats.items()}
        self._briefing = Briefing(plan, Channels(plan, readers))
        self._deadline = plan.clock.deadline if plan.clock.mode == "deadline" else inf
        self._news_seconds = news_seconds(plan)
        turns = {tick: turn_from(wire.unpack(turn)) for tick, turn in excerpt.turns.items()}
        books = zip(seats, excerpt.snapshots, excerpt.steps, order.standing, strict=True)
        self._places = {
            seat: Place(snapshot, [turns[tick] for tick in steps], standing)
            for seat, snapshot, steps, standing in books
        }
        for seat, place in self._places.items():
            if place.turns and seat in place.turns[-1].down:
                self._attendance.stop(seat)
        self._posts: dict[int, Posts] = {seat: {} for seat in seats}  # in seat order
        self._turns: dict[int, Turn] = {}  # that some agent may yet step in
        self._answers: dict[int, bytes] = {}
        self._unsent_answers: list[int] = []
        self._failure: tuple[int | None, str, str] | None = None
        # The billboard's latest call, and how far the reply has come
        self._order = order._replace(number=-1)
        self._kind, self._tick, self._attempt = wire.WELCOME, wire.NO_TICK, 0
        self._missing: set[int] = set()
        self._is_passed_on = self._is_answered = True
        self._reply_at = self._news_at = inf
        self._news_number = 0

    @property
    def round(self) -> int:
        return self._order.round

    def letters_for(self, seat: int, tick: int) -> Sequence[Letter]:
        return self._turns[tick].letters.get(seat, ()) if tick in self._turns else ()

    # Towards the billboard

    def obey(self, call: wire.Message, order: Order, now: float) -> None:
        """Take a call from the billboard. One that is repeated is only answered again."""
        if order.number < self._order.number:
            return
        self._kind, _, _, self._tick, self._attempt, (_, content) = call
        self._is_answered = False
        if order.number == self._order.number:
            self._unsent_answers = list(self._answers)
            return
        if not self._missing:
            self._news_at = now + self._news_seconds
        self._enter(order, now)
        self._is_passed_on, self._answers, self._unsent_answers = False, {}, []
        self._missing = self._places.keys() - self._attendance.stopped
        self._reply_at = now + self._patience()
        if self._kind == wire.STEP:
            oldest = min((place.latest for place in self._places.values()), default=self._tick)
            self._turns = {tick: turn for tick, turn in self._turns.items() if tick > oldest}
            self._turns[self._tick] = turn_from(content)
            self._missing = {s for s, place in self._places.items() if place.latest < self._tick}

    def _enter(self, order: Order, now: float) -> None:
        self._order = order
        self.fault_model.learn(order.cuts, now)
        for seat in self._places.keys() & order.absent:
            del self._places[seat], self._posts[seat]
            self._attendance.lose(seat)
            self._calls.cancel(seat)
        books = zip(self._attendance.seats, order.standing, order.kept, strict=True)
        for seat, standing, kept in books:
            if place := self._places.get(seat):
                place.standing, place.kept = standing, kept

    def _patience(self) -> float:
        """Return how long it waits for all its agents, before it replies for some."""
        patience = {wire.STEP: self._deadline, wire.FINISH: self._news_seconds}
        return patience.get(self._kind, inf)

    def refuse(self, cause: str) -> None:
        """Hear that the billboard has refused a reply, which ends the run."""
        self._failure = self._failure or (None, f"the billboard refused its post: {cause}", "")
        self._is_answered = False

    def advance(self, now: float) -> None:
        if not self._is_passed_on:  # not at once, as a newer call may be queued behind
            self._is_passed_on = True
            self._calls.timer.relax()
            self._follow_crashes(now)
            self._pass_on(sorted(self._missing & self._attendance.ready), now)
        if now >= self._replies_at():
            kind, content = self._reply()
            self._is_answered, self._reply_at = True, now + self._patience()
            self._send(kind, content, now)
        elif self._missing and now >= self._news_at:
            self._send(wire.NEWS, None, now)
        self._calls.repeat_overdue(now)

    def wake_at(self) -> float:
        news_at = self._news_at if self._missing else inf
        return min(self._replies_at(), news_at, self._calls.next_repeat())

    def _replies_at(self) -> float:
        if self._is_answered:
            return inf
        return self._reply_at if self._missing and not self._failure else -inf

    def _reply(self) -> tuple[int, Any]:
        if self._failure:
            return wire.FAILED, self._failure
        if self._kind == wire.WELCOME:
            return wire.READY, (self._order.absent, self._channels.add_up(self._posts))
        if self._kind == wire.STEP:
            return wire.POST, self._report()
        unsent, self._unsent_answers = self._unsent_answers, []
        answers = {seat: self._answers[seat] for seat in unsent}
        return wire.ANSWER, (answers, self._calls.mean_step_seconds())

    def _report(self) -> Report:
        posted = {s: place for s, place in self._places.items() if place.latest > place.standing}
        steps = {}
        if self._deadline < inf:
            for seat, place in posted.items():
                place.uncounted = tuple(t for t in place.uncounted if t > place.standing)
                steps[seat] = place.uncounted
        return Report(
            is_whole=not self._missing,
            absent=self._order.absent,
            posts=self._channels.add_up(self._posts),
            steps=steps,
            letters=tuple(letter for place in posted.values() for letter in place.letters),
            snapshots={s: p.snapshot for s, p in posted.items() if p.snapshot and not p.turns},
            watched={s: place.watched for s, place in posted.items() if place.watched},
        )

    def _send(self, kind: int, content: Any, now: float) -> None:
        attendance, long_ago = self._attendance, now - self._news_seconds
        absentees = dict.fromkeys(
            self._missing - attendance.sessions.keys(), attendance.last_arrival
        )
        callees = takewhile(lambda entry: entry[1] <= long_ago, self._calls.silent_since.items())
        silent = {seat: now - since for seat, since in (*absentees.items(), *callees)}
        ready = attendance.ready_agents if self._kind == wire.WELCOME else 0
        self._news_number, self._news_at = self._news_number + 1, now + self._news_seconds
        news = News(self._news_number, silent, ready, self._fired, self.fault_model.cuts(now))
        header = kind, self.bench, self.session, self._tick, self._attempt
        self.replies.append(wire.encode((*header, (news, content))))

    # Towards the agents

    def _welcome(self, seat: int, now: float) -> None:
        place = self._places[seat]
        history = History(place.snapshot, place.turns, place.standing, place.kept)
        welcome = wire.pack(self._briefing.welcome(seat, history))
        self._calls.make(seat, wire.WELCOME, place.latest, None, welcome, now)

    def _reinstate(self, seat: int, posts: Any) -> None:
        self._channels.check_posts(seat, posts, {})
        self._posts[seat] = posts

    def _put_to_work(self, seat: int, now: float) -> None:
        if self._kind == wire.WELCOME:
            self._missing.discard(seat)
        elif seat in self._missing:
            self._pass_on([seat], now)

    def _follow_crashes(self, now: float) -> None:
        if self._kind == wire.STEP:
            turn = self._turns[self._tick]
            for seat in sorted(self._missing & {*turn.down, *self._attendance.stopped}):
                self._stands_in(seat, turn, now)
                place = self._places[seat]
                place.turns[-2:] = without_idle_turns(seat, place.turns[-2:])

    def _pass_on(self, seats: Iterable[int], now: float) -> None:
        if self._kind == wire.FINISH:
            for seat in seats:
                self._calls.make(seat, wire.FINISH, self._places[seat].kept, None, wire.NIL, now)
        elif self._kind == wire.STEP:
            turn, snapshots = self._turns[self._tick], set(self._order.snapshots)
            for seat in seats:
                place, shown = self._places[seat], self._briefing.turn(seat, turn)
                body = place.standing, place.kept, seat in snapshots, None
                self._calls.make(seat, wire.STEP, turn.tick, body, shown, now)

    def _take_post(self, seat: int, tick: int, body: Any) -> bool:
        place = self._places[seat]
        if tick <= place.latest:
            return False
        ticks, posts, letters, snapshot = body[:4]
        is_timed = self._deadline < inf
        ticks = new_steps(ticks, place.latest, self._turns.__contains__) if is_timed else (tick,)
        if ticks[-1] != tick or tick not in self._turns:
            raise wire.Refused("its post answers no call")
        self._channels.check_reply(seat, posts, self._posts[seat], letters, snapshot)
        if len(body) > 4:
            epoch, answer = body[4]
            place.watched = epoch, answer
        place.latest, place.letters, self._posts[seat] = tick, letters, posts
        if snapshot:
            place.snapshot, place.turns = snapshot, []
        else:
            place.turns += map(self._turns.__getitem__, ticks)
        if is_timed:
            place.uncounted += ticks
        if self._kind == wire.STEP:
            self._is_answered = False
            if tick == self._tick:
                self._missing.discard(seat)
        return True

    def _take_answer(self, seat: int, body: Any, now: float) -> bool:
        answer = memoryview(body).tobytes()
        is_asked = self._kind == wire.FINISH and self._is_passed_on
        if is_asked and seat in self._missing:
            self._answers[seat], self._is_answered = answer, False
            self._unsent_answers.append(seat)
            self._missing.discard(seat)
        return True

    def _fail(self, seat: int, error: str, trace: str) -> None:
        if not self._failure:
            self._failure, self._is_answered = (seat, str(error), str(trace)), False


def _reading_from(excerpt: Excerpt, seat: Seat) -> Seat:
    """Return the seat with its rows counted within those that its bench is shown."""
    keys = {name: np.searchsorted(excerpt.rows[name], rows) for name, rows in seat.keys.items()}
    return replace(seat, keys={name: rows.astype(np.int32) for name, rows in keys.items()})
