"""How an answer's links are to be read: what colours them, and what their prices mean."""

from typing import Literal, NamedTuple

import numpy as np

from launcher.instance import Floats
from launcher.report.rendering import Table
from launcher.result import Link, Result
from launcher.terminal import figure

MOST_LINKS = 10
SMALLEST_SHARE = 1e-3


class Lens(NamedTuple):
    name: Literal["utilisation", "coverage", "reservation", "load"]
    values: Floats  # for each link

    def show(self, value: float) -> str:
        if self.name == "utilisation":
            return f"{value:.1%}" if value >= 0.01 or not value else f"{100 * value:.2g}%"
        return f"{value:,.3g} ×" if self.name == "coverage" and value < 100 else figure(value)


def lens_for(result: Result) -> Lens:
    links = result.links
    load = np.array([link.load for link in links])
    if result.probes or result.problem == "link-measurement":
        return Lens("coverage", load)
    if any(link.reserved is not None for link in links):
        return Lens("reservation", np.array([link.reserved or 0.0 for link in links]))
    if any(link.capacity for link in links):
        return Lens("utilisation", load / [link.capacity or np.inf for link in links])
    return Lens("load", load)


def bottlenecks(result: Result, lens: Lens) -> tuple[str, list[int], Table]:
    """A heading, the links that matter most, and their table."""
    price = np.array([link.price for link in result.links])
    if lens.name == "utilisation" and price.any():
        return "Bottleneck links", *_by_worth(result, lens)
    if lens.name == "coverage" and price.any():
        return "The links that are dearest to measure", *_by_price(result, lens, price)
    ranked = _leading(lens.values, 0)
    rows = [
        [_name(link), lens.show(lens.values[arc]), figure(link.load), _capacity(link)]
        for arc in ranked
        for link in [result.links[arc]]
    ]
    heading = ["Link", lens.name, "load" if lens.name != "reservation" else "mean load", "capacity"]
    columns = 4 if lens.name in ("utilisation", "reservation") else 2
    table = Table(heading[:columns], [row[:columns] for row in rows])
    return f"The links with the highest {lens.name}", ranked, table


def _by_worth(result: Result, lens: Lens) -> tuple[list[int], Table]:
    worth = np.array([link.price * (link.capacity or 0) for link in result.links])
    ranked = _leading(worth, SMALLEST_SHARE)
    note = "A price is the link's dual value in the proof, for one unit of flow."
    columns = ["Link", "utilisation", "load", "capacity", "price", "share of all prices"]
    rows = [
        [
            _name(link),
            lens.show(lens.values[arc]),
            figure(link.load),
            _capacity(link),
            f"{link.price:.3g}",
            f"{worth[arc] / worth.sum():.1%}",
        ]
        for arc in ranked
        for link in [result.links[arc]]
    ]
    if (gain := _gain_per_worth(result, worth.sum())) is not None:
        columns.append("1% more capacity buys")
        for arc, row in zip(ranked, rows, strict=True):
            row.append(f"{gain * worth[arc]:+.2g}%".replace("-", "−"))
        note += (
            " The last column is the change in the objective that the price predicts. It holds"
            " until another link becomes the bottleneck, and is as rough as the gap."
        )
    return ranked, Table(columns, rows, note + _rest(worth, ranked))


def _gain_per_worth(result: Result, total: float) -> float | None:
    """The objective's relative change for each unit of price × added capacity, where known."""
    if result.problem == "concurrent-flow":
        return -1 / total if total else None
    if result.problem in ("benefit-flow", "flow-control") and result.objective:
        return 1 / result.objective
    return None


def _by_price(result: Result, lens: Lens, price: Floats) -> tuple[list[int], Table]:
    ranked = _leading(price, 0)
    rows = [
        [
            _name(result.links[arc]),
            lens.show(lens.values[arc]),
            f"{price[arc]:.3g}",
            f"{price[arc] / price.sum():.1%}",
        ]
        for arc in ranked
    ]
    note = "A price is the link's part in the lower bound: about what it costs to cover it."
    heading = ["Link", "coverage", "price", "share of all prices"]
    return ranked, Table(heading, rows, note + _rest(price, ranked))


def _leading(weights: Floats, least_share: float) -> list[int]:
    ranked = np.argsort(-weights, kind="stable")[:MOST_LINKS]
    return ranked[weights[ranked] > least_share * weights.sum()].tolist()


def _rest(weights: Floats, ranked: list[int]) -> str:
    share = 1 - weights[ranked].sum() / (weights.sum() or 1)
    return f" The other links hold {share:.0%} of the prices." if ranked and share >= 0.005 else ""


def _name(link: Link) -> str:
    return f"{link.source} → {link.target}"


def _capacity(link: Link) -> str:
    return "unlimited" if link.capacity is None else figure(link.capacity)
