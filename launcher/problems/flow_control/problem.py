"""Choose the rates of connections on fixed paths, for the most benefit within the capacities."""

from dataclasses import replace
from itertools import chain, pairwise

import numpy as np

from launcher.model.errors import Rejected
from launcher.model.flows import spelled_flows
from launcher.model.instance import Instance
from launcher.model.result import Answer, Result
from launcher.model.settings import Config
from launcher.model.shortest_paths import arcs_between, shortest_path_tree
from launcher.problems.common import (
    bartal_byers_raz,
    flow,
    packing,
    routing_figures,
    tunnels,
)
from launcher.problems.common.checks import check_paths
from launcher.problems.interface import Deal, Findings, Traffic
from launcher.problems.presentation import Presentation, Presenter, of_loads


class FlowControl(flow.FlowProblem):
    Options = bartal_byers_raz.PackingOptions
    objective_name = "total benefit"
    objective_kind = "benefit"
    follows_given_paths = True
    fitted = staticmethod(packing.fitted)

    def clocks(self, config: Config) -> tuple[str, ...]:
        return bartal_byers_raz.clocks(config)

    def prepare(self, instance: Instance, config: Config) -> Instance:
        """Fix every path now, as arcs, so that no event can change one."""
        instance = super().prepare(instance, config)
        routes = _fixed_routes(instance)
        instance = replace(instance, demands=replace(instance.demands, routes=routes))
        packing.require_an_optimum(instance, _packing(instance).costs)
        if instance.tunnels is not None:
            notice = "a connection with no path of its own takes the first of its largest tunnels"
            return flow.with_notice(instance, notice)
        return flow.noting_idle_twins(instance, np.fromiter(chain(*routes), np.int64))

    def relaxed(self, lp: packing.Packing) -> packing.Packing:
        """Return the packing with no limit on the links that can never fill."""
        most = flow.most_traffic(lp.capacity, lp.reach(), lp.costs)
        never_full = lp.capacity > np.minimum(most, lp.loads(lp.reach()))
        return replace(lp, capacity=np.where(never_full, np.inf, lp.capacity))

    def cut_off(self, instance: Instance, config: Config) -> np.ndarray:
        lp = _packing(instance)
        return np.bincount(lp.column, lp.capacity[lp.row] == 0, len(lp.benefit)) > 0

    def deal(self, instance: Instance, config: Config) -> Deal:
        lp, roles = self.relaxed(_packing(instance)), _roles(instance)
        if config.method == "paper":
            deal = bartal_byers_raz.deal(lp.limited(), roles, config)
        else:
            columns = packing.fast_columns(lp, roles)
            columns = replace(columns, group_by=instance.demands.source)
            importance = packing.by_capacity(lp.capacity)
            deal = packing.fast_deal(columns, lp.capacity, importance, roles, config)
            deal = deal.surviving_crashes()
        routers, connections = deal.agents  # so that one config's faults serve all flow problems
        named = [replace(routers, alias="link"), replace(connections, alias="commodity")]
        return replace(deal, agents=named)

    def notices(self, instance: Instance, config: Config) -> list[str]:
        if config.method != "paper":
            return []
        return bartal_byers_raz.notices(self.relaxed(_packing(instance)).limited(), config)

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        lp = self.relaxed(_packing(instance))
        rate, price = bartal_byers_raz.solution(lp, _roles(instance), config, findings)
        carrying = (rate > 0) & (lp.reach() > 0)
        hops, links = np.bincount(lp.column)[carrying], lp.row[carrying[lp.column]].astype(np.int32)
        flows = spelled_flows(instance, np.flatnonzero(carrying), hops, links, rate[carrying])
        flows = self.fitted(instance, flows, lp.capacity)
        answer = packing.flow_answer(instance, flows, findings.bound, price)
        details = {"routing": routing_figures.figures(instance, answer.flows)}
        return answer.model_copy(update={"details": details})

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        check_paths(instance, result)
        packing.check_flows(instance, result)
        for row, (route, found) in enumerate(
            zip(instance.demands.routes, result.flows, strict=True)
        ):
            if any(path.links != route for path in found.paths):
                raise Rejected(f"{instance.demand_name(row)} leaves its fixed path")
        routing_figures.check(instance, result)

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        price, lp = packing.prices(instance, result), _packing(instance)
        return packing.proven_bound(lp.capacity, price, lp.benefit, lp.reach(), lp.costs(price))

    def maximises(self, instance: Instance) -> bool:
        return True

    def summary(self, instance: Instance, result: Result) -> list[str]:
        carried = packing.flow_summary(instance, result, "connections")
        return carried + routing_figures.in_words(result)

    def present(self, instance: Instance, result: Result) -> Presentation:
        """Show the links, with no comparison.

        It chooses no routes, so it has nothing to win against shortest paths.
        """
        return replace(super().present(instance, result), against_shortest_paths=False)

    def present_totals(self, instance: Instance, config: Config) -> Presenter:
        """Choose how the totals appear on the map.

        The paper's rows are scaled to a capacity of 1, and end with those of the caps.
        """
        network, arcs = instance.network, len(instance.network)
        if config.method == "fast":
            return super().present_totals(instance, config)
        if config.clock.mode == "free":  # its loads travel only in letters
            return lambda totals: Presentation("weight", totals["weight"][:arcs])
        capacity = flow.finite_capacity(network.capacity)
        return lambda totals: of_loads(
            network, capacity * totals["load"][:arcs].reshape(arcs, -1).mean(axis=1)
        )

    def traffic(self, instance: Instance, result: Result) -> Traffic:
        return Traffic(result.flows, instance.network.capacity, fixed_paths=True)

    def exact(self, instance: Instance, config: Config) -> float:
        return self.relaxed(_packing(instance)).optimum()

    def toy(self) -> Instance | None:
        return None  # its programs have no kernels


def _roles(instance: Instance) -> packing.Roles:
    network, demands = instance.network, instance.demands
    ends = network.tail, demands.source, network.head, demands.target
    return packing.Roles("router", "connection", *ends)


def _packing(instance: Instance) -> packing.Packing:
    routes = instance.demands.routes
    row = np.array([arc for route in routes for arc in route], np.int64)
    column = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
    benefit, caps = instance.demands.benefit, packing.caps_of(instance)
    return packing.Packing(benefit, instance.network.capacity, row, column, np.ones(len(row)), caps)


def _fixed_routes(instance: Instance) -> list[list[int]]:
    """Give each connection the given path, or else the largest tunnel, or else the shortest by
    weight."""
    network, demands = instance.network, instance.demands
    between = {ends: arc for ends, arc in arcs_between(network).items() if network.capacity[arc]}
    tail = network.tail.tolist()
    usable = np.array(sorted(between.values()), np.int64)
    trees: dict[int, dict[int, int]] = {}
    routes, given = [], instance.tunnels and tunnels.largest(instance)
    for row, (source, node) in enumerate(
        zip(demands.source.tolist(), demands.target.tolist(), strict=True)
    ):
        if row in demands.paths:
            if not between.keys() >= set(hops := list(pairwise(demands.paths[row]))):
                raise instance.demand_error(row, "has a path over a link of no capacity")
            routes.append([between[hop] for hop in hops])
            continue
        if given:
            routes.append(given[row])
            continue
        if source not in trees:
            trees[source] = shortest_path_tree(network, source, usable)
        backwards = []
        while node != source:
            backwards.append(trees[source][node])
            node = tail[backwards[-1]]
        routes.append(backwards[::-1])
    return routes
