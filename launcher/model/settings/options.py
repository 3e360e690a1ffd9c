"""The `[options]` table."""

from inspect import get_annotations
from typing import Annotated, ClassVar

from pydantic import (
    Field,
)

from launcher.model.settings.section import Count, Positive, Section


class Options(Section):
    """The `[options]` table. Each problem extends it with the options that it honours."""

    max_rounds: Count = 100_000
    time_limit_s: Positive | None = None

    only_for: ClassVar[dict[str, str]] = {}  # option: the one method that uses it


def time_limit(options: Options) -> float | None:
    """A plug-in that declares `time_limit_s` itself, as an older one may, has its own meaning."""
    is_its_own = any(
        kind is not Options and "time_limit_s" in get_annotations(kind)
        for kind in type(options).__mro__
    )
    return None if is_its_own else options.time_limit_s


class LinearOptions(Options):
    gap: Positive = 0.01
    epsilon: Annotated[float, Field(gt=0, le=1)] = 0.1

    only_for: ClassVar[dict[str, str]] = {"gap": "fast", "epsilon": "paper"}
