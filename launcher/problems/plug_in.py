"""Users' problems, and every guess that the launcher makes about them.

A built-in problem declares all that the launcher needs. A plug-in may be older than a declaration,
or may have given that name to a helper or to data of its own. Its own code must go on finding that,
and the launcher must not mistake it for the method.
"""

import re
from collections.abc import Iterable, Sequence
from inspect import get_annotations, signature
from typing import Any, get_args

import numpy as np

from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.settings import Options
from launcher.model.study import Step
from launcher.problems.interface import ObjectiveKind, Problem

ADDED_SINCE_RELEASE_0_1 = (
    "in_words", "maximises", "notices", "present", "probing", "proven_bound", "traffic",
    "listings", "missed_aims", "path_limits", "reaction", "what_was_checked", "present_totals",
)  # fmt: skip


_READS_THE_METHOD = re.compile(r"""\.method\b|["']method["']|\bonly_for\b""")


class PlugIn(Problem):
    """A user's problem as the launcher sees it, with the defaults in place of any namesakes."""

    def __init__(self, problem: Problem, source: str | None = None) -> None:
        self._problem, self._source = problem, source  # of its file, unless it is installed

    def __getattribute__(self, name: str) -> Any:
        problem = unwrapped(self)
        if name in ADDED_SINCE_RELEASE_0_1 and _is_namesake(problem, name):
            return getattr(Problem, name).__get__(problem)
        return getattr(problem, name)


def unwrapped(problem: Problem) -> Problem:
    """Return the object that the user's class has made."""
    return object.__getattribute__(problem, "_problem") if type(problem) is PlugIn else problem


def is_plug_in(problem: Problem) -> bool:
    """Say whether a problem is a user's, whose check nobody else vouches for."""
    return type(problem) is PlugIn


def own_words(problem: Problem, instance: Instance, result: Result) -> tuple[list[str], str]:
    """Return the sentences of a problem's summary, and any lines that it has laid out by hand.

    A plug-in may indent a table there. That is shown just as it stands.
    """
    headline, *lines = problem.summary(instance, result)
    sentences = [line for line in lines if line.strip() and not line.startswith("  ")]
    laid_out = [line for line in lines if not line.strip() or line.startswith("  ")]
    return [headline, *sentences], "\n".join(laid_out).strip("\n")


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


def methods_of(problem: Problem) -> tuple[str, ...]:
    """Return the methods that a problem really has.

    A plug-in that declares none inherits both "fast" and "paper". If its file never looks at which
    one was chosen, it has only the first.
    """
    source = object.__getattribute__(problem, "_source") if type(problem) is PlugIn else None
    own = [base for base in type(unwrapped(problem)).__mro__[:-1] if base is not Problem]
    stands_alone = len({base.__module__ for base in own}) == 1
    is_declared = any("methods" in vars(base) for base in own)
    if source and stands_alone and not is_declared and not _READS_THE_METHOD.search(source):
        return problem.methods[:1]
    return problem.methods


def time_limit(options: Options) -> float | None:
    """Return the run's limit in seconds. A plug-in's own `time_limit_s` has its own meaning."""
    is_its_own = any(
        kind is not Options and "time_limit_s" in get_annotations(kind)
        for kind in type(options).__mro__
    )
    return None if is_its_own else options.time_limit_s


def maximises(
    problem: Problem, instance: Instance, intervals: Iterable[tuple[float, float | None]]
) -> bool:
    """Say whether a larger objective is better: as declared, or by some (objective, bound)s."""
    if (declared := problem.maximises(instance)) is not None:
        return declared
    return any(bound is not None and bound > objective for objective, bound in intervals)


def objective_kind(problem: Problem, steps: Sequence[Step] = ()) -> ObjectiveKind:
    """Say what the objective measures.

    One that is not declared is a utilisation if it equals that in every one of a study's steps.
    """
    if isinstance(problem.objective_kind, str) and problem.objective_kind in get_args(
        ObjectiveKind
    ):
        return problem.objective_kind
    matches = (s.utilisation is not None and np.isclose(s.objective, s.utilisation) for s in steps)
    return "utilisation" if steps and all(matches) else "other"


def _arguments(method: str) -> list[str]:
    return list(signature(getattr(Problem, method)).parameters)[1:]


def _is_namesake(problem: Problem, method: str) -> bool:
    """Say whether a plug-in's member only shares a method's name.

    The real method takes the same arguments, though it may shorten their names, as in `cfg`.
    """
    try:
        bound = signature(getattr(problem, method)).bind(*_arguments(method))
    except (TypeError, ValueError, AttributeError):
        return True
    named = [(own, ours) for own, ours in bound.arguments.items() if isinstance(ours, str)]
    return not all(re.search(".*".join(own.strip("_")), ours) for own, ours in named)
