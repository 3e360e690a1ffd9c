"""What a problem tells the report to show, and the views that several problems share."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from heapq import nlargest

import numpy as np

from launcher.display.formatting import Table, as_utilisation, figure, in_unit
from launcher.model.charts import Chart
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Network
from launcher.model.result import Link, Result
from launcher.model.utilisation import FULL, link_utilisation, utilisation

MOST_ROWS = 10
SMALLEST_PART = 1e-3

Cell = str | float | None
Listing = tuple[Sequence[str], Iterable[Sequence[Cell]]]  # the heading and the rows of a CSV file


@dataclass(frozen=True)
class Presentation:
    """The report colours each arc by its entry in `values`, which `show` turns into text."""

    metric: str  # what the values measure, for the map's key
    values: Floats
    show: Callable[[float], str] = figure
    hottest: float | None = None  # the value at the end of the colour scale; None: the largest
    tips: Sequence[str] = ()  # for each arc, more words for its tooltip
    notable: Sequence[int] = ()  # arcs whose ends are named first
    marked: Mapping[str, Collection[str]] = field(default_factory=dict)  # a word: its nodes
    tables: Mapping[str, Table] = field(default_factory=dict)  # by heading; the first is printed
    against_shortest_paths: bool = False  # the report routes the same traffic on those too
    # For each arc, a name or None. Arcs then take the colour of their name, and not of their value,
    # and so does a marked node of that name.
    groups: Sequence[str | None] = ()
    node_values: Mapping[str, float | str] = field(default_factory=dict)  # they colour routers
    figures: Mapping[str, str] = field(default_factory=dict)  # by name, to stand under the verdict
    charts: Mapping[str, Chart] = field(default_factory=dict)  # by the name of each one's file
    routes: Flows | None = None  # for the reader to choose from on the map; None: the answer's
    route_notes: Sequence[str] = ()  # for each of those flows, words to show with its paths
    node_metric: str = "router's value"  # what `node_values` measure, for the map's key


Presenter = Callable[[Mapping[str, Floats]], Presentation]  # given the totals of a round, by name


def numbered(heading: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Listing:
    """Make a listing whose first column counts its rows from 0."""
    return heading, ([number, *row] for number, row in enumerate(rows))


def by_default(network: Network, result: Result) -> Presentation:
    """Show whatever parts an answer has. Variables that are named after routers colour them."""
    shown = by_load(network, result)
    are_routers = result.variables.keys() <= set(network.nodes)
    values = {name: value for name, value in result.variables.items() if value is not None}
    return replace(
        shown,
        tables={**shown.tables, **largest_variables(result)},
        node_values=values if are_routers else {},
    )


def by_load(network: Network, result: Result, gain: float | None = None) -> Presentation:
    """Show links by their utilisation, or by their load if they have no capacities.

    `gain` is the objective's relative change for each unit of price × added capacity, where that is
    known.
    """
    listed = [f"{link.source} -> {link.target}" for link in result.links]
    are_arcs = listed == list(map(network.name, range(len(network))))  # a plug-in's may not be
    links = result.links if are_arcs else Link.each_of(network, result.flows.loads(len(network)))
    notable, tables = link_table(result.links, gain, network.rate_unit)
    load = np.array([link.load for link in links])
    shown = Presentation("load", load, notable=notable if are_arcs else (), tables=tables)
    if not any(link.capacity for link in links):
        return shown
    return replace(
        shown,
        metric="utilisation",
        values=utilisations(links),
        show=as_utilisation,
        hottest=1.0,
        tips=[
            f"{figure(link.load)} of {_capacity(link)} {network.rate_unit}".strip()
            for link in links
        ],
        against_shortest_paths=are_arcs,
    )


def of_loads(network: Network, load: Floats) -> Presentation:
    """Show the arcs' loads in some round by their utilisation. A link that is down has none."""
    capacity = np.nan_to_num(network.capacity, nan=np.inf, posinf=np.inf)
    load = np.where(capacity > 0, load, 0.0)
    if np.isinf(capacity).all():
        return Presentation("load", load)
    return Presentation("utilisation", utilisation(load, capacity), as_utilisation, 1.0)


def of_coverage(cover: Floats) -> Presentation:
    """Show arcs by how often they are measured. Once is the aim, and should be no alarm."""

    def show(value: float) -> str:
        return f"{value:,.3g} ×" if value < 100 else figure(value)

    return Presentation("coverage", cover, show, max(cover.max(), 4))


def by_coverage(result: Result) -> Presentation:
    """Show links by how often they are measured, with a table of those that cost the most."""
    load, price = np.array([(link.load, link.price) for link in result.links]).T
    shown, ranked = of_coverage(load), leading(price)[:MOST_ROWS]
    rows = [
        [_name(result.links[arc]), shown.show(load[arc]), f"{price[arc]:.3g}", _part(price, arc)]
        for arc in ranked
    ]
    note = "A price is the link's part in the lower bound: about what it costs to cover it."
    table = Table(["Dearest link", "coverage", "price", "part of all prices"], rows, note)
    tables = {"The links that are dearest to measure": table}
    return replace(shown, notable=ranked, tables=tables)


def largest_variables(result: Result) -> dict[str, Table]:
    """Make a table of the variables that are largest in size."""
    numbers = {name: x for name, x in result.variables.items() if isinstance(x, int | float)}
    largest = nlargest(MOST_ROWS, numbers.items(), lambda item: abs(item[1]))
    note = (
        f"{sum(map(bool, result.variables.values())):,} are not zero; variables.csv has them all."
    )
    rows = [[name, figure(value)] for name, value in largest]
    return {"The largest variables": Table(["Variable", "value"], rows, note)}


def leading(weights: Floats, least_part: float = 0) -> list[int]:
    """Return the positions of the weights that exceed a part of their sum, largest first."""
    ranked = np.argsort(-weights, kind="stable")
    return ranked[weights[ranked] > least_part * weights.sum()].tolist()


def link_table(
    links: list[Link], gain: float | None, unit: str = ""
) -> tuple[list[int], dict[str, Table]]:
    """Rank the links by their part in the bound, or else by their use, and make a table of the
    first."""
    price = np.array([link.price for link in links])
    worth = price * [link.capacity or 0 for link in links]
    use = utilisations(links)
    weights = next((w for w in (worth, use) if w.any()), np.array([link.load for link in links]))
    ranked = leading(weights, SMALLEST_PART * worth.any())[:MOST_ROWS]
    columns = ["utilisation", in_unit("load", unit), in_unit("capacity", unit)]
    rows = [
        [
            _name(links[arc]),
            as_utilisation(use[arc]),
            figure(links[arc].load),
            _capacity(links[arc]),
        ]
        for arc in ranked
    ]
    alarms = [(row, 1) for row, arc in enumerate(ranked) if use[arc] > FULL]
    if not worth.any():
        return ranked, {"The busiest links": Table(["Link", *columns], rows, alarms=alarms)}
    if gain:
        columns.append("1% more buys")
        last = [f"{gain * worth[arc]:+.2g}%".replace("-", "−") for arc in ranked]
        note = (
            "These links hold the answer back. The last column predicts the change in the objective"
            " from 1% more capacity, until another link becomes the bottleneck."
        )
    else:
        columns.append("part of all prices")
        last = [_part(worth, arc) for arc in ranked]
        note = "These links hold the answer back, by their prices in the proof."
    if (rest := 1 - worth[ranked].sum() / worth.sum()) >= 0.005:
        note += f" Other links account for {rest:.0%} of the bound."
    rows = [[*row, cell] for row, cell in zip(rows, last, strict=True)]
    table = Table(["Bottleneck link", *columns], rows, note, alarms=alarms)
    return ranked, {"Bottleneck links": table}


def _part(weights: Floats, arc: int) -> str:
    return f"{weights[arc] / weights.sum():.1%}"


def _name(link: Link) -> str:
    return f"{link.source} → {link.target}"


def _capacity(link: Link) -> str:
    return "unlimited" if link.capacity is None else figure(link.capacity)


def utilisations(links: list[Link]) -> Floats:
    """Return the utilisation of each link of an answer, with 0 where it has no capacity."""
    return np.array([link_utilisation(link.load, link.capacity) or 0.0 for link in links])
