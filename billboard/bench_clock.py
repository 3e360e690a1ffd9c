"""The open tick of a run with relays. The rules are those of `clock`, and the books are by bench.

A bench's sum cannot be taken apart, so its report is counted whole or not at all. For the same
reason a seat retires only with a sum that leaves it out.
"""

from collections.abc import Collection, Container
from typing import Any

from billboard.benches import Benches, Report
from billboard.clock import Clock, Counted
from billboard.fault_model import FaultModel
from billboard.ledger import Ledger
from billboard.state import Turn
from billboard.wire import Refused


class BenchClock(Clock):
    """`_standing` and `_missing` hold benches. The sets that only a deadline needs hold seats."""

    def __init__(self, ledger: Ledger, benches: Benches, fault_model: FaultModel) -> None:
        super().__init__(ledger, benches.channels, fault_model)
        self._benches = benches
        self._reports: dict[int, tuple[int, Report]] = {}  # each with the tick that it answers
        self._unreported: set[int] = set()  # the benches with not even a part of a report
        self.retiring = set(ledger.state.best.retired)
        self._left_out = set(self.retiring)  # of the sums that stand

    def due(self) -> Collection[int]:
        turn = self._ledger.turn
        if turn.role is None:
            return turn.due
        shares = self._benches.as_shares.items()
        return [b for b, share in shares if share.role == turn.role and not self.is_empty(b)]

    def is_empty(self, bench: int) -> bool:
        """Say whether the run goes on without all the seats of a bench."""
        return bool(self.retiring) and self.retiring.issuperset(self._benches.seats[bench])

    def absent(self, bench: int) -> list[int]:
        """List the seats of a bench that the run goes on without."""
        return sorted(
            self.retiring.intersection(self._benches.seats[bench]) if self.retiring else ()
        )

    def open(self, now: float) -> None:
        self._missing = set(self.due())
        self._unreported, self._time_up = set(self._missing), now + self._deadline
        if self._mode == "deadline":
            self._due = set(self._ledger.turn.due) - self._left_out
            self._unheard, self._needed = set(), set()
            for bench in self._missing:
                self._take_stock(bench)

    def _take_stock(self, bench: int) -> None:
        """Work out whom of a bench a deadline still waits for."""
        state, seats = self._ledger.state, self._due.intersection(self._benches.seats[bench])
        self._unheard -= seats
        self._needed -= seats
        steps: dict[int, tuple[int, ...]] = {}
        if bench in self._reports:
            steps = self._reports[bench][1].steps
            seats.difference_update(self._reports[bench][1].absent)
        unheard = seats - steps.keys()
        self._unheard |= unheard - self.retiring
        self._needed |= {seat for seat in unheard if state.standing[seat] < state.epoch_tick}
        self._needed |= {seat for seat in seats - unheard if steps[seat][-1] < state.epoch_tick}

    def _is_due(self, bench: int) -> bool:
        return self._benches.as_shares[bench].role == self._ledger.turn.role

    def _ends_at(self) -> float:
        """Return when the tick ends without the missing benches.

        The relays keep the deadline. One that has not reported by then gets as long again.
        """
        return self._time_up + self._deadline if self._unreported else self._time_up

    def latest(self, seat: int) -> int:
        """Return the tick of the bench's newest whole report, counted or not."""
        if seat in self._reports and self._reports[seat][1].is_whole:
            return self._reports[seat][0]
        seats, standing = self._benches.seats[seat], self._ledger.state.standing
        if self._mode != "deadline":
            return standing[seats[0]]
        return min(standing[own] for own in seats if own not in self._left_out)

    def start_over(self, seat: int) -> None:
        if self._reports.pop(seat, None) and self._is_due(seat):
            self._missing.add(seat)
            self._unreported.add(seat)
            self._take_stock(seat)

    def reinstate(self, seat: int, posts: Any) -> None:
        absent, standing = posts
        self._check_absent(seat, absent)
        super().reinstate(seat, standing)
        self._leave_out(absent)

    def retire(self, seat: int) -> None:
        self.retiring.add(seat)
        self._unheard.discard(seat)
        if self.is_empty(bench := self._benches.of_seat[seat]):
            self._reports.pop(bench, None)
            self._standing.pop(bench, None)
            self._missing.discard(bench)
            self._unreported.discard(bench)
            self._leave_out(self._benches.seats[bench])

    def _leave_out(self, seats: Collection[int]) -> None:
        self._left_out.update(seats)
        for awaited in (self._due, self._unheard, self._needed):
            awaited.difference_update(seats)

    def _check_absent(self, bench: int, absent: Any) -> None:
        left_out = self._left_out and self._left_out.intersection(self._benches.seats[bench])
        if not left_out <= set(absent) <= set(self.absent(bench)):
            raise Refused("its sum leaves out the wrong seats")

    def accept(self, seat: int, tick: int, body: Any) -> None:
        """Take a bench's report, in place of any that has not been counted yet."""
        bench, report, state = seat, Report(*body), self._ledger.state
        seats = self._benches.seats[bench]
        if not all(map(seats.__contains__, (*report.steps, *report.snapshots, *report.watched))):
            raise Refused("it speaks for a seat that is not its own")
        if any(type(snapshot) is not bytes for snapshot in report.snapshots.values()):
            raise Refused("its snapshot is malformed")
        self._check_absent(bench, report.absent)
        report = self._with_new_steps(bench, tick, report)
        self._channels.check_reply(bench, report.posts, self._standing[bench], report.letters, None)
        self._reports[bench] = tick, report
        if tick == state.tick:
            self._unreported.discard(bench)
            if report.is_whole:
                self._missing.discard(bench)
        if self._mode == "deadline":
            self._take_stock(bench)

    def _with_new_steps(self, bench: int, tick: int, report: Report) -> Report:
        """Return the report with just the steps, and their snapshots, that have yet to count."""
        seats = self._benches.seats[bench]
        if self._mode != "deadline":
            if tick != self._ledger.state.called[seats[0]] or not report.is_whole:
                raise Refused("its post answers no call")
            return report._replace(steps={seats[0]: (tick,)} if self._mode == "free" else {})
        steps = {
            seat: new
            for seat, ticks in report.steps.items()
            if seat not in report.absent and (new := self._new_steps(seat, ticks))
        }
        snapshots = {seat: state for seat, state in report.snapshots.items() if seat in steps}
        return report._replace(steps=steps, snapshots=snapshots)

    def waits_for(self, seats: Container[int]) -> list[int]:
        if self._mode == "lockstep":
            busy = (seat for bench in sorted(self._missing) for seat in self._benches.seats[bench])
            return [seat for seat in busy if seat in seats]
        return [seat for seat in super().waits_for(seats) if seat not in self.retiring]

    def _has_posts(self) -> bool:
        return bool(self._reports)

    def _count(self, turn: Turn) -> Counted:
        heard = sorted(b for b in self._reports if turn.role is None or self._is_due(b))
        counted = Counted(None if self._mode == "lockstep" else {}, [], {}, set())
        for bench in heard:
            report = self._reports.pop(bench)[1]
            self._standing[bench] = report.posts
            self._left_out.update(report.absent)
            counted.letters.extend(report.letters)
            counted.snapshots.update(report.snapshots)
            if counted.steps is not None:
                counted.steps.update(report.steps)
        if self._left_out:
            counted.retired.update(self._left_out.intersection(turn.due))
        return counted
