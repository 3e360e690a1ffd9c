"""Link measurement, min Σ cost × rate with every arc covered once, by a primal-dual iteration.

Each link offers a reward that rises while it is under-covered. Each commodity moves the rates of
its walks by their profit, and adds its best walk if that pays.
See docs/background/link-measurement.md.
"""

from math import inf

import numpy as np

from agent.kernels import kernel
from agent.kernels.blocking import append_path, find_path
from agent.kernels.paths import Paths, used_rows
from agent.kernels.search import Floats, Graph, Ints
from agent.kernels.walks import best_walk, best_walks
from agent.program import Posts, Program, Reading, Referee, Sparse, Verdict, View
from agent.programs.lateness import allow_for

BALANCE = 0.5  # σ: larger moves rewards faster and rates more slowly
WEIGHT_FLOOR = 3.0  # κ: lets a reward of zero move again
DAMPING = 0.5  # a: bounds the step of a link that no walk covers
PATIENCE = 100  # rounds in which the gap must shrink by a tenth, or the rates' steps shrink
MOST_INERTIA = 3.0
# No optimum has a rate above 1, or a reward above the highest cost. These limits lie beyond that,
# and keep both from growing without end against a late agent's stale post.
MOST_RATE, MOST_REWARD = 2.0, 10.0

REWARD, WEIGHT, SHARE = range(3)
COVER, MOVABLE, USERS = range(3)


class Link(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.reward = view.needed * view.least_cost / view.hops
        self.cover = np.zeros(len(view.members))

    def step(self, board: Reading) -> Posts:
        view, use = self.view, board["use"]
        floor, inertia, foresight = board.notice.get("aim", (view.least_cost / view.hops, 1.0, 1.0))
        if board.round > 1:
            step = BALANCE * (self.reward + WEIGHT_FLOOR * floor) / (use[:, MOVABLE] + DAMPING)
            shortfall = 1 - use[:, COVER] - foresight * (use[:, COVER] - self.cover)
            most = view.needed * MOST_REWARD * view.most_cost
            self.reward = np.clip(self.reward + step * shortfall, 0, most)
            self.cover = use[:, COVER].copy()
        weight = inertia * BALANCE * (self.reward + WEIGHT_FLOOR * floor)
        users = np.maximum(1, use[:, USERS]) if board.round > 1 else view.commodities + 0 * weight
        return {"offer": np.column_stack([self.reward, weight, 1 / users])}


class Commodity(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.walks = Paths.none(len(view.members))
        self.pin = 0

    def step(self, board: Reading) -> Posts:
        view, offer = self.view, board["offer"]
        pin, pinned = board.notice["pin"]
        task = view.graph, view.hops, view.source, view.target, view.cost, self.walks
        self.walks, ratio = _extend(*task, offer[:, REWARD].copy())
        arcs, use, cost = _move(self.walks, offer, view.cost)
        posts = {"use": Sparse(arcs, use), "cost": cost}
        if pin == self.pin:
            return posts
        if pinned is not None:  # the referee still waits for ratios at earlier rewards
            ratio = _extend(*task, np.frombuffer(pinned).copy())[1]
        self.pin = pin
        return posts | {"most": (ratio, -pin)}

    def answer(self) -> Paths:
        return self.walks


@kernel
def _extend(
    graph: Graph, hops: int, source: Ints, target: Ints, cost: Floats, held: Paths, reward: Floats
) -> tuple[Paths, float]:
    """Return the walks in use, and each best one that pays, at rate 0. Also the most reward over
    cost."""
    most = len(held.rate) + len(source)
    first_path, first_arc = np.zeros(len(source) + 1, np.int64), np.zeros(most + 1, np.int64)
    arcs, rate = np.empty(most * hops, np.int32), np.zeros(most)
    gain, via = best_walks(graph, reward, source[0], hops)
    walks, ratio = 0, 0.0
    for i in range(len(source)):
        if i and source[i] != source[i - 1]:
            gain, via = best_walks(graph, reward, source[i], hops)
        for p in range(held.first_path[i], held.first_path[i + 1]):
            if held.rate[p] > 0:
                append_path(
                    arcs, first_arc, walks, held.arcs[held.first_arc[p] : held.first_arc[p + 1]]
                )
                rate[walks] = held.rate[p]
                walks += 1
        best, walk = best_walk(graph, gain, via, target[i])
        ratio = max(ratio, best / cost[i])
        if best >= cost[i] and find_path(arcs, first_arc, first_path[i], walks, walk) == walks:
            append_path(arcs, first_arc, walks, walk)
            walks += 1
        first_path[i + 1] = walks
    return Paths(first_path, first_arc[: walks + 1], arcs[: first_arc[walks]], rate[:walks]), ratio


@kernel
def _move(walks: Paths, offer: Floats, cost: Floats) -> tuple[Ints, Floats, float]:
    """Move the walks' rates.

    In place. Returns the post of their use, which counts every crossing, and their cost.
    """
    first_path, first_arc, arcs, rate = walks
    use, total = np.zeros((len(offer), 3)), 0.0
    for i in range(len(cost)):
        for p in range(first_path[i], first_path[i + 1]):
            reward, weight, share = 0.0, 0.0, np.inf
            for arc in arcs[first_arc[p] : first_arc[p + 1]]:
                reward, weight = reward + offer[arc, REWARD], weight + offer[arc, WEIGHT]
                share = min(share, offer[arc, SHARE])
            size = rate[p] + share
            rate[p] = min(max(0.0, rate[p] + size * (reward - cost[i]) / weight), MOST_RATE)
            total += cost[i] * rate[p]
            for arc in arcs[first_arc[p] : first_arc[p + 1]]:
                use[arc, COVER] += rate[p]
                use[arc, MOVABLE] += size
                use[arc, USERS] += 1
    used, rows = used_rows(use)
    return used, rows, total


class Bounds(Referee):
    """Rates divided by the least cover are a schedule, and rewards divided by the best ratio of
    reward to cost prove a bound. For that, rewards are pinned until all have answered."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.upper, self.lower = inf, 0.0
        self.pin = 0
        self.pinned: Floats | None = None
        self.inertia, self.gap_to_beat, self.stalled = 1.0, inf, 0

    def review(self, board: Reading, role: str | None) -> Verdict:
        if role == "link":
            earlier = None if self.pinned is None else self.pinned.tobytes()
            if self.pinned is None:
                self.pin, self.pinned = self.pin + 1, board["offer"][:, REWARD].copy()
            return Verdict({"pin": (self.pin, earlier)})
        verdict = self._judge(board)
        gap = self.upper / self.lower - 1 if self.lower else inf
        self.stalled += 1
        if gap < self.gap_to_beat:
            self.gap_to_beat, self.stalled = 0.9 * gap, 0
        elif self.stalled % PATIENCE == 0:
            self.inertia = min(MOST_INERTIA, 1.25 * self.inertia)
        floor = self.lower / self.view.needed.sum() or self.view.least_cost / self.view.hops
        done = gap <= self.view.gap * (1 - 1e-6)  # room for rounding
        aim = float(floor), *allow_for(board.late, self.inertia)
        return verdict._replace(notice={"aim": aim}, done=done)

    def _judge(self, board: Reading) -> Verdict:
        verdict, least_cover = Verdict(), board["use"][self.view.needed, COVER].min()
        if least_cover > 0 and (cost := float(board["cost"][0] / least_cover)) < self.upper:
            self.upper = cost
            verdict = verdict._replace(objective=cost)
        ratio, oldest_pin = board["most"][0]
        if self.pinned is not None and -oldest_pin == self.pin:
            rewards, self.pinned = self.pinned, None
            if ratio > 0 and (bound := float(rewards.sum() / ratio)) > self.lower:
                self.lower = bound
                verdict = verdict._replace(bound=bound, proof=rewards / ratio)
        return verdict
