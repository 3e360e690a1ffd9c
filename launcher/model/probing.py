"""The probes that a problem asks the testbed to send."""

from collections.abc import Sequence
from typing import NamedTuple

Walk = tuple[Sequence[int], float]  # its arcs, and how often it is probed


class Probing(NamedTuple):
    """The testbed sends probes along these walks, and then along the baseline's for comparison.

    Each of `differences` holds the positions of two walks. The first crosses one link more than
    the second, which is None for a walk of no arcs. The difference between their times measures
    that link.
    """

    walks: Sequence[Walk]
    baseline: Sequence[Walk]
    baseline_name: str
    differences: Sequence[tuple[int, int | None]] = ()
