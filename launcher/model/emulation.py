"""What emulations measured, in the input's units. docs/reference/outputs.md explains the fields."""

from collections.abc import Iterator
from typing import Any, Literal

from launcher.model.result import Record

EMULATION_FILE, LIVE_FILE, LIVE_TABLE = "emulation.json", "live.json", "live.csv"
RESTORED = 0.98  # of the offered traffic


class Emulation(Record):
    """What every kind of emulation records."""

    format: Literal[1] = 1
    problem: str
    rounds: int | None = None  # of the run, which `resume` may since have taken further
    seconds: float
    routers: int
    rate_unit: str = ""
    delays: Literal["delay_ms", "distance"] | None = None  # where the links' delays came from
    remark: str = ""


class CommodityRates(Record):
    source: str
    target: str
    planned: float
    delivered: float | None  # None: too small to send a frame
    planned_delay_ms: float | None = None
    delay_ms: float | None = None


class LinkRates(Record):
    link: int
    source: str
    target: str
    capacity: float | None  # None: unlimited
    planned: float
    delivered: float
    dropped_packets: int
    coarse: bool


class RoutingTrial(Record):
    planned: float
    delivered: float
    sent_packets: int
    stray_packets: int
    lag_seconds: float
    disturbed: bool
    delays_disturbed: bool = False
    commodities: list[CommodityRates]
    links: list[LinkRates]


class TrafficEmulation(Emulation):
    kind: Literal["traffic"] = "traffic"
    bits_per_unit: float
    frame_bytes: int = 1000
    slack_seconds: float = 0.2
    share: float
    answer: RoutingTrial
    shortest_path: RoutingTrial


class ProbeTraffic(Record):
    name: str
    sent_packets: int
    lost_packets: int
    crossings: int
    carried_bytes: int
    disturbed: bool


class Coverage(Record):
    link: int
    source: str
    target: str
    planned: float
    counted: float


class TimedWalk(Record):
    links: list[int]
    frequency: float
    planned_delay_ms: float
    delay_ms: float | None


class MeasuredLink(Record):
    link: int
    source: str
    target: str
    station: str
    configured_delay_ms: float
    delay_ms: float | None  # None: none of its probes arrived
    configured_capacity: float | None
    capacity: float | None  # None: too fast to measure
    deviates: bool


class ProbeEmulation(Emulation):
    kind: Literal["probes"] = "probes"
    repeats: int  # probes for each unit of frequency
    answer: ProbeTraffic
    baseline: ProbeTraffic
    coverage: list[Coverage]
    walks: list[TimedWalk]
    links: list[MeasuredLink]


class Aftermath(Record):
    """What an event cost, from its moment to the next event or the end."""

    event: str
    at_seconds: float
    offered: float  # a rate times seconds
    lost: float
    restored_seconds: float | None  # None: delivery was not restored


class Course(Record):
    """How one routing fared over a live trial."""

    offered: list[float]  # a mean rate for each interval
    delivered: list[float]
    lost: float
    events: list[Aftermath]
    sent_packets: int
    stray_packets: int
    skipped_seconds: float
    lag_seconds: float
    disturbed: bool
    delays_disturbed: bool

    @property
    def part_lost(self) -> float:
        return max(0.0, 1 - sum(self.delivered) / sum(self.offered)) if any(self.offered) else 0.0


class Outage(Record):
    """A fault that struck the agents or the billboard while the traffic flowed."""

    name: str
    from_seconds: float
    until_seconds: float | None  # None: it lasted


class LiveEmulation(Emulation):
    kind: Literal["live"] = "live"
    bits_per_unit: float
    interval_seconds: float
    detection_seconds: float
    agents: Course
    shortest_path: Course
    outages: list[Outage]
    steady_from_seconds: float
    commodities: list[CommodityRates]  # against the final answer, from that moment on

    @property
    def disturbed(self) -> bool:
        return self.agents.disturbed or self.shortest_path.disturbed

    def csv_lines(self) -> Iterator[str]:
        """Yield the lines of live.csv."""
        yield "seconds,offered,delivered,shortest_path_offered,shortest_path_delivered"
        ours, theirs = self.agents, self.shortest_path
        rows = zip(ours.offered, ours.delivered, theirs.offered, theirs.delivered, strict=True)
        for number, rates in enumerate(rows):
            yield ",".join(f"{value:.9g}" for value in (number * self.interval_seconds, *rates))

    def figures(self) -> dict[str, Any]:
        """Return what a sweep compares: the parts lost, and the longest time to recover."""
        times = [event.restored_seconds for event in self.agents.events]
        return {
            "traffic_lost": self.agents.part_lost,
            "shortest_path_lost": self.shortest_path.part_lost,
            "restored_seconds": None if None in times else max(filter(None, times), default=0.0),
            "disturbed": self.disturbed,
        }


def delays_agree(configured_ms: float, measured_ms: float) -> bool:
    """Say whether a measured delay is within 10% or 1 ms of the configured one."""
    return abs(measured_ms - configured_ms) <= max(configured_ms / 10, 1.0)
