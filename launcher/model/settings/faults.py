"""The `[[faults]]` tables."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from launcher.model.settings.section import Count, Kinded, NonNegative

_PER_MESSAGE = {"probability", "direction", "until_round"}


class Fault(Kinded):
    kind: Literal["delay", "drop", "duplicate", "corrupt", "partition", "pause", "kill"]
    target: str = "*"
    at_round: Annotated[int, Field(ge=0)] = 1
    at_seconds: NonNegative | None = None  # in place of at_round
    until_round: Count | None = None
    probability: Annotated[float, Field(ge=0, le=1)] = 1
    direction: Literal["both", "to-agent", "to-billboard"] = "both"
    ms: NonNegative = 0
    jitter_ms: NonNegative = 0
    distribution: Literal["uniform", "pareto"] = "uniform"
    billboard_at: str | None = None
    for_ms: NonNegative = 0
    restart_after_ms: NonNegative | None = None

    takes: ClassVar[dict[str, set[str]]] = {
        "delay": _PER_MESSAGE | {"ms", "jitter_ms", "distribution", "billboard_at"},
        "drop": _PER_MESSAGE,
        "duplicate": _PER_MESSAGE,
        "corrupt": _PER_MESSAGE,
        "partition": {"for_ms"},
        "pause": {"for_ms", "at_seconds"},
        "kill": {"restart_after_ms", "at_seconds"},
    }
    needs: ClassVar[dict[str, str]] = {
        "drop": "probability",
        "duplicate": "probability",
        "corrupt": "probability",
        "partition": "for_ms",
        "pause": "for_ms",
    }

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        if self.until_round is not None and self.until_round < self.at_round:
            raise ValueError("until_round comes before at_round")
        if self.model_fields_set >= {"at_round", "at_seconds"}:
            raise ValueError("give at_round or at_seconds, and not both")
        if self.kind == "delay" and not self.model_fields_set & {"ms", "jitter_ms", "billboard_at"}:
            raise ValueError("kind 'delay' needs ms, jitter_ms or billboard_at")
        return self
