"""The commodities of revision 1 of concurrent flow's fast method."""

from typing import Any

import numpy as np

from agent.kernels import kernel
from agent.kernels.paths import Paths, project, used_rows
from agent.kernels.search import Floats, Graph, Ints
from agent.program import Posts, Program, Reading, Sparse, View
from agent.programs.superseded.paths_1 import refresh, within

Plain = tuple[Any, ...]


class Commodity(Program):
    """Holds fractions of its demand on a few paths, and shifts them towards the cheaper ones."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.paths: Plain = tuple(Paths.none(len(view.members)))
        self.task: Plain = tuple(view.graph), view.source, view.target, view.demand
        self.at_rest = False  # each commodity has one path, and that load is posted
        self.pin = 0

    def step(self, board: Reading) -> Posts:
        offer = board["offer"]
        margin, pin, pinned = board.notice["terms"]
        cost, move = _reroute(self.task, self.paths, offer, margin, self.at_rest)
        posts: dict[str, Any] = {}
        if move is not None:
            self.paths, self.at_rest, arcs, load = move
            posts["load"] = Sparse(arcs, load)
        if pin != self.pin:
            if pinned is not None:  # the referee still waits for costs at earlier prices
                earlier = np.frombuffer(pinned).reshape(offer.shape)
                cost = _reroute(self.task, self.paths, earlier, margin, self.at_rest)[0]
            self.pin, posts["cost"] = pin, cost
            if self.view.pinning:
                posts["pin"] = pin
        return posts

    def answer(self) -> Plain:
        return self.paths

    def change(self, view: View) -> None:
        super().change(view)
        self.paths = tuple(within(Paths(*self.paths), view.graph))
        self.task = tuple(view.graph), view.source, view.target, view.demand
        self.at_rest = False


@kernel
def _reroute(
    task: Plain, held: Plain, offer: Floats, margin: float, at_rest: bool
) -> tuple[float, tuple[Plain, bool, Ints, Floats] | None]:
    """Σ demand × distance; and unless nothing moves, the new paths and the post of their load."""
    graph, source, target, demand = task
    margins, ceilings = np.full(len(demand), margin), np.full(len(demand), np.inf)
    paths, price, distance = refresh(
        Graph(*graph), offer[:, 0].copy(), source, target, Paths(*held), margins, ceilings
    )
    cost, single = 0.0, True
    for i in range(len(demand)):
        count = paths.first_path[i + 1] - paths.first_path[i]
        cost += demand[i] * distance[i] if count else 0.0  # else an event has cut it off
        single &= count <= 1
    if single and at_rest:
        return cost, None
    arcs, load = used_rows(_shift(paths, price, offer, demand))
    return cost, ((paths.first_path, paths.first_arc, paths.arcs, paths.rate), single, arcs, load)


@kernel
def _shift(paths: Paths, price: Floats, offer: Floats, demand: Floats) -> Floats:
    """Move the rates in place. Returns each arc's load, and the flow that could leave it."""
    first_path, first_arc, arcs, rate = paths
    table, step = np.zeros((len(offer), 2)), np.empty(len(rate))
    crossings = np.zeros(len(offer), np.int32)
    for i in range(len(demand)):
        first, end = first_path[i], first_path[i + 1]
        if end == first + 1:
            rate[first] = 1.0
        elif end > first:
            for position in range(first_arc[first], first_arc[end]):
                crossings[arcs[position]] += 1
            for p in range(first, end):
                weight = 0.0
                for position in range(first_arc[p], first_arc[p + 1]):
                    if crossings[arcs[position]] < end - first:  # no flow can leave a shared arc
                        weight += offer[arcs[position], 1]
                        table[arcs[position], 1] += demand[i]
                step[p] = 1 / weight
            for position in range(first_arc[first], first_arc[end]):
                crossings[arcs[position]] = 0
            project(rate, step, price, first, end, 1.0)
        for p in range(first, end):
            for position in range(first_arc[p], first_arc[p + 1]):
                table[arcs[position], 0] += demand[i] * rate[p]
    return table
