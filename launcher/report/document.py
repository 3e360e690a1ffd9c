"""What a run, a study, a sweep or an emulation has to say, apart from how it is shown.

A document is plain data. `as_text` renders it for the terminal, and `as_html` for a browser or a
notebook. It opens with the answer to the reader's question, and the solver's figures come last.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from launcher.display.formatting import Table
from launcher.model.charts import Chart
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Network
from launcher.problems.presentation import Presentation

Tone = Literal["plain", "good", "warning", "bad"]


class Badge(NamedTuple):
    """The verdict in a word or two."""

    text: str
    tone: Tone = "plain"


class Figure(NamedTuple):
    """A number that stands by itself, in large print."""

    value: str
    name: str
    tone: Tone = "plain"


class Conclusion(NamedTuple):
    """The verdict in sentences."""

    sentences: Sequence[str] = ()  # the headline, the rest of the answer, and what it holds for
    warnings: Sequence[str] = ()
    remarks: Sequence[str] = ()  # of less weight
    badge: Badge | None = None

    def lines(self) -> list[str]:
        """Return all of the sentences, in the order in which they are read."""
        return [*self.sentences, *(f"Warning: {text}" for text in self.warnings), *self.remarks]


class Plot(NamedTuple):
    """One picture: a chart, or several side by side that have the same series and one legend."""

    name: str  # of its file
    panels: Sequence[Chart]
    title: str = ""  # of several panels together
    wide: bool = False  # it takes the whole width of the page
    one_scale: bool = True  # the panels share their y axis


class MapScene(NamedTuple):
    """One state of the network that the reader can choose, such as a failure."""

    name: str
    loads: Mapping[str, Floats]  # for each routing, of every arc
    captions: Mapping[str, str]  # for each routing
    down: Sequence[int] = ()  # the arcs that have failed
    row: int | None = None  # of the ranking


class Ranking(NamedTuple):
    """A table whose rows choose the scenes of a map."""

    table: Table
    orders: Mapping[str, Sequence[int]]  # for each routing, the rows from worst to best


@dataclass(frozen=True)
class Map:
    """The network in colour. It may let the reader choose among paths, or among scenes."""

    network: Network
    shown: Presentation
    routes: Flows | None = None
    scenes: Sequence[MapScene] = ()  # the first one's first routing is shown at first
    usual: Mapping[str, Floats] = field(default_factory=dict)  # loads, to compare a scene with
    ranking: Ranking | None = None


@dataclass(frozen=True)
class Section:
    """Some parts under one heading, which are shown in the order of these fields."""

    heading: str = ""
    sentences: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    map: Map | None = None
    plots: Sequence[Plot] = ()
    tables: Sequence[Table] = ()
    verbatim: str = ""
    folded: bool = False  # closed, until the reader opens it


@dataclass(frozen=True)
class Document:
    subject: Sequence[str]  # what it is about, in a few short phrases
    conclusion: Conclusion
    figures: Sequence[Figure] = ()
    sections: Sequence[Section] = ()
    closing: Sequence[str] = ()  # what it took, and where the files are


def plots_of(charts: Mapping[str, Chart], wide: bool = False) -> list[Plot]:
    """Make a plot of each chart, under its name."""
    return [Plot(name, [chart], wide=wide) for name, chart in charts.items()]
