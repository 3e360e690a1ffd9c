"""The billboard of a run with relays. It calls benches where a plain board calls seats.

The ledger and the journal still speak of seats, so nothing that reads them needs the relays.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count, zip_longest
from operator import index, itemgetter
from typing import Any

from billboard import wire
from billboard.attendance import Attendance
from billboard.bench_clock import BenchClock
from billboard.benches import Benches, News, Order, Report, news_seconds
from billboard.board import PAUSED, RUNNING, STARTING, Board
from billboard.excerpt import BenchBriefing
from billboard.journal import Journal
from billboard.ledger import Ledger
from billboard.plan import Plan, Seat
from billboard.reading import Letter
from billboard.updates import CurrentAnswer


def open_board(
    ledger: Ledger, journal: Journal | None, now: float, life: int, origin: float | None
) -> Board:
    """Make the billboard that the ledger's plan calls for."""
    kind = RelayedBoard if ledger.plan.relays else Board
    return kind(ledger, journal, now, life, origin)


class RelayedBoard(Board):
    """Its connections are the relays. Only `lose` still takes the number of an agent process."""

    _clock: BenchClock
    _briefing: BenchBriefing

    def _prepare(self, last_session: int, now: float) -> tuple[Plan, Attendance]:
        plan = self.plan
        self._benches = Benches(plan)
        self._briefing = BenchBriefing(plan, self._benches)
        self._clock = BenchClock(self.ledger, self._benches, self.fault_model)
        self._lost = set(self.ledger.state.best.retired)
        self._numbers = count()
        self._news: dict[int, News] = {}  # by bench, the newest
        self._reported: dict[int, int] = {}  # the number of the news with its newest report
        self._late: dict[int, dict[int, float]] = {}  # since when each of its seats is silent
        self._outdated: set[int] = set()  # whose open call still counts on a seat that retires
        self._reply_seconds: dict[int, float] = {}
        shares = self._benches.as_shares
        attendance = Attendance(shares, filter(self._clock.is_empty, shares), last_session, now)
        return self._calling_plan(), attendance

    def _calling_plan(self) -> Plan:
        """Return the plan by which the benches are called.

        The relays inject the faults that are aimed at agents, and repeat those calls.
        """
        plan = self.plan
        faults = [f if f.hits_benches else replace(f, seats=set(), carried={}) for f in plan.faults]
        is_hit = any(fault.hits_benches for fault in faults)
        clock = plan.clock if is_hit else replace(plan.clock, repeat=None)
        return replace(plan, faults=faults, clock=clock)

    def _amend(self, plan: Plan, now: float) -> None:
        """Take a plan that an injection has amended.

        A bench has its faults from its welcome, so one that a new fault hits gets another.
        """
        earlier = self.plan.faults
        super()._amend(plan, now)
        self._briefing = BenchBriefing(plan, self._benches)
        hit: set[int] = set()
        for old, new in zip_longest(earlier, plan.faults):
            if new != old and not new.hits_benches:
                seats = range(len(plan.seats)) if new.carried else new.seats
                hit.update(self._benches.of_seat[seat] for seat in seats)
        for bench in sorted(hit & self._attendance.sessions.keys() - self._attendance.lost):
            self._welcome_anew(bench, now)

    def letters_for(self, seat: int, tick: int) -> Sequence[Letter]:
        return ()

    # Calls

    def _call(self, bench: int, kind: int, tick: int, content: bytes, now: float) -> None:
        seats, state, best = self._benches.seats[bench], self.ledger.state, self.ledger.answer
        own, snapshot_after = slice(seats.start, seats.stop), self.plan.clock.snapshot_rounds - 1
        snapshots = []
        if max(map(len, state.steps[own])) >= snapshot_after:
            snapshots = [seat for seat in seats if len(state.steps[seat]) >= snapshot_after]
        order = Order(
            number=next(self._numbers),
            round=self.round,
            cuts=self.fault_model.cuts(now),
            absent=self._clock.absent(bench),
            standing=state.standing[own],
            kept=best.kept[own] if best else [wire.NO_TICK] * len(seats),
            snapshots=snapshots,
        )
        self._calls.make(bench, kind, tick, (order, None), content, now)

    def _welcome(self, seat: int, now: float) -> None:
        self._clock.start_over(seat)
        for books in (self._news, self._reported, self._late):
            books.pop(seat, None)
        self._call(seat, wire.WELCOME, wire.NO_TICK, self._briefing.excerpt(seat, self.ledger), now)

    def _call_to_step(self, seats: Iterable[int], now: float) -> None:
        state = self.ledger.state
        for bench in filter(self._attendance.ready.__contains__, seats):
            own = self._benches.seats[bench]
            tick = max(state.called[own.start : own.stop])
            if tick > self._clock.latest(bench):
                turn = self._briefing.turn(bench, state.turns[tick])
                self._call(bench, wire.STEP, tick, turn, now)

    def _collect(self, seats: Iterable[int], now: float) -> None:
        for bench in filter(self._owes_answers, seats):
            self._call(bench, wire.FINISH, self.ledger.state.tick, wire.NIL, now)

    def _owes_answers(self, bench: int) -> bool:
        seats = self._benches.seats[bench]
        settled = self.outcome.answers, self._lost, self.ledger.state.crashes.stopped
        return any(all(seat not in some for some in settled) for seat in seats)

    def advance(self, now: float) -> None:
        while self._outdated:
            call = self._calls.open.get(bench := self._outdated.pop())
            if call and call.kind == wire.WELCOME:
                self._welcome_anew(bench, now)
            elif call:
                self._call(bench, call.kind, call.tick, call.tail, now)
        super().advance(now)

    def wake_at(self) -> float:
        return 0.0 if self._outdated else super().wake_at()

    # Replies

    def _dispatch(
        self, kind: int, seat: int, tick: int, attempt: int, body: Any, now: float
    ) -> None:
        bench, news, content = seat, News(*body[0]), body[1]
        if bench not in self._news or news.number > self._news[bench].number:
            self._hear(bench, news, now)
        if kind == wire.FAILED:
            failed, error, trace = content
            is_agent = failed in self._benches.seats[bench]
            who = self.plan.seats[failed] if is_agent else self._attendance.seats[bench]
            self._end_with_error(who, error, trace)
        elif kind == wire.POST and news.number > self._reported.get(bench, 0):
            self._reported[bench] = news.number
            super()._dispatch(kind, bench, tick, attempt, content, now)
        elif kind not in (wire.POST, wire.NEWS):
            super()._dispatch(kind, bench, tick, attempt, content, now)

    def _hear(self, bench: int, news: News, now: float) -> None:
        if not all(map(self._benches.seats[bench].__contains__, news.silent)):
            raise wire.Refused("it speaks for a seat that is not its own")
        before = self._news.get(bench) or News(0, {}, 0, [0] * len(news.fired), {})
        times = [index(new) - old for new, old in zip(news.fired, before.fired, strict=True)]
        self.fault_model.add(times)
        self.fault_model.learn(news.cuts, now)
        if index(news.ready) > before.ready:
            self._attendance.last_arrival = now
        self._late[bench] = {index(seat): now - seconds for seat, seconds in news.silent.items()}
        self._news[bench] = news._replace(number=index(news.number))
        if bench in self._calls.open:
            self._calls.heard_from(bench, now)
        for seat, seconds in news.silent.items():
            if seconds >= self.plan.clock.timeout and self.phase in (RUNNING, PAUSED):
                self._lose_seats([seat], now)
                if seat not in self._clock.retiring:
                    self._stop_for_silence(self.plan.seats[seat], now)

    def _take_post(self, seat: int, tick: int, body: Any) -> bool:
        # Under a deadline a report may add to an earlier one for the same tick.
        is_new = self.plan.clock.mode == "deadline" or tick > self._clock.latest(seat)
        if self.phase != RUNNING or not is_new:
            return False
        self._clock.accept(seat, tick, body)
        report = Report(*body)
        self.updates += [CurrentAnswer(own, *current) for own, current in report.watched.items()]
        return report.is_whole and seat in self._calls.open

    def _take_answer(self, seat: int, body: Any, now: float) -> bool:
        answers, reply_seconds = body
        for own in self._benches.seats[seat]:
            if own in answers:
                super()._take_answer(own, answers[own], now)
            if own in reply_seconds:
                self._reply_seconds[own] = float(reply_seconds[own])
        return not self._owes_answers(seat)

    def _mean_reply_seconds(self) -> dict[int, float]:
        return dict(sorted(self._reply_seconds.items()))

    # Silence

    def _ready_agents(self) -> int:
        starting = self._news.keys() - self._attendance.ready - self._attendance.lost
        return self._attendance.ready_agents + sum(self._news[bench].ready for bench in starting)

    def _silent_since(self, now: float) -> dict[int, float]:
        """Return since when each silent seat has been so.

        A relay names its own late agents. If it falls silent itself, all of them are late.
        """
        since: dict[int, float] = {}
        for bench, time in super()._silent_since(now).items():
            has_told = self.phase == STARTING and self._late.get(bench)
            if now >= time + 2 * news_seconds(self.plan) and not has_told:
                since |= dict.fromkeys(self._benches.seats[bench], time)
        for late in self._late.values():
            since |= late
        return dict(sorted((s for s in since.items() if s[0] not in self._lost), key=itemgetter(1)))

    def lose(self, process: int, now: float) -> None:
        self._lose_seats(self.plan.seats_of(process), now)

    def _give_up(self, seat: int, now: float) -> None:
        """Give up a bench. At the start, if its relay has named those it lacks, only them."""
        if self.phase == STARTING and (late := self._late.pop(seat, None)):
            self._attendance.last_arrival = now
            self._lose_seats(late, now)
        else:
            self._lose_seats(self._benches.seats[seat], now)

    def _lose_seats(self, seats: Iterable[int], now: float) -> None:
        benches = set()
        for seat in seats:
            benches.add(bench := self._benches.of_seat[seat])
            if seat not in self._lost:
                self._lost.add(seat)
                if self._retire(seat):
                    self._outdated.add(bench)
        for bench in sorted(benches):
            if self._lost.issuperset(self._benches.seats[bench]):
                self._stop_calling(bench, self._is_retiring(bench), now)

    def _is_retiring(self, seat: int) -> bool:
        return self._clock.is_empty(seat)

    def _missed_at_start(self) -> list[Seat]:
        dead = sorted(self._lost - self._clock.retiring)
        expected = self._attendance.expected
        return [self.plan.seats[seat] for seat in dead if self._benches.of_seat[seat] in expected]
