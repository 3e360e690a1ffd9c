"""The small tables of a config: `[network]`, `[options]`, `[clock]`, `[output]` and `[live]`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from launcher.model.settings.section import Count, NonNegative, Positive, Section


class NetworkSettings(Section):
    source: str
    demands: str | None = None
    nodes: str | None = None
    tunnels: str | None = None
    policies: str | None = None
    directed: bool | None = None  # None: as the source says, or as its links suggest
    default_capacity: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    disconnected: Literal["error", "drop", "largest"] = "error"
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    round_times_s: Positive | None = None
    columns: dict[str, str] | None = None  # our name for a column: the user's heading
    scale: Positive | None = None  # multiplies every demand

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and {"point": ".", "comma": ","}[self.decimal]


class Options(Section):
    """The `[options]` table. Each problem extends it with the options that it honours."""

    max_rounds: Count = 100_000
    time_limit_s: Positive | None = None

    only_for: ClassVar[dict[str, str]] = {}  # option: the one method that uses it


class LinearOptions(Options):
    gap: Positive = 0.01
    epsilon: Annotated[float, Field(gt=0, le=1)] = 0.1

    only_for: ClassVar[dict[str, str]] = {"gap": "fast", "epsilon": "paper"}


class ClockSettings(Section):
    mode: Literal["lockstep", "deadline", "free"] = "lockstep"
    deadline_ms: Positive | None = None
    timeout_s: Positive = 60
    repeat_ms: Annotated[float, Field(ge=0.1)] | None = None
    round_ms: Positive = 10
    snapshot_rounds: Count = 200
    pace_ms: Annotated[float, Field(ge=0, le=3.6e6)] | None = None
    min_rounds: Count | None = None

    @model_validator(mode="after")
    def _deadline_is_given(self) -> Self:
        if self.mode == "deadline" and self.deadline_ms is None:
            raise ValueError('mode "deadline" needs deadline_ms')
        return self


class OutputSettings(Section):
    flows: Literal["inline", "compact"] = "inline"


class LiveSettings(Section):
    seconds: Annotated[int, Field(ge=1, le=600)] = 8
    detection_ms: NonNegative = 50
    interval_ms: Annotated[int, Field(ge=10, le=1000, multiple_of=10)] = 100
    delays: bool = True
