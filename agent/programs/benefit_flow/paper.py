"""Maximum benefit flow: Awerbuch, Khandekar and Rao, Figure 3. Its links are those of Figure 2.

The benefit is within 1 + O(ε) of the most possible. Where this departs from the figure:

A. The pre-flow only sets quotas, and lengths are divided by the largest exponential.
B. α starts at the least length over benefit, where the figure's start depends on the units. A
   phase ends with its first silent step, and phases that would be silent throughout are skipped.
C. The figure has no rule for stopping. The run ends once some congestion reaches 1, and the answer
   is the best round's flow, divided by its congestion if that overshoots.
D. A cap on a commodity is one more arc of that capacity, on all of its paths and known only to it.
"""

from math import floor, inf, log

import numpy as np

from agent.kernels.blocking import loads, push_blocking_flows
from agent.kernels.paths import Paths, used_rows
from agent.kernels.sums import sum_by
from agent.program import Posts, Program, Reading, Referee, Sparse, Verdict, View
from agent.programs.concurrent_flow.paper import log_m
from agent.programs.positive_lp.columns import NO_RATIO


class Commodity(Program):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.paths = Paths.none(len(view.members))
        self.routed = np.zeros(len(view.members))

    def step(self, board: Reading) -> Posts:
        view, length = self.view, board["length"]
        alpha, peak, epsilon = board.notice["alpha"], board.notice["peak"], view.epsilon
        growth = epsilon**2 / log_m(view)
        # Departure D. With no cap, this arc has length 0 and no limit.
        cap_weight = np.exp((self.routed / view.cap - peak) * log_m(view) / epsilon)
        cap_length, cap_quota = cap_weight / view.cap, growth * (self.routed + epsilon * view.cap)
        # Each with length/benefit < α(1 + ε) routes a blocking flow within its quotas.
        ceiling = (1 + epsilon) * alpha * view.benefit - cap_length
        pre_flow = epsilon * view.capacity / view.commodities
        ends = view.graph, length, view.source, view.target, self.paths
        self.paths, _, distance = push_blocking_flows(
            *ends, cap_quota, ceiling, 1 + epsilon, growth, growth * pre_flow
        )
        owner = np.repeat(np.arange(len(distance)), np.diff(self.paths.first_path))
        self.routed = sum_by(owner, self.paths.rate, len(distance))
        paying = view.benefit > 0
        ratio = ((distance + cap_length)[paying] / view.benefit[paying]).min(initial=NO_RATIO)
        return {
            "load": Sparse(*used_rows(loads(self.paths, len(length)))),
            "sums": ((view.benefit * self.routed).sum(), cap_weight[view.cap < inf].sum()),
            "least": (ratio, -(self.routed / view.cap).max()),
        }

    def answer(self) -> Paths:
        return self.paths


class Phases(Referee):
    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.alpha = self.peak = 0.0
        self.lower, self.upper = -inf, inf

    def review(self, board: Reading, role: str | None) -> Verdict:
        view, verdict = self.view, Verdict()
        if role == "link":
            return Verdict({"alpha": self.alpha, "peak": self.peak})
        (value, caps_worth), (ratio, least_room) = board["sums"][0], board["least"][0]
        if ratio > 0:  # the paper's Proposition 3.1
            bound = ((view.capacity * board["length"]).sum() + caps_worth) / ratio
            if bound < self.upper:
                self.upper = bound
                verdict = verdict._replace(bound=bound, proof=board["length"] / ratio)

        if self.alpha == 0:  # departure B
            self.alpha = ratio
        elif ratio >= (1 + view.epsilon) * self.alpha:
            self.alpha *= (1 + view.epsilon) ** max(
                1, floor(log(ratio / self.alpha, 1 + view.epsilon))
            )
        usable = view.capacity > 0
        peak = max(-least_room, (board["load"][usable] / view.capacity[usable]).max(initial=0))
        shift_of_lengths = np.exp((self.peak - peak) * log_m(view) / view.epsilon)
        self.alpha *= shift_of_lengths
        self.peak = peak

        if value / max(1, peak) > self.lower:
            self.lower = value / max(1, peak)
            verdict = verdict._replace(objective=self.lower)
        return verdict._replace(notice={"peak": peak}, done=peak >= 1)  # departure C
