"""Reserved delivery's input: its options, the figures that routers get, and what is refused."""

from collections.abc import Iterable
from math import frexp, ldexp
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from agent.programs.reserved_delivery.arcs import Rules
from launcher.display.formatting import figure
from launcher.model.distances import distances
from launcher.model.errors import InputError
from launcher.model.instance import Floats, Indices, Instance
from launcher.model.settings import Config, NonNegative, Options
from launcher.model.settings.section import Positive
from launcher.problems.common import checks, flow
from launcher.problems.interface import options_of

GRID_BITS = 50  # of a float's 53, which leaves room for exact sums


class DeliveryOptions(Options):
    k: NonNegative = 3.0
    alpha: NonNegative = 1.0
    single_path: bool = False
    gap: Positive = 0.01
    algorithm: Literal["largest-demand", "sampled", "all-trees"] = "largest-demand"
    increments: Annotated[int, Field(ge=1, le=1000)] = 4

    needed_columns: ClassVar[set[str]] = {"length"}
    only_for: ClassVar[dict[str, str]] = {
        "gap": "fast",
        "algorithm": "paper",
        "increments": "paper",
    }


class Terms(NamedTuple):
    """An instance in mean rates, on a grid so fine that only the rounding errors are lost."""

    source: int
    sinks: Indices
    demand: Floats  # of each router
    limit: Floats  # of each arc; infinite if it could carry all the demand
    rules: Rules


def margin_of(config: Config) -> float:
    """Return kα, the factor on the root of a mean rate in its reservation."""
    options = options_of(config, DeliveryOptions)
    return options.k * options.alpha


def terms_of(instance: Instance, config: Config) -> Terms:
    """Put an instance in the terms that the routers work in."""
    demands, bandwidth, margin = instance.demands, instance.network.capacity, margin_of(config)
    wanted = np.bincount(demands.target, demands.amount, len(instance.network.nodes))
    unit = ldexp(1.0, frexp(wanted.sum())[1] - GRID_BITS)
    demand = np.maximum(np.floor(wanted / unit), wanted > 0) * unit
    limit = np.where(bandwidth == 0, 0.0, np.inf)
    finite = np.isfinite(bandwidth) & (bandwidth > 0)
    # The root of x + kα√x = b, in the form that keeps its digits when b is small.
    root = bandwidth[finite] / (np.hypot(margin / 2, np.sqrt(bandwidth[finite])) + margin / 2)
    steps = np.minimum(root**2, 2 * wanted.sum()) / unit
    limit[finite] = np.minimum(np.round(steps), np.floor(steps * (1 + 1e-10))) * unit
    limit[limit >= demand.sum()] = np.inf
    limited = bool(np.isfinite(limit[bandwidth != 0]).any())
    rules = Rules(float(margin), limited, options_of(config, DeliveryOptions).single_path)
    return Terms(int(demands.source[0]), np.flatnonzero(demand), demand, limit, rules)


def sinks_named(instance: Instance, sinks: Iterable[int]) -> str:
    """Name some sinks, as the subject of a sentence."""
    names = [instance.network.nodes[sink] for sink in sinks]
    return f"{'sink' if len(names) == 1 else 'sinks'} {', '.join(names)}"


def require_one_source(instance: Instance) -> None:
    """Refuse demands that lack an amount, or that are not all from one source."""
    flow.require_network(instance)
    demands = instance.demands
    if not len(demands):
        cause = "there are no demands; give a table of them, all from one source"
        raise InputError(cause, demands.file or instance.network.file)
    if (row := checks.first(demands.source != demands.source[0])) is not None:
        source = instance.network.nodes[demands.source[0]]
        cause = f"is not from {source}, as the first is; reserved delivery has one source"
        raise instance.demand_error(row, cause)
    if (row := checks.first(np.isnan(demands.amount))) is not None:
        raise instance.demand_error(row, "has no amount, which reserved delivery needs")


def require_servable(instance: Instance, config: Config) -> None:
    """Refuse what no method could serve. On single paths, some of that shows only in the run."""
    terms, demands = terms_of(instance, config), instance.demands

    def refuse(sinks: Iterable[int], cause: str) -> None:
        if sinks := sorted(sinks):
            line = int(demands.line[np.isin(demands.target, sinks)][0])
            unserved = f"{sinks_named(instance, sinks)} would be left unserved"
            raise InputError(f"{unserved}: {cause}", demands.file, line)

    source = instance.network.nodes[terms.source]
    cut_off = _beyond(instance, terms, instance.network.capacity != 0, terms.sinks)
    refuse(cut_off, f"there is no route from {source}")
    if not terms.rules.limited:
        return
    if terms.rules.single_path:
        wide = ((terms.limit >= terms.demand[sink], np.array([sink])) for sink in terms.sinks)
        too_large = [sink for arcs, one in wide for sink in _beyond(instance, terms, arcs, one)]
        refuse(too_large, f"no single path from {source} has the bandwidth")
    starved, supply = _starved(instance, terms)
    need = figure(terms.demand[starved].sum())
    refuse(starved, f"the bandwidths carry a mean rate of {figure(supply)} there, not {need}")


def _beyond(instance: Instance, terms: Terms, usable: np.ndarray, sinks: Indices) -> list[int]:
    network = instance.network
    arcs = network.tail[usable], network.head[usable], np.ones(usable.sum())
    hops = distances(len(network.nodes), *arcs, np.full(len(sinks), terms.source), sinks)
    return sinks[np.isinf(hops)].tolist()


def _starved(instance: Instance, terms: Terms) -> tuple[list[int], float]:
    """Return the sinks behind a cut that is too small for them, and the size of that cut."""
    import networkx as nx

    network, total, drain = instance.network, terms.demand.sum(), -1
    graph = nx.DiGraph()
    for tail, head, limit in zip(network.tail, network.head, terms.limit, strict=True):
        parallel = graph.get_edge_data(tail, head, {"capacity": 0.0})["capacity"]
        graph.add_edge(int(tail), int(head), capacity=min(parallel + limit, total))
    graph.add_edges_from((int(s), drain, {"capacity": terms.demand[s]}) for s in terms.sinks)
    served, (_, far_side) = nx.minimum_cut(
        graph, terms.source, drain, flow_func=nx.flow.edmonds_karp
    )
    starved = [sink for sink in terms.sinks.tolist() if sink in far_side and served < total]
    return starved, terms.demand[starved].sum() - (total - served)
