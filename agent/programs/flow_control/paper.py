"""Positive linear programs: Bartal, Byers and Raz, "Global optimization using local information
with applications to flow control", under a global clock. paper_free.py does without one.

The rates are feasible throughout, and end within r + (1 + ε)² of the optimum. The programs work on
the standard form, max Σy with Σ a·y ≤ 1 on each row. Where this departs from Figures 1 and 2:

A. Routers use x = exp(φλ)/ψ, as in Figure 1. Figure 2 lacks the φ.
B. ψ is kept as its logarithm, as exp(φ) overflows for small ε.
C. The special form of §5.2 changes only entries that are not zero.
D. In the trials of §5.3 a whole group shares one estimate c of its optimum, M^−(pt+q), and a
   connection that any router rejects withdraws from all. The p trials run side by side, and each
   goes through the phases at its own pace.
"""

from math import ceil, floor, inf, log
from typing import NamedTuple

import numpy as np

from agent.kernels.search import Floats
from agent.program import Posts, Program, Reading, Referee, Verdict, View
from agent.programs.positive_lp.columns import Entries, dual_bound, dual_terms, top_up, top_ups

LARGEST_EXPONENT = 50.0  # any weight above 1/(smallest entry) stops a connection just as well


class Constants(NamedTuple):
    epsilon: float
    phi: float
    log_first_psi: float
    phases: int
    log_gamma: float

    @classmethod
    def of(cls, epsilon: float, r: float, rows: int, log_gamma: float) -> "Constants":
        """Do Initialize() of Figure 1. γ bounds the largest entry over the smallest."""
        delta, rho = (1 + epsilon) ** 2, 1 / r
        q = rho * (log(6 * rows) + log_gamma + epsilon)
        phi = (r + delta) * (q + rho * log(q + rho * log(2 * rho * q)))
        log_growth = log(6 * phi / (r + delta)) + delta * phi / (r + delta)  # of ψ_F over m
        return cls(epsilon, phi, log(rows), floor(log_growth / log(1 + epsilon)) + 1, log_gamma)

    def weight(self, load: Floats, phase: int | Floats) -> Floats:
        """Return the weight x, by departures A and B."""
        log_psi = self.log_first_psi + phase * log(1 + self.epsilon)
        return np.exp(np.minimum(self.phi * load - log_psi, self.log_gamma + LARGEST_EXPONENT))

    def first_rate(self, crowd: Floats) -> Floats:
        """Compute a connection's first rate from n, the largest sum of entries on any of a
        connection's routers."""
        return np.divide(
            self.epsilon / self.phi, crowd, out=np.zeros(np.shape(crowd)), where=crowd > 0
        )

    @property
    def pump(self) -> float:
        return 1 + self.epsilon / self.phi


def trial_count(epsilon: float) -> int:
    """Return how many trials run side by side."""
    return ceil(1 / epsilon - 1e-9)


def trial_scale(view: View, group: Floats) -> Floats:
    """ν = m/(cε) for each trial q (the last axis), given its group t."""
    trials = group.shape[-1]
    with np.errstate(over="ignore"):
        return view.base ** (trials * group + np.arange(trials) + 1.0)


def in_special_form(view: View, standard: Floats, scale: Floats | float) -> Floats:
    """Return the entries that the algorithm runs on, between 1/γ and 1. Departure C."""
    return np.clip(standard / scale, np.exp(-view.constants.log_gamma), 1)


class Router(Program):
    def step(self, board: Reading) -> Posts:
        load = board["load"].reshape(len(self.view.members), -1)
        if (phase := board.notice.get("phase")) is None:
            return {}
        weight = self.view.constants.weight(load, np.array(phase))
        scale = self.view.scale or trial_scale(self.view, board["group"].reshape(load.shape))
        # Beside the weights goes their worth as one price in the standard form, for the bound.
        return {"weight": np.c_[weight, (weight / scale).mean(axis=1)]}


class Connection(Program):
    """Its rates have one column for each trial, and just one with no trials."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.standard = Entries.of(view)
        self.largest = self.standard.most(self.standard.value, 0.0)
        self.scale = np.full((len(view.members), view.trials), view.scale or 1.0)
        self.group = self.rate = np.zeros_like(self.scale)
        self.forms: list[Entries] = []

    def step(self, board: Reading) -> Posts:
        setting_up = [self._announce, self._start]
        if self.view.scale is None:
            setting_up = [self._estimate, self._choose_groups, *setting_up]
        if board.round <= len(setting_up):
            return setting_up[board.round - 1](board)
        weight = board["weight"][self.standard.row]
        alpha = np.column_stack([form.dot(weight[:, q]) for q, form in enumerate(self.forms)])
        pumped = (alpha < 1) & (self.rate > 0)
        self.rate = np.where(pumped, self.rate * self.view.constants.pump, self.rate)
        cap = np.divide(1, self.largest, out=np.zeros(len(alpha)), where=self.largest > 0)
        benefit, price = np.ones(len(cap)), self.standard.dot(weight[:, -1])
        slack, ratio = dual_terms(benefit, cap, price)
        sums = slack, self.answer().sum(), *pumped.sum(axis=0)
        posts = {"load": self._loads(self.rate), "sums": sums, "least": ratio}
        return {**posts, **top_up(self.view, benefit, price)}

    def _estimate(self, board: Reading) -> Posts:
        """§5.3: the board forms each router's β, the least of its connections' largest entries."""
        return {"beta": self._least_on_rows(self.largest)}

    def _choose_groups(self, board: Reading) -> Posts:
        beta = self.standard.least(board["beta"][self.standard.row])
        level = np.log(np.where(beta < inf, beta, 1))[:, None] / log(self.view.base)
        self.group = np.floor((level - np.arange(self.view.trials)) / self.view.trials) + 1
        self.scale = trial_scale(self.view, self.group)
        return {"group": np.column_stack([self._least_on_rows(t) for t in self.group.T])}

    def _announce(self, board: Reading) -> Posts:
        """Make the first post.

        Rates of 1 give each router its ñ.
        """
        entries, self.rate = self.standard, np.ones_like(self.scale)
        if self.view.scale is None:  # departure D: a router admits only its lowest group
            lowest = board["group"].reshape(entries.rows, self.view.trials)[entries.row]
            self.rate *= self.group == np.column_stack([entries.least(t) for t in lowest.T])
        self.forms = [
            entries._replace(value=in_special_form(self.view, entries.value, scale[entries.column]))
            for scale in self.scale.T
        ]
        return {"load": self._loads(self.rate)}

    def _start(self, board: Reading) -> Posts:
        crowds = board["load"].reshape(self.standard.rows, self.view.trials)[self.standard.row]
        crowd = np.column_stack([self.standard.most(n, 0.0) for n in crowds.T])
        self.rate = self.rate * self.view.constants.first_rate(crowd)
        return {"load": self._loads(self.rate)}

    def _loads(self, rate: Floats) -> Floats:
        return np.column_stack([form.spread(y) for form, y in zip(self.forms, rate.T, strict=True)])

    def _least_on_rows(self, by_column: Floats) -> Floats:
        least = np.full(self.standard.rows, inf)
        np.minimum.at(least, self.standard.row, by_column[self.standard.column])
        return least

    def answer(self) -> Floats:
        """Back in the standard form. A connection whose entry had to be cut down gets nothing."""
        return (self.rate / self.scale * (self.largest[:, None] <= self.scale)).mean(axis=1)


class Phases(Referee):
    """Ends a trial's phase when no connection has pumped in it."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.ended, self.upper = np.zeros(1), inf  # phases, for each trial

    def review(self, board: Reading, role: str | None) -> Verdict:
        view, setting_up = self.view, 2 if self.view.scale else 4
        if role == view.rows or board.round < setting_up:
            return Verdict()
        if board.round == setting_up:
            return Verdict({"phase": self.ended.tolist()})
        (slack, value, *pumped), phases = board["sums"][0], view.constants.phases
        self.ended = self.ended + np.equal(pumped, 0)
        phase = np.minimum(self.ended, phases - 1).tolist()  # a trial that is done stands still
        verdict = Verdict({"phase": phase}, value, done=bool(self.ended.min() >= phases))
        prices, raised = board["weight"][:, -1], top_ups(view, board)
        bound, proof = dual_bound(np.ones(len(prices)), prices, slack, board["least"][0], raised)
        if bound < self.upper:
            self.upper = bound
            return verdict._replace(bound=bound, proof=proof)
        return verdict
