"""Choose which station measures each link, for the least total cost of probes."""

import random
from collections import Counter
from dataclasses import dataclass, replace
from math import ceil
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from agent.programs import probes
from agent.programs.probes import Tree
from billboard.plan import Mailbox, Total
from launcher import checks
from launcher.config import KeyProblem
from launcher.events import node_named
from launcher.instance import Exclusion, Instance
from launcher.problem import Agents, Deal, Findings, Problem
from launcher.problems import flow
from launcher.problems.routing import shortest_path_tree
from launcher.result import Answer, Link, Probe, Result
from launcher.settings import Config, Options
from launcher.terminal import figure, table

MOST_SHOWN = 8


class ProbeOptions(Options):
    stations: Annotated[list[str], Field(min_length=1)]
    probe_cost: Literal["hops", "fixed"] = "hops"
    links: Annotated[list[tuple[str, str]], Field(min_length=1)] | None = None


@dataclass(frozen=True)
class Survey:
    """The stations' routing trees, and the links to measure. A link is a pair of nodes."""

    stations: list[int]
    nodes: list[list[int]]  # of each station's tree, in the tree's order
    trees: list[Tree]
    arcs: list[list[int]]  # of each link that is wanted and is in some tree
    unseen: list[int]  # an arc of each wanted link that is in no tree

    @classmethod
    def of(cls, instance: Instance, config: Config) -> "Survey":
        network, options = instance.network, flow.options(config)
        stations = sorted(
            {node_named(network, name, ("options", "stations")) for name in options.stations}
        )
        ends = [
            frozenset(pair)
            for pair in zip(network.tail.tolist(), network.head.tolist(), strict=True)
        ]
        wanted: dict[frozenset[int], list[int]] = {}
        for arc, pair in enumerate(ends):
            wanted.setdefault(pair, []).append(arc)
        if options.links is not None:
            chosen = {
                frozenset(node_named(network, name, ("options", "links")) for name in pair): pair
                for pair in options.links
            }
            for pair in chosen.keys() - wanted.keys():
                raise KeyProblem(
                    ("options", "links"), f"there is no link {' - '.join(chosen[pair])}"
                )
            wanted = {pair: arcs for pair, arcs in wanted.items() if pair in chosen}
        routed = [
            shortest_path_tree(network, station, np.arange(len(network))) for station in stations
        ]
        seen = {ends[arc] for tree in routed for arc in tree.values()}
        link_of = {pair: link for link, pair in enumerate(pair for pair in wanted if pair in seen)}
        nodes, trees = (
            [[station, *tree] for station, tree in zip(stations, routed, strict=True)],
            [],
        )
        for order, arc_into in zip(nodes, routed, strict=True):
            place, tree = {node: at for at, node in enumerate(order)}, Tree([0], [0], [-1])
            for arc in arc_into.values():
                tree.parent.append(parent := place[int(network.tail[arc])])
                tree.cost.append(tree.cost[parent] + 1 if options.probe_cost == "hops" else 1)
                tree.link.append(link_of.get(ends[arc], -1))
            trees.append(tree)
        unseen = [arcs[0] for pair, arcs in wanted.items() if pair not in seen]
        return cls(stations, nodes, trees, [wanted[pair] for pair in link_of], unseen)

    def candidates(self) -> list[list[tuple[int, int]]]:
        """For each link, the stations that can measure it, each with the link's lower node."""
        found: list[list[tuple[int, int]]] = [[] for _ in self.arcs]
        for station, tree in enumerate(self.trees):
            for node, link in enumerate(tree.link):
                if link >= 0:
                    found[link].append((station, node))
        return found

    def cost_of(self, choices: list[tuple[int, int]]) -> int:
        probed = {(s, end) for s, node in choices for end in (node, self.trees[s].parent[node])}
        return sum(self.trees[station].cost[node] for station, node in probed)

    def loads(self, arc_count: int) -> np.ndarray:
        return np.isin(np.arange(arc_count), [arc for arcs in self.arcs for arc in arcs]).astype(
            float
        )


class ProbeAssignment(Problem):
    Options = ProbeOptions
    objective_name = "probe cost"

    def prepare(self, instance: Instance, config: Config) -> Instance:
        flow.require_network(instance)
        survey = Survey.of(instance, config)
        if not survey.arcs:
            raise KeyProblem(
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
        no_demands = instance.demands.select(np.zeros(len(instance.demands), bool))
        return replace(instance, demands=no_demands, excluded=instance.excluded + left_out)

    def deal(self, instance: Instance, config: Config) -> Deal:
        survey = Survey.of(instance, config)
        count, in_tree = (
            len(survey.arcs),
            [[link for link in tree.link if link >= 0] for tree in survey.trees],
        )
        common = {"stations": len(survey.stations), "dearest": 2 * len(instance.network.nodes)}
        per_link = ("terms", "offer", "covered")
        stations = Agents(
            "station",
            probes.Station,
            len(survey.stations),
            common,
            {"tree": survey.trees},
            dict.fromkeys(per_link, in_tree),
            at=np.array(survey.stations),
        )
        at = instance.network.tail[[arcs[0] for arcs in survey.arcs]]
        links = Agents(
            "link", probes.Link, count, common, rows=dict.fromkeys(per_link, "own"), at=at
        )
        channels: list[Total | Mailbox] = [
            Mailbox("stamps", "station", "link", in_tree),
            Mailbox(
                "published",
                "link",
                "station",
                [[s for s, _ in found] for found in survey.candidates()],
            ),
            Total("terms", "link", ("station",), count, width=2),
            Total("offer", "station", ("link",), count, combine="min"),
            Total("covered", "station", ("link",), count),
            Total("sums", "station", width=2),
        ]
        return Deal(
            [stations, links], channels, probes.Progress, {"prices": config.method == "fast"}
        )

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        network, survey = instance.network, Survey.of(instance, config)
        sent = sorted(
            (survey.stations[station], survey.nodes[station][node])
            for _, answer in findings.shares["station"]
            for station, nodes in answer.items()
            for node in nodes
        )
        price = np.zeros(len(network))
        price[[arcs[0] for arcs in survey.arcs]] = findings.proof
        draw, candidates = random.Random(config.seed), survey.candidates()
        baselines = {
            "random": survey.cost_of([draw.choice(found) for found in candidates]),
            "simple": survey.cost_of(
                [min(found, key=lambda one: survey.cost_of([one])) for found in candidates]
            ),
        }
        return Answer(
            objective=findings.objective,
            bound=findings.bound,
            links=Link.each_of(network, survey.loads(len(network)), price),
            probes=[Probe(station=network.nodes[s], target=network.nodes[t]) for s, t in sent],
            details={"baselines": baselines},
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
        cost = sum(
            survey.trees[station].cost[node] for station, node in map(known.__getitem__, listed)
        )
        checks.require_equal("the objective", result.objective, cost)
        probed = {
            *map(known.__getitem__, listed),
            *((station, 0) for station in range(len(survey.trees))),
        }
        for arcs, found in zip(survey.arcs, survey.candidates(), strict=True):
            measured = any(
                {(s, node), (s, survey.trees[s].parent[node])} <= probed for s, node in found
            )
            checks.require(measured, f"no station measures link {network.name(arcs[0])}")
        price = checks.check_links(instance, result, survey.loads(len(network)))[
            [arcs[0] for arcs in survey.arcs]
        ]
        # An assignment earns every price at least once, so it costs at least their sum less the
        # most that each station could gain. Costs are whole numbers.
        proven = price.sum() - sum(_most_gain(tree, price) for tree in survey.trees)
        checks.require_lower_bound(result.bound, ceil(proven - 1e-7))

    def summary(self, instance: Instance, result: Result) -> list[str]:
        counts, baselines = (
            Counter(probe.station for probe in result.probes),
            result.details["baselines"],
        )
        links = len({frozenset((link.source, link.target)) for link in result.links if link.load})
        return [
            f"{len(result.probes):,} probes from {len(counts):,} stations measure {links:,} links,"
            f" at a cost of {figure(result.objective)}.",
            f"Each link at its cheapest station would cost {baselines['simple']:,},"
            f" and at a random one {baselines['random']:,}.",
            "",
            *table(
                ["Busiest station", "probes"],
                [[name, str(n)] for name, n in counts.most_common(MOST_SHOWN)],
            ),
        ]


def _most_gain(tree: Tree, price: np.ndarray) -> float:
    """The most by which the prices of the links that a station measures can exceed its probes."""
    gain = np.column_stack(
        [np.zeros(len(tree.cost)), np.negative(tree.cost)]
    )  # node unprobed, probed
    for node in reversed(range(1, len(gain))):
        earned = price[tree.link[node]] if tree.link[node] >= 0 else 0.0
        gain[tree.parent[node]] += gain[node].max(), max(gain[node, 0], gain[node, 1] + earned)
    return float(gain[0, 1])
