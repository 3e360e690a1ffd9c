"""Rounding a commodity's rates to few paths."""

from agent.kernels import kernel
from agent.kernels.paths import Offsets
from agent.kernels.search import NONE, Floats

LEAST_FRACTION = 0.01
ROUNDED_UP = 0.0102  # with room for rates that are yet to be shrunk to fit


@kernel
def round_off(first_path: Offsets, rate: Floats, most_paths: Floats, draw: Floats) -> None:
    """In place, leave each commodity at most so many paths, and none with a sliver of its traffic.

    The rounding is at random, by a draw from [0, 1), so that every path keeps its rate on average.
    A commodity with one path thus still answers prices: it changes path as often as it would have
    moved a whole demand.
    """
    for i in range(len(draw)):
        first, end, luck = first_path[i], first_path[i + 1], draw[i]
        if end - first < 2:
            continue
        floor = 0.0
        for p in range(first, end):
            floor += ROUNDED_UP * rate[p]
        while True:
            count, smallest, second, largest = _ranked(rate, first, end)
            if count < 2 or (count <= most_paths[i] and rate[smallest] >= floor):
                break
            if count > most_paths[i] or rate[largest] + rate[smallest] < 2 * floor:
                other, stake = second, rate[smallest] + rate[second]
            else:
                other, stake = largest, floor
            chance, both = rate[smallest] / stake, rate[smallest] + rate[other]
            if luck < chance or chance >= 1:
                rate[smallest], luck = stake, luck / chance
            else:
                rate[smallest], luck = 0.0, (luck - chance) / (1 - chance)
            rate[other] = both - rate[smallest]


@kernel
def _ranked(rate: Floats, first: int, end: int) -> tuple[int, int, int, int]:
    """Return how many paths carry something, and of those the two smallest and the largest."""
    count, smallest, second, largest = 0, NONE, NONE, first
    for p in range(first, end):
        if rate[p] > 0:
            count += 1
            if smallest == NONE or rate[p] < rate[smallest]:
                smallest, second = p, smallest
            elif second == NONE or rate[p] < rate[second]:
                second = p
            if rate[p] >= rate[largest]:
                largest = p
    return count, smallest, second, largest
