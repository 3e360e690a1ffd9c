"""Parts for checking a result from the instance alone. None shares code with the programs."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from launcher.errors import Rejected
from launcher.instance import Floats, Indices, Instance
from launcher.result import Result

TOLERANCE = 1e-9  # relative: room for rounding and nothing more
_TABLE_CELLS = 4_000_000  # of distances at a time


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


def differ(claimed: ArrayLike, actual: ArrayLike) -> np.ndarray:
    return ~np.isclose(claimed, actual, rtol=TOLERANCE, atol=0)


def require_equal(what: str, claimed: float, actual: float) -> None:
    require(not differ(claimed, actual), f"{what} is given as {claimed:.12g} but is {actual:.12g}")


def require_lower_bound(claimed: float | None, proven: float) -> None:
    holds = claimed is None or claimed <= proven * (1 + TOLERANCE)
    require(holds, f"the bound {claimed} is overstated: its proof gives only {proven:.12g}")


def require_upper_bound(claimed: float | None, proven: float) -> None:
    holds = claimed is None or claimed >= proven * (1 - TOLERANCE)
    require(holds, f"the bound {claimed} is overstated: its proof gives only {proven:.12g}")


def first(flags: np.ndarray) -> int | None:
    return int(flags.argmax()) if flags.any() else None


def check_paths(instance: Instance, result: Result, max_hops: int | None = None) -> None:
    """Each demand has one flow, whose paths lead from its source to its target."""
    network, demands, flows = instance.network, instance.demands, result.flows
    names = np.array(network.nodes, object)
    same_pairs = (flows.source, flows.target) == (
        names[demands.source].tolist(),
        names[demands.target].tolist(),
    )
    require(same_pairs, "the flows are not one for each demand, in order")
    owner = flows.owner
    for paths, links in flows.in_batches():
        hops = np.diff(flows.first_link[paths.start : paths.stop + 1])
        for bad, complaint in _flaws(
            instance, owner[paths], flows.rate[paths], hops, links, max_hops
        ):
            if (path := first(bad)) is not None:
                raise Rejected(f"a path of {instance.demand_name(owner[paths][path])} {complaint}")


def _flaws(
    instance: Instance,
    owner: Indices,
    rate: Floats,
    hops: Indices,
    links: np.ndarray,
    max_hops: int | None,
) -> Iterator[tuple[np.ndarray, str]]:
    """Which paths have each flaw. Every test relies on those before it."""
    network, demands, start = instance.network, instance.demands, np.cumsum(hops) - hops
    yield ~(np.isfinite(rate) & (rate >= 0)), "has an impossible rate"
    yield hops == 0, "is empty"
    yield hops > (max_hops or np.inf), f"has more than {max_hops} hops"
    yield (
        np.logical_or.reduceat((links < 0) | (links >= len(network)), start),
        "uses an unknown link",
    )
    heads = network.head.take(links)
    expected_tails = np.roll(heads, 1)
    expected_tails[start] = demands.source[owner]
    yield np.logical_or.reduceat(network.tail.take(links) != expected_tails, start), "is broken"
    yield heads[start + hops - 1] != demands.target[owner], "misses its target"


def check_links(instance: Instance, result: Result, load: Floats) -> Floats:
    """The result lists the instance's arcs, with these loads. Returns their prices."""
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
    return np.array([link.price for link in result.links])


def demand_distances(instance: Instance, length: Floats, max_hops: int | None = None) -> Floats:
    """Each demand's shortest path over the arcs that can carry flow; infinite if it has none."""
    network, demands = instance.network, instance.demands
    usable = network.capacity != 0
    arcs = network.tail[usable], network.head[usable], length[usable]
    return distances(len(network.nodes), *arcs, demands.source, demands.target, max_hops)


def distances(
    nodes: int,
    tail: Indices,
    head: Indices,
    length: Floats,
    source: Indices,
    target: Indices,
    max_hops: int | None = None,
) -> Floats:
    """The distance from each source to its target."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    order = np.argsort(tail, kind="stable")
    first_out = np.searchsorted(tail[order], np.arange(nodes + 1)).astype(np.int32)
    # Built from its parts, the matrix keeps parallel arcs apart instead of adding them up.
    graph = csr_array((length[order], head[order].astype(np.int32), first_out), (nodes, nodes))
    origins, row = np.unique(source, return_inverse=True)
    found, batch = np.empty(len(source)), max(1, _TABLE_CELLS // max(nodes, len(tail), 1))
    for start in range(0, len(origins), batch):
        some = origins[start : start + batch]
        if max_hops is None or max_hops >= nodes - 1:
            table = dijkstra(graph, indices=some)
        else:
            table = np.where(np.arange(nodes) == some[:, None], 0.0, np.inf)
            for _ in range(max_hops):
                np.minimum.at(table.T, head, (table[:, tail] + length).T)
        rows = (row >= start) & (row < start + batch)
        found[rows] = table[row[rows] - start, target[rows]]
    return found
