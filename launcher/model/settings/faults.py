"""The `[[faults]]` tables."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from launcher.model.settings.section import Count, Kinded, NonNegative

_AIM = {"between", "side", "sender", "recipient", "only"}
_PER_MESSAGE = _AIM | {"probability", "direction", "until_round", "nth", "seed"}


class Fault(Kinded):
    kind: Literal["delay", "drop", "duplicate", "corrupt", "partition", "pause", "kill", "crash"]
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
    for_rounds: Count | None = None
    restart_after_ms: NonNegative | None = None
    between: list[str] | None = None
    side: Annotated[list[str], Field(min_length=1)] | None = None  # against all other routers
    sender: str | None = None
    recipient: str | None = None
    nth: Count | None = None
    seed: Annotated[int, Field(ge=0)] | None = None
    only: Literal["letters", "messages"] | None = None
    link_delay: bool = False
    burst: Annotated[float, Field(ge=1)] | None = None

    takes: ClassVar[dict[str, set[str]]] = {
        "delay": _PER_MESSAGE | {"ms", "jitter_ms", "distribution", "billboard_at", "link_delay"},
        "drop": _PER_MESSAGE | {"burst"},
        "duplicate": _PER_MESSAGE,
        "corrupt": _PER_MESSAGE,
        "partition": _AIM | {"for_ms", "for_rounds"},
        "pause": {"for_ms", "at_seconds"},
        "kill": {"restart_after_ms", "at_seconds"},
        "crash": {"for_ms", "for_rounds"},
    }
    needs: ClassVar[dict[str, str]] = {
        "drop": "probability",
        "duplicate": "probability",
        "corrupt": "probability",
        "pause": "for_ms",
    }

    @property
    def hits_messages(self) -> bool:
        return not (self.only == "letters" or self.nth or self.picks_routers or self.link_delay)

    @property
    def picks_routers(self) -> bool:
        """Whether it hits only the letters that pass between certain routers."""
        return (self.between, self.side, self.sender, self.recipient) != (None,) * 4

    @property
    def last_round(self) -> int | None:
        """The last round in which it applies, if it is given in rounds."""
        if self.for_rounds is None:
            return self.until_round
        return max(self.at_round, 1) + self.for_rounds - 1

    @property
    def is_for_good(self) -> bool:
        """Whether a crash or a partition has no end."""
        return self.for_rounds is None and "for_ms" not in self.model_fields_set

    @property
    def hits_letters(self) -> bool:
        return self.only != "messages" and self.billboard_at is None

    @property
    def whom(self) -> str:
        """Its target in words."""
        if self.picks_routers:
            return f"letters {self.way}"
        if self.hits_messages:
            return self.target
        return "letters" if self.target == "*" else f"letters of {self.target}"

    @property
    def way(self) -> str:
        """The routers that it picks, in words, as in "from A to B"."""
        parts = {
            "between": self.between and " and ".join(self.between),
            "that enter or leave": self.side and ", ".join(self.side),
            "from": self.sender,
            "to": self.recipient,
        }
        return " ".join(f"{word} {names}" for word, names in parts.items() if names)

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        if self.until_round is not None and self.until_round < self.at_round:
            raise ValueError("until_round comes before at_round")
        if self.model_fields_set >= {"at_round", "at_seconds"}:
            raise ValueError("give at_round or at_seconds, and not both")
        if self.model_fields_set >= {"for_ms", "for_rounds"}:
            raise ValueError("give for_ms or for_rounds, and not both")
        if self.kind == "partition" and self.is_for_good:
            raise ValueError("kind 'partition' needs for_ms, or for letters for_rounds")
        if self.kind == "partition" and self.for_rounds and self.hits_messages:
            raise ValueError('rounds wait for messages, so give for_ms, side or only = "letters"')
        lengths = {"ms", "jitter_ms", "billboard_at", "link_delay"}
        if self.kind == "delay" and not self.model_fields_set & lengths:
            raise ValueError("kind 'delay' needs ms, jitter_ms, billboard_at or link_delay")
        if self.between is not None and len(self.between) != 2:
            raise ValueError('between takes two routers, as in ["A", "B"]')
        if not (self.hits_messages or self.hits_letters):
            raise ValueError(
                "between, side, sender, recipient, nth and link_delay are for letters, and"
                " billboard_at for messages"
            )
        if self.burst is not None and self.probability > self.burst / (self.burst + 1):
            most = self.burst / (self.burst + 1)
            raise ValueError(f"bursts of {self.burst:g} allow a probability of at most {most:.3g}")
        return self
