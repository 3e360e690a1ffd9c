"""The typed result of `series` and `failures`. docs/reference/outputs.md explains the fields."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from launcher.model.result import Record


class Step(Record):
    """One matrix or one failure, whose answer has passed its check."""

    step: int  # its place in the order of the run, from 0
    label: str
    objective: float
    bound: float | None
    gap: float | None
    converged: bool
    bound_checked: bool
    rounds: int
    seconds: float
    utilisation: float | None  # of the busiest link in the answer, as are the next three
    before: float | None  # until the agents react
    shortest_paths: float | None
    ecmp: float | None
    moved: float | None  # the fraction of all traffic that changed path
    demand: float  # in all, with that which is lost
    lost_demand: float  # that has no route left, apart from that of dead agents
    interrupted: float  # that has a route, but lost all of its paths
    matrix: str = ""  # of a series, under which a failure was tried
    dead: list[str] = []  # agents that had died for good by then
    dead_demand: float = 0.0  # theirs, which the answer leaves out
    # Where the objective is a benefit, of the living demands that state an amount:
    turned_away: float | None = None  # the traffic that is not admitted
    benefit_offered: float | None = None  # what admitting all of it would be worth
    missed_aims: list[str] = []
    figures: dict[str, float] = {}  # the problem's own columns


class Peak(Record):
    """The highest load of one arc in all the steps."""

    source: str
    target: str
    capacity: float | None
    load: float
    label: str  # of the first step with that load


class Study(Record):
    """The outcome of a series of matrices, or of a list of failures. It has study.json's fields."""

    format: Literal[1, 2] = 2  # 1 has the words, the order and the fewer fields of release 0.2
    kind: Literal["series", "failures"]
    problem: str
    status: Literal["converged", "stopped"]
    reason: str = ""  # why it stopped short
    verdict: list[str] = []
    planned: int  # matrices or failures
    intact: Step | None = None  # the network before any failure
    steps: list[Step]  # matrices in order, or failures with the worst first
    peaks: list[Peak]
    seconds: float  # of the last command
    faults: dict[str, int] = {}
    folder: Path | None = Field(default=None, exclude=True)

    def to_frame(self, table: str = "steps") -> Any:
        """Return the table "steps" or "links" as a pandas data frame."""
        from launcher.notebook import frame_of_study

        return frame_of_study(self, table)

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        from launcher.notebook import show

        return show(self)
