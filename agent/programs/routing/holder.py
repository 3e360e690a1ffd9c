"""A commodity that chooses its own paths."""

import numpy as np
from numpy.typing import NDArray

from agent.kernels.choices import Choices
from agent.kernels.forest import Forest, Held, sums_along
from agent.kernels.search import Floats
from agent.program import Program, View


class PathHolder(Program):
    """Its view has the graph, its source and target, the arcs' delays if they matter, and its
    tunnels if it may take no other paths."""

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.paths: Held = tuple(Forest.bare(len(view.members)))
        self.choices = _choices(view)

    def answer(self) -> Held:
        return self.paths

    def change(self, view: View) -> None:
        super().change(view)
        self.choices = _choices(view)
        self.abandon(~self.is_open(self.paths))

    def is_open(self, paths: Held) -> NDArray[np.bool_]:
        """Mark the paths that cross no failed arc."""
        failed = np.ones(len(self.view.graph.tail))
        failed[self.view.graph.out] = 0
        return np.equal(sums_along(paths, failed), 0)

    def abandon(self, paths: NDArray[np.bool_]) -> None:
        self.set_rates(np.where(paths, 0.0, Forest(*self.paths).rate))

    def set_rates(self, rate: Floats) -> None:
        self.paths = tuple(Forest(*self.paths)._replace(rate=rate))


def _choices(view: View) -> Choices:
    limits = None
    if view.has_limits:
        given: list[bytes] = getattr(view, "tunnels", [])
        tunnels = np.frombuffer(b"".join(given), "<i4").astype(np.int32)
        first_tunnel = np.cumsum([0, *map(len, given)] if given else [], dtype=np.int64) // 4
        limits = getattr(view, "delay", np.zeros(0)), tunnels, first_tunnel
    return tuple(view.graph), view.source, view.target, limits
