"""Parts for checking a result from the instance alone. None shares code with the programs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from launcher.model.errors import Rejected
from launcher.model.instance import Floats, Instance
from launcher.model.result import Result

TOLERANCE = 1e-9  # relative: room for rounding and nothing more


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


def differ(claimed: ArrayLike, actual: ArrayLike) -> np.ndarray:
    return ~np.isclose(claimed, actual, rtol=TOLERANCE, atol=0)


def require_equal(what: str, claimed: float, actual: float) -> None:
    require(not differ(claimed, actual), f"{what} is given as {claimed:.12g} but is {actual:.12g}")


def require_same(what: str, claimed: Any, actual: Any) -> None:
    """For plain data, as in JSON. Its floats may differ by rounding."""
    if isinstance(actual, dict) and isinstance(claimed, dict) and claimed.keys() == actual.keys():
        for key in actual:
            require_same(f"{what}.{key}", claimed[key], actual[key])
    elif isinstance(actual, float) and type(claimed) in (int, float):
        require_equal(what, claimed, actual)
    else:
        require(claimed == actual, f"{what} is given as {claimed!r:.200} but is {actual!r:.200}")


def prices(result: Result) -> Floats:
    return np.array([link.price for link in result.links])


def rescaled(price: Floats) -> Floats:
    """For a proof in which only the ratios of the prices count: prices that can neither overflow
    nor lose their digits. Any prices prove something, so the negligible ones may become 0."""
    scaled = np.ldexp(price, -np.frexp(price.max(initial=0))[1])
    return np.where(scaled < 2.0**-200, 0.0, scaled)


def first(flags: np.ndarray) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def check_links(instance: Instance, result: Result, load: Floats) -> None:
    """The result lists the instance's arcs, with these loads and no negative price."""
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
