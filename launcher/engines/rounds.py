"""Handing each round of a run to a user's function, as the run goes."""

from collections.abc import Callable
from typing import NamedTuple

from billboard.journal import Journal, Tally
from launcher.model.result import relative_gap


class Round(NamedTuple):
    """Where a run stood at the end of a round. It has the columns of rounds.csv."""

    round: int
    seconds: float
    objective: float | None
    bound: float | None
    gap: float | None
    messages: int
    bytes: int


OnRound = Callable[[Round], object]


def round_of(tally: Tally) -> Round:
    """Turn the journal's tally into a row of rounds.csv."""
    round, objective, bound, seconds, messages, size, _ = tally
    gap = None if objective is None else relative_gap(objective, bound)
    return Round(round, seconds, objective, bound, gap, messages, size)


class RoundFeed:
    """It reads the journal, and so misses and repeats no round when the billboard restarts."""

    def __init__(self, journal: Journal, on_round: OnRound) -> None:
        self._journal, self._on_round = journal, on_round
        self._latest: Tally | None = None
        self.raised: Exception | None = None  # by the function, which is then called no more
        for _ in journal.new_records():  # those of an earlier attempt
            pass

    def pass_on(self, is_over: bool = False) -> None:
        """Call the function for each round that has ended.

        A round has ended once the next has a tick in the journal, or the run is over.
        """
        for closing, tally in self._journal.new_records():
            if not closing.is_of_tick:
                continue
            if self._latest and self._latest.round < tally.round:
                self._call(self._latest)
            self._latest = tally
        if is_over and self._latest:
            self._call(self._latest)

    def _call(self, tally: Tally) -> None:
        try:
            if self.raised is None:
                self._on_round(round_of(tally))
        except Exception as error:
            self.raised = error
