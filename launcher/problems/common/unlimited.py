"""Links that can never fill. They have no price, and must not set the scale of the others."""

from collections.abc import Callable

import numpy as np

from launcher.model.instance import Floats


def finite(capacity: Floats) -> Floats:
    """For proofs, in which an unlimited link has no price and so is worth nothing."""
    return np.where(np.isinf(capacity), 0.0, capacity)


def most_traffic(capacity: Floats, caps: Floats, cheapest: Callable[[Floats], Floats]) -> float:
    """A limit on all traffic together, which no link can therefore carry more than.

    Call some links thin. Traffic that crosses one is at most their capacities, and the rest is at
    most the caps of the commodities that can avoid them. This matters only where the next link is
    wider than all the thin ones together. `cheapest` gives each commodity's distance.
    """
    sizes = np.sort(capacity[capacity > 0])
    thinner = np.r_[0, np.cumsum(sizes)]
    most = min(caps.sum(), thinner[-1])
    for jump in np.flatnonzero(sizes > thinner[:-1]):
        if (jump or np.isinf(sizes[0])) and thinner[jump] < most:
            avoids_thin = cheapest((capacity < sizes[jump]).astype(float)) == 0
            most = min(most, thinner[jump] + caps[avoids_thin].sum())
    return float(most)
