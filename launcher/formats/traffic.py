"""Seeded demands: "gravity:load=0.8", "uniform:pairs=100", "uniform:source=A,sinks=10"."""

from typing import Annotated

import numpy as np
from pydantic import Field

from launcher.formats import limits
from launcher.formats.connectivity import adjacency, components
from launcher.formats.generators import Parameters, Random, parameters
from launcher.model.errors import InputError, did_you_mean
from launcher.model.instance import Demands, Floats, Indices, Network
from launcher.model.notices import Notice
from launcher.model.settings import Count, Positive
from launcher.model.shortest_paths import forwarded_loads
from launcher.model.utilisation import peak_utilisation

MODELS = ("gravity", "uniform")
USUAL_LOAD = 0.8
_TABLE_CELLS = 2_000_000


class DemandParameters(Parameters):
    load: Positive | None = None  # of the busiest link under shortest-path routing
    mean: Positive | None = None
    pairs: Count | None = None
    source: str | None = None
    sinks: Count | None = None
    spread: Annotated[float, Field(ge=0, le=1)] = 0


def generate(spec: str, network: Network, seed: int, notices: list[str]) -> Demands:
    """Make the demands that a generator's name and parameters describe."""
    given, random = parameters(DemandParameters, spec, seed)
    if given.load and given.mean:
        raise InputError("give load or mean, not both", spec)
    mass = random.exponential(size=len(network.nodes))
    if given.source is None and given.sinks is None:
        source, target = _pairs(network, given.pairs, random, spec, notices)
    else:
        source, target = _star(network, given, random, spec)
    if not len(source):
        raise InputError("no two nodes can reach each other", spec)
    amount = (
        mass[source] * mass[target] if spec.lower().startswith("gravity") else np.ones(len(source))
    )
    amount *= 1 + given.spread * (1 - 2 * random.random(len(source)))
    has_capacities = not np.isnan(network.capacity).any()
    if given.load and not has_capacities:
        raise InputError("load needs a capacity on every link; give --default-capacity", spec)
    is_loaded = has_capacities and not given.mean
    peak = _peak_to_scale_by(network, source, target, amount) if is_loaded else 0
    if given.load and not peak:
        raise InputError("load has no meaning, as all routes have infinite capacity", spec)
    if peak:
        load = given.load or USUAL_LOAD
        amount *= load / peak
        scale = _loads_in_words(network, source, target, amount, load)
    else:
        amount *= (given.mean or 1) / amount.mean()
        scale = f"with a mean of {given.mean or 1:g}"
    notices.append(Notice(f"generated {len(source):,} demands, {scale}", topic="generated"))
    ones = np.ones(len(source))
    return Demands(source, target, amount, ones, ones, spec, np.zeros(len(source), np.int64))


def _loads_in_words(
    network: Network, source: Indices, target: Indices, amount: Floats, load: float
) -> str:
    """Say what the routers make of the demands, which ties can set apart from the `load`."""
    shortest, ecmp = (
        f"{peak_utilisation(loads, network.capacity):.0%}"
        for loads in forwarded_loads(network, source, target, amount)
    )
    if shortest == ecmp == f"{load:.0%}":
        return f"so that shortest-path routing loads the busiest link to {shortest}"
    return (
        f"scaled by load={load:g}; as shortest paths tie, they load the busiest link to {shortest}"
        f" on the first of those, and to {ecmp} with ECMP"
    )


def _pairs(
    network: Network, wanted: int | None, random: Random, spec: str, notices: list[str]
) -> tuple[Indices, Indices]:
    """Pick ordered pairs within each strongly connected component, sorted by source."""
    label = components(network, "strong")
    size = np.bincount(label)
    if len(size) > 1:
        text = f"demands are generated only within each of the {len(size):,} components"
        notices.append(Notice(text, key="network.disconnected"))
    first_pair = np.r_[0, np.cumsum(size[label] - 1)]
    count = min(wanted or first_pair[-1], first_pair[-1])
    limits.check_count("demands", count, spec)
    chosen = (
        np.arange(count)
        if count == first_pair[-1]
        else np.sort(random.choice(first_pair[-1], count, replace=False))
    )
    source = np.searchsorted(first_pair, chosen, side="right") - 1
    by_component = np.argsort(label, kind="stable")
    at = (np.cumsum(size) - size)[label[source]] + chosen - first_pair[source]
    return source, by_component[at + (by_component[at] >= source)]


def _star(
    network: Network, given: DemandParameters, random: Random, spec: str
) -> tuple[Indices, Indices]:
    from scipy.sparse.csgraph import breadth_first_order

    if given.source is not None and given.source not in network.nodes:
        raise InputError(
            f"unknown node {given.source!r}{did_you_mean(given.source, network.nodes)}", spec
        )
    root = network.nodes.index(given.source) if given.source else int(random.choice(network.tail))
    reached = breadth_first_order(adjacency(network), root, return_predecessors=False)[1:]
    count = min(given.sinks or given.pairs or len(reached), len(reached))
    sinks = np.sort(random.permutation(np.sort(reached))[:count]).astype(np.int64)
    return np.full(len(sinks), root), sinks


def _peak_to_scale_by(network: Network, source: Indices, target: Indices, amount: Floats) -> float:
    """Compute the utilisation that `load` sets, for demands that are sorted by source.

    It breaks ties among shortest paths as SciPy does, and not as the routers do. That must stay, so
    that a config always generates the same demands.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, usable = len(network.nodes), np.flatnonzero(network.capacity > 0)
    usable = usable[np.lexsort((-network.capacity[usable], network.weight[usable]))]
    keys, first = np.unique(network.tail[usable] * nodes + network.head[usable], return_index=True)
    arcs, load = usable[first], np.zeros(len(keys))
    ends = network.tail[arcs].astype(np.int32), network.head[arcs].astype(np.int32)
    graph, origins = csr_array((network.weight[arcs], ends), (nodes, nodes)), np.unique(source)
    for some in np.array_split(
        origins, min(len(origins), 1 + len(origins) * nodes // _TABLE_CELLS)
    ):
        parent = dijkstra(graph, indices=some, return_predecessors=True)[1].astype(np.int64)
        rows = slice(*np.searchsorted(source, [some[0], some[-1] + 1]))
        moving = np.zeros(parent.shape)  # traffic on its way from the targets back to the source
        moving[np.searchsorted(some, source[rows]), target[rows]] = amount[rows]
        tree, node = np.nonzero(parent >= 0)
        cell, above = tree * nodes + node, tree * nodes + parent[tree, node]
        passed, wave = np.zeros(len(cell)), moving.ravel()[cell]
        while wave.any():
            passed += wave
            wave = np.bincount(above, wave, parent.size)[cell]
        load += np.bincount(
            np.searchsorted(keys, parent[tree, node] * nodes + node), passed, len(keys)
        )
    return float((load / network.capacity[arcs]).max())
