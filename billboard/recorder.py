"""The run's counts of time, messages and faults, which go into the journal with each record."""

from billboard.journal import Journal, Tally
from billboard.ledger import Ledger
from billboard.plan import Change
from billboard.state import Closing


class Recorder:
    def __init__(self, ledger: Ledger, journal: Journal | None, origin: float | None) -> None:
        """Bring the ledger up to the journal's end, and count on from there.

        `origin` is the time from which the run's seconds count. A board takes it over from one
        that has died, so that the time between them counts too.
        """
        self._ledger, self._journal, self.origin = ledger, journal, origin
        self.tally = journal.recover(ledger) if journal else Tally()
        self.messages, self.bytes = self.tally.messages, self.tally.bytes
        self.fired = list(self.tally.fired)
        self._count_new_faults()

    def _count_new_faults(self) -> None:
        self.fired += [0] * (len(self._ledger.plan.faults) - len(self.fired))

    def start(self, now: float) -> float:
        """Return the origin. If there is none yet, the journal's seconds go on from now."""
        if self.origin is None:
            self.origin = now - max(self.tally.seconds, self._ledger.start.seconds)
        return self.origin

    def record_tick(self, closing: Closing, round: int, now: float) -> None:
        """Write down a tick of this round that the ledger has just closed."""
        ledger, counts = self._ledger, (self.messages, self.bytes, tuple(self.fired))
        objective, bound = ledger.figures
        self.tally = Tally(round, objective, bound, now - self.start(now), *counts)
        if self._journal:
            self._journal.append(closing, self.tally)
        if ledger.turn.round > round and round % ledger.plan.clock.snapshot_rounds == 0:
            ledger.forget_old_turns()
            if self._journal:
                self._journal.checkpoint(ledger, self.tally)

    def record_change(self, change: Change, now: float) -> None:
        """Enter a change in the ledger, and write it down."""
        self._record(Closing({}, None, (), (), change._replace(seconds=now - self.start(now))))

    def record_down(self, seats: tuple[int, ...]) -> None:
        """Enter in the ledger that just these seats are down from now on, and write it down."""
        self.tally = self.tally._replace(fired=tuple(self.fired))
        self._record(Closing({}, None, (), (), down=seats))

    def record_injection(self, words: str) -> None:
        """Enter in the ledger that its plan has been amended, and write it down."""
        self._count_new_faults()
        self._record(Closing({}, None, (), (), injection=words))

    def _record(self, record: Closing) -> None:
        self._ledger.close(record)
        if self._journal:
            self._journal.append(record, self.tally)

    def final_tally(self) -> Tally:
        """Return the last tick's figures, with the messages that then collected the answer."""
        return Tally(*self.tally[:4], self.messages, self.bytes, tuple(self.fired))
