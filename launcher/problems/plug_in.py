"""Users' problems, which may be older than some of the methods of `Problem`.

Such a problem may have given one of those names to a helper or to data of its own. Its own code
must go on finding that, and the launcher must not mistake it for the method.
"""

import re
from inspect import signature
from typing import Any

from launcher.problems.interface import Problem

ADDED_SINCE_RELEASE_0_1 = (
    "in_words", "maximises", "notices", "present", "probing", "proven_bound", "traffic"
)  # fmt: skip


class PlugIn(Problem):
    """A user's problem as the launcher sees it, with the defaults in place of any namesakes."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def __getattribute__(self, name: str) -> Any:
        problem = unwrapped(self)
        if name in ADDED_SINCE_RELEASE_0_1 and _is_namesake(problem, name):
            return getattr(Problem, name).__get__(problem)
        return getattr(problem, name)


def unwrapped(problem: Problem) -> Problem:
    """Return the object that the user's class has made."""
    return object.__getattribute__(problem, "_problem") if type(problem) is PlugIn else problem


def has_its_own(problem: Problem, method: str) -> bool:
    """Say whether a problem has its own version of one of the methods of `Problem`."""
    return getattr(getattr(problem, method), "__func__", None) is not getattr(Problem, method)


def namesake_notices(problem: Problem) -> list[str]:
    """Name the members that are passed over, in case they were meant to be called."""
    own = unwrapped(problem)
    return [
        f"{type(own).__name__}.{name} is not used, as it is no method that takes"
        f" ({', '.join(_arguments(name))})"
        for name in ADDED_SINCE_RELEASE_0_1
        if own is not problem and _is_namesake(own, name)
    ]


def _arguments(method: str) -> list[str]:
    return list(signature(getattr(Problem, method)).parameters)[1:]


def _is_namesake(problem: Problem, method: str) -> bool:
    """The real method takes the same arguments, though it may shorten their names, as in `cfg`."""
    try:
        bound = signature(getattr(problem, method)).bind(*_arguments(method))
    except (TypeError, ValueError, AttributeError):
        return True
    named = [(own, ours) for own, ours in bound.arguments.items() if isinstance(ours, str)]
    return not all(re.search(".*".join(own.strip("_")), ours) for own, ours in named)
