"""The keys of a config, with their types and ranges. docs/config.md explains them."""

import re
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,  # nodes may be named 1, 2, 3
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any, info: ValidationInfo) -> Any:
        """A fixed word, such as "lockstep", may be typed in any case."""
        kind = cls.model_fields[info.field_name or ""].annotation
        words = [word for part in (kind, *get_args(kind)) for word in get_args(part)]
        plain = value.strip().lower().replace("_", "-") if isinstance(value, str) else None
        return plain if plain and plain in words and value not in words else value


class NetworkSettings(Section):
    source: str
    demands: str | None = None
    directed: bool = False
    default_capacity: Positive | None = None
    disconnected: Literal["error", "drop", "largest"] = "error"
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and {"point": ".", "comma": ","}[self.decimal]


class Options(Section):
    """The `[options]` table. Each problem extends it with the options that it honours."""

    max_rounds: Count = 100_000

    only_for: ClassVar[dict[str, str]] = {}  # option: the one method that uses it


class LinearOptions(Options):
    gap: Positive = 0.01
    epsilon: Annotated[float, Field(gt=0, le=1)] = 0.1

    only_for: ClassVar[dict[str, str]] = {"gap": "fast", "epsilon": "paper"}


class ClockSettings(Section):
    mode: Literal["lockstep", "deadline", "free"] = "lockstep"
    deadline_ms: Positive | None = None
    timeout_s: Positive = 60
    snapshot_rounds: Count = 200

    @model_validator(mode="after")
    def _deadline_is_given(self) -> Self:
        if self.mode == "deadline" and self.deadline_ms is None:
            raise ValueError('mode "deadline" needs deadline_ms')
        return self


def _host_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.@:-]*", name, re.ASCII):
        raise ValueError(f"{name!r} is no host name: use letters, digits and . @ : - _")
    return name


def _not_an_option(path: str) -> str:
    if not path or path.startswith("-") or not path.isprintable():
        raise ValueError(f"{path!r} is no path of a program")
    return path


HostName = Annotated[str, AfterValidator(_host_name)]
_REMOTE = ("ssh", "slurm", "manual")


class ClusterSettings(Section):
    launcher: Literal["local", "ssh", "slurm", "manual", "namespaces"] = "local"
    hosts: list[HostName] = []
    nodes: Annotated[int, Field(ge=1, le=1000)] | None = None  # how many hosts, if not named
    slots: Count | dict[str, Count] | None = None
    max_restarts: Annotated[int, Field(ge=0)] = 5
    python: Annotated[str, AfterValidator(_not_an_option)] | None = None
    bind: HostName | None = None
    advertise: HostName | None = None
    port: Annotated[int, Field(ge=0, le=65535)] = 0
    ssh_options: list[str] = []
    slurm_options: list[str] = []
    rate_mbit: Annotated[float, Field(ge=0.01, le=1e5)] | None = None

    only_for: ClassVar[dict[str, tuple[str, ...]]] = {
        "python": ("ssh", "slurm"),
        "bind": _REMOTE,
        "advertise": _REMOTE,
        "port": (*_REMOTE, "namespaces"),
        "ssh_options": ("ssh",),
        "slurm_options": ("slurm",),
        "rate_mbit": ("namespaces",),
    }

    @model_validator(mode="after")
    def _hosts_add_up(self) -> Self:
        if self.launcher in ("ssh", "manual") and not self.hosts:
            raise ValueError(f"launcher {self.launcher!r} needs hosts")
        if len(set(self.hosts)) < len(self.hosts):
            raise ValueError("a host is listed twice; give it more slots instead")
        if self.hosts and self.nodes not in (None, len(self.hosts)):
            raise ValueError("nodes is not the number of hosts; give only one of them")
        if isinstance(self.slots, dict) and not set() < self.slots.keys() == set(self.hosts):
            raise ValueError("a table of slots needs one entry for each of hosts")
        return self


class Kinded(Section):
    """A table whose `kind` decides which other keys it takes."""

    kind: str

    takes: ClassVar[dict[str, set[str]]]
    needs: ClassVar[dict[str, str]]

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        special = set().union(*self.takes.values())
        if stray := (self.model_fields_set & special) - self.takes[self.kind]:
            raise ValueError(f"{min(stray)} has no meaning for kind {self.kind!r}")
        if self.kind in self.needs and self.needs[self.kind] not in self.model_fields_set:
            raise ValueError(f"kind {self.kind!r} needs {self.needs[self.kind]}")
        return self


_PER_MESSAGE = {"probability", "direction", "until_round"}


class Fault(Kinded):
    kind: Literal["delay", "drop", "duplicate", "corrupt", "partition", "pause", "kill"]
    target: str = "*"
    at_round: Annotated[int, Field(ge=0)] = 1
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
        "pause": {"for_ms"},
        "kill": {"restart_after_ms"},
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
        if self.kind == "delay" and not self.model_fields_set & {"ms", "jitter_ms", "billboard_at"}:
            raise ValueError("kind 'delay' needs ms, jitter_ms or billboard_at")
        return self


class Event(Kinded):
    kind: Literal["link-down", "link-up", "capacity", "demand"]
    source: str
    target: str
    at_round: Annotated[int, Field(ge=2)]
    capacity: NonNegative = 0
    demand: NonNegative = 0

    takes: ClassVar[dict[str, set[str]]] = {
        "link-down": set(),
        "link-up": set(),
        "capacity": {"capacity"},
        "demand": {"demand"},
    }
    needs: ClassVar[dict[str, str]] = {"capacity": "capacity", "demand": "demand"}

    @model_validator(mode="before")
    @classmethod
    def _value_is_the_new_amount(cls, table: Any) -> Any:
        if isinstance(table, dict) and "value" in table and table.get("kind") in cls.needs:
            return {table["kind"] if key == "value" else key: table[key] for key in table}
        return table


class Config(Section):
    """A validated config. Its `options` are of the class that its problem declares."""

    format: Literal[1] = 1
    revision: Count | None = None  # of the problem's programs; None: the newest
    problem: str = "concurrent-flow"
    method: str = "fast"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    engine: Literal["processes", "sim"] = "processes"
    processes: Count | Literal["auto", "each"] = "auto"
    network: NetworkSettings
    options: SerializeAsAny[Options] = Options()
    clock: ClockSettings = ClockSettings()
    cluster: ClusterSettings = ClusterSettings()
    faults: list[Fault] = []
    events: list[Event] = []
