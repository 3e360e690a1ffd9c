"""Revision 2 of what the referee of a deployable run asks of the commodities."""

from math import inf
from typing import NamedTuple

import numpy as np

from agent.kernels.choices import ROUNDING, distances
from agent.kernels.forest import Forest, Held, sums_along
from agent.kernels.rounding import round_off
from agent.kernels.search import Floats
from agent.kernels.sums import sum_by
from agent.program import Reading, View
from agent.programs.routing.holder import PathHolder
from agent.programs.superseded.survey_2 import survey

# The stages: the best objective; the same within max_stretch; the least delay; few paths; done.
OPTIMISE, RESTRICT, SHORTEN, ROUND, REST = range(5)

# A commodity that has all the paths that it may hold can only jump to a new one. Large jumps upset
# the links, so the largest such commodities want this many times the usual margin.
RELUCTANCE = 500.0


class Rules(NamedTuple):
    stage: int
    delay_price: float  # θ: the price of a unit of delay
    pinned_delay_price: float  # the θ that goes with the pinned prices
    strict: bool  # keep to max_paths and max_stretch, and leave no slivers
    threshold: float  # commodities up to this size take one path
    large: float  # the size of a large commodity, before there is a threshold
    kept: int  # the round of the best answer so far


class DeployableCommodity(PathHolder):
    """The parts of a deployable step that do not depend on the objective."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.least = self._least_delays()
        self.handicap = 1 + self._draw(0)  # so that equal demands do not all go in one wave
        self.reluctance = np.ones(len(self.least))  # times the usual margin for a new path
        self.best: Held | None = None
        self.round = 0

    def change(self, view: View) -> None:
        super().change(view)
        self.least, self.best = self._least_delays(), None

    def read_rules(self, board: Reading) -> tuple[Rules, float]:
        """Read the rules, and drop the paths that they forbid. Also returns the most stretch."""
        rules = Rules(*board.notice["rules"])
        if rules.kept == self.round:
            self.best = self.answer()
        self.round = board.round
        if not rules.strict:
            self.reluctance = np.ones(len(self.least))
        if rules.stage == REST:
            self.paths = self.best or self.paths
        stretch = self.view.max_stretch if rules.strict or rules.stage >= RESTRICT else inf
        if stretch < inf:
            longest = stretch * ROUNDING * self.for_paths(self.least)
            self.abandon(sums_along(self.paths, self.view.delay) > longest)
        return rules, stretch

    def pinned_distances(self, price: Floats, rules: Rules) -> Floats:
        """Find the distances at the pinned prices.

        The first stage proves its bound for all paths, whatever the limits.
        """
        stretch = self.view.max_stretch if rules.stage >= RESTRICT else inf
        return distances(self.choices, price + rules.pinned_delay_price * self.view.delay, stretch)

    def round_off(self, traffic: Floats, rules: Rules) -> None:
        """Round the new rates in place, given each path's traffic."""
        paths, count = Forest(*self.paths), len(self.least)
        owner = self.for_paths(np.arange(count))
        size = sum_by(owner, traffic, count) * self.handicap
        most_paths = np.where(size <= rules.threshold, 1.0, self.view.max_paths)
        round_off(paths.first_path, paths.rate, most_paths, self._draw(self.round))
        is_full = sum_by(owner, paths.rate > 0, count) >= most_paths
        weight = np.minimum(size / (rules.threshold or rules.large), 1)
        self.reluctance = 1 + RELUCTANCE * weight * is_full

    def survey(self, traffic: Floats) -> Floats:
        view, first_path = self.view, Forest(*self.paths).first_path
        delay = sums_along(self.paths, view.delay)
        limits = view.max_paths, view.max_stretch * ROUNDING
        return survey(first_path, traffic, delay, self.least, self.handicap, *limits)

    def for_paths(self, by_commodity: np.ndarray) -> np.ndarray:
        return np.repeat(by_commodity, np.diff(Forest(*self.paths).first_path))

    def _least_delays(self) -> Floats:
        """Find each commodity's least delay over all paths, not only those within max_hops or the
        tunnels."""
        view, graph = self.view, tuple(self.view.graph._replace(max_hops=0))
        return distances((graph, view.source, view.target, None), view.delay, inf)

    def _draw(self, round: int) -> Floats:
        members = self.view.members
        return np.random.default_rng([self.view.seed, members[0], round]).random(len(members))
