"""Finding the line of a user's program that an error is about."""

import linecache
import re
from collections.abc import Callable
from inspect import unwrap
from traceback import walk_tb
from typing import Any

_MACHINERY = {"agent", "billboard", "launcher", "contextlib", "importlib", "bdb", "pdb"}


class BadPost(Exception):
    """A step returned something that cannot be posted. No frame of the step is left by then, so
    the place is the last line of the step that names the channel, or else its last `return`."""

    def __init__(self, cause: str, step: Callable[..., Any]) -> None:
        super().__init__(cause)
        self.place: tuple[str, int] | None = None
        if code := getattr(unwrap(step), "__code__", None):
            numbers = sorted({number for _, _, number in code.co_lines() if number}, reverse=True)
            lines = {number: linecache.getline(code.co_filename, number) for number in numbers}
            signs = [f"[\"']{re.escape(name)}[\"']" for name in re.findall("'(.*?)'", cause)[:1]]
            found = (
                n for sign in [*signs, r"\breturn\b"] for n in lines if re.search(sign, lines[n])
            )
            self.place = code.co_filename, next(found, code.co_firstlineno)


def place_of(error: BaseException) -> tuple[str, int] | None:
    """Return the user's innermost line, even if the error arose in a library that it called.

    The user's package is the first that our own code called. Without one, the fault is ours, and
    the place is the innermost line of all.
    """
    if isinstance(error, BadPost):
        return error.place
    frames = [
        (frame.f_globals.get("__name__", "").partition(".")[0], frame.f_code.co_filename, line)
        for frame, line in walk_tb(error.__traceback__)
    ]
    users = next((package for package, _, _ in frames if package not in _MACHINERY), None)
    own = [frame for frame in frames if frame[0] == users] or frames
    return own[-1][1:] if own else None
