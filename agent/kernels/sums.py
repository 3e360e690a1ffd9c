"""Sums by key, typed as what they are."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def sum_by(key: NDArray[Any], values: NDArray[Any], keys: int) -> NDArray[np.float64]:
    """Do numpy's bincount, which would give integers for no values at all."""
    return np.asarray(np.bincount(key, values, keys), float)
