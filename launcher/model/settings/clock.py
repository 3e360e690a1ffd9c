"""The `[clock]` table."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from launcher.model.settings.section import Count, Positive, Section


class ClockSettings(Section):
    mode: Literal["lockstep", "deadline", "free"] = "lockstep"
    deadline_ms: Positive | None = None
    timeout_s: Positive = 60
    repeat_ms: Annotated[float, Field(ge=0.1)] | None = None
    round_ms: Positive = 10
    snapshot_rounds: Count = 200

    @model_validator(mode="after")
    def _deadline_is_given(self) -> Self:
        if self.mode == "deadline" and self.deadline_ms is None:
            raise ValueError('mode "deadline" needs deadline_ms')
        return self
