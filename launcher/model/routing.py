"""A routing as a value, apart from any demands."""

from dataclasses import dataclass

import numpy as np

from launcher.model.bundles import by_bundle
from launcher.model.flows import Flows, demand_flows
from launcher.model.instance import Floats, Indices, Instance, Network
from launcher.model.path_tree import PathTree, offsets, runs


@dataclass(frozen=True, eq=False)
class Routing:
    """For some pairs of a network's nodes, their paths and the fraction of traffic on each."""

    source: Indices  # of each pair, in ascending order of source and then of target
    target: Indices
    first_path: Indices  # pair i has the paths first_path[i]:first_path[i + 1]
    tree: PathTree
    fraction: Floats

    @classmethod
    def of(cls, network: Network, flows: Flows) -> "Routing":
        """Take the routing of some flows. Those of one pair are merged, by their rates."""
        flows = by_bundle(network, flows)
        carrying = flows.rate > 0
        tree, (source, target) = flows.tree.select(carrying), flows.ends_in(network)
        if (np.diff(np.sort(source * len(network.nodes) + target)) == 0).any():
            tree = PathTree.of(*tree.spelled())  # so that equal paths have the same end
        return cls.of_paths(network, tree, flows.rate[carrying])

    @classmethod
    def of_paths(cls, network: Network, tree: PathTree, weight: Floats) -> "Routing":
        """Divide each pair's traffic among its paths by their weights, the heaviest first."""
        nodes = len(network.nodes)
        paths = np.sort(np.unique(tree.end, return_index=True)[1])
        weight = np.bincount(tree.end, weight)[tree.end[paths]].astype(float)
        pair = (tree.sources(network.tail) * nodes + tree.targets(network.head))[paths]
        order = np.lexsort((-weight, pair))
        pairs, counts = np.unique(pair, return_counts=True)
        first_path, weight = offsets(counts), weight[order]
        fraction = weight / np.repeat(np.add.reduceat(weight, first_path[:-1]), counts)
        tree = PathTree(tree.parent, tree.link, tree.end[paths[order]])
        return cls(*np.divmod(pairs, nodes), first_path, tree, fraction)

    def paths_for(self, instance: Instance) -> tuple[Indices, Indices]:
        """Return every match of a demand and a path of its pair, as the demands and the paths."""
        demands, nodes = instance.demands, len(instance.network.nodes)
        known, wanted = self.source * nodes + self.target, demands.source * nodes + demands.target
        start, end = (self.first_path[known.searchsorted(wanted, s)] for s in ("left", "right"))
        return np.repeat(np.arange(len(demands)), end - start), runs(start, end - start)

    def carry(self, instance: Instance) -> Flows:
        """Route an instance's demands, over the same arcs with any capacities.

        A demand's fractions are spread over those of its paths that cross no arc of capacity 0. It
        gets no flow if none is left, if its pair is not in the routing, or if it has no amount.
        """
        owner, paths = self.paths_for(instance)
        shares = demand_flows(instance, owner, self.tree.select(paths), self.fraction[paths])
        rate = over_surviving_paths(shares, instance.network, instance.demands.amount)
        used = rate > 0
        return demand_flows(instance, owner[used], shares.tree.select(used), rate[used])

    def weights(self) -> Indices:
        """Return a whole number for each path, as routers want: its percentage, and at least 1."""
        return np.maximum(1, np.rint(100 * self.fraction)).astype(np.int64)


def given_routing(instance: Instance, max_hops: int | None = None) -> Routing:
    """Make a routing of the tunnels, with their stated shares or else equal ones."""
    tunnels = instance.tunnels
    assert tunnels is not None
    tree = PathTree.of(tunnels.first_link, tunnels.links)
    allowed = tree.hops <= (max_hops or np.inf)
    share = np.maximum(np.nan_to_num(tunnels.share, nan=1.0), np.finfo(float).tiny)
    return Routing.of_paths(instance.network, tree.select(allowed), share[allowed])


def over_surviving_paths(flows: Flows, network: Network, amount: Floats) -> Floats:
    """Spread each flow's amount over its paths that cross no failed arc, in their proportions.

    Returns the new rate of every path.
    """
    rate = flows.rate * ~flows.tree.along(network.capacity == 0, np.logical_or)
    surviving = np.bincount(flows.owner, rate, len(flows))
    scale = np.divide(amount, surviving, out=np.zeros(len(flows)), where=surviving > 0)
    return rate * scale[flows.owner]


def part_moved(earlier: Flows, flows: Flows, arcs: int) -> float:
    """Return the part of the traffic that is on another path than its earlier shares would put it
    on."""
    if not flows.rate.any():
        return 0.0
    # A path is known by a sum of random numbers, which spares spelling out its hops.
    marks = np.random.default_rng(0).integers(2**62, size=arcs + len(flows))
    keys = [each.tree.along(marks[:arcs]) + marks[arcs + each.owner] for each in (earlier, flows)]
    order = (key := np.concatenate(keys)).argsort()
    firsts = np.flatnonzero(np.diff(key[order], prepend=-1))
    was, now = earlier.totals(), flows.totals()
    scale = np.divide(now, was, out=np.zeros(len(now)), where=was > 0)
    rates = -earlier.rate * scale[earlier.owner], flows.rate * (was > 0)[flows.owner]
    gained = np.add.reduceat(np.concatenate(rates)[order], firsts)
    return float(gained[gained > 0].sum() / now.sum())
