"""How full a link is: its load over its capacity."""

import numpy as np

from launcher.model.instance import Floats

FULL = 1 + 1e-6  # a utilisation above this overloads a link


def utilisation(load: Floats, capacity: Floats) -> Floats:
    """Divide each load by its capacity.

    A link with no limit, stated or not, is at 0. Any load on a capacity of 0 is at infinity.
    """
    on_none = np.where((load > 0) & (capacity == 0), np.inf, 0.0)
    return np.divide(load, capacity, out=on_none, where=capacity > 0)


def peak_utilisation(load: Floats, capacity: Floats) -> float | None:
    """Return the utilisation of the busiest link that is up, or None if none has a capacity."""
    is_up = capacity > 0
    return float(utilisation(load, capacity)[is_up].max()) if is_up.any() else None


def link_utilisation(load: float, capacity: float | None) -> float | None:
    """Return the utilisation of one link of a stored record, or None if it has no capacity."""
    return load / capacity if capacity else None
