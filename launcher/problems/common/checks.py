"""Parts for checking a result from the instance alone. None shares code with the programs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from launcher.model.errors import Rejected
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance
from launcher.model.result import Result

TOLERANCE = 1e-9  # relative: room for rounding and nothing more


def require(condition: object, complaint: str) -> None:
    """Reject the result with this complaint unless the condition holds."""
    if not condition:
        raise Rejected(complaint)


def differ(claimed: ArrayLike, actual: ArrayLike) -> np.ndarray:
    """Mark the values that differ by more than rounding."""
    return ~np.isclose(claimed, actual, rtol=TOLERANCE, atol=0)


def require_equal(what: str, claimed: float, actual: float) -> None:
    """Reject a claimed number that differs from the actual one by more than rounding."""
    require(not differ(claimed, actual), f"{what} is given as {claimed:.12g} but is {actual:.12g}")


def require_same(what: str, claimed: Any, actual: Any) -> None:
    """Reject claimed plain data that is not the actual data. Its floats may differ by rounding."""
    if isinstance(actual, dict) and isinstance(claimed, dict) and claimed.keys() == actual.keys():
        for key in actual:
            require_same(f"{what}.{key}", claimed[key], actual[key])
    elif isinstance(actual, float) and type(claimed) in (int, float):
        require_equal(what, claimed, actual)
    else:
        require(claimed == actual, f"{what} is given as {claimed!r:.200} but is {actual!r:.200}")


def prices(result: Result) -> Floats:
    """Return the price of each link in a result."""
    return np.array([link.price for link in result.links])


def rescaled(price: Floats) -> Floats:
    """Scale prices so that they can neither overflow nor lose their digits.

    It is for a proof in which only their ratios count. Any prices prove something, so the
    negligible ones may become 0.
    """
    scaled = np.ldexp(price, -np.frexp(price.max(initial=0))[1])
    return np.where(scaled < 2.0**-200, 0.0, scaled)


def first(flags: np.ndarray) -> int | None:
    """Return the position of the first flag that is set, or None."""
    return int(flags.argmax()) if flags.any() else None


def check_links(instance: Instance, result: Result, load: Floats) -> None:
    """Check that the result lists the instance's arcs, with these loads and no negative price."""
    network = instance.network
    require(len(result.links) == len(network), "the links are not those of the network")
    for arc, link in enumerate(result.links):
        ends = network.nodes[network.tail[arc]], network.nodes[network.head[arc]]
        stated = network.capacity[arc]
        capacity = float(stated) if np.isfinite(stated) else None
        same = (link.source, link.target, link.capacity) == (*ends, capacity)
        require(same, f"link {arc} is not {network.name(arc)} with capacity {capacity}")
        require(link.price >= 0, f"link {network.name(arc)} has a negative price")
    if (wrong := first(differ([link.load for link in result.links], load))) is not None:
        require_equal(f"the load of {network.name(wrong)}", result.links[wrong].load, load[wrong])


def check_paths(instance: Instance, result: Result, max_hops: int | None = None) -> None:
    """Check that each demand has one flow, whose paths lead from its source to its target."""
    demands, flows = instance.demands, result.flows
    same = map(np.array_equal, flows.ends_in(instance.network), (demands.source, demands.target))
    require(all(same), "the flows are not one for each demand")
    for flawed, complaint in _flaws(instance, flows, max_hops):
        refuse_paths(instance, flows, flawed, complaint)


def refuse_paths(instance: Instance, flows: Flows, flawed: np.ndarray, complaint: str) -> None:
    """Reject the result if any path is marked as flawed, and name the first one's demand."""
    if (path := first(flawed)) is not None:
        raise Rejected(f"a path of {instance.demand_name(flows.owner[path])} {complaint}")


def _flaws(
    instance: Instance, flows: Flows, max_hops: int | None
) -> Iterator[tuple[np.ndarray, str]]:
    """Yield which paths have each flaw. Every test relies on those before it."""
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
    """Check that every flow carries just the amount of its demand."""
    routed, amount = result.flows.totals(), instance.demands.amount
    if (row := first(differ(routed, amount))) is not None:
        require_equal(f"the flow of {instance.demand_name(row)}", routed[row], amount[row])
