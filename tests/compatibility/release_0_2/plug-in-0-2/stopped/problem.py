"""A user's own problem, which leans on all that release 0.2 added to the plug-in interface.

Every demand takes its given path, and the links add up what crosses them.
"""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from agent import Program, Referee, Verdict
from launcher import (
    Agents,
    Answer,
    Deal,
    Flows,
    Link,
    Options,
    Presentation,
    Problem,
    Rejected,
    Routing,
    Table,
    Total,
    Traffic,
)


class Sender(Program):
    def step(self, board):
        load = np.zeros(self.view.arcs)
        for route, amount in zip(self.view.route, self.view.amount, strict=True):
            load[route] += amount
        return {"load": load}

    def answer(self):
        return self.view.amount


class Busiest(Referee):
    def review(self, board, role):
        peak = peak_of(board["load"], self.view.capacity)
        return Verdict(objective=peak, bound=peak, done=True)


def peak_of(load, capacity):
    return float((load[capacity > 0] / capacity[capacity > 0]).max())


class Unsteered(Problem):
    class Options(Options):
        remarks: str | None = None

    methods = ("given",)
    objective_name = "peak"
    file_options = ("remarks",)
    takes_tunnels = False
    carries_all_demand = True

    def follows_events(self, config):
        return True

    def prepare(self, instance, config):
        network, demands = instance.network, instance.demands
        arc = {ends: at for at, ends in enumerate(zip(network.tail, network.head, strict=True))}
        routes = [[arc[hop] for hop in pairwise(demands.paths[row])] for row in range(len(demands))]
        lines = (
            Path(config.options.remarks).read_text().count("\n") if config.options.remarks else 0
        )
        tables = {"lines": np.array([float(lines)])}
        return replace(instance, demands=replace(demands, routes=routes), tables=tables)

    def after_events(self, instance, config):
        capacity, demands = instance.network.capacity, instance.demands
        is_whole = np.array([capacity[route].all() for route in demands.routes])
        return replace(instance, demands=replace(demands, amount=demands.amount * is_whole))

    def notices(self, instance, config):
        return [f"the remarks have {instance.tables['lines'][0]:g} lines"]

    def deal(self, instance, config):
        network, demands = instance.network, instance.demands
        senders = Agents(
            "sender",
            Sender,
            len(demands),
            common={"arcs": len(network)},
            own={"route": demands.routes, "amount": demands.amount},
            at=demands.source,
            alias="commodity",
            to=demands.target,
        )
        load = Total("load", "sender", size=len(network))
        return Deal([senders], [load], Busiest, {"capacity": network.capacity})

    def assemble(self, instance, config, findings):
        network, routes = instance.network, instance.demands.routes
        rates = findings.column("sender", len(routes))
        flows = Flows.of(instance, [[path] for path in zip(routes, rates, strict=True)])
        flows = Routing.of(network, flows.with_rates(np.ones(len(routes)))).carry(instance)
        links = Link.each_of(network, flows.loads(len(network)))
        return Answer(objective=findings.objective, bound=findings.bound, flows=flows, links=links)

    def check(self, instance, config, result):
        if not np.isclose(result.objective, self.proven_bound(instance, config, result)):
            raise Rejected("the peak is not that of the flows")

    def proven_bound(self, instance, config, result):
        return peak_of(result.flows.loads(len(instance.network)), instance.network.capacity)

    def maximises(self, instance):
        return False

    def in_words(self, objective, bound):
        return f"the peak is at {objective:.0%}"

    def summary(self, instance, result):
        return [
            "Nothing was steered.",
            "",
            "  Figure  value",
            f"  paths   {len(result.flows.rate)}",
        ]

    def present(self, instance, result):
        return Presentation(
            metric="own metric",
            values=np.array([link.load for link in result.links]),
            show=lambda value: f"{value:g} parcels",
            hottest=20,
            tips=["a tip"] * len(result.links),
            notable=[0],
            marked={"depot": {"A"}},
            tables={"Own table": Table(["Name", "figure"], [["first", "1"]], "A note.", 1, {})},
            against_shortest_paths=True,
        )

    def traffic(self, instance, result):
        return Traffic(result.flows, instance.network.capacity, "As given.", fixed_paths=True)
