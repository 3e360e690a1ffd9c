"""The answer's traffic as today's routers would carry it: on shortest paths by `weight`."""

from typing import NamedTuple

import numpy as np

from launcher.display.formatting import Table
from launcher.model.instance import Floats, Indices, Network
from launcher.model.shortest_paths import next_hops
from launcher.problems.presentation import utilisation
from launcher.report.axes import Axis
from launcher.report.charts import Chart, Level, Series

_CELLS_AT_A_TIME = 250_000


class Loads(NamedTuple):
    shortest: Floats
    ecmp: Floats


def route(network: Network, source: Indices, target: Indices, amount: Floats) -> Loads:
    """Each arc's load when every router forwards by destination: on the first of its arcs that
    lie on a shortest path, or evenly over all of them."""
    nodes = len(network.nodes)
    targets, row = np.unique(target, return_inverse=True)
    loads = Loads(np.zeros(len(network)), np.zeros(len(network)))
    batch = max(1, _CELLS_AT_A_TIME // max(nodes, len(network)))
    for start in range(0, len(targets), batch):
        tree, arc = next_hops(network, targets[start : start + batch])
        # Each target has its own copy of the nodes, so one pass serves them all.
        origin, end = tree * nodes + network.tail[arc], tree * nodes + network.head[arc]
        rows = (row >= start) & (row < start + batch)
        supply = np.bincount(
            (row[rows] - start) * nodes + source[rows],
            amount[rows],
            nodes * min(batch, len(targets)),
        )
        first = np.diff(origin, prepend=-1) != 0
        for load, used in zip(loads, (first, slice(None)), strict=True):
            carried = _forward(supply.astype(float), origin[used], end[used])
            load += np.bincount(arc[used], carried, len(network))
    return loads


def _forward(supply: Floats, tail: Indices, head: Indices) -> Floats:
    """What each arc of an acyclic graph carries when nodes split what they get evenly."""
    through, fan_out = supply.copy(), np.bincount(tail, minlength=len(supply))
    waiting, open_arcs = np.bincount(head, minlength=len(supply)), np.arange(len(tail))
    while len(open_arcs):
        ready = waiting[tail[open_arcs]] == 0
        arcs, open_arcs = open_arcs[ready], open_arcs[~ready]
        np.add.at(through, head[arcs], through[tail[arcs]] / fan_out[tail[arcs]])
        np.subtract.at(waiting, head[arcs], 1)
    return through[tail] / fan_out[tail]


def compare(network: Network, load: Floats, baselines: Loads) -> tuple[Table, Chart]:
    limited = np.isfinite(network.capacity) & (network.capacity > 0)
    routings = {"This run": load, "Shortest path": baselines.shortest, "ECMP": baselines.ecmp}
    use = {name: loads[limited] / network.capacity[limited] for name, loads in routings.items()}
    ours = use["This run"].max()
    rows = [
        [
            name,
            utilisation(used.max()),
            f"{used.max() / ours:,.2f} ×" if ours else "",
            f"{np.count_nonzero(used > 1 + 1e-6):,}",
        ]
        for name, used in use.items()
    ]
    note = (
        "The baselines carry the same traffic between the same nodes, by link weight and with no"
        " limit on hops. Shortest path takes the first of equal next hops; ECMP splits evenly over"
        " them at every router."
    )
    rank = np.arange(1.0, limited.sum() + 1)
    chart = Chart(
        "Utilisation of every link",
        Axis("links, busiest first", whole=True, from_zero=True, tight=True),
        Axis("utilisation", percent=True, from_zero=True),
        [Series(name, rank, np.sort(used)[::-1]) for name, used in use.items()],
        level=Level("capacity", 1.0) if max(map(np.max, use.values())) > 0.5 else None,
    )
    return Table(["Routing", "busiest link", "to this run", "overloaded links"], rows, note), chart
