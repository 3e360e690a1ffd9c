"""Checking a result's paths from the instance alone. Nothing here is shared with the programs."""

from collections.abc import Iterator

import numpy as np

from launcher.model.errors import Rejected
from launcher.model.flows import Flows
from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.problems.common.checks import differ, first, require, require_equal


def check_paths(instance: Instance, result: Result, max_hops: int | None = None) -> None:
    """Each demand has one flow, whose paths lead from its source to its target."""
    demands, flows = instance.demands, result.flows
    same = map(np.array_equal, flows.ends_in(instance.network), (demands.source, demands.target))
    require(all(same), "the flows are not one for each demand")
    for flawed, complaint in _flaws(instance, flows, max_hops):
        refuse_paths(instance, flows, flawed, complaint)


def refuse_paths(instance: Instance, flows: Flows, flawed: np.ndarray, complaint: str) -> None:
    if (path := first(flawed)) is not None:
        raise Rejected(f"a path of {instance.demand_name(flows.owner[path])} {complaint}")


def _flaws(
    instance: Instance, flows: Flows, max_hops: int | None
) -> Iterator[tuple[np.ndarray, str]]:
    """Which paths have each flaw. Every test relies on those before it."""
    network, demands, tree = instance.network, instance.demands, flows.tree
    yield ~(np.isfinite(flows.rate) & (flows.rate >= 0)), "has an impossible rate"
    yield tree.end == 0, "is empty"
    if max_hops:
        yield tree.hops > max_hops, f"has more than {max_hops} hops"
    if (unknown := (tree.link < 0) | (tree.link >= len(network))).any():
        yield tree.fold(unknown, np.logical_or), "uses an unknown link"
        raise Rejected("the tree of paths has an unknown link")
    tail, head = (end.astype(np.int32).take(tree.link) for end in (network.tail, network.head))
    if (gaps := (tree.parent > 0) & (tail != head.take(tree.parent))).any():
        yield tree.fold(gaps, np.logical_or), "is broken"
    yield tree.fold(tail * (tree.parent == 0)) != demands.source[flows.owner], "is broken"
    yield head.take(tree.end) != demands.target[flows.owner], "misses its target"


def check_all_routed(instance: Instance, result: Result) -> None:
    routed, amount = result.flows.totals(), instance.demands.amount
    if (row := first(differ(routed, amount))) is not None:
        require_equal(f"the flow of {instance.demand_name(row)}", routed[row], amount[row])
