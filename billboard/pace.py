"""When the board may move on, as far as its watchers are concerned: they slow it, or hold it."""

from collections.abc import Callable
from math import inf


class Pace:
    def __init__(self, now: float) -> None:
        self.is_held = False  # the open tick may not close
        self._round_began = now
        self._opens_at: float | None = None

    @property
    def is_waiting(self) -> bool:
        """Whether a round has closed, and the next may not open yet."""
        return self._opens_at is not None

    def begin_round(self, now: float) -> None:
        """Hear that a round opens."""
        self._round_began, self._opens_at = now, None

    def end_round(self, least_seconds: float) -> None:
        """Hear that a round has closed, and wait until it has lasted so long."""
        self._opens_at = self._round_began + least_seconds

    def moves_on_at(self, closes_at: Callable[[], float]) -> float:
        """Return when the board next acts, given when its clock would close an open tick."""
        if self._opens_at is not None:
            return self._opens_at
        return inf if self.is_held else closes_at()
