"""The `[[faults]]` tables."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from launcher.model.settings.section import Count, Kinded, NonNegative

_AIM = {"between", "only"}
_PER_MESSAGE = _AIM | {"probability", "direction", "until_round"}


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
    between: list[str] | None = None
    only: Literal["letters", "messages"] | None = None
    link_delay: bool = False
    burst: Annotated[float, Field(ge=1)] | None = None

    takes: ClassVar[dict[str, set[str]]] = {
        "delay": _PER_MESSAGE | {"ms", "jitter_ms", "distribution", "billboard_at", "link_delay"},
        "drop": _PER_MESSAGE | {"burst"},
        "duplicate": _PER_MESSAGE,
        "corrupt": _PER_MESSAGE,
        "partition": _AIM | {"for_ms"},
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

    @property
    def hits_messages(self) -> bool:
        return not (self.only == "letters" or self.between or self.link_delay)

    @property
    def hits_letters(self) -> bool:
        return self.only != "messages" and self.billboard_at is None

    @property
    def whom(self) -> str:
        """Its target in words."""
        if self.between:
            return f"letters between {' and '.join(self.between)}"
        if self.hits_messages:
            return self.target
        return "letters" if self.target == "*" else f"letters of {self.target}"

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        if self.until_round is not None and self.until_round < self.at_round:
            raise ValueError("until_round comes before at_round")
        if self.model_fields_set >= {"at_round", "at_seconds"}:
            raise ValueError("give at_round or at_seconds, and not both")
        lengths = {"ms", "jitter_ms", "billboard_at", "link_delay"}
        if self.kind == "delay" and not self.model_fields_set & lengths:
            raise ValueError("kind 'delay' needs ms, jitter_ms, billboard_at or link_delay")
        if self.between is not None and len(self.between) != 2:
            raise ValueError('between takes two routers, as in ["A", "B"]')
        if not (self.hits_messages or self.hits_letters):
            raise ValueError(
                "between and link_delay are for letters, and billboard_at for messages"
            )
        if self.burst is not None and self.probability > self.burst / (self.burst + 1):
            most = self.burst / (self.burst + 1)
            raise ValueError(f"bursts of {self.burst:g} allow a probability of at most {most:.3g}")
        return self
