"""Networks in several parts, and demands that have no route."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from launcher.formats.normalise import exclusions
from launcher.model.distances import demand_distances
from launcher.model.instance import Exclusion, Indices, Instance, Network
from launcher.model.notices import Notice
from launcher.model.settings import NetworkSettings

_KEY = "network.disconnected"


def adjacency(network: Network) -> Any:
    """Return the usable links as a sparse matrix."""
    from scipy.sparse import csr_array

    usable, nodes = network.capacity != 0, len(network.nodes)
    # Parallel links get one entry, as SciPy 1.13 hangs on duplicates.
    pairs = np.unique(network.tail[usable] * nodes + network.head[usable])
    ends = (pairs // nodes).astype(np.int32), (pairs % nodes).astype(np.int32)
    return csr_array((np.ones(len(pairs)), ends), (nodes, nodes))


def components(network: Network, connection: str = "weak") -> Indices:
    """Return the number of each node's component."""
    if _all_meet_node_0(network):  # as most networks do, and that spares loading SciPy
        return np.zeros(len(network.nodes), np.int64)
    from scipy.sparse.csgraph import connected_components

    return connected_components(adjacency(network), connection=connection)[1].astype(np.int64)


def _all_meet_node_0(network: Network, most_hops: int = 100) -> bool:
    usable = network.capacity != 0
    ends = network.tail[usable], network.head[usable]
    for tail, head in (ends, ends[::-1]):
        reached = np.arange(len(network.nodes)) == 0
        for _ in range(most_hops):
            reached[head[reached[tail]]] = True
        if not reached.all():
            return False
    return True


def describe_parts(network: Network) -> str | None:
    """Say in how many parts a network is, unless it is in one."""
    sizes = sorted(np.bincount(components(network)).tolist(), reverse=True)
    listed = ", ".join(map(str, sizes[:6])) + (", ..." if len(sizes) > 6 else "")
    return f"the network is in {len(sizes):,} components, of {listed} nodes" if sizes[1:] else None


def largest_component(instance: Instance) -> Instance:
    """Cut an instance down to its largest strongly connected component."""
    network, demands = instance.network, instance.demands
    label = components(network, "strong")
    inside = label == np.bincount(label).argmax()
    if inside.all():
        return instance
    index, arcs = np.cumsum(inside) - 1, inside[network.tail] & inside[network.head]
    rows = inside[demands.source] & inside[demands.target]
    reason = "outside the largest component"
    left_out = [Exclusion(f"{(~inside).sum():,} nodes and {(~arcs).sum():,} arcs", reason)]
    left_out += exclusions(
        "demand", reason, network.nodes, demands.source[~rows], demands.target[~rows]
    )
    names = "capacity", "length", "weight", "delay_ms", "line"
    columns = {name: getattr(network, name)[arcs] for name in names}
    for name in ("nodes", "node_ids", "segment_ids", "link_ids"):
        columns[name] = list(
            compress(getattr(network, name), arcs if name == "link_ids" else inside)
        )
    ends = {end: index[getattr(network, end)[arcs]] for end in ("tail", "head")}
    kept = demands.select(rows)
    paths = {row: index[path].tolist() for row, path in kept.paths.items()}
    notice = f"kept the largest component: {inside.sum():,} of {len(inside):,} nodes"
    return Instance(
        replace(network, position=network.position[inside], **columns | ends),
        replace(kept, source=index[kept.source], target=index[kept.target], paths=paths),
        excluded=instance.excluded + left_out,
        notices=[*instance.notices, Notice(notice, key=_KEY)],
    )


def unroutable(instance: Instance) -> np.ndarray:
    """Mark the demands that have no route."""
    label, demands = components(instance.network, "strong"), instance.demands
    doubtful = label[demands.source] != label[demands.target]
    if not doubtful.any():
        return doubtful
    across = replace(instance, demands=demands.select(doubtful))
    doubtful[doubtful] = np.isinf(demand_distances(across, np.ones(len(instance.network))))
    return doubtful


def require_routes(instance: Instance, settings: NetworkSettings) -> Instance:
    """Refuse demands that have no route, or drop them if the config says so."""
    lost, demands = unroutable(instance), instance.demands
    if not lost.any():
        return instance
    if settings.disconnected != "drop":
        why = (
            describe_parts(instance.network)
            or "one-way links or links of no capacity are in the way"
        )
        others = f", nor have {lost.sum() - 1:,} more" if lost.sum() > 1 else ""
        raise instance.demand_error(
            int(lost.argmax()),
            f"has no route{others}: {why}. --set network.disconnected=drop leaves such demands out,"
            " and =largest keeps only the largest component",
        )
    left_out = exclusions(
        "demand", "no route", instance.network.nodes, demands.source[lost], demands.target[lost]
    )
    notice = f"left out {lost.sum():,} demands that have no route"
    return replace(
        instance,
        demands=demands.select(~lost),
        excluded=instance.excluded + left_out,
        notices=[*instance.notices, Notice(notice, key=_KEY)],
    )
