"""What programs read from the board, and what a referee says back."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

NUMBER = np.dtype("<f8")
KEY = np.dtype("<i4")

Letter = tuple[str, int, int, Any]  # mailbox, sender, recipient, content
WAKE_UP = "(wake-up)"  # the mailbox of a seat's letters to itself, whose content is the wait in ms


class Reading:
    """The board as one reader sees it at one tick."""

    __slots__ = ("_letters", "_shapes", "_totals", "disturbed", "late", "notice", "round")

    woken = True  # the clock has called for this step, and not just a letter
    quiet = False  # for a referee: nobody is at work, and no letter or wake-up is on its way
    _wake_ms: float | None = None

    def __init__(
        self,
        round: int,
        notice: Mapping[str, Any],
        totals: Mapping[str, bytes],
        shapes: Mapping[str, tuple[int, ...]],
        letters: Sequence[Letter] = (),
        late: float = 0.0,
    ) -> None:
        self.round = round  # from 1
        self.notice = notice  # what the referee said after the tick before
        self.late = late  # for a referee: the part of the recent posts that missed their deadline
        self.disturbed = False  # for a referee: some fault has yet to start, or to end
        self._totals = totals
        self._shapes = shapes
        self._letters = letters

    def __getitem__(self, total: str) -> NDArray[np.float64]:
        """Return a total's rows, read-only. A total of width 1 is a vector."""
        try:
            return np.ndarray(self._shapes[total], NUMBER, self._totals[total])
        except KeyError:
            cause = f"no total named {total!r} is open to this reader"
            raise PermissionError(f"{cause}; it may read {listed(self._shapes)}") from None

    def mail(self, mailbox: str) -> list[tuple[int, int, Any]]:
        """Return (sender, recipient, content) for each letter since this agent's last step."""
        return [letter[1:] for letter in self._letters if letter[0] == mailbox]

    def wake_after(self, ms: float) -> None:
        """Ask for a step after so long. Only the free clock needs it: the others call everyone."""


class FreeReading(Reading):
    """The board under the free clock."""

    def __init__(self, *arguments: Any, quiet: bool = False) -> None:
        super().__init__(*arguments)
        self.woken, self.quiet = any(letter[0] == WAKE_UP for letter in self._letters), quiet

    def wake_after(self, ms: float) -> None:
        if not 0 <= ms < inf:
            raise ValueError(f"wake_after takes a time of 0 ms or more, not {ms!r}")
        self._wake_ms = float(ms)


def listed(names: Iterable[str]) -> str:
    """Quote some names for an error message."""
    return ", ".join(map(repr, names)) or "none"


class Verdict(NamedTuple):
    """What a referee decides after a tick. Every field is optional."""

    notice: Mapping[str, Any] = {}  # plain values for the agents of the next tick
    objective: float | None = None  # set it to keep the agents' current answers as the best so far
    bound: float | None = None  # given when it is the best yet, with its `proof`
    proof: Any = None
    done: bool = False


class Judge(Protocol):
    """The referee, as the ledger needs it."""

    def review(self, board: Reading, role: str | None) -> Verdict: ...
    def enter(self, revision: bytes, rewinds: bool) -> None: ...
    def save(self) -> bytes: ...
    def restore(self, state: bytes) -> None: ...
