"""Paths held hop by hop, and the steps that the flow methods share."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from agent.kernels import kernel
from agent.kernels.search import Floats, Ints

Offsets = NDArray[np.int64]


class Paths(NamedTuple):
    """Steps make a new one and leave the old as it was, so keeping an answer costs nothing."""

    first_path: Offsets  # commodity i holds first_path[i]:first_path[i + 1]
    first_arc: Offsets  # path p is arcs[first_arc[p]:first_arc[p + 1]]
    arcs: Ints
    rate: Floats

    @classmethod
    def none(cls, commodities: int) -> "Paths":
        first_path, first_arc = np.zeros(commodities + 1, np.int64), np.zeros(1, np.int64)
        return cls(first_path, first_arc, np.zeros(0, np.int32), np.zeros(0))


@kernel
def with_room(array: NDArray[Any], needed: int) -> NDArray[Any]:
    """Return the array, or a longer copy of it if it is too short."""
    if needed <= len(array):
        return array
    larger = np.empty(needed + needed // 2, array.dtype)
    for index in range(len(array)):
        larger[index] = array[index]
    return larger


@kernel
def project(rate: Floats, step: Floats, price: Floats, first: int, end: int, total: float) -> None:
    """Take a projected gradient step.

    In place, rate ← max(0, rate + step·(λ − price)) over first:end, with the λ that makes them sum
    to `total`. Each pass drops paths that would go negative, which only lowers λ.
    """
    base = price[first]  # prices are nearly equal, so their differences keep more digits
    level, members = np.inf, -1
    while True:
        excess, give, count = -total, 0.0, 0
        for p in range(first, end):
            if rate[p] + step[p] * (level - (price[p] - base)) > 0:
                excess += rate[p] - step[p] * (price[p] - base)
                give += step[p]
                count += 1
        if count == members or count == 0:
            break
        level, members = min(level, -excess / give), count
    reached = 0.0
    for p in range(first, end):
        rate[p] = max(0.0, rate[p] + step[p] * (level - (price[p] - base)))
        reached += rate[p]
    for p in range(first, end):  # what rounding left over
        rate[p] = rate[p] * total / reached if reached > 0 else total / (end - first)


@kernel
def used_rows(table: Floats) -> tuple[Ints, Floats]:
    """Return the rows of a table that are not all zero, as a sparse post's keys and values."""
    keys, values, count = np.empty(len(table), np.int32), np.empty_like(table), 0
    for row in range(len(table)):
        used = False
        for column in range(table.shape[1]):
            values[count, column] = table[row, column]
            used |= table[row, column] != 0
        keys[count] = row
        count += used
    return keys[:count], values[:count]
