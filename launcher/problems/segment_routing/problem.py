"""Steer a few demands through waypoints, so that the busiest link is as little used as possible."""

from dataclasses import replace
from functools import partial

import numpy as np

from launcher.display.formatting import counted
from launcher.model.details import Details
from launcher.model.instance import Instance
from launcher.model.result import Answer, Link, Result
from launcher.model.settings import Config
from launcher.model.utilisation import utilisation
from launcher.problems.common import checks, flow
from launcher.problems.common.peak import PeakProblem, price_bound
from launcher.problems.interface import Deal, Findings, Reaction, Traffic, options_of
from launcher.problems.presentation import Listing, Presentation, Presenter, of_loads
from launcher.problems.segment_routing import deal, policies, segments, showing
from launcher.problems.segment_routing.check import check_policies
from launcher.problems.segment_routing.deal import SegmentOptions
from launcher.problems.segment_routing.inputs import read_policies
from launcher.problems.segment_routing.paths import flows_of

MANY_NODES = 700
EXACT_SECONDS = 120.0


class SegmentRouting(PeakProblem):
    Options = SegmentOptions
    methods = ("fast",)
    takes_tunnels, takes_policies = False, True

    def prepare(self, instance: Instance, config: Config) -> Instance:
        if (row := checks.first(np.isnan(instance.demands.amount))) is not None:
            raise instance.demand_error(row, "has no amount, which segment routing needs")
        instance = super().prepare(instance, config)
        if (file := config.network.policies) is None:
            return instance
        most, notices = options_of(config, SegmentOptions).max_segments, list(instance.notices)
        given = read_policies(file, instance.network, config.network, most, notices)
        rows = policies.rows_of(instance, [*given])
        traffic = np.where(rows >= 0, policies.pair_amounts(instance)[rows], 0.0)
        table = policies.as_table(given)[np.argsort(-traffic, kind="stable")]
        return replace(instance, tables={policies.TABLE: table}, notices=notices)

    def notices(self, instance: Instance, config: Config) -> list[str]:
        options, given = options_of(config, SegmentOptions), policies.in_place(instance)
        notices = []
        if repeated := deal.repeated_pairs(instance):
            notices.append(
                f"a pair has one policy for all its traffic, so {counted(repeated, 'demand')} will"
                " go with an earlier one of the same ends"
            )
        if idle := np.count_nonzero(policies.rows_of(instance, [*given]) < 0):
            notices.append(f"policies in place with no demand, which are left alone: {idle:,}")
        if broken := policies.broken(instance, given):
            notices.append(f"policies in place with no route, which are dropped: {len(broken):,}")
        if len(given) > options.most_policies:
            notices.append(
                f"{len(given):,} policies are in place, so the run starts from the"
                f" {options.max_policies:,} that have the most traffic"
            )
        if (nodes := len(instance.network.nodes)) > MANY_NODES:
            notices.append(
                f"each process holds all {nodes**2:,} segments, which may take gigabytes;"
                " --processes 2 needs less memory"
            )
        return notices

    def deal(self, instance: Instance, config: Config) -> Deal:
        return deal.deal(instance, config).surviving_crashes()

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        network, found = instance.network, deal.gathered(instance, config, findings)
        load = policies.loads(instance, found)
        peak = utilisation(load, network.capacity).max()
        details: Details = {
            "policies": policies.as_entries(network, found),
            "changed_policies": len(policies.changed(policies.in_place(instance), found)),
        }
        links, bound = Link.each_of(network, load, findings.proof), min(findings.bound or 0.0, peak)
        return Answer(objective=peak, bound=bound, links=links, details=dict(details))

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        check_policies(instance, options_of(config, SegmentOptions), result)

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        """At any prices, all demand costs at least Σ demand × its cheapest list of segments, and a
        routing with peak utilisation u costs at most u × Σ capacity × price. And no routing is
        better than the best that one of its demands could have alone."""
        most = options_of(config, SegmentOptions).max_segments
        by_prices = price_bound(instance, result, partial(segments.least_cost, instance, most=most))
        if by_prices * (1 + checks.TOLERANCE / 2) >= (result.bound or 0):
            return by_prices
        return max(by_prices, segments.least_peak(instance, most))

    def summary(self, instance: Instance, result: Result) -> list[str]:
        return showing.in_words(instance, result)

    def path_limits(self, config: Config) -> dict[str, float]:
        options = options_of(config, SegmentOptions)
        return options.model_dump(include={"max_segments", "max_policies"}, exclude_none=True)

    def missed_aims(self, instance: Instance, config: Config, result: Result) -> dict[str, str]:
        options = options_of(config, SegmentOptions)
        if result.status == "stopped" or (result.gap is not None and result.gap <= options.gap):
            return {}
        return {"the gap": showing.shortfall(options, result)}

    def present(self, instance: Instance, result: Result) -> Presentation:
        return showing.with_policies(super().present(instance, result), instance, result)

    def present_totals(self, instance: Instance, config: Config) -> Presenter:
        """Show the load of the policies, and not that of the split demands that prove the bound."""
        return lambda totals: of_loads(instance.network, totals["carried"])

    def listings(self, instance: Instance, result: Result) -> dict[str, Listing]:
        network = instance.network
        return {"policies": showing.listing(network, policies.of_answer(network, result))}

    def reaction(self, instance: Instance, result: Result, earlier: Result | None) -> Reaction:
        """Set the answer against what the earlier policies give once the routers reconverge."""
        network, amount = instance.network, policies.pair_amounts(instance)
        found = policies.of_answer(network, result)
        given = policies.of_answer(network, earlier) if earlier else policies.in_place(instance)
        columns = {"policies": len(found), "changed_policies": len(policies.changed(given, found))}
        if earlier is None and policies.TABLE not in instance.tables:
            return Reaction(columns=columns)
        followed = policies.reconverged(instance, given)
        rows = policies.rows_of(instance, policies.changed(followed, found))
        moved = float(amount[rows[rows >= 0]].sum() / (amount.sum() or 1))
        return Reaction(policies.loads(instance, followed), moved, columns)

    def traffic(self, instance: Instance, result: Result) -> Traffic:
        found = policies.of_answer(instance.network, result)
        flows = flows_of(instance, found, np.arange(len(instance.demands)))
        return Traffic(flows, instance.network.capacity, walks=True)

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.problems.common.highs import solve
        from launcher.problems.segment_routing.exact import segment_routing_milp

        options = options_of(config, SegmentOptions)
        model = segment_routing_milp(instance, options.max_segments, options.most_policies)
        return solve(model, mip_rel_gap=1e-7, mip_abs_gap=0.0, time_limit=EXACT_SECONDS)

    def toy(self) -> Instance:
        """Return a triangle on which a demand needs a waypoint."""
        toy = flow.triangle()
        return replace(toy, network=replace(toy.network, capacity=np.array([9.0, 9, 9, 9, 1, 1])))
