"""Maximum concurrent flow by a preconditioned primal-dual iteration on path flows.

Links price their own load, and commodities see only prices and move only their own flow. The step
sizes are empirical, but both bounds hold whatever the steps do: an answer can be late, not wrong.
docs/background/concurrent-flow.md has the formulas.
"""

from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from agent.kernels import kernel
from agent.kernels.choices import Choices, distances
from agent.kernels.forest import Held, refresh, sums_along, sums_by_arc
from agent.kernels.paths import project, used_rows
from agent.kernels.search import Floats, Ints
from agent.program import Posts, Program, Reading, Referee, Sparse, Verdict, View
from agent.programs.lateness import allow_for
from agent.programs.routing.holder import PathHolder

BALANCE = 8.0  # σ: larger moves prices faster and flows more slowly
WEIGHT_FLOOR = 1.0  # κ: lets a price of zero move again
DAMPING = 0.3  # a: bounds the price step of a link that no flow can leave
PRICE_FLOOR = 1e-7  # keeps paths short where all prices are zero
MOST_PRICE = 4.0  # they should sum to 1, but against a stale load one would never stop rising
LIGHTEST = 1e-6  # of a commodity's heaviest path, as a path of unlimited links has no step weight


class Pace(NamedTuple):
    inertia: float  # divides the flows' steps
    foresight: float  # how far a link extrapolates its load
    margin: float  # in gaps, by which a new path must beat the held ones; else ties pile up
    steering: float  # how hard the level pulls the sum of the prices to 1


# Bold steps halve the rounds on large networks, but can cycle on small ones. So a run starts bold,
# and goes half of the way to cautious whenever PATIENCE rounds fail to take a tenth off the gap.
BOLD = Pace(inertia=0.65, foresight=0.8, margin=1.5, steering=0.4)
CAUTIOUS = Pace(inertia=1.5, foresight=1.0, margin=0.3, steering=0.25)
PATIENCE = 15


class Link(Program):
    """Raises its price while its utilisation is above the common level, and lowers it below."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.price = np.full(len(view.members), 1 / view.arcs)
        self.excess = np.full(len(view.members), np.nan)  # over the level, at the step before
        self.offer = np.zeros((len(view.members), 2))  # for a unit of flow: price, step weight

    def step(self, board: Reading) -> Posts:
        view, aim = self.view, board.notice.get("aim", (0.0, 0.0, BALANCE, 1.0, 1.0))
        sums = _reprice(
            self.price, self.excess, self.offer, board["load"], view.capacity, view.arcs, aim
        )
        return {"offer": self.offer, "prices": sums}

    def change(self, view: View) -> None:
        super().change(view)
        self.excess[:] = np.nan


@kernel
def _reprice(
    price: Floats,
    last_excess: Floats,
    offer: Floats,
    load: Floats,
    capacity: Floats,
    arcs: int,
    aim: tuple[float, float, float, float, float],
) -> tuple[float, float, float]:
    """Move the links' prices.

    In place. Returns the sums of the prices, of the priced links' steps, and of all steps.
    """
    level, upper, balance, inertia, foresight = aim
    total = priced_steps = all_steps = 0.0
    for e in range(len(price)):
        if capacity[e] == 0:
            price[e] = offer[e, 0] = offer[e, 1] = 0.0
            continue
        if upper > 0:
            excess, movable = load[e, 0] / capacity[e] - level, load[e, 1] / capacity[e]
            trend = 0.0 if np.isnan(last_excess[e]) else excess - last_excess[e]
            step = balance * (price[e] + WEIGHT_FLOOR / arcs) / (movable + DAMPING * upper)
            price[e] = min(max(0.0, price[e] + step * (excess + foresight * trend)), MOST_PRICE)
            last_excess[e] = excess
            all_steps += step
            priced_steps += step * (price[e] > 0)
        total += price[e] + PRICE_FLOOR / arcs
        offer[e, 0] = (price[e] + PRICE_FLOOR / arcs) / capacity[e]
        offer[e, 1] = inertia * balance * (price[e] + WEIGHT_FLOOR / arcs) / capacity[e]
    return total, priced_steps, all_steps


class Commodity(PathHolder):
    """Holds fractions of its demand on a few paths, and shifts them towards the cheaper ones."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.at_rest = False  # each commodity has one path, and that load is posted
        self.pin = 0

    def step(self, board: Reading) -> Posts:
        offer = board["offer"]
        margin, pin, pinned = board.notice["terms"]
        cost, move = _reroute(
            self.choices, self.paths, self.view.demand, offer, margin, self.at_rest
        )
        posts: dict[str, Any] = {}
        if move is not None:
            self.paths, self.at_rest, arcs, load = move
            posts["load"] = Sparse(arcs, load)
        if pin != self.pin:
            if pinned is not None:  # the referee still waits for costs at earlier prices
                distance = distances(self.choices, np.frombuffer(pinned)[::2].copy(), inf)
                cost = total_cost(self.view.demand, distance)
            self.pin, posts["cost"] = pin, cost
            if self.view.pinning:
                posts["pin"] = pin
        return posts

    def change(self, view: View) -> None:
        super().change(view)
        self.at_rest = False


@kernel
def _reroute(
    choices: Choices, held: Held, demand: Floats, offer: Floats, margin: float, at_rest: bool
) -> tuple[float, tuple[Held, bool, Ints, Floats] | None]:
    """Σ demand × distance; and unless nothing moves, the new paths and the post of their load.
    It is one call, as an agent with a single commodity would spend more on calls than in them."""
    margins, ceilings = np.full(len(demand), margin), np.full(len(demand), np.inf)
    paths, price, distance = refresh(choices, held, offer[:, 0].copy(), np.inf, margins, ceilings)
    cost, single = total_cost(demand, distance), True
    for i in range(len(demand)):
        single &= paths[2][i + 1] - paths[2][i] <= 1
    if single and at_rest:
        return cost, None
    shift(paths, price, offer)
    arcs, load = loads(paths, demand, len(offer))
    return cost, (paths, single, arcs, load)


@kernel
def total_cost(demand: Floats, distance: Floats) -> float:
    """Add up each commodity's demand times the cost of its cheapest path."""
    cost = 0.0
    for i in range(len(demand)):
        if distance[i] < np.inf:  # else an event has cut it off
            cost += demand[i] * distance[i]
    return cost


@kernel
def shift(paths: Held, price: Floats, offer: Floats) -> None:
    """Move the fractions towards the cheaper paths, in place."""
    _, _, first_path, _, rate = paths
    step = sums_along(paths, offer[:, 1].copy())
    for i in range(len(first_path) - 1):
        first, end = first_path[i], first_path[i + 1]
        if end == first + 1:
            rate[first] = 1.0
        elif end > first:
            lightest = 0.0
            for p in range(first, end):
                lightest = max(lightest, LIGHTEST * step[p], LIGHTEST * price[p])
            for p in range(first, end):
                step[p] = 1 / max(step[p], lightest) if lightest else 1.0
            project(rate, step, price, first, end, 1.0)


@kernel
def loads(paths: Held, demand: Floats, arcs: int) -> tuple[Ints, Floats]:
    """Return the post of each used arc's load, and of the flow that could leave it."""
    _, arc, first_path, end, rate = paths
    carried = np.zeros((len(arc), 2))
    for i in range(len(demand)):
        movable = demand[i] if first_path[i + 1] > first_path[i] + 1 else 0.0
        for p in range(first_path[i], first_path[i + 1]):
            carried[end[p], 0] += demand[i] * rate[p]
            carried[end[p], 1] += movable
    return used_rows(sums_by_arc(paths, carried, arcs))


class Bounds(Referee):
    """Keeps the best bounds, and sets the pace and the level that the links aim for.

    A bound needs every commodity's cost at the *same* prices. So the referee pins the prices of one
    round until all have answered, which in lock-step is at once.
    """

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.level, self.pin = 0.0, 0
        self.change(view)

    def change(self, view: View) -> None:
        super().change(view)
        self.upper, self.lower = inf, 0.0
        self.pinned: tuple[Floats, float] | None = None  # the offers, and the sum of the prices
        self.pace = CAUTIOUS if view.pinning else BOLD  # bold steps on stale loads overshoot
        self.gap_to_beat, self.stalled = inf, 0

    @property
    def gap(self) -> float:
        return self.upper / self.lower - 1 if self.lower > 0 else inf

    def review(self, board: Reading, role: str | None) -> Verdict:
        if role == "link":
            return Verdict({"terms": self._terms(board)})
        verdict = self._judge(board)
        self._set_pace()
        done = self.upper == 0 or self.gap <= self.view.gap * (1 - 1e-6)  # room for rounding
        return verdict._replace(notice={"aim": self._aim(board)}, done=done)

    def _terms(self, board: Reading) -> tuple[float, int, bytes | None]:
        earlier = None if self.pinned is None else self.pinned[0].tobytes()
        if self.pinned is None:
            self.pin += 1
            self.pinned = board["offer"], board["prices"][0, 0]
        return self._margin(), self.pin, earlier

    def _margin(self) -> float:
        gap = min(1.0, max(self.gap, self.view.gap / 2))
        return self.pace.margin * gap * self.lower / self.view.total_demand

    def _judge(self, board: Reading) -> Verdict:
        view, verdict, peak = self.view, Verdict(), self._peak(board)
        if peak < self.upper:
            self.upper = peak
            verdict = verdict._replace(objective=peak)
        if self.pinned is not None and (not view.pinning or board["pin"][0] == self.pin):
            (offer, total), self.pinned = self.pinned, None
            if total > 0 and (bound := float(board["cost"][0] / total)) > self.lower:
                self.lower = bound
                verdict = verdict._replace(bound=bound, proof=offer[:, 0] / total)
        return verdict

    def _peak(self, board: Reading) -> float:
        usable = self.view.capacity > 0
        return float((board["load"][usable, 0] / self.view.capacity[usable]).max(initial=0))

    def _set_pace(self) -> None:
        self.stalled += 1
        if self.gap < self.gap_to_beat:
            self.gap_to_beat, self.stalled = 0.9 * self.gap, 0
        elif self.stalled % PATIENCE == 0:
            self.pace = Pace(*((a + b) / 2 for a, b in zip(self.pace, CAUTIOUS, strict=True)))

    def _aim(self, board: Reading) -> tuple[float, ...]:
        total, priced_steps, all_steps = board["prices"][0].tolist()
        if all_steps == 0:
            self.level = (self.upper + self.lower) / 2
        else:  # raising the level lowers every price
            self.level += self.pace.steering * (total - 1) / (priced_steps or all_steps)
        self.level = min(max(self.level, self.lower), self.upper)
        # Many paths over the priced links shrink the links' steps. The balance makes up for half.
        movable = float((board["offer"][:, 0] * board["load"][:, 1]).sum())
        crowding = movable / (total * self.upper) if total * self.upper > 0 else 1.0
        balance = BALANCE * sqrt(max(1.0, crowding))
        inertia, foresight = allow_for(board.late, self.pace.inertia, self.pace.foresight)
        return self.level, self.upper, balance, inertia, foresight
