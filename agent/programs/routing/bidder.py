"""The commodities' side of bidding, apart from which moves there are. See bidding.py."""

from typing import Any, NamedTuple

import numpy as np

from agent.kernels.search import Floats, Ints
from agent.kernels.sums import sum_by
from agent.program import Posts, Program, Reading, Sparse, View
from agent.programs.routing.bidding import (
    BID,
    CLAIM,
    LEADING_RANKS,
    MOVE,
    RANKS,
    RECALL,
    RELIEVE,
    REVERT,
    ROUNDING,
    Order,
    scale_of,
)

WORTH_BIDDING = 0.3  # of the arc's top bid
LIGHTEST = 0.003  # of the heaviest weight, or traffic would pile up on arcs that were never stuck


class Market(NamedTuple):
    """The arcs as a bidder sees them. `congestion.added_cost` says what load on them costs."""

    level: Floats  # utilisation over the target
    scale: Floats  # the level that a unit of load adds
    weight: Floats
    # For a unit of load. A routing can be near the bound only if little of its traffic pays more,
    # at the bound's prices, than it must.
    toll: Floats


class Moves(NamedTuple):
    """Other choices for some of an agent's demands, and how they would change the loads."""

    demands: np.ndarray  # positions among the agent's members
    choices: Ints
    mover: Ints  # an entry for each arc that a move changes: the move's position,
    arc: Ints
    change: Floats  # and the load that it adds


class Bids(NamedTuple):
    order: int  # the number of the last order that they answer
    moves: Moves
    gain: Floats  # 0: no bid
    arc: Ints  # in whose row each stands
    rank: Floats  # its fraction breaks ties


class Bidder(Program):
    """Holds one choice for each of its demands, as a row of numbers, and bids to change it.

    It is mixed in before the program that proves the bound. Its view has the arcs' capacities, a
    seed, and its choices `in_place`. After a change, the best answer so far is the one in place.
    """

    is_unposted: bool  # the load of its choices

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.obeyed, self.kept = 0, view.in_place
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
        elif board.notice["order"] and board.notice["order"][0] != self.obeyed:
            posts |= self._obey(board, Order(*board.notice["order"]))
        if self.is_unposted:
            census = self._differ(self.plain()).sum(), self._differ(self.in_place).sum()
            posts |= {"carried": self.loads(), "census": census}
            self.is_unposted = False
        return posts

    def _start_from_kept(self) -> None:
        self.choices = self.in_place = self.at_start = self.kept = self.mended(self.kept)
        self.bids: Bids | None = None
        self.is_unposted = True

    def _differ(self, choices: Ints) -> np.ndarray:
        return (self.choices != choices).any(axis=1)

    def _obey(self, board: Reading, order: Order) -> Posts:
        posts: dict[str, Any] = {"commodities obeyed": float(order.number)}
        bids = self.bids if self.bids and self.bids.order == order.number - 1 else None
        self.obeyed, self.bids = order.number, None
        if order.keep:
            self.kept = self.choices
        if order.step == BID:
            self.bids = bids = self._bid(board, order)
            posts["bids"] = _by_arc(bids.arc, bids.gain, np.maximum) if bids else _NOTHING
        elif order.step == CLAIM and bids:
            self.bids = bids._replace(order=order.number, rank=self._ranks(board, order, bids))
            posts |= self._claims(board, order, self.bids)
        elif order.step == CLAIM:
            posts |= dict.fromkeys(("claims", "newcomers", "openings"), _NOTHING)
        elif order.step == MOVE and bids:
            self._move(board, order, bids)
        elif order.step == RECALL:
            self.choices, self.is_unposted = self.kept, True
        return posts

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

    def _luck(self, order: Order) -> Floats:
        members = self.view.members
        seed = [self.view.seed, members[0], order.iteration, order.step]
        return np.random.default_rng(seed).random(len(members))

    def _bid(self, board: Reading, order: Order) -> Bids | None:
        may_move = self._differ(self.plain()) | (order.room >= 1)
        if order.iteration == 0:
            self.at_start = self.choices
        bid = self._bid_to_relieve if order.aim == RELIEVE else self._bid_to_go_back
        bids = bid(board, order, may_move)
        return bids if bids and bids.gain.any() else None

    def _bid_to_relieve(self, board: Reading, order: Order, may_move: np.ndarray) -> Bids | None:
        market, luck = self._market(board, order), self._luck(order)
        last_bids = np.maximum(board["bids"], 0) if order.iteration else np.zeros(len(market.level))
        if (found := self.search(market, last_bids, may_move, luck)) is None:
            return None
        moves, gain = found
        cleared = np.minimum(-moves.change * market.scale[moves.arc], market.level[moves.arc] - 1)
        arc, relief = _largest(moves, market.weight[moves.arc] * cleared)
        gain = np.where(relief > 0, gain * (1 + 1e-6 * luck[moves.demands]), 0.0)  # no ties
        return Bids(order.number, moves, gain, arc, gain)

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
        arc, taken = _largest(moves, rise / np.maximum(room, 1e-100))
        gain = np.where(taken <= 1, 1 / (1e-9 + self._luck(order)[demands] * (1e-3 + taken)), 0.0)
        return Bids(order.number, moves, gain, arc, gain)

    def _ranks(self, board: Reading, order: Order, bids: Bids) -> Floats:
        """Rank the bids against their arcs' top bids. Those that withdraw rank as infinite."""
        luck, later_ranks = self._luck(order)[bids.moves.demands], RANKS - LEADING_RANKS
        part = bids.gain / np.maximum(board["bids"][bids.arc], 1e-300)
        if order.aim == RELIEVE:
            behind = later_ranks * (1 - part) / (1 - WORTH_BIDDING)
        else:
            behind = np.minimum(-np.log2(np.maximum(part, 1e-300)), later_ranks - 1)
        rank = np.where(
            part >= 1, 1 + (LEADING_RANKS - 1) * luck, LEADING_RANKS + np.floor(behind) + luck
        )
        rank[bids.gain >= board["bids"].max()] = 0
        return np.where((bids.gain > 0) & (rank < RANKS), rank, np.inf)

    def _claims(self, board: Reading, order: Order, bids: Bids) -> Posts:
        """Post the levels that the bids would add to each arc by rank, and then remove from it."""
        moves = bids.moves
        stands = bids.rank[moves.mover] < RANKS
        arc, rank = moves.arc[stands], bids.rank[moves.mover[stands]]
        rise = moves.change[stands] * scale_of(self.view.capacity, order.target)[arc]
        arcs, row = np.unique(arc, return_inverse=True)
        cell = (2 * row + (rise < 0)) * RANKS + rank.astype(int)
        table = sum_by(cell, abs(rise), 2 * RANKS * len(arcs))
        opening = bids.rank[self._opens(moves) & (bids.rank < RANKS)]
        return {
            "claims": Sparse(arcs, table),
            "newcomers": _by_arc(arc[rise > 0], rank[rise > 0], np.minimum),
            "openings": np.bincount(opening.astype(int), minlength=RANKS),
        }

    def _opens(self, moves: Moves) -> np.ndarray:
        return ~self._differ(self.plain())[moves.demands]

    def _move(self, board: Reading, order: Order, bids: Bids) -> None:
        moves, rank, ruling = bids.moves, bids.rank, board["ruling"]
        adds = moves.change * scale_of(self.view.capacity, order.target)[moves.arc] > 0
        goes = rank < (ruling[bids.arc, 2] if order.aim == RELIEVE else RANKS)
        goes[moves.mover[adds & (rank[moves.mover] >= ruling[moves.arc, 1])]] = False
        goes = (goes | (rank == 0)) & ((rank < order.opening_ranks) | ~self._opens(moves))
        if goes.any():
            self.choices, self.is_unposted = self.choices.copy(), True
            self.choices[moves.demands[goes]] = moves.choices[goes]


_NOTHING = Sparse(np.zeros(0, np.int32), np.zeros(0))


def _largest(moves: Moves, values: Floats) -> tuple[Ints, Floats]:
    """Find the arc at which each move has its largest value, and that value, or 0 if it is less."""
    arc, largest = np.zeros(len(moves.demands), np.int32), np.zeros(len(moves.demands))
    np.maximum.at(largest, moves.mover, values)
    is_largest = values == largest[moves.mover]
    arc[moves.mover[is_largest]] = moves.arc[is_largest]
    return arc, largest


def _by_arc(arc: Ints, values: Floats, combine: np.ufunc) -> Sparse:
    arcs, first, row = np.unique(arc, return_index=True, return_inverse=True)
    combined = values[first]
    combine.at(combined, row, values)
    return Sparse(arcs, combined)
