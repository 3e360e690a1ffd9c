"""Adding paths to a forest, and taking some out.

The forests made here have parents first, but do not keep a source's prefixes together. So they
serve as answers and for sums, and not for `refresh`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from agent.kernels.forest import Forest, Held, sums_by_arc
from agent.kernels.paths import Offsets
from agent.kernels.search import NONE, Floats, Ints
from agent.kernels.sums import sum_by


def owners(held: Held) -> NDArray[np.int64]:
    """Return the commodity of each path."""
    first_path = Forest(*held).first_path
    return np.repeat(np.arange(len(first_path) - 1), np.diff(first_path))


def with_rates(held: Held, rate: Floats) -> Held:
    """Return the same paths with other rates."""
    return (*held[:-1], rate)


def loads(held: Held, traffic: Floats, arcs: int) -> Floats:
    """Return each arc's load, from each path's traffic."""
    forest = Forest(*held)
    carried = sum_by(forest.end, traffic, len(forest.arc)).reshape(-1, 1)
    return sums_by_arc(held, carried, arcs)[:, 0]


def spelled_out(commodities: int, owner: NDArray[Any], arcs: Ints, rate: Floats) -> Held:
    """Make a forest of paths in the order of their owners, from their arcs with NONE after each."""
    is_hop = arcs != NONE
    prefix = np.cumsum(is_hop, dtype=np.int32) - 1
    parent = np.where(np.roll(is_hop, 1), prefix - 1, NONE)[is_hop].astype(np.int32)
    return parent, arcs[is_hop], _offsets(owner, commodities), prefix[~is_hop], rate


def joined(first: Held, second: Held) -> tuple[Held, NDArray[np.int64]]:
    """Give each commodity its paths from two forests. Also returns where each path came from."""
    a, b = Forest(*first), Forest(*second)
    order = np.argsort(np.concatenate([owners(first), owners(second)]), kind="stable")
    parent = np.concatenate([a.parent, np.where(b.parent == NONE, NONE, b.parent + len(a.arc))])
    end, rate = np.concatenate([a.end, b.end + len(a.arc)]), np.concatenate([a.rate, b.rate])
    arc = np.concatenate([a.arc, b.arc])
    return (parent, arc, a.first_path + b.first_path, end[order], rate[order]), order


def selected(held: Held, kept: NDArray[np.bool_]) -> Held:
    """Keep some of the paths. The prefixes of the others stay."""
    parent, arc, first_path, end, rate = held
    return parent, arc, _offsets(owners(held)[kept], len(first_path) - 1), end[kept], rate[kept]


def pruned(held: Held) -> Held:
    """Drop the prefixes that lead to no path."""
    parent, arc, first_path, end, rate = held
    is_needed, reached = np.zeros(len(arc) + 1, bool), end
    is_needed[NONE] = True
    while len(reached := reached[~is_needed[reached]]):
        is_needed[reached], reached = True, parent[reached]
    place = np.cumsum(is_needed, dtype=np.int32) - 1
    place[NONE], kept = NONE, is_needed[:-1]
    return place[parent[kept]], arc[kept], first_path, place[end], rate


def _offsets(owner: NDArray[Any], commodities: int) -> Offsets:
    return np.searchsorted(owner, np.arange(commodities + 1)).astype(np.int64)
