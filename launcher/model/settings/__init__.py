"""The keys of a config, with their types and ranges. docs/reference/commands.md explains them."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializeAsAny

from launcher.model.settings.cluster import ClusterSettings
from launcher.model.settings.events import Event
from launcher.model.settings.faults import Fault
from launcher.model.settings.section import Count, NonNegative, Positive, Section
from launcher.model.settings.tables import (
    ClockSettings,
    LinearOptions,
    LiveSettings,
    NetworkSettings,
    Options,
    OutputSettings,
)

__all__ = [
    "ClockSettings",
    "ClusterSettings",
    "Config",
    "Count",
    "Event",
    "Fault",
    "LinearOptions",
    "LiveSettings",
    "NetworkSettings",
    "NonNegative",
    "Options",
    "Positive",
    "Section",
]


def _relay_size(value: Any) -> Any:
    word = str(value).strip().lower()
    if word != "auto" and not word.isdecimal():
        raise ValueError(f"should be auto, or a number of processes (0 for none), not {value!r}")
    return word if word == "auto" else int(word)


class Config(Section):
    """A validated config. Its `options` are of the class that its problem declares."""

    format: Literal[1] = 1
    revision: Count | None = None  # of the problem's programs; None: the newest
    problem: str = "concurrent-flow"
    method: str = "fast"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    engine: Literal["processes", "sim"] = "processes"
    processes: Count | Literal["auto", "each"] = "auto"
    relay_size: Annotated[int | Literal["auto"], BeforeValidator(_relay_size)] = "auto"
    network: NetworkSettings
    options: SerializeAsAny[Options] = Options()
    clock: ClockSettings = ClockSettings()
    cluster: ClusterSettings = ClusterSettings()
    output: OutputSettings = OutputSettings()
    live: LiveSettings | None = None  # for `emulate --live`
    faults: list[Fault] = []
    events: list[Event] = []
