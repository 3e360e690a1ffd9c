"""Reserve bandwidth from one source to many sinks, at the least Σ length × reservation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from agent.programs.reserved_delivery.paths import Route
from agent.programs.reserved_delivery.programs import Routers
from agent.programs.reserved_delivery.referee import SHORTLIST, Conductor
from billboard.plan import Mailbox, Total
from launcher.display.formatting import Table, counted, figure, in_unit
from launcher.formats.connectivity import require_routes
from launcher.model.details import (
    Details,
    details_of,
)
from launcher.model.distances import demand_distances
from launcher.model.errors import RunError
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Instance, Network
from launcher.model.result import Answer, Link, Result
from launcher.model.settings import Config
from launcher.problems.common import flow, long_runs
from launcher.problems.interface import Agents, Deal, Findings, Problem, Traffic, options_of
from launcher.problems.presentation import Presentation, Presenter, leading
from launcher.problems.reserved_delivery import check, cost_shares, inputs
from launcher.problems.reserved_delivery.inputs import DeliveryOptions, Terms, margin_of, terms_of

MOST_LINKS = 8
SECONDS_FOR_AN_ARC = 1e-5  # of one tree, measured


class ReservedDelivery(Problem):
    Options = inputs.DeliveryOptions
    objective_name = "cost"
    objective_kind = "other"

    def prepare(self, instance: Instance, config: Config) -> Instance:
        inputs.require_one_source(instance)
        if config.network.disconnected == "drop":
            instance = require_routes(instance, config.network)
            flow.require_demands(instance)
        inputs.require_servable(instance, config)
        return instance

    def deal(self, instance: Instance, config: Config) -> Deal:
        terms, nodes = terms_of(instance, config), np.arange(len(instance.network.nodes))
        into, out = _arcs_by_router(instance.network, terms)
        rows: list[list[int]] = [[] for _ in nodes]
        for row, sink in enumerate(terms.sinks):
            rows[sink].append(row)
        own = {"into": into, "out": out, "demand": terms.demand, "row": rows}
        routers = Agents(
            "router",
            Routers,
            len(nodes),
            common={"rules": terms.rules},
            own=own | {"is_source": nodes == terms.source},
            rows={"sinks": rows, "best path": rows},
            at=nodes,
        )
        neighbours = [sorted({arc[1] for arc in into[node] + out[node]}) for node in nodes]
        channels: list[Total | Mailbox] = [
            Mailbox("letters", "router", "router", neighbours),
            Total("status", "router", size=3),
            Total("sinks", "router", size=len(terms.sinks), width=3),
            Total("found", "router", size=SHORTLIST, width=2, combine="min"),
            Total("best path", "router", size=len(terms.sinks), combine="min"),
            Total("quotes", "router", size=len(terms.sinks)),
        ]
        options, is_fast = options_of(config, DeliveryOptions), config.method == "fast"
        referee_view = {
            "rules": terms.rules,
            "fast": is_fast,
            "gap": options.gap,
            "algorithm": "largest-demand" if is_fast else options.algorithm,
            "increments": options.increments,
        }
        return Deal([routers], channels, Conductor, referee_view)

    def notices(self, instance: Instance, config: Config) -> list[str]:
        """Warn of a run that will be very long.

        For each sink, the paper's slower algorithms grow many trees over the whole network.
        """
        options, sinks = (
            options_of(config, DeliveryOptions),
            len(set(instance.demands.target.tolist())),
        )
        if config.method == "fast" or options.algorithm == "largest-demand":
            return []
        trees = sinks * (options.increments if options.algorithm == "sampled" else (sinks + 1) // 2)
        if (seconds := trees * len(instance.network) * SECONDS_FOR_AN_ARC) < long_runs.LONG:
            return []
        return [
            f"algorithm {options.algorithm!r} will grow at least {trees:,} trees (very roughly"
            f" {long_runs.duration(seconds)}); 'largest-demand' needs one search for each sink"
        ]

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        parts = [part for _, part in findings.shares["router"]]
        if unserved := sorted(sink for part in parts for sink in part.unserved):
            raise RunError(
                f"{inputs.sinks_named(instance, unserved)} left unserved: the routers"
                " found no path with enough bandwidth left. A routing on single paths may"
                " still exist; with single_path = false, all the demand fits"
            )
        network, margin, terms = instance.network, margin_of(config), terms_of(instance, config)
        flows = _flows(instance, terms, self._routes(instance, terms, parts))
        load = flows.loads(len(network))
        reserved = check.reservation(load, margin)
        cost = float(network.length @ reserved)
        links = [
            link.model_copy(update={"reserved": float(bandwidth)})
            for link, bandwidth in zip(Link.each_of(network, load), reserved, strict=True)
        ]
        details: Details = {"lb_star": check.lb_star(instance, margin)}
        if shares := {arc: held for part in parts for arc, held in part.shares.items()}:
            details["cost_shares"] = cost_shares.listed(network, terms, shares)
        return Answer(
            objective=cost,
            bound=min(findings.bound or 0.0, cost),
            links=links,
            flows=flows,
            details=dict(details),
        )

    def _routes(self, instance: Instance, terms: Terms, parts: list[Any]) -> list[Route]:
        return [route for part in parts for route in part.routes]

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        check.subnetwork(
            instance, result, margin_of(config), options_of(config, DeliveryOptions).single_path
        )
        cost_shares.checked(instance, result)

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        distance = demand_distances(instance, instance.network.length)
        radial = check.radial_cost(distance, instance.demands.amount, margin_of(config))
        return max(radial, cost_shares.bound(instance, result, margin_of(config)))

    def maximises(self, instance: Instance) -> bool:
        return False

    def present(self, instance: Instance, result: Result) -> Presentation:
        return Presentation(
            "reservation",
            _reserved(result),
            lambda rate: f"{figure(rate)} {instance.network.rate_unit}".strip(),
            marked={"source": set(result.flows.source), "sink": set(result.flows.target)},
            tables={"The dearest links": _dearest_links(instance.network, result)},
        )

    def present_totals(self, instance: Instance, config: Config) -> Presenter:
        """Show what each sink still lacks, as reservations travel only in letters."""
        network, terms = instance.network, terms_of(instance, config)
        sinks = [network.nodes[sink] for sink in terms.sinks]

        def present(totals: Mapping[str, Floats]) -> Presentation:
            rows = zip(sinks, totals["sinks"].tolist(), strict=True)
            return Presentation(
                "reservation",
                np.zeros(len(network)),
                marked={"source": [network.nodes[terms.source]]},
                node_values={sink: row[1] for sink, row in rows if any(row)},
                node_metric="unmet demand",
            )

        return present

    def traffic(self, instance: Instance, result: Result) -> Traffic:
        remark = "Links have their reserved bandwidth, and both routings use only reserved links."
        return Traffic(result.flows, _reserved(result), remark)

    def summary(self, instance: Instance, result: Result) -> list[str]:
        used = [link for link in result.links if link.load]
        sinks = len(set(result.flows.target))
        is_tree = len({link.target for link in used}) == len(used)
        lines = [
            f"{result.flows.source[0]} serves {counted(sinks, 'sink')} over a"
            f" {'tree' if is_tree else 'subnetwork'} of {counted(len(used), 'link')},"
            f" at a cost (length × reserved bandwidth) of {figure(result.objective)}."
        ]
        estimates = details_of(result)["lb_star"]["sectors"]
        if estimates and result.method == "paper":  # `fast` proves far more
            listed = ", ".join(f"LB*({k}) = {figure(value)}" for k, value in estimates.items())
            lines.append(f"Estimates of the optimum, which are no bounds: {listed}.")
        return lines


def _arcs_by_router(network: Network, terms: Terms) -> tuple[list[Any], list[Any]]:
    """Return each router's arcs in and out, as (id, the other end, length, limit)."""
    into: list[Any] = [[] for _ in network.nodes]
    out: list[Any] = [[] for _ in network.nodes]
    for arc in np.flatnonzero(network.capacity != 0).tolist():
        tail, head = int(network.tail[arc]), int(network.head[arc])
        figures = float(network.length[arc]), float(terms.limit[arc])
        into[head].append((arc, tail, *figures))
        out[tail].append((arc, head, *figures))
    return into, out


def _flows(instance: Instance, terms: Terms, routes: list[Route]) -> Flows:
    """Give each demand its sink's paths. Demands that share a sink share those in proportion."""
    sinks = instance.demands.target.tolist()
    rates: dict[int, dict[tuple[int, ...], float]] = {sink: {} for sink in sinks}
    for sink, arcs, rate in routes:
        rates[sink][arcs] = rates[sink].get(arcs, 0.0) + rate
    paths = [
        [(arcs, rate / terms.demand[sink] * amount) for arcs, rate in rates[sink].items()]
        for sink, amount in zip(sinks, instance.demands.amount, strict=True)
    ]
    return Flows.of(instance, paths)


def _reserved(result: Result) -> np.ndarray:
    return np.array([link.reserved for link in result.links], float)


def _dearest_links(network: Network, result: Result) -> Table:
    reserved = _reserved(result)
    cost = network.length * reserved
    ranked = leading(cost)
    rows = [
        [
            f"{result.links[arc].source} → {result.links[arc].target}",
            figure(result.links[arc].load),
            figure(reserved[arc]),
            "unlimited" if (limit := result.links[arc].capacity) is None else figure(limit),
            f"{cost[arc] / cost.sum():.1%}",
        ]
        for arc in ranked[:MOST_LINKS]
    ]
    rates = [in_unit(name, network.rate_unit) for name in ("mean flow", "reserved", "bandwidth")]
    heading = ["Dearest link", *rates, "of the cost"]
    return Table(heading, rows, f"links.csv has all {len(ranked):,} links that cost anything.")
