"""Choose how often to send a probe along which walks, to cover every arc once at the least cost."""

from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from agent.kernels.search import Graph
from agent.programs.link_measurement import fast, paper
from billboard.plan import Mailbox, Total
from launcher.display.formatting import figure
from launcher.formats.normalise import exclusions
from launcher.model.errors import InputError, Rejected
from launcher.model.instance import Floats, Instance
from launcher.model.result import Answer, Link, Result
from launcher.model.settings import Config, LinearOptions
from launcher.problems.common import checks, flow, gathering, long_runs
from launcher.problems.interface import Deal, Findings, Probing, Problem, options_of
from launcher.problems.link_measurement.probing import probing
from launcher.problems.presentation import Presentation, Presenter, by_coverage, of_coverage


class MeasurementOptions(LinearOptions):
    max_hops: Annotated[int, Field(ge=1, le=1000)]

    needed_columns: ClassVar[set[str]] = {"cost"}


class LinkMeasurement(Problem):
    Options = MeasurementOptions
    objective_name = "probe cost"
    objective_kind = "other"

    def clocks(self, config: Config) -> tuple[str, ...]:
        return ("lockstep", "deadline") if config.method == "fast" else ("lockstep",)

    def prepare(self, instance: Instance, config: Config) -> Instance:
        flow.require_demands(instance)
        network, demands, hops = instance.network, instance.demands, _max_hops(config)
        if (row := checks.first(demands.cost <= 0)) is not None:
            raise instance.demand_error(row, "has cost 0; a probe must cost something")
        stranded = np.isinf(_best_rewards(instance, np.zeros(len(network)), hops))
        if stranded.all():
            raise InputError(f"no pair is within max_hops = {hops} of each other", demands.file)
        beyond = ~_reachable(instance, hops)
        reason = f"no walk of at most {hops} hops"
        arcs = network.tail[beyond], network.head[beyond]
        pairs = demands.source[stranded], demands.target[stranded]
        left_out = exclusions("link", f"{reason} reaches it", network.nodes, *arcs)
        left_out += exclusions("pair", f"{reason} joins it", network.nodes, *pairs)
        if left_out:
            instance = flow.with_notice(
                instance, f"left out {beyond.sum():,} arcs and {stranded.sum():,} pairs: {reason}"
            )
        return replace(
            instance, demands=demands.select(~stranded), excluded=instance.excluded + left_out
        )

    def deal(self, instance: Instance, config: Config) -> Deal:
        network, demands, options = (
            instance.network,
            instance.demands,
            options_of(config, MeasurementOptions),
        )
        arcs, needed = len(network), {"needed": _reachable(instance, options.max_hops)}
        common = {
            "arcs": arcs,
            "commodities": len(demands),
            "hops": options.max_hops,
            "least_cost": float(demands.cost.min()),
            "most_cost": float(demands.cost.max()),
            "gap": options.gap,
            "epsilon": options.epsilon,
        }
        is_fast = config.method == "fast"
        offer, use, width = ("offer", "use", 3) if is_fast else ("requirement", "cover", 1)
        channels: list[Total | Mailbox] = [
            Total(offer, "link", ("commodity",), arcs, width),
            Total(use, "commodity", ("link",), arcs, width),
            Total("cost", "commodity"),
            Total("most", "commodity", width=2 if is_fast else 1, combine="max"),
        ]
        method = fast if is_fast else paper
        graph = Graph.of(len(network.nodes), network.tail, network.head, np.ones(arcs, bool))
        known = common | {"graph": graph}
        agents = [
            flow.links(method.Link, network, common, needed, offer, use),
            flow.commodities(method.Commodity, demands, known, cost=demands.cost),
        ]
        return Deal(agents, channels, fast.Bounds if is_fast else paper.Phases, common | needed)

    def notices(self, instance: Instance, config: Config) -> list[str]:
        cost, hops = instance.demands.cost, _max_hops(config)
        effort = long_runs.of_blocking_flows(instance, 1.2, hops, cost.max() / cost.min())
        return long_runs.notices(config, effort)

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        network, walks = (
            instance.network,
            gathering.hop_by_hop(instance, findings.shares["commodity"]),
        )
        needed = _reachable(instance, _max_hops(config))
        walks = replace(walks, rate=walks.rate / walks.loads(len(network))[needed].min())
        cost = float((instance.demands.cost * walks.totals()).sum())
        links = Link.each_of(network, walks.loads(len(network)), findings.proof)
        bound = min(findings.bound or 0.0, cost)
        return Answer(objective=cost, bound=bound, links=links, flows=walks)

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        network, cost, hops = instance.network, instance.demands.cost, _max_hops(config)
        checks.check_paths(instance, result, hops)
        cover, needed = result.flows.loads(len(network)), _reachable(instance, hops)
        if (arc := checks.first(needed & (cover < 1 - checks.TOLERANCE))) is not None:
            raise Rejected(f"link {network.name(arc)} is covered only {cover[arc]:.9g} times")
        checks.require_equal("the objective", result.objective, float(cost @ result.flows.totals()))
        checks.check_links(instance, result, cover)

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        """A schedule collects every reward at least once, and no probe more than ratio × cost."""
        hops = _max_hops(config)
        reward = checks.rescaled(checks.prices(result) * _reachable(instance, hops))
        ratio = (_best_rewards(instance, reward, hops) / instance.demands.cost).max()
        return reward.sum() / ratio if ratio else 0.0

    def maximises(self, instance: Instance) -> bool:
        return False

    def summary(self, instance: Instance, result: Result) -> list[str]:
        flows = result.flows
        schedule = f"{len(flows.rate):,} walks between {np.count_nonzero(flows.totals()):,} pairs"
        covered = f"{sum(link.load > 0 for link in result.links):,} arcs"
        return [f"{schedule} cover {covered}, at a total rate of {figure(flows.rate.sum())}."]

    def path_limits(self, config: Config) -> dict[str, float]:
        return {"max_hops": _max_hops(config)}

    def present(self, instance: Instance, result: Result) -> Presentation:
        return by_coverage(result)

    def present_totals(self, instance: Instance, config: Config) -> Presenter:
        if config.method == "paper":
            return lambda totals: of_coverage(totals["cover"])
        return lambda totals: of_coverage(totals["use"][:, fast.COVER])

    def probing(self, instance: Instance, config: Config, result: Result) -> Probing:
        return probing(instance, result, _max_hops(config))

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.problems.common.highs import solve
        from launcher.problems.link_measurement.exact import link_measurement_lp

        hops = _max_hops(config)
        return solve(link_measurement_lp(instance, hops, _reachable(instance, hops)))

    def toy(self) -> Instance:
        return flow.triangle()


def _max_hops(config: Config) -> int:
    return options_of(config, MeasurementOptions).max_hops


def _spread(table: Floats, tail: np.ndarray, head: np.ndarray, gain: Floats | float) -> Floats:
    """Return, for each row, the most that can be had at each node after one more hop."""
    stepped = np.full(table.shape, -np.inf)
    np.maximum.at(stepped.T, head, (table[:, tail] + gain).T)
    return stepped


def _from_sources(instance: Instance) -> tuple[Floats, np.ndarray]:
    """Return a row for each source, with 0 there and −∞ elsewhere, and each demand's row."""
    sources, row = np.unique(instance.demands.source, return_inverse=True)
    return np.where(np.arange(len(instance.network.nodes)) == sources[:, None], 0.0, -np.inf), row


def _best_rewards(instance: Instance, reward: Floats, hops: int) -> Floats:
    """Return, for each pair, the most that a walk collects; −∞ if it has none."""
    network, (table, row) = instance.network, _from_sources(instance)
    for _ in range(hops):
        table = np.maximum(table, _spread(table, network.tail, network.head, reward))
    return table[row, instance.demands.target]


def _reachable(instance: Instance, hops: int) -> np.ndarray:
    """Mark the arcs that some probe can reach.

    An arc (u, v) is on some walk if a pair has hops(source, u) + 1 + hops(v, target) ≤ L.
    """
    network, (before, row) = instance.network, _from_sources(instance)
    after = np.full(before.shape, -np.inf)
    after[row, instance.demands.target] = 0
    for _ in range(min(hops, len(network.nodes))):  # each hop gains −1
        before = np.maximum(before, _spread(before, network.tail, network.head, -1.0))
        after = np.maximum(after, _spread(after, network.head, network.tail, -1.0))
    return (1 - before[:, network.tail] - after[:, network.head] <= hops).any(axis=0)
