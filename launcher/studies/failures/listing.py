"""The failures to try, each as a name and the arcs that it takes down."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats import file_and_sheet, is_file
from launcher.formats.groups import Source, read_groups
from launcher.model.errors import InputError
from launcher.model.instance import Indices, Network
from launcher.model.settings import NetworkSettings

Kind = str | PathLike[str] | Mapping[Any, Any]
What = Kind | Sequence[Kind]
Failure = tuple[str, Indices]


def failures_of(
    what: What, network: Network, settings: NetworkSettings, notices: list[str]
) -> list[Failure]:
    """List what each `--fail` names: each link, each router, or each of some groups."""
    failures: dict[str, list[Failure]] = {}
    tables: list[Source] = []
    for kind in [what] if isinstance(what, str | PathLike | Mapping) else what:
        word = kind.strip().lower().removesuffix("s") if isinstance(kind, str) else ""
        if word == "link":
            failures["links"] = _each_link(network, bool(settings.directed))
        elif word in ("node", "router"):
            failures["nodes"] = _each_router(network)
        elif isinstance(kind, Mapping) or Path(file_and_sheet(fspath(kind))[0]).exists():
            tables.append(kind if isinstance(kind, Mapping) else fspath(kind))
        elif word in ("srlg", "group") and is_file(settings.source):
            tables.append(settings.source)  # a column of its links, or another of its tables
        else:
            cause = "what fails should be links, nodes or a table of groups"
            raise InputError(f"{cause}, not {fspath(kind)!r}")
    if not (failures or tables):
        raise InputError("nothing is named to fail")
    groups = read_groups(tables, network, settings, notices)
    return [*chain.from_iterable(failures.values()), *groups.items()]


def _each_link(network: Network, directed: bool) -> list[Failure]:
    """List the failure of each link.

    A link is an arc and its reverse, if it has one. Parallel links fail one at a time, and
    are named by their ids if they have any.
    """
    links, ids = list[list[int]](), network.link_ids or [""] * len(network)
    unpaired: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for arc in np.flatnonzero(network.capacity != 0).tolist():
        tail, head = int(network.tail[arc]), int(network.head[arc])
        if not directed and (waiting := unpaired[head, tail]):
            likeness = [
                (ids[k] == ids[arc], network.capacity[k] == network.capacity[arc])
                for (k,) in waiting
            ]
            link = waiting.pop(likeness.index(max(likeness)))
            link.append(arc)
        else:
            links.append([arc])
            unpaired[tail, head].append(links[-1])
    failures, seen = [], Counter[tuple[int, ...]]()
    circuits = network.circuit_names()
    for arcs in links:
        ends = int(network.tail[arcs[0]]), int(network.head[arcs[0]])
        seen[key := tuple(sorted(ends)) if arcs[1:] else (*ends, -1)] += 1
        name = ("–" if arcs[1:] else "→").join(network.nodes[end] for end in ends)
        if circuits.get(arcs[0]) == ids[arcs[0]]:
            name += f" ({ids[arcs[0]]})"
        elif seen[key] > 1:
            name += f" ({seen[key]})"
        failures.append((name, np.array(arcs)))
    return failures


def _each_router(network: Network) -> list[Failure]:
    return [
        (name, arcs)
        for node, name in enumerate(network.nodes)
        if len(arcs := np.flatnonzero((network.tail == node) | (network.head == node)))
    ]
