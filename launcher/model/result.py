"""The typed result of a run. docs/reference/outputs.md explains the fields."""

from collections.abc import Iterable
from math import isfinite
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from launcher.model.flows import Flows
from launcher.model.instance import Exclusion, Floats, Network

Value = float | int | bool | str | None  # of a variable; only a `Node` has more than floats
OPTIONAL_OF_LINKS = ("reserved", "station")  # written only where they are set


class Record(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )


class Link(Record):
    """One arc of the network, with its load in the answer and its price in the proof."""

    source: str
    target: str
    capacity: float | None  # None: unlimited, or of no concern to the problem
    load: float
    price: float
    reserved: float | None = None  # reserved delivery only
    station: str | None = None  # probe assignment only: the one that measures it

    @classmethod
    def each_of(cls, network: Network, load: Floats, price: Floats | None = None) -> list["Link"]:
        """Make a link for each arc of the network, in order."""
        return [
            cls(
                source=network.nodes[network.tail[arc]],
                target=network.nodes[network.head[arc]],
                capacity=network.capacity[arc] if isfinite(network.capacity[arc]) else None,
                load=load[arc],
                price=0.0 if price is None else price[arc],
            )
            for arc in range(len(network))
        ]


class Probe(Record):
    station: str
    target: str


class Answer(Record):
    """A solution with its proof: the part of a result that a problem assembles."""

    objective: float
    bound: float | None  # None: the run ended before it had proven one
    links: list[Link] = []
    flows: Flows = Field(default_factory=lambda: Flows.from_json([]))
    probes: list[Probe] = []
    variables: dict[str, Value] = {}
    excluded: list[Exclusion] = []
    details: dict[str, Any] = {}  # the problem's own figures

    def listings(self) -> dict[str, tuple[list[str], Iterable[tuple[Any, ...]]]]:
        """Return the heading and rows of each part that is a plain list, and is not empty."""
        probes = [(probe.station, probe.target) for probe in self.probes]
        parts: dict[str, tuple[list[str], Any]] = {
            "probes": (["probe", "station", "target"], probes),
            "variables": (["variable", "name", "value"], self.variables.items()),
        }
        return {name: part for name, part in parts.items() if part[1]}

    @field_validator("flows", mode="before")
    @classmethod
    def _as_columns(cls, flows: Any) -> Flows:
        try:
            return flows if isinstance(flows, Flows) else Flows.from_json(flows)
        except (KeyError, TypeError, OverflowError) as error:
            raise ValueError(f"not a list of flows with paths ({error!r})") from None


class Seconds(Record):
    """Wall time. The fields from `prepare` on are the phases of a run, which follow each other."""

    startup: float
    rounds: float
    total: float
    simulated: float | None = None  # the rounds on the sim engine's virtual clock
    prepare: float | None = None
    execute: float | None = None
    assemble: float | None = None
    verify: float | None = None
    exact: float | None = None
    report: float | None = None


class Recovery(Record):
    """An event that took place, and how long the run then took to reach its target again."""

    kind: str
    source: str
    target: str
    at_round: int
    rounds: int | None  # None: the next event, or the end, came first
    seconds: float | None
    at_seconds: float | None = None  # of the rounds, as the agents met it
    objective: float | None = None  # the best by then, on the network as the event left it
    bound: float | None = None

    @property
    def where(self) -> str:
        """An event at a router has it as both source and target."""
        return self.source if self.source == self.target else f"{self.source} -> {self.target}"


class Incident(Record):
    """Something that befell a process: "kill", "pause", "partition", "death" or "restart",
    or its agent's "crash" or "return".
    """

    kind: str
    target: str
    round: int


class Letters(Record):
    """What became of the letters. Those sent and their duplicates add up to the other three."""

    sent: int = 0
    delivered: int = 0
    lost: int = 0  # to a fault, or because their recipient had crashed
    duplicated: int = 0
    under_way: int = 0  # as the run ended


class Straggler(Record):
    agent: str
    mean_ms: float  # from the billboard's call to the agent's post


class Exact(Record):
    """HiGHS's optimum, as a reference only."""

    optimum: float
    seconds: float
    agrees: bool = True  # it lies between the objective and the bound


class Result(Answer):
    """An answer, and how the run that found it went. It has the fields of result.json."""

    format: Literal[1] = 1
    problem: str
    method: str
    status: Literal["converged", "stopped"]
    reason: str = ""  # why it stopped short
    gap: float | None  # None: there is no finite one
    bound_checked: bool = False  # the problem recomputed the bound; else it is only a claim
    rounds: int
    agents: int
    processes: int
    relays: int = 0
    hosts: dict[str, int]
    seconds: Seconds
    messages: int
    bytes: int
    letters: Letters | None = None  # None: an earlier release did not count them
    faults: dict[str, int]
    incidents: list[Incident] = []
    events: list[Recovery] = []
    dead: list[str] = []  # agents that died or crashed for good
    slowest: list[Straggler] = []
    names: dict[str, str] = {}  # the agents in `incidents`, `dead` and `slowest`, by their routers
    exact: Exact | None = None
    folder: Path | None = Field(default=None, exclude=True)

    def to_frame(self, table: str = "links") -> Any:
        """Return a table, such as "links", "tunnels" or "rounds", as a pandas data frame."""
        from launcher.notebook import frame_of_result

        return frame_of_result(self, table)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        from launcher.notebook import show

        return show(self)


def relative_gap(objective: float, bound: float | None) -> float | None:
    """Return the larger size over the smaller, less 1. There is none if 0 lies between the two."""
    if objective == bound:
        return 0.0
    if bound is None or min(objective, bound) <= 0 <= max(objective, bound):
        return None
    smaller, larger = sorted((abs(objective), abs(bound)))
    return larger / smaller - 1 if isfinite(larger / smaller) else None
