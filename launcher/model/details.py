"""The `details` of the built-in problems' answers. They are plain JSON, in these shapes."""

from typing import Literal, TypedDict, cast

from launcher.model.result import Answer


class RoutingFigures(TypedDict):
    """How usable a routing is."""

    paths: int
    split_demands: int
    most_paths: int
    smallest_share: float
    mean_stretch: float
    max_stretch: float
    delay_from: Literal["delay_ms", "distance", "weight"]


class DelayClaim(TypedDict):
    """A deployable routing's total delay, and the proof of how much less it could be."""

    total: float
    bound: float
    gap: float | None
    limit: float
    benefit_worth: float
    tolls: list[float]


class LinkShares(TypedDict):
    """What the sinks pay for one link, in the proof of reserved delivery's bound."""

    link: int
    shares: dict[str, float]
    others: float  # a sink that `shares` does not name pays this times its demand


class SectorEstimates(TypedDict):
    """Qiu and Turner's LB*(K), by the number K of sectors."""

    is_bound: bool
    note: str
    sectors: dict[str, float]


class PolicyEntry(TypedDict):
    """The routers through which all traffic of a pair is steered."""

    source: str
    target: str
    waypoints: list[str]


class Details(TypedDict, total=False):
    routing: RoutingFigures  # the flow problems, since release 0.2
    delay: DelayClaim
    moved: float  # the part of the traffic that has left its path in options.start_from
    limits: dict[str, float]  # max_paths and max_stretch, where they are set
    duals: dict[str, float]  # positive LPs
    baselines: dict[str, float]  # probe assignment
    lb_star: SectorEstimates  # reserved delivery
    cost_shares: list[LinkShares]
    policies: list[PolicyEntry]  # segment routing
    changed_policies: int  # added, altered or removed, against network.policies


def details_of(answer: Answer) -> Details:
    """Return a built-in problem's details. Until they are checked, they may have any shape."""
    return cast(Details, answer.details)
