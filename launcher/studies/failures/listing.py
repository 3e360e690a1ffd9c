"""The failures to try, each as a name and the arcs that it takes down."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats.groups import read_groups
from launcher.model.errors import InputError
from launcher.model.instance import Indices, Network
from launcher.model.settings import NetworkSettings

What = str | PathLike[str] | Mapping[Any, Any]
Failure = tuple[str, Indices]


def failures_of(
    what: What, network: Network, settings: NetworkSettings, notices: list[str]
) -> list[Failure]:
    """List what `--fail` names: each link, each router, or each of some groups."""
    word = what.strip().lower().removesuffix("s") if isinstance(what, str) else ""
    if word == "link":
        return _each_link(network, bool(settings.directed))
    if word in ("node", "router"):
        return _each_router(network)
    source = what if isinstance(what, Mapping) else fspath(what)
    if isinstance(source, str) and not Path(source).exists():
        raise InputError(f"what fails should be links, nodes or a table of groups, not {source!r}")
    return list(read_groups(source, network, settings, notices).items())


def _each_link(network: Network, directed: bool) -> list[Failure]:
    """List the failure of each link.

    A link is an arc and its reverse, if it has one. Parallel links fail one at a time.
    """
    links: list[list[int]] = []
    unpaired: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for arc in np.flatnonzero(network.capacity != 0).tolist():
        tail, head = int(network.tail[arc]), int(network.head[arc])
        if not directed and (waiting := unpaired[head, tail]):
            alike = (k for k in waiting if network.capacity[k[0]] == network.capacity[arc])
            waiting.remove(link := next(alike, waiting[0]))
            link.append(arc)
        else:
            links.append([arc])
            unpaired[tail, head].append(links[-1])
    failures, seen = [], Counter[tuple[int, ...]]()
    for arcs in links:
        ends = int(network.tail[arcs[0]]), int(network.head[arcs[0]])
        seen[key := tuple(sorted(ends)) if arcs[1:] else (*ends, -1)] += 1
        name = ("–" if arcs[1:] else "→").join(network.nodes[end] for end in ends)
        failures.append((f"{name} ({seen[key]})" if seen[key] > 1 else name, np.array(arcs)))
    return failures


def _each_router(network: Network) -> list[Failure]:
    return [
        (name, arcs)
        for node, name in enumerate(network.nodes)
        if len(arcs := np.flatnonzero((network.tail == node) | (network.head == node)))
    ]
