"""A chart as data. A problem may make one, and the report draws it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from launcher.model.instance import Floats


@dataclass(frozen=True)
class Axis:
    """What one direction of a chart measures, and how its range is chosen."""

    label: str
    percent: bool = False  # the values are fractions
    whole: bool = False  # the values are counts
    from_zero: bool = False
    log_if_wide: bool = False
    tight: bool = False  # it ends at the last value, and not at the next tick
    names: Sequence[str] = ()  # the values are positions in this list, such as of times
    log: bool = False  # however narrow the range, and even if it includes 0


@dataclass(frozen=True)
class Line:
    """One series of a chart. Without a name, it is not in the legend."""

    name: str
    x: Floats
    y: Floats  # NaN breaks the line
    samples: Sequence[Sequence[float]] = ()  # for each x, the values that its y stands for
    band: Sequence[Floats] = ()  # the lowest and the highest y at each x, to be shaded
    joined: bool = True  # else it is dots, as nothing lies between two of them
    colour: int | None = None  # a place in the palette, which lines may share; None: its own place


class Mark(NamedTuple):
    """A moment or a stretch on the x axis. Marks of the same name share a colour."""

    name: str
    start: float
    end: float


class Level(NamedTuple):
    """A height to compare with, such as a full link."""

    name: str
    y: float


class Stroke(NamedTuple):
    """A straight line from one point of a chart to another."""

    x: float
    y: float
    to_x: float
    to_y: float
    tip: str


class Strokes(NamedTuple):
    """Some strokes that look alike, and have one entry in the legend."""

    name: str
    colour: str
    end: Literal["arrow", "cross", "plain"]
    width: float = 1.5
    each: Sequence[Stroke] = ()


@dataclass(frozen=True)
class Chart:
    """Some lines between two axes."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Line]
    marks: Sequence[Mark] = ()
    level: Level | None = None
    strokes: Sequence[Strokes] = ()
