"""The problem that runs a `Node` class on every router of a network."""

import linecache
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from inspect import signature
from math import isfinite
from types import SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np

from agent.loading import describe
from agent.mistakes import place_of
from agent.node import Node
from agent.programs.node import values
from agent.programs.node.routers import Calm
from agent.programs.node.values import Value
from billboard.plan import Mailbox, Total
from launcher.display.formatting import Table, as_value, counted, figure
from launcher.model.errors import InputError, Rejected
from launcher.model.instance import Floats, Instance, Network
from launcher.model.result import Answer, Result
from launcher.model.settings import Config, Options
from launcher.problems.common.checks import require
from launcher.problems.common.flow import require_network
from launcher.problems.interface import Agents, Deal, Findings, Problem
from launcher.problems.node.options import options_for
from launcher.problems.presentation import Presentation, Presenter

MOST_ROWS = 40


class NodeProblem(Problem):
    methods = ("fast",)
    objective_name = "number of routers with a value"

    def __init__(self, kind: type[Node]) -> None:
        self._kind = kind
        vars(self)["Options"] = options_for(kind)
        try:
            signature(kind.check).bind("values", "graph")
        except TypeError:
            cause = "must be a @staticmethod that takes (values, graph)"
            raise InputError(f"{kind.__name__}.check {cause}") from None

    def clocks(self, config: Config) -> tuple[str, ...]:
        return "lockstep", "free"

    def follows_events(self, config: Config) -> bool:
        return True

    def prepare(self, instance: Instance, config: Config) -> Instance:
        require_network(instance)
        return instance

    def deal(self, instance: Instance, config: Config) -> Deal:
        network, graph = instance.network, _graph_of(instance.network)
        numbers = {name: number for number, name in enumerate(network.nodes)}
        addresses: list[dict[str, int]] = [{} for _ in numbers]
        for tail, head in zip(network.tail.tolist(), network.head.tolist(), strict=True):
            addresses[tail][network.nodes[head]] = head
        own = {
            "name": network.nodes,
            "addresses": addresses,
            "neighbours": [{to: graph[name][to]["weight"] for to in graph[name]} for name in graph],
            "senders": [{numbers[other]: other for other in graph.pred[name]} for name in graph],
        }
        # A resumed run may have other limits, which must not change its steps.
        options = config.options.model_dump(exclude=set(Options.model_fields))
        common = {"options": options, "seed": config.seed, "beat_ms": config.clock.round_ms}
        routers = Agents("router", self._kind._program, len(graph), common, own, {"values": "own"})
        neighbours = [list(known.values()) for known in addresses]
        channels: list[Total | Mailbox] = [
            Mailbox("letters", "router", "router", neighbours, best_effort=True, packed=True),
            Total("values", "router", size=len(graph), width=values.WIDTH),
            Total("changes", "router"),
            Total("calm", "router", combine="min"),
        ]
        return Deal(
            [replace(routers, at=np.arange(len(graph)), on_crash="go on")],
            channels,
            Calm,
            survives=self._kind.survives,
        )

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        found = {
            instance.network.nodes[member]: value
            for members, answer in findings.shares["router"]
            for member, value in zip(members, answer, strict=True)
        }
        # JSON has no infinity.
        odd = {name: str(x) for name, x in found.items() if type(x) is float and not isfinite(x)}
        return Answer(
            objective=findings.objective,
            bound=None,
            variables=found | dict.fromkeys(odd),
            details={"not_finite": odd} if odd else {},
        )

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        graph, found = _graph_of(instance.network), _values_of(result)
        graph.remove_nodes_from(_crashed(instance.network, result))
        require(found.keys() == set(graph), "the variables are not those of the living routers")
        with_values = sum(value is not None for value in found.values())
        require(result.objective == with_values, f"{with_values} routers have a value")
        if result.status == "converged":
            graph.remove_nodes_from(_failed(instance.network, result))
            graph.graph["options"] = SimpleNamespace(**config.options.model_dump())
            self._judge({name: found[name] for name in graph}, graph)

    def _judge(self, found: dict[str, Value], graph: nx.DiGraph) -> None:
        check: Any = self._kind.check
        try:
            verdict = check(found, graph)
        except Exception as error:
            raise Rejected(_complaint(error)) from None
        require(verdict is not False and verdict is not np.False_, "`check` returned False")

    def in_words(self, objective: float, bound: float | None) -> str:
        return f"{objective:,.0f} of the routers had a value"

    def summary(self, instance: Instance, result: Result) -> list[str]:
        return [_headline(_values_of(result))]

    def what_was_checked(self, result: Result) -> str:
        if self._kind.check is Node.check:
            return f"The values were not checked, as {self._kind.__name__} has no `check`."
        if result.status != "converged":
            return "The values were not checked, as they had not settled."
        return f"The values passed the check of {self._kind.__name__}."

    def present(self, instance: Instance, result: Result) -> Presentation:
        network, found = instance.network, _values_of(result)
        rows = [[name, as_value(value)] for name, value in found.items()]
        note = "variables.csv has them all." if len(rows) > MOST_ROWS else ""
        crashed = _crashed(network, result)
        return Presentation(
            "load",
            np.zeros(len(network)),
            marked={"crashed": crashed} if crashed else {},
            tables={"The routers' values": Table(["Router", "value"], rows[:MOST_ROWS], note)},
            node_values={name: value for name, value in found.items() if value is not None},
        )

    def present_totals(self, instance: Instance, config: Config) -> Presenter:
        return partial(_present_values, instance.network)


def _graph_of(network: Network) -> nx.DiGraph:
    """Make the graph of the arcs that are up. Of parallel ones it has the lightest."""
    graph = nx.DiGraph()
    graph.add_nodes_from(network.nodes)
    for arc in np.flatnonzero(network.capacity != 0):
        ends = network.nodes[network.tail[arc]], network.nodes[network.head[arc]]
        if not graph.has_edge(*ends) or network.weight[arc] < graph.edges[ends]["weight"]:
            graph.add_edge(*ends, weight=float(network.weight[arc]))
    return graph


def _present_values(network: Network, totals: Mapping[str, Floats]) -> Presentation:
    named = zip(network.nodes, map(values.from_row, totals["values"].tolist()), strict=True)
    found = {name: value for name, value in named if value is not None}
    return Presentation("load", np.zeros(len(network)), node_values=found)


def _values_of(result: Result) -> dict[str, Value]:
    odd = {name: float(text) for name, text in result.details.get("not_finite", {}).items()}
    return result.variables | odd


def _crashed(network: Network, result: Result) -> list[str]:
    dead = set(result.dead)
    return [name for number, name in enumerate(network.nodes) if f"router/{number}" in dead]


def _failed(network: Network, result: Result) -> list[str]:
    """List the routers that an event has taken down. Their agents go on, with no neighbours."""
    is_down = {}
    for event in result.events:
        if event.kind in ("node-down", "node-up"):
            is_down[network.node_named(event.source, ())] = event.kind == "node-down"
    return [network.nodes[node] for node, down in is_down.items() if down]


def _complaint(error: Exception) -> str:
    """Say what a check has found. An assert with no message speaks through its own line."""
    place = place_of(error)
    if not (isinstance(error, AssertionError) and place):
        return describe(error)[0]
    said = str(error) or f"`{linecache.getline(*place).strip()}` fails"
    return f"{said} ({place[0]}, line {place[1]})"


def _headline(found: dict[str, Value]) -> str:
    routers = counted(len(found), "router")
    if not found:
        return "No router is left."
    texts = set(map(as_value, found.values()))
    if len(texts) == 1:
        return f"The value at {'' if len(found) == 1 else 'all '}{routers} is {min(texts)}."
    numbers = [value for value in found.values() if isinstance(value, int | float)]
    if len(numbers) < len(found):
        return f"The {routers} have {len(texts):,} different values."
    return (
        f"The values at the {routers} range from {figure(min(numbers))} to {figure(max(numbers))}."
    )
