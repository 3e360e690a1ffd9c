"""What the commodities of a deployable run of revision 2 tell their referee."""

import numpy as np

from agent.kernels import kernel
from agent.kernels.paths import Offsets
from agent.kernels.rounding import LEAST_FRACTION
from agent.kernels.search import Floats

# What commodities tell the referee: sums over those that carry traffic.
DELAY, LEAST_DELAY, CARRYING, SPLIT, LOG_SPLIT_SIZE, SLIVERS, UNRULY = range(SURVEY_WIDTH := 7)


@kernel
def survey(
    first_path: Offsets,
    traffic: Floats,
    delay: Floats,
    least: Floats,
    handicap: Floats,
    max_paths: float,
    max_stretch: float,
) -> Floats:
    """Sum up how usable the commodities' paths are.

    From each path's traffic and delay, and each commodity's least delay. A commodity's size is its
    traffic times its handicap. It is over its limits if it breaks one of the two limits.
    """
    sums = np.zeros(SURVEY_WIDTH)
    for i in range(len(least)):
        count, total, thinnest, slowest = 0, 0.0, np.inf, 0.0
        for p in range(first_path[i], first_path[i + 1]):
            if traffic[p] > 0:
                count, total = count + 1, total + traffic[p]
                thinnest, slowest = min(thinnest, traffic[p]), max(slowest, delay[p])
                sums[DELAY] += traffic[p] * delay[p]
        if count:
            sums[LEAST_DELAY] += total * least[i]
            sums[CARRYING] += 1
            sums[UNRULY] += count > max_paths or slowest > max_stretch * least[i]
        if count > 1:
            sums[SPLIT] += 1
            sums[LOG_SPLIT_SIZE] += np.log(total * handicap[i])
            sums[SLIVERS] += thinnest < LEAST_FRACTION * (1 + 1e-9) * total
    return sums
