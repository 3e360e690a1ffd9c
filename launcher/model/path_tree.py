"""Many paths as one tree of their prefixes, so that the hops which they share count once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from launcher.model.instance import Floats, Indices

Ids = NDArray[np.int32]


def offsets(sizes: ArrayLike) -> Indices:
    """Return where each of some consecutive runs starts, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def runs(starts: Indices, sizes: Indices) -> Indices:
    """Return the positions in some runs, one run after another."""
    first = offsets(sizes)
    return np.repeat(starts - first[:-1], sizes) + np.arange(first[-1])


@dataclass(frozen=True, eq=False)
class PathTree:
    """Prefix 0 is the empty path. Every other is an earlier one, its parent, and one more link.

    Shorter prefixes stand first, so numpy can work through all of one length at a time.
    """

    parent: Ids
    link: Ids
    end: Ids  # the prefix that is the whole of each path

    @classmethod
    def of(cls, first_link: Indices, links: NDArray[Any]) -> "PathTree":
        """Make a tree from paths that are spelled out. Equal paths get the same end."""
        hops, size = np.diff(first_link), 1
        end, keys = np.zeros(len(hops), np.int64), [np.zeros(1, np.int64)]
        going = np.flatnonzero(hops)
        while len(going):
            link = links[first_link[going] + len(keys) - 1].astype(np.uint32)
            level, place = np.unique(end[going] << 32 | link, return_inverse=True)
            end[going], size = size + place, size + len(level)
            going = going[hops[going] > len(keys)]
            keys.append(level)
        key = np.concatenate(keys)
        return cls((key >> 32).astype(np.int32), key.astype(np.int32), end.astype(np.int32))

    @classmethod
    def of_forests(cls, forests: Sequence[tuple[Ids, Ids, Ids]]) -> "PathTree":
        """Make a tree from the parents, links and ends of some forests, in which a root's parent is
        −1."""
        root = np.zeros(1, np.int32)
        parents, links, ends, size = [root], [root], [root[:0]], 1
        for parent, link, end in forests:
            parents.append(np.where(parent < 0, 0, parent + size))
            links.append(link)
            ends.append(end + size)
            size += len(link)
        parent, link, end = map(np.concatenate, (parents, links, ends))
        hops, above = np.minimum(np.arange(size, dtype=np.int32), 1), parent.astype(np.intp)
        while above.any():  # each pass doubles the way that is counted
            hops, above = hops + hops[above], above[above]
        order = np.argsort(hops.astype(np.min_scalar_type(hops.max())), kind="stable")
        place = np.empty(size, np.int32)
        place[order] = np.arange(size, dtype=np.int32)
        return cls(place.take(parent[order]), link[order], place.take(end))

    @cached_property
    def levels(self) -> list[slice]:
        """Runs of prefixes, of which each has all of its parents in earlier ones."""
        latest_parent, start, levels = np.maximum.accumulate(self.parent), 1, []
        while start < len(self.parent):
            levels.append(slice(start, int(latest_parent.searchsorted(np.int32(start)))))
            start = levels[-1].stop
        return levels

    @cached_property
    def hops(self) -> Ids:
        return self.fold(np.ones(len(self.link), np.int32))

    def fold(self, by_prefix: NDArray[Any], combine: np.ufunc = np.add, empty: Any = 0) -> Any:
        """Return, for each path, the values of its prefixes combined from the first on.

        Uses them up.
        """
        by_prefix[0] = empty
        for level in self.levels:
            combine(by_prefix.take(self.parent[level]), by_prefix[level], out=by_prefix[level])
        return by_prefix.take(self.end)

    def along(self, by_link: NDArray[Any], combine: np.ufunc = np.add, empty: Any = 0) -> Any:
        """Return, for each path, the values of its links combined."""
        return self.fold(by_link.take(self.link), combine, empty)

    def sources(self, tail: Indices) -> Indices:
        return self.fold(tail.take(self.link) * (self.parent == 0))

    def targets(self, head: Indices) -> Indices:
        return head.take(self.link.take(self.end))

    def loads(self, rate: Floats, arcs: int) -> Floats:
        """Return each arc's load, when each path carries its rate."""
        carried = np.bincount(self.end, rate, len(self.link)).astype(float, copy=False)
        for level in reversed(self.levels):
            np.add.at(carried, self.parent[level], carried[level].copy())
        return np.bincount(self.link[1:], carried[1:], arcs).astype(float)

    def select(self, paths: NDArray[Any] | slice) -> "PathTree":
        """Keep some of the paths, with only the prefixes that they need."""
        end, needed = self.end[paths], np.zeros(len(self.link), bool)
        needed[end] = needed[0] = True
        for level in reversed(self.levels):
            needed[self.parent[level][needed[level]]] = True
        kept, place = np.flatnonzero(needed), np.empty(len(needed), np.int32)
        place[kept] = np.arange(len(kept), dtype=np.int32)
        return PathTree(place.take(self.parent[kept]), self.link[kept], place.take(end))

    def spelled(self) -> tuple[Indices, Ids]:
        """Return where each path starts in the links of all, and those links."""
        first_link = offsets(self.hops)
        links, at, prefix = np.empty(first_link[-1], np.int32), first_link[1:], self.end
        while len(prefix):
            going = prefix > 0
            at, prefix = at[going] - 1, prefix[going]
            links[at], prefix = self.link.take(prefix), self.parent.take(prefix)
        return first_link, links

    def texts(self, first: NDArray[Any], later: NDArray[Any]) -> list[bytes]:
        """Write each path as text, from two arrays of bytes objects: what each link adds as the
        first of a path, and as a later one."""
        words = np.where(self.parent == 0, first.take(self.link), later.take(self.link))
        return self.fold(words, empty=b"").tolist()
