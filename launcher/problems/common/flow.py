"""What the problems that route demands over capacities have in common."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from agent.kernels.search import Graph
from agent.program import Program
from agent.programs.positive_lp.fast import LOAD
from billboard.plan import Total
from launcher.display.formatting import figure
from launcher.formats.connectivity import require_routes
from launcher.formats.normalise import exclusions
from launcher.model.bundles import with_bundles
from launcher.model.errors import InputError
from launcher.model.instance import Demands, Exclusion, Floats, Indices, Instance, Network
from launcher.model.notices import unused_columns
from launcher.model.result import Result
from launcher.model.settings import Config, Count, LinearOptions
from launcher.problems.common import tunnels
from launcher.problems.common.checks import first
from launcher.problems.interface import Agents, Problem
from launcher.problems.presentation import Presentation, Presenter, by_load, of_loads

MANY_DEMANDS, BYTES_A_DEMAND = 250_000, 100

Data = dict[str, Any]


class RoutingOptions(LinearOptions):
    max_hops: Count | None = None
    bundles: bool = True
    deployable: bool = False
    max_paths: Count | None = None
    max_stretch: Annotated[float, Field(ge=1)] | None = None
    start_from: Annotated[str, Field(min_length=1)] | None = None

    only_for: ClassVar[dict[str, str]] = LinearOptions.only_for | {"bundles": "fast"}

    @property
    def limits(self) -> dict[str, float]:
        return self.model_dump(include={"max_paths", "max_stretch"}, exclude_none=True)

    @property
    def deploying_options(self) -> list[str]:
        """The options that are set, of those that make a run deployable."""
        return [*self.limits, *(key for key in ("start_from", "deployable") if getattr(self, key))]

    @property
    def deploys(self) -> bool:
        return bool(self.deploying_options)

    @property
    def needed_columns(self) -> set[str]:
        return {"benefit", "length", "delay_ms"} if self.deploys else {"benefit"}


class FlowProblem(Problem):
    takes_tunnels = True
    follows_given_paths = False

    def clocks(self, config: Config) -> tuple[str, ...]:
        return ("lockstep", "deadline") if config.method == "fast" else ("lockstep",)

    def follows_events(self, config: Config) -> bool:
        return config.method == "fast"

    def prepare(self, instance: Instance, config: Config) -> Instance:
        require_demands(instance)
        if (arc := first(np.isnan(instance.network.capacity))) is not None:
            cause = "has no capacity; state one, or give --default-capacity"
            cause += unused_columns(instance.notices, instance.network.file)
            raise instance.network.error(arc, cause)
        instance = require_routes(instance, config.network)
        require_demands(instance)
        if self.pools_circuits(config):
            instance = _with_bundles(instance)
        instance = _with_allowed_paths(tunnels.with_tunnels(instance, config), config)
        if len(instance.demands) >= MANY_DEMANDS and config.output.flows == "inline":
            size = BYTES_A_DEMAND * len(instance.demands) / 1e6
            instance = with_notice(
                instance,
                f"the paths will make result.json huge, at least {size:,.0f} MB; with"
                " --set output.flows=compact they take far less time and space",
            )
        if instance.demands.paths and not self.follows_given_paths:
            return with_notice(instance, "the demands' paths are not used by this problem")
        return instance

    def pools_circuits(self, config: Config) -> bool:
        """Say whether equal parallel circuits are one bundle."""
        return False

    def cut_off(self, instance: Instance, config: Config) -> np.ndarray:
        """Mark which demands cannot be routed at all."""
        return _unreachable(instance, config)

    def after_events(self, instance: Instance, config: Config) -> Instance:
        cut_off = self.cut_off(instance, config)
        lost = [
            Exclusion(f"demand {instance.demand_name(row)}", "an event cut it off")
            for row in np.flatnonzero(cut_off).tolist()
        ]
        demands = replace(instance.demands, amount=np.where(cut_off, 0.0, instance.demands.amount))
        return replace(instance, demands=demands, excluded=instance.excluded + lost)

    def present(self, instance: Instance, result: Result) -> Presentation:
        """Show the links by their utilisation.

        More capacity adds its price to a benefit.
        """
        return by_load(instance.network, result, 1 / (result.objective or np.inf))

    def present_totals(self, instance: Instance, config: Config) -> Presenter:
        """Show the loads that the senders try, which may overshoot on the way."""
        if config.method == "paper":
            return lambda totals: of_loads(instance.network, totals["load"])
        return lambda totals: of_loads(instance.network, totals["use"][:, LOAD])

    def toy(self) -> Instance | None:
        return triangle()


def _with_bundles(instance: Instance) -> Instance:
    network = with_bundles(instance.network)
    if not network.bundle_of:
        return instance
    sizes = np.bincount(network.bundle_of)
    return with_notice(
        replace(instance, network=network),
        f"equal parallel circuits share their traffic evenly, as the {sizes.max()} of"
        f" {network.name(int(sizes.argmax()))} do; --set options.bundles=false treats them apart",
    )


def _unreachable(instance: Instance, config: Config) -> np.ndarray:
    return np.isinf(tunnels.cheapest(instance, np.ones(len(instance.network)), max_hops(config)))


def _with_allowed_paths(instance: Instance, config: Config) -> Instance:
    """Refuse the demands that max_hops or the tunnels leave no path."""
    hops, given = max_hops(config), instance.tunnels
    if not (hops or given) or (row := first(lost := _unreachable(instance, config))) is None:
        return instance
    within = f" within max_hops = {hops}" if hops else ""
    if given is None:
        raise instance.demand_error(row, f"has no route{within}")
    if config.network.disconnected != "drop" or lost.all():
        cause = f"has no tunnel{within} in {given.file}"
        raise instance.demand_error(row, f"{cause}; --set network.disconnected=drop leaves it out")
    demands = instance.demands
    ends = demands.source[lost], demands.target[lost]
    left_out = exclusions("demand", "no tunnel", instance.network.nodes, *ends)
    instance = replace(
        instance, demands=demands.select(~lost), excluded=instance.excluded + left_out
    )
    return with_notice(instance, f"left out {lost.sum():,} demands that have no tunnel")


def max_hops(config: Config) -> int | None:
    """Return the limit on a path's hops. A problem on fixed paths has none."""
    return config.options.max_hops if isinstance(config.options, RoutingOptions) else None


def with_notice(instance: Instance, notice: str) -> Instance:
    """Return the instance with one more notice."""
    return replace(instance, notices=[*instance.notices, notice])


def noting_idle_twins(instance: Instance, used: Indices) -> Instance:
    """Return the instance with a notice of the links that fixed paths leave unused in favour of a
    parallel one."""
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
    """Refuse an instance that is a linear program."""
    if instance.program is not None:
        cause = "this is a linear program, not a network; use --problem positive-lp"
        raise InputError(cause, instance.program.file)


def require_demands(instance: Instance) -> None:
    """Refuse an instance that has no network or no demands."""
    require_network(instance)
    if not len(instance.demands):
        cause = "there are no demands; give a file, or generate some with --demands gravity"
        raise InputError(cause, instance.demands.file or instance.network.file)


def graph_of(network: Network, hops: int | None) -> Graph:
    """Make the graph that the agents search, of the arcs that are up."""
    return Graph.of(len(network.nodes), network.tail, network.head, network.capacity != 0, hops)


def links(program: type[Program], network: Network, common: Data, own: Data, *rows: str) -> Agents:
    """Make an agent for each arc, which sees only its own row of the named totals."""
    own_rows: Data = dict.fromkeys(rows, "own")
    return Agents(
        "link", program, len(network), common, own, own_rows, at=network.tail, to=network.head
    )


def commodities(program: type[Program], demands: Demands, common: Data, **own: Any) -> Agents:
    """Make an agent for each demand.

    A share keeps those of one source, so one search serves them.
    """
    source = demands.source
    ends = {"source": source.astype(np.int32), "target": demands.target.astype(np.int32)}
    places: Data = {"group_by": source, "at": source, "to": demands.target}
    return Agents("commodity", program, len(source), common, ends | own, **places)


def price_channels(arcs: int) -> list[Total]:
    """Declare the totals through which links and commodities prove the least utilisation."""
    return [
        Total("offer", "link", ("commodity",), size=arcs, width=2),
        Total("prices", "link", width=3),
        Total("load", "commodity", ("link",), size=arcs, width=2),
        Total("cost", "commodity"),
        Total("pin", "commodity", combine="min"),
    ]


def triangle() -> Instance:
    """Make a toy instance of three nodes, all linked both ways, and two demands that compete."""
    tail, head, ones = np.array([0, 1, 1, 2, 2, 0]), np.array([1, 0, 2, 1, 0, 2]), np.ones(6)
    network = Network(
        ["a", "b", "c"], tail, head, ones, ones, ones, ones, np.zeros((3, 2)), False, "", tail * 0
    )
    pair = np.array([1.0, 3.0])
    return Instance(
        network, Demands(np.zeros(2, int), np.array([1, 2]), pair, pair, pair, "", tail[:2] * 0)
    )


def finite_capacity(capacity: Floats) -> Floats:
    """Return the capacities, with 0 for no limit.

    For proofs, in which an unlimited link has no price and so is worth nothing.
    """
    return np.where(np.isinf(capacity), 0.0, capacity)


def most_traffic(capacity: Floats, caps: Floats, cheapest: Callable[[Floats], Floats]) -> float:
    """Find a limit on all traffic together, which no link can therefore carry more than.

    Call some links thin. Traffic that crosses one is at most their capacities, and the rest is at
    most the caps of the commodities that can avoid them. This matters only where the next link is
    wider than all the thin ones together. `cheapest` gives each commodity's distance.
    """
    sizes = np.sort(capacity[capacity > 0])
    thinner = np.r_[0, np.cumsum(sizes)]
    most = min(caps.sum(), thinner[-1])
    for jump in np.flatnonzero(sizes > thinner[:-1]):
        if (jump or np.isinf(sizes[0])) and thinner[jump] < most:
            avoids_thin = cheapest((capacity < sizes[jump]).astype(float)) == 0
            most = min(most, thinner[jump] + caps[avoids_thin].sum())
    return float(most)
