"""From a network's arcs to a testbed's wires: their number, their speed and their delay."""

from collections.abc import Sequence
from math import ceil, sqrt
from typing import Literal, NamedTuple

import numpy as np

from launcher.model.delays import link_delays
from launcher.model.errors import ConfigKeyError, InputError
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Indices, Network
from launcher.model.shortest_paths import forwarded_paths
from launcher.problems.common.checks import TOLERANCE
from launcher.testbed.trial import LARGEST_FRAME, QUEUE_SECONDS, SMALLEST_FRAME, Wire

LIMITS = {"routers": 250, "links": 2500, "paths": 20_000}
LONGEST_DELAY_MS = 1000

# Full frames a second, sent in all and crossing links in all.
SENT_PER_SECOND = 2000
CROSSING_PER_SECOND = 6000
SLOWEST_WIRE, FASTEST_WIRE = 20, 10**9  # bytes a second; tbf's own arithmetic ends near these

Slowed = tuple[str, str, float]  # the two ends of a link, and a factor on its delay


class LinkDelays(NamedTuple):
    """Each arc's delay in ms, as the input has it and as the testbed makes it."""

    configured: Floats
    emulated: Floats
    basis: Literal["delay_ms", "distance"] | None
    remark: str = ""


def delays_of(network: Network, wanted: bool = True, slowed: Sequence[Slowed] = ()) -> LinkDelays:
    """Decide each wire's delay, with any links that the user has slowed."""
    found, none, remarks = link_delays(network), np.zeros(len(network)), []
    if not wanted or found.basis == "weight" or found.of_arcs.max() > LONGEST_DELAY_MS:
        if slowed:
            raise InputError("--slow needs link delays, and this emulation has none")
        if wanted and found.basis != "weight":
            remarks.append(f"Delays are left out, as some exceed {LONGEST_DELAY_MS:,} ms.")
        return LinkDelays(none, none, None, " ".join(remarks))
    emulated = found.of_arcs.copy()
    for source, target, factor in slowed:
        emulated[_arcs_of(network, source, target)] *= factor
        if not emulated.max() <= LONGEST_DELAY_MS:
            raise InputError(f"--slow: a link's delay can be at most {LONGEST_DELAY_MS:,} ms")
        remarks.append(f"The testbed multiplied the delay of {source} - {target} by {factor:g}.")
    if found.guessed:
        remarks.append(f"Links with no delay or distance, given the median: {found.guessed:,}.")
    return LinkDelays(found.of_arcs, emulated, found.basis, " ".join(remarks))


def _arcs_of(network: Network, *names: str) -> np.ndarray:
    try:
        ends = [network.node_named(name, ("--slow",)) for name in names]
    except ConfigKeyError as error:
        raise InputError(str(error)) from None
    if not (arcs := np.isin(network.tail, ends) & np.isin(network.head, ends)).any():
        raise InputError(f"--slow: there is no link {' - '.join(names)}")
    return arcs


def bytes_per_unit(sent: float, crossing: float) -> float:
    """Return the bytes a second for each unit of rate, given the sums of all rates and of all
    loads."""
    return float(LARGEST_FRAME * min(SENT_PER_SECOND / sent, CROSSING_PER_SECOND / crossing))


def shaped_wires(
    network: Network, arcs: Indices, scale: float, delay_ms: Floats, crowd: Indices, slack: float
) -> list[Wire]:
    """Make a wire with a token bucket for each of some arcs.

    `crowd` is the number of paths over each, and `slack` the seconds that its bucket holds.
    """
    wires = []
    for arc, paths in zip(arcs.tolist(), crowd.tolist(), strict=True):
        rate = network.capacity[arc] and min(
            max(network.capacity[arc] * scale, SLOWEST_WIRE), FASTEST_WIRE
        )
        # However slow the link, its paths' frames must be able to coincide as chance has it.
        bucket = max(rate * slack, (1 + 2 * sqrt(paths)) * LARGEST_FRAME + SMALLEST_FRAME)
        queue = max(rate * QUEUE_SECONDS, LARGEST_FRAME)
        ends = int(network.tail[arc]), int(network.head[arc])
        delay = float(delay_ms[arc]) / 1000
        wires.append(Wire(*ends, ceil(rate), ceil(bucket), ceil(queue), delay))
    return wires


def baseline_paths(
    network: Network, source: Indices, target: Indices, fixed: Sequence[list[int]] = ()
) -> list[list[int]]:
    """Route each pair as the routers would, but keep a fixed path that is just as short."""
    paths = forwarded_paths(network, source, target)
    for pair, own in enumerate(fixed):
        least = network.weight[paths[pair]].sum() * (1 + TOLERANCE)
        if network.capacity[own].all() and network.weight[own].sum() <= least:
            paths[pair] = list(own)
    return paths


def require_room(**sizes: int) -> None:
    """Refuse an emulation that has too many routers, links or paths."""
    if excess := [f"{size:,} {what}" for what, size in sizes.items() if size > LIMITS[what]]:
        limits = ", ".join(f"{most:,} {what}" for what, most in LIMITS.items())
        cause = f"too large to emulate, with {' and '.join(excess)}; the limits are {limits}"
        raise InputError(cause)


def is_walk(network: Network, arcs: list[int]) -> bool:
    """Say whether some arcs exist, and each starts where the one before it ends."""
    exist = bool(arcs) and min(arcs) >= 0 and max(arcs) < len(network)
    return exist and network.head[arcs[:-1]].tolist() == network.tail[arcs[1:]].tolist()


def revisits(network: Network, arcs: list[int]) -> bool:
    """Say whether a walk visits a router twice."""
    return len({network.tail[arcs[0]], *network.head[arcs].tolist()}) <= len(arcs)


def require_paths(network: Network, flows: Flows, walks: bool = False) -> None:
    """Refuse flows that the testbed's routers could not forward."""
    for flow in flows:
        for arcs, _ in flow.paths:
            require_path(network, arcs, f"{flow.source} -> {flow.target}", walks)


def require_path(network: Network, arcs: list[int], owner: str, walks: bool = False) -> None:
    """Refuse a path that is broken, or that visits a router twice unless `walks` may."""
    if not (is_walk(network, arcs) and network.capacity[arcs].all()):
        raise InputError(f"a path of {owner} is broken")
    if not walks and revisits(network, arcs):
        cause = "visits a router twice, which routing by destination cannot do"
        raise InputError(f"a path of {owner} {cause}")
