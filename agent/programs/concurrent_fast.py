"""Maximum concurrent flow by a preconditioned primal-dual iteration on path flows.

Links price their own load, and commodities see only prices and move only their own flow. The step
sizes are empirical, but both bounds hold whatever the steps do: an answer can be late, not wrong.
docs/concurrent-flow.md has the formulas.
"""

from math import inf

import numpy as np

from agent.kernels import kernel
from agent.kernels.paths import Paths, project, refresh, used_rows
from agent.kernels.search import Floats, Graph, Ints
from agent.program import Posts, Program, Reading, Referee, Sparse, Verdict, View

BALANCE = 6.0  # σ: larger moves prices faster and flows more slowly
WEIGHT_FLOOR = 2.0  # κ: lets a price of zero move again
DAMPING = 0.3  # a: bounds the price step of a link that no flow can leave
MARGIN = 0.3  # of the gap, by which a new path must beat the held ones; else ties pile up
PRICE_FLOOR = 1e-7  # keeps paths short where all prices are zero


class Link(Program):
    """Raises its price while its utilisation is above the common level, and lowers it below."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.price = np.full(len(view.members), 1 / view.arcs)
        self.excess = np.full(len(view.members), np.nan)  # over the level, at the step before

    def step(self, board: Reading) -> Posts:
        view = self.view
        level, upper, balance = board.notice.get("link", (0.0, 0.0, BALANCE))
        offer, sums = _reprice(
            self.price, self.excess, board["load"], view.capacity, view.arcs, level, upper, balance
        )
        return {"offer": offer, "prices": sums}

    def change(self, view: View) -> None:
        super().change(view)
        self.excess[:] = np.nan


@kernel
def _reprice(
    price: Floats,
    last_excess: Floats,
    load: Floats,
    capacity: Floats,
    arcs: int,
    level: float,
    upper: float,
    balance: float,
) -> tuple[Floats, tuple[float, float, float]]:
    offer = np.zeros((len(price), 2))  # for each unit of flow: the price, and its step weight
    total = priced_steps = all_steps = 0.0
    for e in range(len(price)):
        if capacity[e] == 0:
            price[e] = 0.0
            continue
        if upper > 0:
            excess, movable = load[e, 0] / capacity[e] - level, load[e, 1] / capacity[e]
            before = excess if np.isnan(last_excess[e]) else last_excess[e]
            step = balance * (price[e] + WEIGHT_FLOOR / arcs) / (movable + DAMPING * upper)
            price[e] = max(0.0, price[e] + step * (2 * excess - before))
            last_excess[e] = excess
            all_steps += step
            priced_steps += step * (price[e] > 0)
        total += price[e] + PRICE_FLOOR / arcs
        offer[e, 0] = (price[e] + PRICE_FLOOR / arcs) / capacity[e]
        offer[e, 1] = balance * (price[e] + WEIGHT_FLOOR / arcs) / capacity[e]
    return offer, (total, priced_steps, all_steps)


class Commodity(Program):
    """Holds fractions of its demand on a few paths, and shifts them towards the cheaper ones."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.paths = Paths.none(len(view.members))
        self.pin = 0

    def step(self, board: Reading) -> Posts:
        view, offer = self.view, board["offer"]
        margin, pin, pinned = board.notice["commodity"]
        self.paths, arcs, load, cost = _reroute(
            view.graph, offer, view.source, view.target, view.demand, self.paths, margin
        )
        if pin == self.pin:
            return {"load": Sparse(arcs, load)}
        if pinned is not None:  # the referee still waits for everyone's cost at earlier prices
            offer = np.frombuffer(pinned).reshape(offer.shape)
            unrouted = Paths.none(len(view.members))
            cost = _reroute(
                view.graph, offer, view.source, view.target, view.demand, unrouted, 0.0
            )[3]
        self.pin = pin
        posts = {"load": Sparse(arcs, load), "cost": cost}
        return posts | {"pin": pin} if view.pinning else posts

    def answer(self) -> Paths:
        return self.paths

    def change(self, view: View) -> None:
        super().change(view)
        self.paths = self.paths.within(view.graph)


@kernel
def _reroute(
    graph: Graph,
    offer: Floats,
    source: Ints,
    target: Ints,
    demand: Floats,
    held: Paths,
    margin: float,
) -> tuple[Paths, Ints, Floats, float]:
    """The new paths; their load and movable flow on each arc; and Σ demand × distance."""
    margins, ceilings = np.full(len(demand), margin), np.full(len(demand), np.inf)
    paths, price, distance = refresh(
        graph, offer[:, 0].copy(), source, target, held, margins, ceilings
    )
    first_arc, arcs, rate = paths.first_arc, paths.arcs, paths.rate
    table, step = np.zeros((len(offer), 2)), np.empty(len(rate))
    crossings = np.zeros(len(offer), np.int32)
    cost = 0.0
    for i in range(len(demand)):
        first, end = paths.first_path[i], paths.first_path[i + 1]
        if first == end:  # an event has cut it off
            continue
        cost += demand[i] * distance[i]
        if end == first + 1:
            rate[first] = 1.0
        else:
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
    used, load = used_rows(table)
    return paths, used, load, cost


class Bounds(Referee):
    """Keeps the best bounds, and sets the level that the links aim for.

    A bound needs every commodity's cost at the *same* prices. So the referee pins the prices of one
    round until all have answered, which in lock-step is at once.
    """

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.level = 0.0
        self.pin = 0
        self.change(view)

    def change(self, view: View) -> None:
        super().change(view)
        self.upper, self.lower = inf, 0.0
        self.pinned: tuple[Floats, float] | None = None  # the offers, and the sum of the prices

    @property
    def gap(self) -> float:
        return self.upper / self.lower - 1 if self.lower > 0 else inf

    def review(self, board: Reading, role: str | None) -> Verdict:
        return self._brief_commodities(board) if role == "link" else self._judge(board)

    def _brief_commodities(self, board: Reading) -> Verdict:
        margin = MARGIN * min(1.0, max(self.gap, self.view.gap / 2)) * self.lower
        earlier = None if self.pinned is None else self.pinned[0].tobytes()
        if self.pinned is None:
            self.pin += 1
            self.pinned = board["offer"], board["prices"][0, 0]
        return Verdict({"commodity": (margin / self.view.total_demand, self.pin, earlier)})

    def _judge(self, board: Reading) -> Verdict:
        view, verdict = self.view, Verdict()
        usable = view.capacity > 0
        peak = float((board["load"][usable, 0] / view.capacity[usable]).max(initial=0))
        if peak < self.upper:
            self.upper = peak
            verdict = verdict._replace(objective=peak)
        if self.pinned is not None and (not view.pinning or board["pin"][0] == self.pin):
            (offer, total), self.pinned = self.pinned, None
            if total > 0 and (bound := board["cost"][0] / total) > self.lower:
                self.lower = bound
                verdict = verdict._replace(bound=bound, proof=offer[:, 0] / total)
        self._move_level(*board["prices"][0])
        done = self.upper == 0 or self.gap <= view.gap * (1 - 1e-6)  # room for verify's rounding
        return verdict._replace(notice={"link": (self.level, self.upper, BALANCE)}, done=done)

    def _move_level(self, total: float, priced_steps: float, all_steps: float) -> None:
        """Raising the level lowers every price, so it steers their sum towards 1."""
        if all_steps == 0:
            self.level = (self.upper + self.lower) / 2
        else:
            self.level += 0.25 * (total - 1) / (priced_steps or all_steps)
        self.level = float(min(max(self.level, self.lower), self.upper))
