"""What the problems that route demands over capacities have in common."""

from dataclasses import replace
from typing import Any

import numpy as np

from agent.kernels.paths import Paths
from agent.kernels.search import Graph
from agent.program import Program
from launcher.display.formatting import figure, table
from launcher.formats.connectivity import require_routes
from launcher.model.errors import InputError
from launcher.model.flows import BATCH, Flows, offsets
from launcher.model.instance import Demands, Exclusion, Floats, Indices, Instance, Network
from launcher.model.result import Result
from launcher.model.settings import Config, Count, LinearOptions
from launcher.model.shortest_paths import demand_distances
from launcher.problems.common.checks import first
from launcher.problems.interface import Agents, Problem
from launcher.problems.presentation import SMALLEST_PART, Presentation, by_load, leading, link_table

MOST_BOTTLENECKS = 8

Data = dict[str, Any]


class RoutingOptions(LinearOptions):
    max_hops: Count | None = None


class FlowProblem(Problem):
    follows_given_paths = False

    def clocks(self, config: Config) -> tuple[str, ...]:
        return ("lockstep", "deadline") if config.method == "fast" else ("lockstep",)

    def follows_events(self, config: Config) -> bool:
        return config.method == "fast"

    def prepare(self, instance: Instance, config: Config) -> Instance:
        require_demands(instance)
        if (arc := first(np.isnan(instance.network.capacity))) is not None:
            cause = "has no capacity; state one, or give --default-capacity"
            raise instance.network.error(arc, cause)
        instance = require_routes(instance, config.network)
        require_demands(instance)
        if max_hops(config) and (row := first(self.cut_off(instance, config))) is not None:
            raise instance.demand_error(row, f"has no route within max_hops = {max_hops(config)}")
        if instance.demands.paths and not self.follows_given_paths:
            return with_notice(instance, "the demands' paths are not used by this problem")
        return instance

    def cut_off(self, instance: Instance, config: Config) -> np.ndarray:
        """Which demands cannot be routed at all."""
        hops = np.ones(len(instance.network))
        return np.isinf(demand_distances(instance, hops, max_hops(config)))

    def after_events(self, instance: Instance, config: Config) -> Instance:
        cut_off = self.cut_off(instance, config)
        lost = [
            Exclusion(f"demand {instance.demand_name(row)}", "an event cut it off")
            for row in np.flatnonzero(cut_off).tolist()
        ]
        demands = replace(instance.demands, amount=np.where(cut_off, 0.0, instance.demands.amount))
        return replace(instance, demands=demands, excluded=instance.excluded + lost)

    def present(self, instance: Instance, result: Result) -> Presentation:
        """More capacity adds its price to a benefit."""
        return by_load(instance.network, result, 1 / (result.objective or np.inf))

    def toy(self) -> Instance | None:
        return triangle()


def options(config: Config) -> Any:
    """The config's options, which `resolve` has made those of its problem."""
    return config.options


def max_hops(config: Config) -> int | None:
    return getattr(config.options, "max_hops", None)


def with_notice(instance: Instance, notice: str) -> Instance:
    return replace(instance, notices=[*instance.notices, notice])


def noting_idle_twins(instance: Instance, used: Indices) -> Instance:
    """With a notice of the links that fixed paths leave unused in favour of a parallel one."""
    network = instance.network
    ends = network.tail * len(network.nodes) + network.head
    idle = np.isin(ends, ends[used]) & (network.capacity > 0)
    idle[used] = False
    if (arc := first(idle)) is None:
        return instance
    return with_notice(
        instance,
        f"parallel links left unused: {idle.sum():,}, such as {network.name(arc)} with capacity"
        f" {figure(network.capacity[arc])}. A fixed path takes the lightest of parallel links, and"
        " of those the widest",
    )


def require_network(instance: Instance) -> None:
    if instance.program is not None:
        cause = "this is a linear program, not a network; use --problem positive-lp"
        raise InputError(cause, instance.program.file)


def require_demands(instance: Instance) -> None:
    require_network(instance)
    if not len(instance.demands):
        cause = "there are no demands; give a file, or generate some with --demands gravity"
        raise InputError(cause, instance.demands.file or instance.network.file)


def graph_of(network: Network, hops: int | None) -> Graph:
    return Graph.of(len(network.nodes), network.tail, network.head, network.capacity != 0, hops)


def links(program: type[Program], network: Network, common: Data, own: Data, *rows: str) -> Agents:
    """An agent for each arc, which sees only its own row of the named totals."""
    own_rows: Data = dict.fromkeys(rows, "own")
    return Agents(
        "link", program, len(network), common, own, own_rows, at=network.tail, to=network.head
    )


def commodities(program: type[Program], demands: Demands, common: Data, **own: Any) -> Agents:
    """An agent for each demand. A share keeps those of one source, so one search serves them."""
    source = demands.source
    ends = {"source": source.astype(np.int32), "target": demands.target.astype(np.int32)}
    places: Data = {"group_by": source, "at": source, "to": demands.target}
    return Agents("commodity", program, len(source), common, ends | own, **places)


def gather(instance: Instance, shares: list[tuple[Indices, Paths]]) -> Flows:
    """The agents' paths that carry flow, in the order of the demands."""
    shares = [(members, Paths(*held)) for members, held in shares]
    owner = np.concatenate(
        [np.repeat(members, np.diff(held.first_path)) for members, held in shares]
    )
    hops = np.concatenate([np.diff(held.first_arc) for _, held in shares])
    arcs = np.concatenate([held.arcs for _, held in shares])
    rate = np.concatenate([held.rate for _, held in shares])
    order = np.argsort(owner, kind="stable")
    order = order[(rate[order] > 0) & (instance.demands.amount[owner[order]] != 0)]
    first_link = offsets(hops[order])
    shift, links = offsets(hops)[order] - first_link[:-1], np.empty(first_link[-1], np.int32)
    for start in range(0, len(order), BATCH):
        some = slice(start, start + BATCH)
        moves, at = np.repeat(shift[some], hops[order[some]]), first_link[start]
        links[at : at + len(moves)] = arcs.take(moves + np.arange(at, at + len(moves)))
    names, demands = np.array(instance.network.nodes, object), instance.demands
    return Flows(
        source=names[demands.source].tolist(),
        target=names[demands.target].tolist(),
        first_path=offsets(np.bincount(owner[order], minlength=len(demands))),
        first_link=first_link,
        links=links,
        rate=rate[order],
    )


def utilisation(network: Network, load: Floats) -> Floats:
    """Infinite where an arc with no capacity has load."""
    overloaded = np.where(load > 0, np.inf, 0.0)
    return np.divide(load, network.capacity, out=overloaded, where=network.capacity > 0)


def finite_capacity(network: Network) -> Floats:
    """For proofs, in which an unlimited link has no price and so is worth nothing."""
    return np.where(np.isinf(network.capacity), 0.0, network.capacity)


def prices(result: Result) -> Floats:
    return np.array([link.price for link in result.links])


def bottlenecks(instance: Instance, result: Result) -> list[str]:
    """A table of the links that hold the answer back, by their part in the bound."""
    ranked = leading(np.array([k.price * (k.capacity or 0) for k in result.links]), SMALLEST_PART)
    (full,) = link_table(result.links, None)[1].values()
    shown = full.rows[: min(len(ranked), MOST_BOTTLENECKS)]
    rows = [[name.replace(" → ", " -> "), *row[:3], row[-1]] for name, *row in shown]
    more = [f"  and {len(ranked) - len(rows)} more"] if len(ranked) > len(rows) else []
    unit = f" ({instance.network.rate_unit})" if instance.network.rate_unit else ""
    heading = ["Bottleneck link", "utilisation", f"load{unit}", f"capacity{unit}", "of the price"]
    return [*table(heading, rows), *more] if rows else []


def triangle() -> Instance:
    """Three nodes, all linked both ways, and two demands that compete."""
    tail, head, ones = np.array([0, 1, 1, 2, 2, 0]), np.array([1, 0, 2, 1, 0, 2]), np.ones(6)
    network = Network(
        ["a", "b", "c"], tail, head, ones, ones, ones, ones, np.zeros((3, 2)), False, "", tail * 0
    )
    pair = np.array([1.0, 3.0])
    return Instance(
        network, Demands(np.zeros(2, int), np.array([1, 2]), pair, pair, pair, "", tail[:2] * 0)
    )
