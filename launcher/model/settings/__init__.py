"""The keys of a config, with their types and ranges. docs/reference/commands.md explains them."""

from typing import Annotated, Literal

from pydantic import Field, SerializeAsAny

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
    output: OutputSettings = OutputSettings()
    live: LiveSettings | None = None  # for `emulate --live`
    faults: list[Fault] = []
    events: list[Event] = []
