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
    RELIEVE,
    Order,
    scale_of,
)

WORTH_BIDDING = 0.3  # of the arc's top bid


class Moves(NamedTuple):
    """Other choices for some of an agent's demands, and how they would change the loads."""

    demands: np.ndarray  # positions among the agent's members
    choices: Any  # in the subclass's own form
    mover: Ints  # an entry for each arc that a move changes: the move's position,
    arc: Ints
    change: Floats  # and the load that it adds


class Bids(NamedTuple):
    moves: Moves
    gain: Floats  # 0: no bid
    arc: Ints  # in whose row each stands
    relieves: np.ndarray  # it goes only while that arc needs relief
    spending: Floats  # what it takes of the referee's room


class Bidder(Program):
    """Obeys the orders of bidding. Its view has the arcs' capacities, and a seed."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.obeyed = 0
        self.bids: Bids | None = None  # as of the order that it has obeyed last
        self.rank = np.zeros(0)  # of each bid. Its fraction breaks ties

    def change(self, view: View) -> None:
        super().change(view)
        self.bids = None

    # What a problem supplies.

    def bid(self, board: Reading, order: Order) -> Bids | None:
        """Find the moves to bid for."""
        raise NotImplementedError

    def make(self, moves: Moves, goes: np.ndarray) -> None:
        """Make some of the moves."""
        raise NotImplementedError

    def start_over(self, order: Order) -> None:
        """Obey an order that is no part of an iteration."""
        raise NotImplementedError

    def new_order(self, board: Reading) -> Order | None:
        """Return the referee's order, unless it has been obeyed or is not yet due."""
        order = board.notice["order"]
        return Order(*order) if order and order[0] != self.obeyed else None

    def obey(self, board: Reading, order: Order) -> Posts:
        """Take its part in one step of an iteration."""
        posts: dict[str, Any] = {"commodities obeyed": float(order.number)}
        bids = self.bids if self.obeyed == order.number - 1 else None
        self.obeyed, self.bids = order.number, None
        if order.step == BID:
            bids = self.bid(board, order)
            self.bids = bids = bids if bids and bids.gain.any() else None
            posts["bids"] = _by_arc(bids.arc, bids.gain, np.maximum) if bids else _NOTHING
        elif order.step == CLAIM and bids:
            self.bids, self.rank = bids, self._ranks(board, order, bids)
            posts |= self._claims(order, bids)
        elif order.step == CLAIM:
            posts |= dict.fromkeys(("claims", "newcomers", "openings"), _NOTHING)
        elif order.step != MOVE:
            self.start_over(order)
        elif bids and (goes := self._accepted(board, order, bids)).any():
            self.make(bids.moves, goes)
        return posts

    def luck(self, order: Order) -> Floats:
        """Draw a seeded number between 0 and 1 for each demand."""
        members = self.view.members
        seed = [self.view.seed, members[0], order.iteration, order.step]
        return np.random.default_rng(seed).random(len(members))

    def _ranks(self, board: Reading, order: Order, bids: Bids) -> Floats:
        """Rank the bids against their arcs' top bids. Those that withdraw rank as infinite."""
        luck, later_ranks = self.luck(order)[bids.moves.demands], RANKS - LEADING_RANKS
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

    def _claims(self, order: Order, bids: Bids) -> Posts:
        """Post the levels that the bids would add to each arc by rank, and then remove from it."""
        moves, stands = bids.moves, self.rank < RANKS
        counts = stands[moves.mover]
        arc, rank = moves.arc[counts], self.rank[moves.mover[counts]]
        rise = moves.change[counts] * scale_of(self.view.capacity, order.target)[arc]
        arcs, row = np.unique(arc, return_inverse=True)
        cell = (2 * row + (rise < 0)) * RANKS + rank.astype(int)
        return {
            "claims": Sparse(arcs, sum_by(cell, abs(rise), 2 * RANKS * len(arcs))),
            "newcomers": _by_arc(arc[rise > 0], rank[rise > 0], np.minimum),
            "openings": sum_by(self.rank[stands].astype(int), bids.spending[stands], RANKS),
        }

    def _accepted(self, board: Reading, order: Order, bids: Bids) -> np.ndarray:
        moves, rank, ruling = bids.moves, self.rank, board["ruling"]
        adds = moves.change * scale_of(self.view.capacity, order.target)[moves.arc] > 0
        goes = rank < np.where(bids.relieves, ruling[bids.arc, 2], RANKS)
        goes[moves.mover[adds & (rank[moves.mover] >= ruling[moves.arc, 1])]] = False
        return np.asarray(
            (goes | (rank == 0)) & ((rank < order.opening_ranks) | (bids.spending == 0))
        )


_NOTHING = Sparse(np.zeros(0, np.int32), np.zeros(0))


def largest(moves: Moves, values: Floats) -> tuple[Ints, Floats]:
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
