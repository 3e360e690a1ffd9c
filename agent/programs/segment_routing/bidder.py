"""How the demands of segment routing bid: to relieve an arc, or to take back a change."""

from typing import Any, NamedTuple

import numpy as np

from agent.kernels.search import Floats, Ints
from agent.program import Posts, Reading, Sparse, View
from agent.programs.routing.bidder import Bidder, Bids, Moves, largest
from agent.programs.routing.bidding import RELIEVE, REVERT, ROUNDING, Order, scale_of

LIGHTEST = 0.003  # of the heaviest weight, or traffic would pile up on arcs that were never stuck


class Market(NamedTuple):
    """The arcs as a bidder sees them. `congestion.added_cost` says what load on them costs."""

    level: Floats  # utilisation over the target
    scale: Floats  # the level that a unit of load adds
    weight: Floats
    # For a unit of load. A routing can be near the bound only if little of its traffic pays more,
    # at the bound's prices, than it must.
    toll: Floats


class PolicyBidder(Bidder):
    """Holds one choice for each of its demands, as a row of numbers, and bids to change it.

    It is mixed in before the program that proves the bound. Its view has the arcs' capacities, a
    seed, and its choices `in_place`. After a change, the best answer so far is the one in place.
    """

    is_unposted: bool  # the load of its choices

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.kept = view.in_place
        self._start_from_kept()

    def change(self, view: View) -> None:
        super().change(view)
        self._start_from_kept()

    def answer(self) -> Ints:
        return self.choices

    # What a problem supplies.

    def plain(self) -> Ints:
        """Return the choices that cost the operator nothing. The referee may limit the others."""
        raise NotImplementedError

    def mended(self, choices: Ints) -> Ints:
        """Return some choices for all demands, with others for those that the network now lacks."""
        raise NotImplementedError

    def loads(self) -> Sparse:
        """Return the load that the present choices put on the arcs."""
        raise NotImplementedError

    def moves(self, demands: np.ndarray, choices: Ints) -> Moves:
        """Work out how other choices for some demands would change the loads."""
        raise NotImplementedError

    def search(
        self, market: Market, last_bids: Floats, may_move: np.ndarray, luck: Floats
    ) -> tuple[Moves, Floats] | None:
        """Find moves that relieve arcs above the target, each with its gain.

        `last_bids` has each arc's top bid of the last iteration, and `luck` a seeded number between
        0 and 1 for each demand.
        """
        raise NotImplementedError

    def step(self, board: Reading) -> Posts:
        posts: dict[str, Any] = {}
        if "order" not in board.notice:
            posts |= super().step(board)
        elif order := self.new_order(board):
            if order.keep:
                self.kept = self.choices
            posts |= self.obey(board, order)
        if self.is_unposted:
            census = self._differ(self.plain()).sum(), self._differ(self.in_place).sum()
            posts |= {"carried": self.loads(), "census": census}
            self.is_unposted = False
        return posts

    def _start_from_kept(self) -> None:
        self.choices = self.in_place = self.at_start = self.kept = self.mended(self.kept)
        self.is_unposted = True

    def _differ(self, choices: Ints) -> np.ndarray:
        return (self.choices != choices).any(axis=1)

    def _market(self, board: Reading, order: Order) -> Market:
        scale = scale_of(self.view.capacity, order.target)
        weight, price = 1 + board["ruling"][:, 0], board["offer"][:, 0]
        worth = np.divide(price, scale, out=np.zeros(len(scale)), where=scale > 0)
        part = worth / (worth.sum() or 1)
        # By the geometric mean, so that an arc which stays stuck comes to outweigh the tolls.
        rate = order.toll * float(
            np.exp((part * np.log(weight)).sum()) / ((part * worth).sum() or 1)
        )
        weight = np.maximum(weight, LIGHTEST * weight.max())
        return Market(board["carried"] * scale, scale, weight, rate * price)

    def bid(self, board: Reading, order: Order) -> Bids | None:
        may_move = self._differ(self.plain()) | (order.room >= 1)
        if order.iteration == 0:
            self.at_start = self.choices
        bid = self._bid_to_relieve if order.aim == RELIEVE else self._bid_to_go_back
        return bid(board, order, may_move)

    def _bid_to_relieve(self, board: Reading, order: Order, may_move: np.ndarray) -> Bids | None:
        market, luck = self._market(board, order), self.luck(order)
        last_bids = np.maximum(board["bids"], 0) if order.iteration else np.zeros(len(market.level))
        if (found := self.search(market, last_bids, may_move, luck)) is None:
            return None
        moves, gain = found
        cleared = np.minimum(-moves.change * market.scale[moves.arc], market.level[moves.arc] - 1)
        arc, relief = largest(moves, market.weight[moves.arc] * cleared)
        gain = np.where(relief > 0, gain * (1 + 1e-6 * luck[moves.demands]), 0.0)  # no ties
        return self._bids(order, moves, gain, arc)

    def _bid_to_go_back(self, board: Reading, order: Order, may_move: np.ndarray) -> Bids | None:
        """Bid for the moves that fit. The less room one takes, the likelier it is to go first."""
        wanted = self.in_place if order.aim == REVERT else self.plain()
        if not len(demands := np.flatnonzero(self._differ(wanted) & may_move)):
            return None
        moves, scale = (
            self.moves(demands, wanted[demands]),
            scale_of(self.view.capacity, order.target),
        )
        rise, room = (
            moves.change * scale[moves.arc],
            ROUNDING - (board["carried"] * scale)[moves.arc],
        )
        arc, taken = largest(moves, rise / np.maximum(room, 1e-100))
        gain = np.where(taken <= 1, 1 / (1e-9 + self.luck(order)[demands] * (1e-3 + taken)), 0.0)
        return self._bids(order, moves, gain, arc)

    def _bids(self, order: Order, moves: Moves, gain: Floats, arc: Ints) -> Bids:
        """Make bids, of which those that give up a plain choice take the referee's room."""
        relieves, opens = np.full(len(gain), order.aim == RELIEVE), ~self._differ(self.plain())
        return Bids(moves, gain, arc, relieves, opens[moves.demands].astype(float))

    def make(self, moves: Moves, goes: np.ndarray) -> None:
        self.choices, self.is_unposted = self.choices.copy(), True
        self.choices[moves.demands[goes]] = moves.choices[goes]

    def start_over(self, order: Order) -> None:
        self.choices, self.is_unposted = self.kept, True
