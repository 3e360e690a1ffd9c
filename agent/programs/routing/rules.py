"""What the referee of a deployable run and its commodities tell each other."""

from typing import NamedTuple

from agent.kernels.reroutes import SLIVER
from agent.program import Reading

# The stages: the best objective; the same within max_stretch; the least delay; few paths within
# the allowed objective; the least cost there; done. The first three are on fractions.
PROVE, RESTRICT, SHORTEN, SEARCH, TIDY, REST = range(6)


class Rules(NamedTuple):
    """The referee's terms for a step of the fractional method."""

    stage: int
    answers: bool  # the fractions are the answer, and not just the means to a bound
    delay_price: float  # θ: the price of a unit of delay
    pinned_delay_price: float  # the θ that goes with the pinned prices


class Charges(NamedTuple):
    """What a bidder pays apart from its delay, in units of delay."""

    path: float = 0.0  # for each of its paths after the first
    move: float = 0.0  # for a unit of traffic that leaves its path in place
    fine: float = 0.0  # for a unit of load above the target, before the link's weight
    toll: float = 0.0  # for a unit of the links' prices
    worth: float = 0.0  # what it earns for a unit of benefit


class Standing(NamedTuple):
    """One round's routing. After its objective come the sums that the commodities post."""

    objective: float
    delay: float
    traffic: float
    moved: float
    carrying: float  # demands
    extra_paths: float  # beyond one for each of those
    slivers: float
    over_limits: float  # demands
    benefit: float
    newcomers: float  # agents that have no routing in place

    @classmethod
    def of(cls, board: Reading, objective: float = 0.0) -> "Standing":
        """Read the commodities' sums."""
        return cls(objective, *board["survey"][0].tolist())

    def cost(self, charges: Charges) -> float:
        """Return the delay, with the charges for paths and for moves."""
        paths = self.extra_paths + SLIVER * self.slivers
        return self.delay + charges.path * paths + charges.move * self.moved


SURVEY_WIDTH = len(Standing._fields) - 1
