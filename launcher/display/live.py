"""Drawing a status that keeps changing: in place on a terminal, and otherwise line by line."""

import os
import sys
from contextlib import suppress
from math import inf

from launcher.display.terminal import plain, tell, write

LIVE_SECONDS, PLAIN_SECONDS, UNCHANGED_SECONDS = 0.1, 2.0, 30.0
_ERASE_DOWN, _UP = "\r\x1b[J", "\x1b[A"
_CLIP, _WRAP = "\x1b[?7l", "\x1b[?7h"  # a row that wrapped would not be erased

Rows = list[list[str]]  # each row is made of parts, which are never broken


class Lines:
    """For a file or a pipe: a line every few seconds, and seldom while nothing changes."""

    def __init__(self) -> None:
        self._drawn, self._gist = -inf, object()
        self._was_urgent = False

    def draw(self, rows: Rows, now: float, gist: object, urgent: bool = False) -> None:
        """Print the status, if it is time to.

        `gist` changes when there is news. The start of an urgent state is drawn sooner.
        """
        pause = UNCHANGED_SECONDS if gist == self._gist else PLAIN_SECONDS
        if now >= self._drawn + (PLAIN_SECONDS / 2 if urgent > self._was_urgent else pause):
            self._drawn, self._gist, self._was_urgent = now, gist, urgent
            tell(fold([part for row in rows for part in row], sys.maxsize)[0])

    def clear(self) -> None:
        pass


class Screen(Lines):
    """For a terminal: the status stays below all else that is printed."""

    _height = 0

    def draw(self, rows: Rows, now: float, gist: object, urgent: bool = False) -> None:
        if now >= self._drawn + LIVE_SECONDS:
            lines = [line for row in rows for line in fold(list(map(plain, row)), _width())]
            write(self._erasure() + _CLIP + "\n".join(lines) + _WRAP)
            self._drawn, self._height = now, len(lines)

    def clear(self) -> None:
        write(self._erasure())
        self._height = 0

    def _erasure(self) -> str:
        return _UP * (self._height - 1) + _ERASE_DOWN if self._height else ""


def for_stderr() -> Lines:
    """Choose the way of drawing that suits standard error."""
    with suppress(AttributeError, ValueError):  # there is none, or it is closed
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            return Screen()
    return Lines()


def fold(parts: list[str], width: int) -> list[str]:
    """Join parts into lines of at most this width, without breaking a part."""
    lines = parts[:1]
    for part in parts[1:]:
        joined = f"{lines[-1]}{' ' if lines[-1].endswith(',') else '  '}{part}"
        lines[-1:] = [joined] if len(joined) < width else [lines[-1], part]
    return [line.replace("\n", " ") for line in lines]


def _width() -> int:
    with suppress(OSError, ValueError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    return 80
