"""What the problems whose commodities choose their own paths have in common."""

from dataclasses import replace
from math import inf
from typing import Any, ClassVar, NamedTuple

import numpy as np

from agent.program import Program, Referee
from agent.programs.routing.rules import SURVEY_WIDTH
from billboard.plan import Total
from launcher.model.bundles import bundle_of, by_bundle, by_circuit, pooled, spread
from launcher.model.delays import link_delays
from launcher.model.details import (
    DelayClaim,
    Details,
    details_of,
)
from launcher.model.errors import ConfigKeyError, Rejected
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance, Network
from launcher.model.result import Answer, Link, Result
from launcher.model.routing import part_moved
from launcher.model.settings import Config
from launcher.problems.common import (
    bidding,
    checks,
    flow,
    gathering,
    least_delay,
    routing_figures,
    tunnels,
)
from launcher.problems.common.checks import check_paths, refuse_paths
from launcher.problems.common.flow import RoutingOptions
from launcher.problems.common.least_delay import Proof
from launcher.problems.interface import Agents, Deal, Findings, options_of

PROVEN_GAP = 0.5  # of the gap. A deployable run spends the rest


class Programs(NamedTuple):
    link: type[Program]
    commodity: type[Program]
    referee: type[Referee]


class RoutedProblem(flow.FlowProblem):
    Options = RoutingOptions
    file_options = ("start_from",)
    holds_trees: ClassVar[bool] = True  # in the fast method
    is_superseded: ClassVar[bool] = False  # it knows no bundles, and no routing in place
    plain: ClassVar[Programs]
    deployable: ClassVar[Programs]

    def fast_deal(self, instance: Instance, config: Config) -> Deal:
        raise NotImplementedError

    def paper_deal(self, instance: Instance, config: Config) -> Deal:
        raise NotImplementedError

    def answer_of(
        self, instance: Instance, config: Config, flows: Flows, bound: float | None, price: Any
    ) -> Answer:
        """Make the answer from the rates that the agents hold."""
        raise NotImplementedError

    def delay_bound(self, instance: Instance, config: Config, proof: Proof) -> float:
        """Compute the total delay below which the proof allows no routing."""
        raise NotImplementedError

    def as_good_as(self, limit: float) -> str:
        """Return a clause for the routings whose objective is at least as good as a limit."""
        raise NotImplementedError

    def target_gap(self, config: Config) -> float | None:
        """Promise the gap only where the paths have no limits.

        Under limits on the paths, even the best routing may be far from the bound.
        """
        return None if options_of(config, RoutingOptions).limits else super().target_gap(config)

    def prepare(self, instance: Instance, config: Config) -> Instance:
        options = options_of(config, RoutingOptions)
        if not self._in_trees(config):
            why = "needs the newest revision" if config.method == "fast" else "needs method 'fast'"
            if options.deploys:
                raise ConfigKeyError(("options", options.deploying_options[0]), why)
            if config.network.tunnels:
                raise ConfigKeyError(("network", "tunnels"), why)
        if options.start_from and self.is_superseded:
            raise ConfigKeyError(("options", "start_from"), "needs the newest revision")
        instance = super().prepare(instance, config)
        if options.start_from:
            instance = tunnels.with_routing_in_place(instance, config, options.start_from)
        if (
            options.max_stretch
            and (row := checks.first(self.cut_off(instance, config))) is not None
        ):
            cause = f"may take no path that is within max_stretch = {options.max_stretch:g}"
            raise instance.demand_error(row, cause)
        if options.deploys and (guessed := link_delays(instance.network).guessed):
            notice = f"{guessed:,} arcs have no delay or distance, and get the median of the others"
            return flow.with_notice(instance, notice)
        return instance

    def pools_circuits(self, config: Config) -> bool:
        wanted = options_of(config, RoutingOptions).bundles
        return wanted and not self.is_superseded and config.method == "fast"

    def cut_off(self, instance: Instance, config: Config) -> np.ndarray:
        lost, options = super().cut_off(instance, config), options_of(config, RoutingOptions)
        if options.max_stretch and (options.max_hops or instance.tunnels):
            quickest = self.cheapest(instance, config, link_delays(instance.network).of_arcs)
            lost |= least_delay.exceeds(instance, quickest, options.max_stretch, slice(None), 1e-13)
        return lost

    def cheapest(self, instance: Instance, config: Config, length: Floats) -> Floats:
        return tunnels.cheapest(instance, length, flow.max_hops(config))

    def deal(self, instance: Instance, config: Config) -> Deal:
        if config.method != "fast":
            return self.paper_deal(instance, config)
        deal = self.fast_deal(instance := pooled(instance), config)
        if options_of(config, RoutingOptions).deploys:
            deal = self.deploying(deal, instance, config)
        return deal.surviving_crashes()

    def programs(self, config: Config) -> Programs:
        """Return the programs of the fast method."""
        return self.deployable if options_of(config, RoutingOptions).deploys else self.plain

    def deploying(self, deal: Deal, instance: Instance, config: Config) -> Deal:
        """Add what a deployable run needs: the stages' goals, and the totals of bidding."""
        options, (links, senders) = options_of(config, RoutingOptions), deal.agents
        rows: flow.Data = dict.fromkeys(bidding.ROWS_OF_LINKS, "own")
        known = {"capacity": links.own["capacity"], "demands": senders.count}
        if instance.in_place is not None:
            given = self.rates_in_place(instance, config, senders)
            senders = replace(senders, own={**senders.own, **tunnels.packed_routing(given)})
        survey = Total("survey", "commodity", width=SURVEY_WIDTH)
        view = {
            "gap": PROVEN_GAP * options.gap,
            "allowed_gap": options.gap,
            "max_paths": options.max_paths or inf,
            "max_stretch": options.max_stretch or inf,
            "is_given": instance.in_place is not None,
        }
        return Deal(
            [
                replace(links, rows={**links.rows, **rows}),
                replace(senders, common={**senders.common, **known}),
            ],
            [*deal.channels, survey, *bidding.channels(links.count)],
            deal.referee,
            {**deal.referee_view, **view},
        )

    def rates_in_place(self, instance: Instance, config: Config, senders: Agents) -> Flows:
        """Return the routing that the run starts from, at the rates that the commodities hold."""
        return tunnels.shares_in_place(instance, flow.max_hops(config))

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        options = options_of(config, RoutingOptions)
        gather = gathering.in_tree if self._in_trees(config) else gathering.hop_by_hop
        flows, price = gather(instance, findings.shares["commodity"]), findings.proof
        if options.deploys:
            price, tolls, worth = price or (None, None, 0.0)
        answer = self.answer_of(pooled(instance), config, flows, findings.bound, price)
        answer = _by_circuit(instance, answer)
        details: Details = {"routing": routing_figures.figures(instance, answer.flows)}
        if options.deploys:
            details["delay"] = self._delay_claim(instance, config, answer, tolls, worth)
        if instance.in_place is not None:
            details["moved"] = _part_moved(instance, answer.flows)
        if options.limits:
            details["limits"] = options.limits
        return answer.model_copy(update={"details": details})

    def _delay_claim(
        self, instance: Instance, config: Config, answer: Answer, tolls: Floats | None, worth: float
    ) -> DelayClaim:
        """State the answer's delay, with the better of two bounds on it.

        The bound is for all routings within the gap, or as good as the answer if that is not.
        """
        room, limit = 1 + options_of(config, RoutingOptions).gap, answer.objective
        if answer.bound is not None and self.maximises(instance):
            limit = min(limit, answer.bound / room)
        elif answer.bound is not None:
            limit = max(limit, answer.bound * room)
        proofs = [Proof(limit, np.zeros(len(instance.network)), worth)]
        proofs += [] if tolls is None else [Proof(limit, tolls[bundle_of(instance.network)], worth)]
        bounds = [self.delay_bound(pooled(instance), config, proof) for proof in proofs]
        total = least_delay.total_delay(instance, answer.flows)
        return least_delay.claim(total, max(bounds), proofs[int(np.argmax(bounds))])

    def check_routes(self, instance: Instance, config: Config, result: Result) -> None:
        """Check that the paths are whole, and that they are allowed."""
        options = options_of(config, RoutingOptions)
        check_paths(instance, result, options.max_hops)
        _check_even_loads(instance.network, result.flows)
        flows = by_bundle(instance.network, result.flows)
        if instance.tunnels is not None:
            refuse_paths(instance, flows, tunnels.strays(instance, flows), "is not a given tunnel")
        least_delay.check_limits(instance, flows, options.max_paths, options.max_stretch)

    def check_details(self, instance: Instance, config: Config, result: Result) -> None:
        """Check that what the details say of the paths and of their delay is true."""
        options, details = options_of(config, RoutingOptions), details_of(result)
        routing_figures.check(instance, result)
        checks.require_same("details.limits", details.get("limits", {}), options.limits)
        moved = None if instance.in_place is None else _part_moved(instance, result.flows)
        checks.require_same("details.moved", details.get("moved"), moved)
        if not options.deploys:
            checks.require("delay" not in details, "only a deployable run bounds the delay")
            return
        checks.require("routing" in details, "details.routing is missing")
        bound, proof = least_delay.stated_proof(instance, result)
        spare = (proof.limit - result.objective) * (-1 if self.maximises(instance) else 1)
        checks.require(spare >= 0, "the answer is not within the limit of its bound on the delay")
        proven = self.delay_bound(pooled(instance), config, proof)
        holds = bound <= proven * (1 + checks.TOLERANCE)
        checks.require(holds, f"the delay's bound {bound} is overstated: its proof gives {proven}")
        actual = least_delay.claim(least_delay.total_delay(instance, result.flows), bound, proof)
        stated_gap, gap = details["delay"].get("gap"), actual["gap"]
        if (
            isinstance(stated_gap, float | int)
            and gap is not None
            and abs(stated_gap - gap) <= checks.TOLERANCE * (1 + gap)
        ):
            actual["gap"] = stated_gap
        checks.require_same("details.delay", details["delay"], actual)

    def path_limits(self, config: Config) -> dict[str, float]:
        options = options_of(config, RoutingOptions)
        return options.model_dump(include={"max_hops"}, exclude_none=True) | options.limits

    def missed_aims(self, instance: Instance, config: Config, result: Result) -> dict[str, str]:
        if "delay" not in details_of(result):
            return {}
        return least_delay.missed_aims(result, options_of(config, RoutingOptions).gap)

    def routing_in_words(self, instance: Instance, result: Result) -> list[str]:
        """Say how usable the routing is, and what is proven of its delay."""
        lines = routing_figures.in_words(result)
        if moved := details_of(result).get("moved"):
            lines.append(f"Against the routing in place, {moved:.2%} of the traffic changes path.")
        elif moved is not None:
            lines.append("The routing in place is kept: no traffic changes path.")
        if "delay" in details_of(result):
            lines += least_delay.in_words(
                result, self.as_good_as(details_of(result)["delay"]["limit"])
            )
        elif routing_figures.has_long_detours(result):
            lines.append("For the least delay and one path for most demands, add --deployable.")
        return lines

    def _in_trees(self, config: Config) -> bool:
        return self.holds_trees and config.method == "fast"


def _by_circuit(instance: Instance, answer: Answer) -> Answer:
    """Spread an answer over the circuits of its bundles. Each has the price of its bundle."""
    network = instance.network
    if not network.bundle_of:
        return answer
    flows, price = by_circuit(network, answer.flows), np.array([k.price for k in answer.links])
    links = Link.each_of(network, flows.loads(len(network)), price[network.bundle_of])
    return answer.model_copy(update={"flows": flows, "links": links})


def _part_moved(instance: Instance, flows: Flows) -> float:
    network = instance.network
    moved = part_moved(tunnels.shares_in_place(instance), by_bundle(network, flows), len(network))
    return moved if moved > checks.TOLERANCE else 0.0


def _check_even_loads(network: Network, flows: Flows) -> None:
    if not network.bundle_of:
        return
    load = flows.loads(len(network))
    if (arc := checks.first(checks.differ(load, spread(network, load)))) is not None:
        raise Rejected(f"the circuits of {network.name(arc)} do not share their load evenly")


def commodity_views(instance: Instance, config: Config) -> tuple[flow.Data, flow.Data]:
    """Return what all fast commodities know of their paths, and what each alone does."""
    options = options_of(config, RoutingOptions)
    # It follows from the config, so that a host's warm-up compiles the same kernels.
    has_limits = any((options.max_hops, options.max_stretch, config.network.tunnels))
    graph = flow.graph_of(instance.network, options.max_hops)
    common: flow.Data = {"graph": graph, "has_limits": has_limits}
    if options.deploys:
        common |= {
            "delay": link_delays(instance.network).of_arcs,
            "max_paths": float(options.max_paths or inf),
            "max_stretch": options.max_stretch or inf,
            "seed": config.seed,
        }
    return common, tunnels.own_data(instance, options.max_hops)
