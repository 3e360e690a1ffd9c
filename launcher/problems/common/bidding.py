"""The totals through which commodities bid. agent/programs/routing/bidding.py explains them."""

from agent.programs.routing.bidding import RANKS
from billboard.plan import Total

ROWS_OF_LINKS = ("carried", "bids", "claims", "newcomers", "ruling")  # each sees only its own


def channels(arcs: int) -> list[Total]:
    """Declare the totals of bidding."""
    return [
        Total("carried", "commodity", ("link", "commodity"), size=arcs),
        Total("census", "commodity", width=2),  # choices that are not plain, and that have changed
        Total("bids", "commodity", ("link", "commodity"), size=arcs, combine="max"),
        Total("claims", "commodity", ("link",), size=arcs, width=2 * RANKS),  # add, remove
        Total("newcomers", "commodity", ("link",), size=arcs, combine="min"),  # the first's rank
        Total("openings", "commodity", width=RANKS),  # claims to leave a plain choice
        Total("ruling", "link", ("commodity",), size=arcs, width=3),
        Total("links obeyed", "link", combine="min"),
        Total("commodities obeyed", "commodity", combine="min"),
    ]
