"""What a problem tells the report to show, and the views that several problems share."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from heapq import nlargest

import numpy as np

from launcher.display.formatting import Table, as_utilisation, figure, in_unit
from launcher.model.instance import Floats, Network
from launcher.model.result import Link, Result
from launcher.model.utilisation import link_utilisation

MOST_ROWS = 10
SMALLEST_PART = 1e-3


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
    tables: Mapping[str, Table] = field(default_factory=dict)  # by heading
    against_shortest_paths: bool = False  # the report routes the same traffic on those too
    # For each arc, a name or None. Arcs then take the colour of their name, and not of their value,
    # and so does a marked node of that name.
    groups: Sequence[str | None] = ()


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


def by_coverage(result: Result) -> Presentation:
    """Show links by how often they are measured, with a table of those that cost the most."""

    def show(value: float) -> str:
        return f"{value:,.3g} ×" if value < 100 else figure(value)

    load, price = np.array([(link.load, link.price) for link in result.links]).T
    ranked = leading(price)[:MOST_ROWS]
    rows = [
        [_name(result.links[arc]), show(load[arc]), *_price(price, price, arc)] for arc in ranked
    ]
    note = "A price is the link's part in the lower bound: about what it costs to cover it."
    table = Table(["Link", "coverage", "price", "part of all prices"], rows, note)
    tables = {"The links that are dearest to measure": table}
    # Covered once is the aim, and should not look like an alarm.
    return Presentation("coverage", load, show, max(load.max(), 4), notable=ranked, tables=tables)


def largest_variables(result: Result) -> dict[str, Table]:
    """Make a table of the variables that are largest in size."""
    largest = nlargest(MOST_ROWS, result.variables.items(), lambda item: abs(item[1]))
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
    columns = ["Link", "utilisation", in_unit("load", unit), in_unit("capacity", unit)]
    rows = [
        [
            _name(links[arc]),
            as_utilisation(use[arc]),
            figure(links[arc].load),
            _capacity(links[arc]),
        ]
        for arc in ranked
    ]
    if not worth.any():
        return ranked, {"The busiest links": Table(columns, rows)}
    columns += ["price", "part of all prices"]
    if gain:
        columns.append("1% more capacity buys")
    for arc, row in zip(ranked, rows, strict=True):
        row += _price(price, worth, arc)
        row += [f"{gain * worth[arc]:+.2g}%".replace("-", "−")] if gain else []
    note = "A price is the link's dual value in the proof, for one unit of flow."
    if gain:
        note += (
            " The last column is the change in the objective that the price predicts. It holds"
            " until another link becomes the bottleneck, and is as rough as the gap."
        )
    if (rest := 1 - worth[ranked].sum() / worth.sum()) >= 0.005:
        note += f" The other links hold {rest:.0%} of the prices."
    return ranked, {"Bottleneck links": Table(columns, rows, note)}


def _price(price: Floats, worth: Floats, arc: int) -> list[str]:
    return [f"{price[arc]:.3g}", f"{worth[arc] / worth.sum():.1%}"]


def _name(link: Link) -> str:
    return f"{link.source} → {link.target}"


def _capacity(link: Link) -> str:
    return "unlimited" if link.capacity is None else figure(link.capacity)


def utilisations(links: list[Link]) -> Floats:
    """Return the utilisation of each link of an answer, with 0 where it has no capacity."""
    return np.array([link_utilisation(link.load, link.capacity) or 0.0 for link in links])
