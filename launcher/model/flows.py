"""Path flows, held as columns so that millions of paths stay cheap, and read like a list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from launcher.model.instance import Floats, Indices, Instance, Network
from launcher.model.path_tree import PathTree, offsets

BATCH = 4096  # paths


class Path(NamedTuple):
    links: list[int]
    rate: float


class Flow(NamedTuple):
    source: str
    target: str
    paths: list[Path]


Ends = tuple[list[str], Indices, Indices]  # some names, and each flow's two ends among them


@dataclass(frozen=True, eq=False)
class Flows:
    """A list with one `Flow(source, target, paths)` for each demand, in the demands' order."""

    source: list[str]
    target: list[str]
    first_path: Indices  # flow i has the paths first_path[i]:first_path[i + 1]
    first_link: Indices  # path p has links[first_link[p]:first_link[p + 1]]
    links: NDArray[np.int32]
    rate: Floats
    _came_as_tree = False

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

    @cached_property
    def tree(self) -> PathTree:
        """The paths as a tree of their prefixes."""
        return PathTree.of(self.first_link, self.links)

    @cached_property
    def ends(self) -> Ends:
        """Some names, and each flow's source and target as positions among them."""
        place = {name: at for at, name in enumerate(dict.fromkeys(chain(self.source, self.target)))}
        source, target = (
            np.fromiter(map(place.get, n), np.int64) for n in (self.source, self.target)
        )
        return list(place), source, target

    def ends_in(self, network: Network) -> tuple[Indices, Indices]:
        """Return each flow's source and target as nodes of a network, or −1 for unknown names."""
        names, source, target = self.ends
        if names == network.nodes:
            return source, target
        place = {name: node for node, name in enumerate(network.nodes)}
        node = np.array([place.get(name, -1) for name in names], np.int64)
        return node[source], node[target]

    def with_rates(self, rate: Floats) -> "Flows":
        """Return the same paths with other rates."""
        flows = object.__new__(Flows)
        vars(flows).update(vars(self), rate=rate)
        return flows

    @cached_property
    def owner(self) -> Indices:
        """The flow that each path belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.first_path))

    def totals(self) -> Floats:
        """Return each flow's rate over all its paths."""
        return np.bincount(self.owner, self.rate, len(self)).astype(float)

    def loads(self, arcs: int) -> Floats:
        """Return each arc's load. A walk counts once for each time that it crosses the arc."""
        # The two forms add in different orders, and a stored answer keeps its last bits.
        if self._came_as_tree:
            return self.tree.loads(self.rate, arcs)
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

    def __getattr__(self, name: str) -> Any:
        """Spell out the names and the hops of flows that came as a tree, on first use."""
        if name in ("source", "target") and self._came_as_tree:
            names, source, target = self.ends
            known = np.array(names, object)
            vars(self).update(source=known[source].tolist(), target=known[target].tolist())
        elif name in ("first_link", "links") and self._came_as_tree:
            vars(self)["first_link"], vars(self)["links"] = self.tree.spelled()
        else:
            raise AttributeError(f"'Flows' object has no attribute {name!r}")
        return vars(self)[name]

    def __len__(self) -> int:
        return len(self.first_path) - 1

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
            np.array_equal(getattr(self, field.name), getattr(other, field.name))
            for field in fields(Flows)
        )

    def __repr__(self) -> str:
        return f"<{len(self)} flows on {len(self.rate)} paths>"


def tree_flows(ends: Ends, first_path: Indices, tree: PathTree, rate: Floats) -> Flows:
    """Make flows from a tree of paths, without spelling out their millions of hops."""
    flows = object.__new__(Flows)
    vars(flows).update(ends=ends, first_path=first_path, tree=tree, rate=rate, _came_as_tree=True)
    return flows


def demand_flows(instance: Instance, owner: Indices, tree: PathTree, rate: Floats) -> Flows:
    """Make a flow for each demand, from paths that are in the order of their owners."""
    demands = instance.demands
    first_path = offsets(np.bincount(owner, minlength=len(demands)))
    ends = instance.network.nodes, demands.source, demands.target
    return tree_flows(ends, first_path, tree, rate)


def spelled_flows(
    instance: Instance, owner: Indices, hops: Indices, links: NDArray[np.int32], rate: Floats
) -> Flows:
    """Do what `demand_flows` does, for paths that come as their hops and their links."""
    names, demands = np.array(instance.network.nodes, object), instance.demands
    source, target = names[demands.source].tolist(), names[demands.target].tolist()
    first_path = offsets(np.bincount(owner, minlength=len(demands)))
    return Flows(source, target, first_path, offsets(hops), links, rate)
