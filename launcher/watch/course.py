"""Following a journal as it grows, and going back to any of its rounds, in bounded memory."""

import time
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from billboard.journal import Journal, Tally
from billboard.state import Closing

MOST_MILESTONES = 800


class Standing(NamedTuple):
    """Where a run stood after one record. It points into the journal for all that is large."""

    tally: Tally = Tally()
    end: int = 0  # of that record
    totals: Mapping[str, int] = {}  # where the record starts that last formed each
    absent: frozenset[int] = frozenset()  # the seats that were given up for dead
    down: tuple[int, ...] = ()  # and those that have crashed
    late: tuple[int, ...] = ()  # for a deadline in this round

    def after(self, closing: Closing, tally: Tally, end: int) -> "Standing":
        """Return the standing after the next record, which ends at `end`."""
        late = self.late if tally.round == self.tally.round else ()
        return Standing(
            tally,
            end,
            {**self.totals, **dict.fromkeys(closing.totals or (), self.end)},
            self.absent.union(closing.retired) if closing.retired else self.absent,
            self.down if closing.down is None else closing.down,
            late + tuple(seat for seat, steps in closing.steps.items() if not steps),
        )


class Course:
    """It keeps evenly spaced rounds as milestones, and drops every other one as they get many."""

    def __init__(self, journal: Path) -> None:
        self._journal = journal
        self.latest = Standing()
        self.milestones: list[Standing] = []  # each at the end of its round
        self.changes: list[int] = []  # the rounds of those that no round was planned for
        self._stride = 1

    def follow(self, seconds: float) -> bool:
        """Read on for at most so long, and say whether that has reached the journal's end."""
        give_up = time.monotonic() + seconds
        for closing, standing in self._standings_after(self.latest):
            if standing.tally.round > self.latest.tally.round > 0:
                self._pass(self.latest)
            if closing.change:
                self.changes.append(standing.tally.round + 1)
            self.latest = standing
            if time.monotonic() > give_up:
                return False
        return True

    def _pass(self, standing: Standing) -> None:
        if (standing.tally.round - 1) % self._stride == 0:
            self.milestones.append(standing)
        if len(self.milestones) > MOST_MILESTONES:
            self.milestones, self._stride = self.milestones[::2], 2 * self._stride

    def at(self, round: int) -> Standing:
        """Return where the run stood after the last tick of a round."""
        if round >= self.latest.tally.round or not self.milestones:
            return self.latest
        before = bisect_right(self.milestones, round, key=lambda standing: standing.tally.round)
        found = self.milestones[max(before - 1, 0)]
        for _, standing in self._standings_after(found):
            if standing.tally.round > round:
                break
            found = standing
        return found

    def totals(self, standing: Standing) -> dict[str, bytes]:
        """Read the totals of a standing back from the journal."""
        found: dict[str, bytes] = {}
        for start in sorted(set(standing.totals.values())):
            closing, _ = next(Journal(self._journal).records(start))
            found |= closing.totals or {}
        return found

    def _standings_after(self, standing: Standing) -> Iterator[tuple[Closing, Standing]]:
        """Yield the standing after each tick or change. A crash shows with its first tick."""
        journal = Journal(self._journal)
        for closing, tally in journal.records(standing.end):
            standing = standing.after(closing, tally, journal.position)
            if closing.down is None:
                yield closing, standing
