"""Maximum concurrent flow: Awerbuch, Khandekar and Rao, "Distributed algorithms for
multicommodity flow problems via approximate steepest descent framework", Figure 2.

The congestion is within 1 + O(ε) of the least possible. Where this departs from the figure:

A. The pre-flow εc/k only sets quotas. It is never routed, posted or part of the answer.
B. The paper assumes demands scaled so that the optimum is 1. Round 1 finds a scale U, at least
   the optimum: each commodity spreads its demand like a blocking flow of the whole capacities,
   and then withdraws it. That can be k times too much, and would take k times the phases. So U
   falls to the congestion of each phase's routing, which is at least the optimum too.
C. A phase ends when every commodity has routed its part, not after a fixed number of steps. The
   run ends with the first phase that takes the congestion to 1, not after T phases.
D. Lengths are divided by the largest exponential, which would otherwise overflow.
E. The answer is that of the best phase, which need not be the last.
"""

from math import inf, log

import numpy as np

from agent.kernels.blocking import loads, push_blocking_flows
from agent.kernels.paths import Paths, used_rows
from agent.program import Posts, Program, Reading, Referee, Sparse, Verdict, View

SCALING = 0  # the phase before the first


def log_m(view: View) -> float:
    """Return the paper's log m, for a network of so many arcs."""
    return max(1.0, log(view.arcs))


class Link(Program):
    """Posts its length l = m^(congestion/ε) / c."""

    def step(self, board: Reading) -> Posts:
        view, peak = self.view, board.notice.get("peak")
        capacity = np.where(view.capacity > 0, view.capacity, inf)
        exponent = 0.0 if peak is None else board["load"] / capacity - peak  # departure D
        length = np.exp(exponent * log_m(view) / view.epsilon) / capacity
        return {"length": length}


class Commodity(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.paths = Paths.none(len(view.members))
        self.phase = SCALING
        self.wanted = np.zeros(len(view.members))

    def step(self, board: Reading) -> Posts:
        view, length, phase = self.view, board["length"], board.notice["phase"]
        unlimited = np.full(len(view.members), inf)
        growth = view.epsilon**2 / log_m(view)  # also 1/T, with T the paper's number of phases
        if phase != self.phase:
            if self.phase == SCALING:
                self.paths = Paths.none(len(view.members))
            self.phase, self.wanted = phase, view.demand * growth / board.notice["scale"]
        ends = view.graph, length, view.source, view.target, self.paths
        if phase == SCALING:  # departure B
            alone, _, distance = push_blocking_flows(
                *ends, unlimited, unlimited, inf, 0.0, view.capacity
            )
            carried = np.add.reduceat(alone.rate, alone.first_path[:-1])
            share = np.repeat(view.demand / carried, np.diff(alone.first_path))
            self.paths = alone._replace(rate=alone.rate * share)
        else:
            # Step 1: quotas. Step 2: a blocking flow on (1 + ε)-shortest paths. Step 3: route it.
            pre_flow = view.epsilon * view.capacity / view.commodities  # departure A
            self.paths, self.wanted, distance = push_blocking_flows(
                *ends, self.wanted, unlimited, 1 + view.epsilon, growth, growth * pre_flow
            )
        return {
            "load": Sparse(*used_rows(loads(self.paths, len(length)))),
            "progress": ((view.demand * distance).sum(), np.count_nonzero(self.wanted)),
        }

    def answer(self) -> Paths:
        return self.paths


class Phases(Referee):
    """Counts the phases, and keeps the best of the bounds that the lengths prove."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.phase, self.scale = SCALING, 1.0
        self.routed = 0.0  # the part of its demand that each commodity has routed
        self.upper, self.lower = inf, 0.0

    def review(self, board: Reading, role: str | None) -> Verdict:
        view = self.view
        if role == "link":
            return Verdict({"phase": self.phase, "scale": self.scale})
        usable = view.capacity > 0
        peak = float((board["load"][usable] / view.capacity[usable]).max(initial=0))
        demand_distance, unfinished = board["progress"][0]
        verdict = Verdict({"peak": peak} if self.phase != SCALING else {})

        volume = (view.capacity * board["length"]).sum()
        if volume and demand_distance / volume > self.lower:  # the paper's Proposition 2.1
            self.lower = demand_distance / volume
            verdict = verdict._replace(bound=self.lower, proof=board["length"] / volume)

        if unfinished:
            return verdict
        if self.phase == SCALING:
            self.scale = congestion = peak
        else:
            congestion = self._end_phase(peak)
        verdict = verdict._replace(done=peak == 0 or (peak >= 1 and self.phase != SCALING))
        self.phase += 1
        if congestion < self.upper:
            self.upper = congestion
            verdict = verdict._replace(objective=congestion)
        return verdict

    def _end_phase(self, peak: float) -> float:
        """Return the congestion that the whole demands would cause, if routed like their parts."""
        self.routed += self.view.epsilon**2 / log_m(self.view) / self.scale
        self.scale = min(self.scale, peak / self.routed or inf)  # departure B
        return peak / self.routed
