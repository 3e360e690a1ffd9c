"""The typed outcome of a stress test. docs/reference/outputs.md explains the fields."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from launcher.model.result import Record

Way = Literal["check", "error", "unfinished", "replay", "answer"]  # in which a run can fail


class Finding(Record):
    """The smallest failure that was found."""

    way: Way
    cause: str
    sentence: str  # what was done, and what went wrong
    schedule: int | None  # the first that failed, from 1; None: the config fails as it stands
    drawn: int  # faults and events, in that schedule
    left: int  # after shrinking
    shrinking_runs: int


class Stress(Record):
    """How a stress test ended. It has the fields of stress.json."""

    format: Literal[1] = 1
    problem: str
    kinds: list[str]
    passed: int  # schedules
    failure: Finding | None
    seconds: float
    folder: Path | None = Field(default=None, exclude=True)
