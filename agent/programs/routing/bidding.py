"""Bidding: how demands that may not split lower the busiest link, and change little to do it.

The referee (auction.py) gives one numbered order a round, first to the links and then to the
commodities. An iteration takes three:

    BID     a demand posts what its best move would gain, in the row of the arc that it relieves
    CLAIM   the better bids take ranks, and post what they would add and remove, by arc and rank
    MOVE    each arc accepts ranks while it has room or needs relief, and the accepted demands move

Which moves there are is up to a subclass of `Bidder`. An agent that has missed an order or lost its
state just sits out the iteration, as the referee judges only the loads that are posted.
"""

from typing import Any, NamedTuple

import numpy as np

from agent.kernels.search import Floats, Ints
from agent.kernels.sums import sum_by
from agent.program import Posts, Program, Reading, Sparse, View

BID, CLAIM, MOVE, RECALL = range(4)  # RECALL goes back to the best answer so far
# What an iteration is for: to relieve the arcs above the target; or, wherever that keeps the arcs
# within it, to go back to the choice that was in place, or to the plain one.
RELIEVE, REVERT, DROP = range(3)

# The best bid of all has rank 0. Each arc's best draws one of the other leading ranks.
RANKS, LEADING_RANKS = 12, 4
WORTH_BIDDING = 0.5  # of the arc's top bid
STUCK, FADING, MOST_WEIGHT = 1.5, 0.99, 1e6
ROUNDING = 1 + 1e-12


class Order(NamedTuple):
    number: int
    step: int
    aim: int
    iteration: int  # from 0, at which the links forget their weights
    target: float  # a utilisation
    room: float  # how many more choices may differ from the plain ones; at MOVE, as a rank
    keep: bool  # what the commodities hold is the best answer so far


class Market(NamedTuple):
    """The arcs as a bidder sees them. `congestion.added_cost` says what load on them costs."""

    level: Floats  # utilisation over the target
    scale: Floats  # the level that a unit of load adds
    weight: Floats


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


def scale_of(capacity: Floats, target: float) -> Floats:
    """Return the level that a unit of load adds to each arc."""
    return np.divide(1 / target, capacity, out=np.zeros(len(capacity)), where=capacity > 0)


class BiddingLink(Program):
    """Weighs its congestion more while nobody relieves it, and accepts moves by their ranks.

    It is mixed in before the program that proves the bound. Its view has its capacity.
    """

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.obeyed, self.has_asked = 0, False  # for relief, at the last BID
        # Its weight less 1, and the ranks below which moves may add to it, and may relieve it.
        self.ruling = np.zeros((len(view.members), 3))

    def step(self, board: Reading) -> Posts:
        if "order" not in board.notice:
            return super().step(board)
        order = Order(*board.notice["order"])
        if order.number != self.obeyed and order.step == BID:
            self._weigh(board, order)
        elif order.number != self.obeyed and order.step == MOVE:
            self._accept(board, order)
        self.obeyed = order.number
        return {"ruling": self.ruling, "links obeyed": float(order.number)}

    def _weigh(self, board: Reading, order: Order) -> None:
        extra = self.ruling[:, 0]
        if order.iteration == 0:
            extra[:] = 0
        elif self.has_asked:
            is_above = board["carried"] * scale_of(self.view.capacity, order.target) > 1
            raised = np.minimum(STUCK * (1 + extra) - 1, MOST_WEIGHT)
            extra[:] = np.where(is_above & (board["bids"] <= 0), raised, FADING * extra)
        self.has_asked = order.aim == RELIEVE

    def _accept(self, board: Reading, order: Order) -> None:
        """Take claims rank by rank, until they fill the room below the target or clear the excess.

        The first newcomer is always let in, as it has paid for the congestion that it causes.
        """
        claims, first = board["claims"], np.minimum(board["newcomers"], RANKS)
        if not claims.any() and first.min() == RANKS:
            return
        level = board["carried"] * scale_of(self.view.capacity, order.target)
        spare = abs(ROUNDING - level)[:, None] - (claims.cumsum(axis=1) - claims)
        fitting = np.divide(spare, claims, out=np.sign(spare), where=claims > 0).clip(0, 1)
        whole = np.floor(fitting)
        # Ties within a rank are broken by lot, so a part of it brings about that part of its load.
        is_exact = np.arange(RANKS) < (LEADING_RANKS if order.aim == RELIEVE else RANKS)
        admitted = np.where(level > 1, 0, np.where(is_exact, whole, fitting).sum(axis=1))
        self.ruling[:, 1] = np.maximum(admitted, np.nextafter(first, np.inf))
        self.ruling[:, 2] = np.where(is_exact, np.ceil(fitting), fitting).sum(axis=1)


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
    ) -> tuple[Moves, Floats]:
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
        return Market(board["carried"] * scale, scale, 1 + board["ruling"][:, 0])

    def _luck(self, order: Order) -> Floats:
        members = self.view.members
        seed = [self.view.seed, members[0], order.iteration, order.step]
        return np.random.default_rng(seed).random(len(members))

    def _bid(self, board: Reading, order: Order) -> Bids | None:
        market, luck = self._market(board, order), self._luck(order)
        may_move = self._differ(self.plain()) | (order.room >= 1)
        if order.iteration == 0:
            self.at_start = self.choices
        if order.aim == RELIEVE:
            last_bids = board["bids"] if order.iteration else np.zeros(len(market.level))
            moves, gain = self.search(market, last_bids, may_move, luck)
        else:
            wanted = self.in_place if order.aim == REVERT else self.plain()
            demands = np.flatnonzero(self._differ(wanted) & may_move)
            moves = self.moves(demands, wanted[demands])
        if not len(moves.demands):
            return None
        level, rise = market.level[moves.arc], moves.change * market.scale[moves.arc]
        if order.aim == RELIEVE:
            arc, relief = _largest(moves, market.weight[moves.arc] * np.minimum(-rise, level - 1))
            gain = np.where(relief > 0, gain * (1 + 1e-6 * luck[moves.demands]), 0.0)
        else:  # the less of the arcs' room a move takes, the likelier it is to go first
            arc, taken = _largest(moves, rise / np.maximum(ROUNDING - level, 1e-300 + rise / 2))
            gain = np.where(taken <= 1, 1 / (1e-9 + luck[moves.demands] * (1e-3 + taken)), 0.0)
        return Bids(order.number, moves, gain, arc, gain) if gain.any() else None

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
        """Claim relief on the arcs above the target, and room on the others."""
        market, moves = self._market(board, order), bids.moves
        stands = bids.rank[moves.mover] < RANKS
        arc, rank = moves.arc[stands], bids.rank[moves.mover[stands]]
        rise = moves.change[stands] * market.scale[arc]
        claim = np.maximum(0, np.where(market.level[arc] > 1, -rise, rise))
        arcs, row = np.unique(arc, return_inverse=True)
        table = sum_by(row * RANKS + rank.astype(int), claim, len(arcs) * RANKS)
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
        goes = (goes | (rank == 0)) & ((rank < order.room) | ~self._opens(moves))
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
