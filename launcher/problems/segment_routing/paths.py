"""Paths that stand for policies, to send packets on and to draw.

ECMP may use exponentially many. These are no more than the arcs of a demand's segments, and still
load every arc just as ECMP does.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from launcher.model.flows import Flows, Path, spelled_flows
from launcher.model.instance import Indices, Instance
from launcher.model.path_tree import offsets
from launcher.problems.segment_routing.policies import Policies, legs_of, rows_of
from launcher.problems.segment_routing.segments import shares_of

NOTHING = 1e-12  # of a demand


def flows_of(instance: Instance, policies: Policies, demands: Indices) -> Flows:
    """Make the flows of some demands, in ascending order. The other flows have no paths."""
    network, amount = instance.network, instance.demands.amount
    demands = demands[amount[demands] > 0]
    ends = instance.demands.source[demands].tolist(), instance.demands.target[demands].tolist()
    firsts = rows_of(instance, list(zip(*ends, strict=True)))
    legs = legs_of(instance, policies, np.unique(firsts))
    segment, arc, share = shares_of(network, legs.source, legs.target)
    cuts = pairwise(offsets(np.bincount(segment, minlength=len(legs.demand))).tolist())
    splits: dict[int, list[dict[int, float]]] = defaultdict(list)
    for demand, (start, end) in zip(legs.demand.tolist(), cuts, strict=True):
        splits[demand].append(
            dict(zip(arc[start:end].tolist(), share[start:end].tolist(), strict=True))
        )
    owner, hops, links, rate = [], [], [], []
    tail, head = network.tail.tolist(), network.head.tolist()
    for demand, first, source in zip(demands.tolist(), firsts.tolist(), ends[0], strict=True):
        for path in _peeled(tail, head, source, [dict(split) for split in splits[first]]):
            owner.append(demand)
            hops.append(len(path.links))
            links += path.links
            rate.append(path.rate * amount[demand])
    columns = np.array(owner, int), np.array(hops, int), np.array(links, np.int32), np.array(rate)
    return spelled_flows(instance, *columns)


def _peeled(
    tail: list[int], head: list[int], source: int, splits: list[dict[int, float]]
) -> Iterator[Path]:
    """Take one path after another out of the shares of a demand's segments, which it uses up."""
    leaving: list[dict[int, list[int]]] = [defaultdict(list) for _ in splits]
    for split, arcs in zip(splits, leaving, strict=True):
        for arc in split:
            arcs[tail[arc]].append(arc)
    while True:
        at, taken = source, []
        for split, arcs in zip(splits, leaving, strict=True):
            while at in arcs:
                taken.append((split, arc := max(arcs[at], key=split.__getitem__)))
                at = head[arc]
        if (part := min((split[arc] for split, arc in taken), default=0.0)) < NOTHING:
            return
        for split, arc in taken:
            split[arc] -= part
        yield Path([arc for _, arc in taken], part)
