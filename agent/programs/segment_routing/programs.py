"""The links, commodities and referee of segment routing: they prove a bound, and then bid.

A demand's choice is its stops: its waypoints, and then its target as often as fills the row.
"""

import numpy as np

from agent.kernels.paths import used_rows
from agent.kernels.search import Floats, Ints
from agent.kernels.segments import spread
from agent.kernels.waypoints import best_moves, reliefs, shifts
from agent.program import Sparse
from agent.programs.concurrent_flow import fast
from agent.programs.routing.auction import Auction
from agent.programs.routing.bidder import WORTH_BIDDING, Bidder, Market, Moves
from agent.programs.routing.bidding import BiddingLink
from agent.programs.segment_routing.bound import SplitBounds, SplitCommodity

# About so many searches an iteration are shared evenly among the arcs above the target. A demand's
# chance follows its part of the load on the arc that it would relieve, so large ones always search.
SEARCHES, WIDE_SEARCHES = 2000, 12
HOPELESS = 0.15  # of its arc's last top bid: a demand that cannot gain as much does not search
THRIFT = 0.9  # on the gain of a move that makes one more policy, and of one that makes a change


class Link(BiddingLink, fast.Link):
    pass


class Commodity(Bidder, SplitCommodity):
    def plain(self) -> Ints:
        return np.repeat(self.view.target[:, None], self.view.max_segments, axis=1)

    def mended(self, choices: Ints) -> Ints:
        """Drop the policies with a waypoint that is cut off, as the routers would."""
        start, end = self.segments[:2]
        before = self._starts(choices)
        is_cut = (start[before, choices] == end[before, choices]) & (before != choices)
        is_broken = is_cut.any(axis=1) & (self.view.demand > 0)
        return np.where(is_broken[:, None], self.plain(), choices)

    def loads(self) -> Sparse:
        view, segments = self.view, self.segments
        used = (self._starts(self.choices) * len(segments[0]) + self.choices).ravel()
        traffic = np.repeat(view.demand, view.max_segments)[:, None].copy()
        return Sparse(*used_rows(spread(segments, used, traffic, view.arcs)))

    def moves(self, demands: np.ndarray, choices: Ints) -> Moves:
        view, old = self.view, self.choices[demands]
        source, amount = view.source[demands], view.demand[demands]
        changes = shifts(self.segments, source, old, choices, amount, view.arcs)
        return Moves(demands, choices, *changes)

    def search(
        self, market: Market, last_bids: Floats, may_move: np.ndarray, luck: Floats
    ) -> tuple[Moves, Floats] | None:
        view, segments, costs = self.view, self.segments, market[:4]
        relief, arc, part = reliefs(segments, costs, view.source, self.choices, view.demand)
        if not relief.any():
            return None
        relief -= market.toll_rate * view.demand * self.distance  # which no list avoids
        chance = part / max(1, int(np.count_nonzero(market.level > 1)))
        is_hopeful = may_move & (relief > HOPELESS * last_bids[arc]) & (luck < SEARCHES * chance)
        some = np.flatnonzero(is_hopeful)
        some = some[np.argsort(-relief[some], kind="stable")]
        # A wide search costs as much as a hundred others, so it is for arcs that have been stuck.
        widely = (market.weight[arc] > market.weight.min()) & (luck < WIDE_SEARCHES * chance)
        stops = self.choices[some]
        demands = view.source[some], stops, view.demand[some]
        prospects = relief[some], arc[some], widely[some]
        gain = best_moves(segments, costs, view.length, demands, prospects, WORTH_BIDDING)
        for unchanged in (self.plain(), self.at_start):
            gain[(self.choices[some] == unchanged[some]).all(axis=1)] *= THRIFT
        return self.moves(some[gain > 0], stops[gain > 0]), gain[gain > 0]

    def _starts(self, stops: Ints) -> Ints:
        return np.concatenate([self.view.source[:, None], stops[:, :-1]], axis=1)


class Referee(Auction, SplitBounds):
    pass
