"""The links, commodities and referee of segment routing: they prove a bound, and then bid.

A demand's choice is its stops: its waypoints, and then its target as often as fills the row.
"""

import numpy as np

from agent.kernels.paths import used_rows
from agent.kernels.search import Floats, Ints
from agent.kernels.segments import cheapest_starts, segment_offers, spread
from agent.kernels.waypoints import best_moves, marginal_prices, reliefs, shifts
from agent.program import Sparse
from agent.programs.concurrent_flow import fast
from agent.programs.routing.bidder import WORTH_BIDDING, Moves
from agent.programs.routing.bidding import BiddingLink
from agent.programs.segment_routing.auction import Auction
from agent.programs.segment_routing.bidder import Market, PolicyBidder
from agent.programs.segment_routing.bound import SplitBounds, SplitCommodity

# About so many searches an iteration are shared evenly among the arcs above the target. A wide one
# costs as much as fifty others, so it is for the large demands on arcs that have been stuck.
SEARCHES, WIDE_SEARCHES = 1000, 6
HOPELESS = 0.15  # of its arc's last top bid: a demand that cannot gain as much does not search
THRIFT = 0.9  # on the gain of a move that makes one more policy, and of one that makes a change


class Link(BiddingLink, fast.Link):
    pass


class Commodity(PolicyBidder, SplitCommodity):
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
        view, segments, costs = self.view, self.segments, tuple(market)
        relief, arc, part = reliefs(segments, costs, view.source, self.choices, view.demand)
        if not len(some := np.flatnonzero(may_move & (relief > HOPELESS * last_bids[arc]))):
            return None
        # Costs are convex, so no demand gains more than it would at the marginal prices.
        price = self.price_table(segment_offers(segments, marginal_prices(costs)))
        ends = view.source[some], view.target[some]
        hints, least = cheapest_starts(price, view.max_segments, *ends)
        paid = price[self._starts(self.choices)[some], self.choices[some]].sum(axis=1)
        relief[some] = np.minimum(relief[some], view.demand[some] * (paid * (1 - 1e-9) - least))
        crowd = np.count_nonzero(market.level > 1)
        quota = SEARCHES * len(view.members) / view.demands / crowd
        chosen = _drawn(
            relief[some] - HOPELESS * last_bids[arc[some]], arc[some], luck[some], quota
        )
        chosen = chosen[np.argsort(-relief[some[chosen]], kind="stable")]
        some, stops = some[chosen], self.choices[some[chosen]]
        hubs = np.concatenate([view.source[some, None], stops, hints[chosen]], axis=1)
        is_stuck = market.weight[arc[some]] > market.weight.min()
        widely = is_stuck & (luck[some] * crowd < WIDE_SEARCHES * part[some])
        demands = view.source[some], stops, view.demand[some]
        prospects = relief[some], arc[some], hubs, widely
        gain = best_moves(segments, costs, view.length, demands, prospects, WORTH_BIDDING)
        for unchanged in (self.plain(), self.at_start):
            gain[(self.choices[some] == unchanged[some]).all(axis=1)] *= THRIFT
        return self.moves(some[gain > 0], stops[gain > 0]), gain[gain > 0]

    def _starts(self, stops: Ints) -> Ints:
        return np.concatenate([self.view.source[:, None], stops[:, :-1]], axis=1)


def _drawn(hope: Floats, arc: Ints, luck: Floats, quota: float) -> np.ndarray:
    """Draw a quota of the demands on each arc, with chances that follow their hopes, if any."""
    hopeful = np.flatnonzero(hope > 0)
    order = hopeful[np.lexsort((luck[hopeful] / hope[hopeful], arc[hopeful]))]
    return order[np.arange(len(order)) - arc[order].searchsorted(arc[order]) < quota]


class Referee(Auction, SplitBounds):
    pass
