"""Path flows, held as columns so that millions of paths stay cheap, and read like a list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from launcher.model.instance import Floats, Indices, Instance

BATCH = 4096  # paths


class Path(NamedTuple):
    links: list[int]
    rate: float


class Flow(NamedTuple):
    source: str
    target: str
    paths: list[Path]


def offsets(sizes: ArrayLike) -> Indices:
    """Where each of some consecutive runs starts, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


@dataclass(frozen=True, eq=False)
class Flows:
    """A list with one `Flow(source, target, paths)` for each demand, in the demands' order."""

    source: list[str]
    target: list[str]
    first_path: Indices  # flow i has the paths first_path[i]:first_path[i + 1]
    first_link: Indices  # path p has links[first_link[p]:first_link[p + 1]]
    links: NDArray[np.int32]
    rate: Floats

    @classmethod
    def of(cls, instance: Instance, paths: Sequence[Sequence[tuple[Any, float]]]) -> "Flows":
        """Make flows from a list of (links, rate) for each demand."""
        nodes, demands = instance.network.nodes, instance.demands
        listed = ([{"links": list(map(int, a)), "rate": rate} for a, rate in own] for own in paths)
        rows = zip(demands.source, demands.target, listed, strict=True)
        flows = [{"source": nodes[s], "target": nodes[t], "paths": own} for s, t, own in rows]
        return cls.from_json(flows)

    @classmethod
    def from_json(cls, flows: Sequence[dict[str, Any]]) -> "Flows":
        """Make flows from their form in result.json."""
        paths = [path for flow in flows for path in flow["paths"]]
        links = list(chain.from_iterable(path["links"] for path in paths))
        if set(map(type, links)) - {int}:
            raise ValueError("a path has a link id that is no integer")
        return cls(
            source=[flow["source"] for flow in flows],
            target=[flow["target"] for flow in flows],
            first_path=offsets([len(flow["paths"]) for flow in flows]),
            first_link=offsets([len(path["links"]) for path in paths]),
            links=np.array(links, np.int32),
            rate=np.array([float(path["rate"]) for path in paths]),
        )

    @classmethod
    def joined(cls, parts: list["Flows"]) -> "Flows":
        """Put several lists of flows one after another."""
        return cls(
            source=[name for part in parts for name in part.source],
            target=[name for part in parts for name in part.target],
            first_path=offsets(np.concatenate([np.diff(part.first_path) for part in parts])),
            first_link=offsets(np.concatenate([np.diff(part.first_link) for part in parts])),
            links=np.concatenate([part.links for part in parts]),
            rate=np.concatenate([part.rate for part in parts]),
        )

    @property
    def owner(self) -> Indices:
        """The flow that each path belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.first_path))

    def totals(self) -> Floats:
        """Return each flow's rate over all its paths."""
        return np.bincount(self.owner, self.rate, len(self)).astype(float)

    def loads(self, arcs: int) -> Floats:
        """Return each arc's load. A walk counts once for each time that it crosses the arc."""
        load = np.zeros(arcs)
        for paths, links in self.in_batches():
            hops = np.diff(self.first_link[paths.start : paths.stop + 1])
            load += np.bincount(links, np.repeat(self.rate[paths], hops), arcs)
        return load

    def in_batches(self) -> Iterator[tuple[slice, NDArray[np.int32]]]:
        """Yield some paths at a time, with their links. All at once would take gigabytes."""
        for first in range(0, len(self.rate), BATCH):
            end = min(first + BATCH, len(self.rate))
            yield slice(first, end), self.links[self.first_link[first] : self.first_link[end]]

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, index: int) -> Flow:
        index = range(len(self))[index]
        start = self.first_link
        paths = [
            Path(self.links[start[p] : start[p + 1]].tolist(), float(self.rate[p]))
            for p in range(self.first_path[index], self.first_path[index + 1])
        ]
        return Flow(self.source[index], self.target[index], paths)

    def __iter__(self) -> Iterator[Flow]:
        return map(self.__getitem__, range(len(self)))

    def __eq__(self, other: object) -> bool:
        """Equal to the bit."""
        return isinstance(other, Flows) and all(
            map(np.array_equal, vars(self).values(), vars(other).values())
        )

    def __repr__(self) -> str:
        return f"<{len(self)} flows on {len(self.rate)} paths>"
