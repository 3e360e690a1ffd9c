"""Link measurement: Awerbuch and Khandekar, "Minimizing the total cost of network measurements in
a distributed manner: a primal-dual approach", Figures 1 and 2.

The cost is within 1 + O(ε) of the least possible. Where this departs from the figures:

A. There is no pre-flow: δ is only the least quota. It is β/k, as the printed one lets a single step
   change a reward by far more than 1 + ε.
B. A link's requirement is 0 once it is covered, and the run ends when all are. The printed number
   of phases leaves some short.
C. α starts where the first walk just pays. A phase ends with its first silent step, and phases that
   would be silent throughout are skipped.
D. Walks have at most L hops, not exactly L − 1, and count each crossing of an arc.
E. A commodity works out its own quotas, which depend only on its own flow.
F. Requirements are divided by the largest, which would otherwise underflow.
"""

from math import floor, inf, log

import numpy as np

from agent.kernels import kernel
from agent.kernels.blocking import append_path, find_path, loads
from agent.kernels.paths import Paths, used_rows, with_room
from agent.kernels.search import Floats, Graph, Ints
from agent.kernels.walks import best_walk, best_walks
from agent.program import Posts, Program, Reading, Referee, Sparse, Verdict, View


def log_mb(view: View) -> float:
    """B is the dearest probe over the cheapest."""
    return max(1.0, log(view.arcs * view.most_cost / view.least_cost))


class Link(Program):
    """Figure 1: posts its requirement r = (mB)^(−cover/ε). Its reward is (1 + ε)·α·r."""

    def step(self, board: Reading) -> Posts:
        view, cover = self.view, board["cover"]
        above_least = np.maximum(0, cover - board.notice.get("least", 0.0))  # departure F
        requirement = np.exp(-above_least * log_mb(view) / view.epsilon)
        return {"requirement": requirement * (view.needed & (cover < 1))}  # departure B


class Commodity(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.walks = Paths.none(len(view.members))

    def step(self, board: Reading) -> Posts:
        view, requirement = self.view, board["requirement"]
        beta = view.epsilon**2 / log_mb(view)
        task = view.graph, view.hops, view.source, view.target, view.cost, self.walks
        worth = (1 + view.epsilon) * board.notice["alpha"]
        self.walks, ratio, cost = _push(*task, requirement, worth, beta, beta / view.commodities)
        return {
            "cover": Sparse(*used_rows(loads(self.walks, len(requirement)))),
            "cost": cost,
            "most": ratio,
        }

    def answer(self) -> Paths:
        return self.walks


@kernel
def _push(
    graph: Graph,
    hops: int,
    source: Ints,
    target: Ints,
    cost: Floats,
    held: Paths,
    requirement: Floats,
    worth: float,
    beta: float,
    delta: float,
) -> tuple[Paths, float, float]:
    """Figure 2. Returns the walks, the best ratio of requirement to cost, and their cost."""
    first_path, first_arc = np.zeros(len(source) + 1, np.int64), np.zeros(1, np.int64)
    arcs, rate, crossings = np.empty(0, np.int32), np.empty(0), np.zeros(len(requirement))
    walks, ratio, total = 0, 0.0, 0.0
    for i in range(len(source)):
        most = walks + held.first_path[i + 1] - held.first_path[i] + len(requirement)
        first_arc, rate = with_room(first_arc, most + 1), with_room(rate, most)
        quota = np.zeros(len(requirement))
        for p in range(held.first_path[i], held.first_path[i + 1]):
            walk = held.arcs[held.first_arc[p] : held.first_arc[p + 1]]
            arcs, rate[walks] = append_path(arcs, first_arc, walks, walk), held.rate[p]
            walks += 1
            for arc in walk:
                quota[arc] += beta * held.rate[p]
        for arc in range(len(quota)):
            quota[arc] = max(quota[arc], delta)

        open_requirement = requirement.copy()
        while True:  # while there is a profitable walk with some quota left on all its arcs
            gain, via = best_walks(graph, open_requirement, source[i], hops)
            best, walk = best_walk(graph, gain, via, target[i])
            ratio = max(ratio, best / cost[i])
            if not worth * best > cost[i]:
                break
            amount, tightest = np.inf, 0
            for arc in walk:
                crossings[arc] += 1
            for arc in walk:
                if quota[arc] / crossings[arc] < amount:
                    amount, tightest = quota[arc] / crossings[arc], arc
            for arc in walk:
                quota[arc], crossings[arc] = quota[arc] - amount, 0
                if arc == tightest or quota[arc] <= 0:  # whatever rounding leaves on the tightest
                    open_requirement[arc] = -np.inf
            p = find_path(arcs, first_arc, first_path[i], walks, walk)
            if p == walks:
                arcs, rate[p] = append_path(arcs, first_arc, walks, walk), 0.0
                walks += 1
            rate[p] += amount
        first_path[i + 1] = walks
        for p in range(first_path[i], walks):
            total += cost[i] * rate[p]
    return (
        Paths(first_path, first_arc[: walks + 1], arcs[: first_arc[walks]], rate[:walks]),
        ratio,
        total,
    )


class Phases(Referee):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.alpha = self.least = self.lower = 0.0
        self.upper = inf

    def review(self, board: Reading, role: str | None) -> Verdict:
        if role == "link":
            return Verdict({"alpha": self.alpha})
        view, verdict, ratio = self.view, Verdict(), board["most"][0]
        if (bound := board["requirement"].sum() / ratio) > self.lower:
            self.lower = bound
            verdict = verdict._replace(bound=bound, proof=board["requirement"] / ratio)

        growth = 1 + view.epsilon
        if self.alpha == 0:  # departure C
            self.alpha = 1 / ratio
        elif growth * self.alpha * ratio <= 1:
            self.alpha *= growth ** max(1, floor(-log(self.alpha * ratio, growth)))
        least = board["cover"][view.needed].min()
        self.alpha *= np.exp((self.least - least) * log_mb(view) / view.epsilon)  # as r shifts
        self.least = least

        if least > 0 and board["cost"][0] / least < self.upper:
            self.upper = board["cost"][0] / least
            verdict = verdict._replace(objective=self.upper)
        return verdict._replace(notice={"least": least}, done=least >= 1)
