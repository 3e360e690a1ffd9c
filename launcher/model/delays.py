"""What stands for the delay of a link."""

from typing import Literal, NamedTuple

import numpy as np

from launcher.model.instance import Floats, Network

FIBRE_KM_PER_MS = 200.0
EARTH_RADIUS_KM = 6371.0


class Delays(NamedTuple):
    of_arcs: Floats  # in ms, unless they are weights
    basis: Literal["delay_ms", "distance", "weight"]
    guessed: int = 0  # arcs with neither a delay nor a distance, which have the median


def link_delays(network: Network) -> Delays:
    """Find each arc's delay: as stated, or else that of light in fibre, or else its weight.

    The fibre has the link's length, or else follows the great circle. A column of nothing but zeros
    states nothing.
    """
    lengths = network.length * network.km_per_length
    km = _great_circles(network) if (network.length == 1).all() else lengths
    delay = km / FIBRE_KM_PER_MS
    if is_stated := (network.delay_ms > 0).any():
        delay = np.where(np.isnan(network.delay_ms), delay, network.delay_ms)
    elif not (delay > 0).any():
        return Delays(network.weight, "weight")
    unknown = np.isnan(delay)
    if unknown.any():
        delay[unknown] = np.median(delay[~unknown])
    return Delays(delay, "delay_ms" if is_stated else "distance", int(unknown.sum()))


def _great_circles(network: Network) -> Floats:
    """Return the kilometres between the ends of each arc, or NaN where they are unknown."""
    if not network.geographic:
        return np.full(len(network), np.nan)
    (x1, y1), (x2, y2) = (
        np.radians(network.position[end].T) for end in (network.tail, network.head)
    )
    chord = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1)))
