"""Bidding: how demands with few paths bring the links down to a target, and change little to do it.

The referee (auctioneer.py) gives one numbered order a round, first to the links (here) and then to
the commodities (bidder.py). An iteration takes three:

    BID     a demand posts what its best move would gain, in the row of the arc that it relieves
    CLAIM   the better bids take ranks, and post what they would add and remove, by arc and rank
    MOVE    each arc accepts ranks while it has room or needs relief, and the accepted demands move

Which moves there are is up to a subclass of `Bidder`. An agent that has missed an order or lost its
state just sits out the iteration, as the referee judges only the loads that are posted.
"""

from typing import NamedTuple

import numpy as np

from agent.kernels.search import Floats
from agent.program import Posts, Program, Reading, View

# Between iterations, RECALL goes back to the best answer so far, and ROUND starts from fractions.
BID, CLAIM, MOVE, RECALL, ROUND = range(5)
# What an iteration is for: to relieve the arcs above the target; or, wherever that keeps the arcs
# within it, to go to the choice that was in place, to the plain one, or to any that costs less.
RELIEVE, REVERT, DROP, SAVE = range(4)

# The best bid of all has rank 0. Each arc's best draws one of the other leading ranks.
RANKS, LEADING_RANKS = 12, 4
# An arc's weight grows by a factor if it gets no bid, or keeps more than a part of its excess.
STUCK, KEPT_EXCESS, FADING, MOST_WEIGHT = 1.5, 0.7, 0.99, 1e100
ROUNDING = 1 + 1e-12


class Order(NamedTuple):
    number: int
    step: int
    aim: int
    iteration: int  # from 0, at which the links forget their weights
    target: float  # a utilisation
    keep: bool  # what the commodities hold is the best answer so far
    room: float  # what the moves may spend in all: policies, benefit, or at ROUND an arc's level
    toll: float = 0.0  # at BID: what a typical bottleneck's toll counts for, against its congestion
    opening_ranks: int = RANKS  # at MOVE: so many ranks may spend it
    overflow: float = 0.0  # at MOVE: the level that an arc accepts beyond its room


def scale_of(capacity: Floats, target: float) -> Floats:
    """Return what a unit of load adds to each arc's level: its utilisation over the target."""
    return np.divide(1 / target, capacity, out=np.zeros(len(capacity)), where=capacity > 0)


class BiddingLink(Program):
    """Weighs its congestion more while it is not relieved, and accepts moves by their ranks.

    It is mixed in before the program that proves the bound. Its view has its capacity.
    """

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.obeyed, self.has_offered = 0, False
        self.asked_at: Floats | None = None  # its utilisation, if the last bids were for relief
        # Its weight less 1, and the ranks below which moves may add to it, and may relieve it.
        self.ruling = np.zeros((len(view.members), 3))

    def change(self, view: View) -> None:
        super().change(view)
        self.has_offered = False

    def step(self, board: Reading) -> Posts:
        posts = {}
        if "order" not in board.notice or not self.has_offered:
            posts, self.has_offered = dict(super().step(board)), True
        if "order" not in board.notice:
            return posts
        order = Order(*board.notice["order"])
        if order.number != self.obeyed and order.step == BID:
            self._weigh(board, order)
        elif order.number != self.obeyed and order.step == MOVE:
            self._accept(board, order)
        self.obeyed = order.number
        return posts | {"ruling": self.ruling, "links obeyed": float(order.number)}

    def _weigh(self, board: Reading, order: Order) -> None:
        extra, use = self.ruling[:, 0], board["carried"] * scale_of(self.view.capacity, 1.0)
        if order.iteration == 0:
            extra[:] = 0
        elif self.asked_at is not None and (extra.any() or use.max() > order.target):
            excess, earlier = use - order.target, self.asked_at - order.target
            is_stuck = (board["bids"] <= 0) | ((earlier > 0) & (excess > KEPT_EXCESS * earlier))
            raised = np.minimum(STUCK * (1 + extra) - 1, MOST_WEIGHT)
            extra[:] = np.where((excess > 0) & is_stuck, raised, FADING * extra)
        self.asked_at = use if order.aim == RELIEVE else None

    def _accept(self, board: Reading, order: Order) -> None:
        """Take claims rank by rank: to add until its room is gone, to remove until its excess is.

        The first newcomer is always let in, as it has paid for the congestion that it causes.
        """
        if not (claims := board["claims"]).any():
            return
        level = board["carried"] * scale_of(self.view.capacity, order.target)
        added = _part_taken(claims[:, :RANKS], np.maximum(ROUNDING - level, 0) + order.overflow)
        removed = _part_taken(claims[:, RANKS:], level - 1)
        # Ties within a rank are broken by lot, so a part of it brings about that part of its load.
        is_whole = np.arange(RANKS) < (LEADING_RANKS if order.aim == RELIEVE else RANKS)
        first = np.nextafter(np.minimum(board["newcomers"], RANKS), np.inf)
        self.ruling[:, 1] = np.maximum(np.where(is_whole, np.floor(added), added).sum(1), first)
        self.ruling[:, 2] = np.where(is_whole, np.ceil(removed), removed).sum(1)


def _part_taken(claims: Floats, wanted: Floats) -> Floats:
    """Return the part of each rank's claim that an arc takes, until it has what it wants."""
    left = wanted[:, None] - (claims.cumsum(axis=1) - claims)
    return np.divide(left, claims, out=np.sign(left), where=claims > 0).clip(0, 1)
