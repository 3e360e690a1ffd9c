"""The referee's side of bidding, apart from what it is for. See bidding.py."""

from math import inf

import numpy as np

from agent.program import Reading, Referee, View
from agent.programs.routing.bidding import BID, CLAIM, MOVE, RECALL, RELIEVE, Order, scale_of

OVERFLOW = 0.6  # of the busiest arc's excess, which others may take on. Else full arcs block all


class Auctioneer(Referee):
    """Gives the orders, and takes an iteration through its steps. Its view has the capacities."""

    def __init__(self, view: View) -> None:
        self.order = Order(0, RECALL, RELIEVE, 0, 1.0, False, inf)
        super().__init__(view)

    def _give(self, order: Order) -> None:
        self.order = order._replace(number=self.order.number + 1)

    def _order_if_due(self, board: Reading) -> tuple[float, ...] | None:
        """Return the order for the commodities. Under a deadline, it waits for all the links."""
        return tuple(self.order) if board["links obeyed"][0] >= self.order.number else None

    def _is_obeyed(self, board: Reading) -> bool:
        is_given = board.notice.get("order") is not None
        return is_given and bool(board["commodities obeyed"][0] >= self.order.number)

    def _next_step(self, board: Reading, room: float) -> Order | None:
        """Return the next order of the iteration, or None if it is over."""
        order = self.order
        if order.step == BID and board["bids"].max() > 0:
            return order._replace(step=CLAIM)
        if order.step != CLAIM:
            return None
        ranks = int(np.count_nonzero(board["openings"][0].cumsum() <= room))
        excess = self._peak_carried(board) / order.target - 1 if order.aim == RELIEVE else 0.0
        return order._replace(step=MOVE, opening_ranks=ranks, overflow=OVERFLOW * max(excess, 0.0))

    def _peak_carried(self, board: Reading) -> float:
        return float((board["carried"] * scale_of(self.view.capacity, 1.0)).max())
