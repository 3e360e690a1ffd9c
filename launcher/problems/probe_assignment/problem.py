"""Choose which station measures each link, for the least total cost of probes."""

import random
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from math import ceil

import numpy as np

from agent.programs.probe_assignment import programs
from agent.programs.probe_assignment.programs import Tree
from billboard.plan import Mailbox, Total
from launcher.display.formatting import Table, figure
from launcher.model.details import (
    details_of,
)
from launcher.model.errors import ConfigKeyError
from launcher.model.instance import Exclusion, Floats, Instance
from launcher.model.result import Answer, Link, Probe, Result
from launcher.model.settings import Config
from launcher.problems.common import checks, flow
from launcher.problems.interface import Agents, Deal, Findings, Probing, Problem, options_of
from launcher.problems.presentation import Presentation, Presenter, by_coverage
from launcher.problems.probe_assignment.inputs import TREES, ProbeOptions, with_tables
from launcher.problems.probe_assignment.probing import probing
from launcher.problems.probe_assignment.survey import Survey

MOST_SHOWN = 8
MOST_RANKS = 2**14  # of cost in an offer, which must stay a whole number that a float can hold


class ProbeAssignment(Problem):
    Options = ProbeOptions
    objective_name = "probe cost"
    objective_kind = "other"
    file_options = ("probe_costs", "routing_trees")

    def prepare(self, instance: Instance, config: Config) -> Instance:
        flow.require_network(instance)
        instance = with_tables(instance, config)
        survey = Survey.of(instance, config)
        if not survey.arcs:
            raise ConfigKeyError(
                ("options", "stations"), "no link to measure is in any station's routing tree"
            )
        left_out = [
            Exclusion(f"link {instance.network.name(arc)}", "in no station's routing tree")
            for arc in survey.unseen
        ]
        if left_out:
            instance = flow.with_notice(
                instance, f"left out {len(left_out):,} links that are in no station's routing tree"
            )
        instance = replace(instance, notices=instance.notices + _doubts(instance, survey, config))
        no_demands = instance.demands.select(np.zeros(len(instance.demands), bool))
        return replace(instance, demands=no_demands, excluded=instance.excluded + left_out)

    def deal(self, instance: Instance, config: Config) -> Deal:
        survey = Survey.of(instance, config)
        count = len(survey.arcs)
        in_tree = [[link for link in tree.link if link >= 0] for tree in survey.trees]
        costs = [cost / survey.unit for tree in survey.trees for cost in tree.cost]
        dearest = max(2 * len(instance.network.nodes), int(min(2 * max(costs), MOST_RANKS)) + 1)
        common = {"stations": len(survey.stations), "dearest": dearest, "unit": survey.unit}
        per_link = ("terms", "offer", "covered")
        stations = Agents(
            "station",
            programs.Station,
            len(survey.stations),
            common,
            {"tree": survey.trees},
            dict.fromkeys(per_link, in_tree),
            at=np.array(survey.stations),
        )
        at, to = (end[survey.first_arcs] for end in (instance.network.tail, instance.network.head))
        links = Agents(
            "link", programs.Link, count, common, rows=dict.fromkeys(per_link, "own"), at=at, to=to
        )
        candidates = [[station for station, _ in found] for found in survey.candidates()]
        channels: list[Total | Mailbox] = [
            Mailbox("stamps", "station", "link", in_tree),
            Mailbox("published", "link", "station", candidates),
            Total("terms", "link", ("station",), count, width=2),
            Total("offer", "station", ("link",), count, combine="min"),
            Total("covered", "station", ("link",), count),
            Total("sums", "station", width=2),
        ]
        view = {"prices": config.method == "fast", "whole": survey.has_whole_costs}
        return Deal([stations, links], channels, programs.Progress, view | {"unit": survey.unit})

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        network, survey = instance.network, Survey.of(instance, config)
        probed = [
            (station, node)
            for _, answer in findings.shares["station"]
            for station, nodes in answer.items()
            for node in nodes
        ]
        sent = sorted((survey.stations[s], survey.nodes[s][node]) for s, node in probed)
        price = np.zeros(len(network))
        price[survey.first_arcs] = findings.proof
        links = Link.each_of(network, survey.loads(len(network)), price)
        for arcs, stations in zip(survey.arcs, survey.measurers(probed), strict=True):
            for arc in arcs if stations else ():
                links[arc] = links[arc].model_copy(update={"station": network.nodes[stations[0]]})
        return Answer(
            objective=findings.objective,
            bound=min(findings.bound or 0.0, findings.objective),
            links=links,
            probes=[Probe(station=network.nodes[s], target=network.nodes[t]) for s, t in sent],
            details={"baselines": _baselines(survey, config.seed)},
        )

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        network, survey = instance.network, Survey.of(instance, config)
        known = {
            (network.nodes[nodes[0]], network.nodes[node]): (station, at)
            for station, nodes in enumerate(survey.nodes)
            for at, node in enumerate(nodes)
        }
        listed = [(probe.station, probe.target) for probe in result.probes]
        checks.require(
            known.keys() >= set(listed), "a probe is from no station, or cannot reach its target"
        )
        probed = [known[probe] for probe in listed]
        cost = sum(survey.trees[station].cost[node] for station, node in probed)
        checks.require_equal("the objective", result.objective, cost)
        checks.check_links(instance, result, survey.loads(len(network)))
        for arcs, stations in zip(survey.arcs, survey.measurers(probed), strict=True):
            link, names = network.name(arcs[0]), {network.nodes[node] for node in stations}
            checks.require(names, f"no station measures link {link}")
            stated = {result.links[arc].station for arc in arcs}
            checks.require(stated <= names, f"link {link} is not measured by its stated station")
        baselines = _baselines(survey, config.seed)
        checks.require(details_of(result).get("baselines") == baselines, "the baselines are wrong")

    def proven_bound(self, instance: Instance, config: Config, result: Result) -> float:
        """An assignment earns every price at least once, so it costs at least their sum less the
        most that each station could gain. Large prices would cancel, so the sums are exact."""
        survey = Survey.of(instance, config)
        price = [Fraction(result.links[arc].price) for arc in survey.first_arcs]
        proven = sum(price) - sum(_most_gain(tree, price) for tree in survey.trees)
        proven = max(proven, 0)
        return ceil(proven) if survey.has_whole_costs else float(proven)

    def maximises(self, instance: Instance) -> bool:
        return False

    def present(self, instance: Instance, result: Result) -> Presentation:
        counts = Counter(probe.station for probe in result.probes)
        rows = [[name, f"{probes:,}"] for name, probes in counts.most_common(MOST_SHOWN)]
        busiest = {"The busiest stations": Table(["Busiest station", "probes"], rows)}
        return Presentation(
            "station",
            np.array([link.load for link in result.links]),
            groups=[link.station for link in result.links],
            marked={"station": set(counts)},
            tables={**busiest, **by_coverage(result).tables},
        )

    def present_totals(self, instance: Instance, config: Config) -> Presenter:
        """Show each link in the colour of the station that it has chosen."""
        network, survey = instance.network, Survey.of(instance, config)
        stations = [network.nodes[node] for node in survey.stations]

        def present(totals: Mapping[str, Floats]) -> Presentation:
            groups: list[str | None] = [None] * len(network)
            for arcs, winner in zip(survey.arcs, totals["terms"][:, 1].tolist(), strict=True):
                for arc in arcs:
                    groups[arc] = stations[int(winner)]
            values = np.zeros(len(network))
            return Presentation("station", values, groups=groups, marked={"station": stations})

        return present

    def exact(self, instance: Instance, config: Config) -> float:
        from launcher.problems.probe_assignment.exact import optimum

        return optimum(Survey.of(instance, config))

    def probing(self, instance: Instance, config: Config, result: Result) -> Probing:
        return probing(instance.network, Survey.of(instance, config), result)

    def summary(self, instance: Instance, result: Result) -> list[str]:
        counts = Counter(probe.station for probe in result.probes)
        baselines = details_of(result)["baselines"]
        links = len({frozenset((link.source, link.target)) for link in result.links if link.load})
        return [
            f"{len(result.probes):,} probes from {len(counts):,} stations measure {links:,} links,"
            f" at a cost of {figure(result.objective)}.",
            f"Each link at its cheapest station would cost {figure(baselines['simple'])},"
            f" and at a random one {figure(baselines['random'])}.",
        ]


def _doubts(instance: Instance, survey: Survey, config: Config) -> list[str]:
    """Return notices of what a user's tables leave to the defaults, or take from the paper's
    guarantee."""
    options, names, doubts = options_of(config, ProbeOptions), instance.network.nodes, []
    if TREES in instance.tables:
        listed = set(instance.tables[TREES][:, 0].tolist())
        if others := [names[station] for station in survey.stations if station not in listed]:
            doubts.append(
                f"{options.routing_trees} has no tree for {', '.join(others)}, so shortest paths"
                " are used there"
            )
    if options.probe_costs and options.probe_cost != "hops":
        doubts.append("options.probe_cost has no effect: the costs are those of probe_costs")
    falling = (
        f"a probe from {names[nodes[0]]} costs less to {names[nodes[node]]} than to"
        f" {names[nodes[above]]} on its way, so the greedy answer may cost more than twice the"
        " optimum; the bound still holds"
        for tree, nodes in zip(survey.trees, survey.nodes, strict=True)
        for node, above in enumerate(tree.parent)
        if tree.link[node] >= 0 and tree.cost[node] < tree.cost[above]
    )
    return [*doubts, *islice(falling, 1)]


def _baselines(survey: Survey, seed: int) -> dict[str, float]:
    """Return the cost with each link at a random station, and at its cheapest."""
    draw, candidates = random.Random(seed), survey.candidates()
    cheapest = [min(found, key=lambda one: survey.cost_of([one])) for found in candidates]
    drawn = [draw.choice(found) for found in candidates]
    return {"random": survey.cost_of(drawn), "simple": survey.cost_of(cheapest)}


def _most_gain(tree: Tree, price: list[Fraction]) -> Fraction:
    """Return the most by which the prices of the links that a station measures can exceed its
    probes."""
    unprobed = [Fraction(0)] * len(tree.cost)  # the gain in each node's subtree, in either case
    probed = [Fraction(-cost) for cost in tree.cost]
    for node in reversed(range(1, len(probed))):
        earned = price[tree.link[node]] if tree.link[node] >= 0 else 0
        unprobed[tree.parent[node]] += max(unprobed[node], probed[node])
        probed[tree.parent[node]] += max(unprobed[node], probed[node] + earned)
    return probed[0]
