"""A user's own problem, which leans on as much of the plug-in interface as it can.

Every demand gets the same fraction of its amount, on its path of fewest hops. Senders raise the
fraction step by step, and each link writes to its senders how far it could go.
"""

from dataclasses import replace
from typing import ClassVar

import networkx as nx
import numpy as np

from agent import Posts, Program, Reading, Referee, Sparse, Verdict, View
from launcher import (
    Agents,
    Answer,
    Config,
    Deal,
    Findings,
    Flows,
    InputError,
    Instance,
    Link,
    Mailbox,
    Options,
    Problem,
    Rejected,
    Result,
    Total,
)


class Sender(Program):
    def __init__(self, view: View):
        super().__init__(view)
        self.fraction = 0.0

    def step(self, board: Reading) -> Posts:
        ceiling = board.notice.get("ceiling", 0.0)
        heard = [room for _, _, room in board.mail("room")]
        if board.round > 1 and min(heard) < board["tightest"][0]:
            raise AssertionError("a letter is below the least of all")
        self.fraction = min(ceiling, self.fraction + self.view.pace * (ceiling - self.fraction))
        arcs = sorted({int(arc) for path in self.view.path for arc in path})
        use = np.zeros((len(arcs), 2))
        for path, amount in zip(self.view.path, self.view.amount, strict=True):
            use[np.searchsorted(arcs, path)] += amount, amount * self.fraction
        return {"use": Sparse(keys=arcs, values=use), "fraction": self.fraction}

    def answer(self):
        return self.fraction * np.asarray(self.view.amount)

    def change(self, view: View):
        super().change(view)
        self.fraction = 0.0


class Wire(Program):
    def step(self, board: Reading) -> Posts:
        wanted = board["use"][:, 0]
        room = self.view.capacity / np.maximum(wanted, 1e-9)
        letters = [
            (int(link), int(sender), float(own))
            for link, senders, own in zip(self.view.members, self.view.senders, room, strict=True)
            for sender in senders
        ]
        return {"room": letters, "rooms": room, "tightest": room.min()}


class Judge(Referee):
    def __init__(self, view: View):
        super().__init__(view)
        self.ceiling = 0.0

    def review(self, board: Reading, role: str | None) -> Verdict:
        if board.late:
            raise AssertionError("nothing is late in lock-step")
        if role == "commodity":
            return Verdict({}, objective=float(board["fraction"][0]))
        self.ceiling = float(board["tightest"][0])
        return Verdict(
            notice={"ceiling": self.ceiling},
            bound=self.ceiling,
            proof=int(board["rooms"].argmin()),
            done=bool(self.ceiling <= board["fraction"][0] * (1 + self.view.slack)),
        )

    def change(self, view: View):
        super().change(view)
        self.ceiling = 0.0


class FractionOptions(Options):
    pace: float = 0.5
    slack: float = 0.01

    only_for: ClassVar[dict[str, str]] = {"pace": "gentle"}


def wanted_of(instance: Instance):
    wanted = np.zeros(len(instance.network))
    for path, amount in zip(instance.demands.routes, instance.demands.amount, strict=True):
        wanted[path] += amount
    return wanted


class EqualFraction(Problem):
    Options = FractionOptions
    methods = ("gentle", "abrupt")
    objective_name = "common fraction"

    def clocks(self, config: Config):
        return ("lockstep",)

    def follows_events(self, config: Config):
        return True

    def target_gap(self, config: Config):
        return config.options.slack

    def prepare(self, instance: Instance, config: Config) -> Instance:
        network, demands = instance.network, instance.demands
        if instance.program is not None:
            raise InputError("this needs a network", instance.program.file)
        graph = nx.DiGraph()
        for arc, ends in enumerate(zip(network.tail, network.head, strict=True)):
            graph.add_edge(*ends, arc=arc)
        ends = zip(demands.source, demands.target, strict=True)
        paths = [min(nx.all_shortest_paths(graph, *pair)) for pair in ends]
        routes = [[graph.edges[hop]["arc"] for hop in nx.utils.pairwise(path)] for path in paths]
        notices = [*instance.notices, "paths have the fewest hops"]
        return replace(instance, demands=replace(demands, routes=routes), notices=notices)

    def after_events(self, instance: Instance, config: Config) -> Instance:
        return replace(instance, notices=[*instance.notices, "the network has changed"])

    def deal(self, instance: Instance, config: Config) -> Deal:
        network, demands = instance.network, instance.demands
        arcs, routes = len(network), demands.routes
        crossing = [[i for i, path in enumerate(routes) if arc in path] for arc in range(arcs)]
        senders = Agents(
            role="commodity",
            program=Sender,
            count=len(demands),
            common={"pace": config.options.pace if config.method == "gentle" else 1.0},
            own={"path": routes, "amount": demands.amount},
            rows={"use": [sorted(path) for path in routes]},
            group_by=demands.source,
            at=demands.source,
            expendable=False,
        )
        own = {"capacity": network.capacity, "senders": crossing}
        links = Agents("link", Wire, arcs, {}, own, {"use": "own", "rooms": "own"}, at=network.tail)
        return Deal(
            agents=[senders, links],
            channels=[
                Total(name="use", writer="commodity", readers=("link",), size=arcs, width=2),
                Total("fraction", "commodity", combine="max"),
                Total("rooms", "link", (), arcs, 1, "sum"),
                Total("tightest", "link", ("commodity",), combine="min"),
                Mailbox(name="room", writer="link", reader="commodity", neighbours=crossing),
            ],
            referee=Judge,
            referee_view={"slack": config.options.slack},
            dual=False,
        )

    def assemble(self, instance: Instance, config: Config, findings: Findings) -> Answer:
        network, routes = instance.network, instance.demands.routes
        rates = findings.column("commodity", len(routes))
        flows = Flows.of(instance, [[path] for path in zip(routes, rates, strict=True)])
        price = (np.arange(len(network)) == findings.proof).astype(float)
        return Answer(
            objective=findings.objective,
            bound=findings.bound,
            flows=flows,
            links=Link.each_of(network, flows.loads(len(network)), price),
            variables={"fraction": findings.objective},
            details={"tightest": findings.proof, "shares": len(findings.shares["commodity"])},
        )

    def check(self, instance: Instance, config: Config, result: Result) -> None:
        network = instance.network
        if (result.flows.loads(len(network)) > network.capacity * (1 + 1e-9)).any():
            raise Rejected("a link is overloaded")
        if not np.allclose(result.flows.totals(), result.objective * instance.demands.amount):
            raise Rejected("the demands do not get that fraction")
        arc = result.details["tightest"]
        if not np.isclose(result.bound * wanted_of(instance)[arc], network.capacity[arc]):
            raise Rejected(f"{network.name(arc)} does not prove the bound")

    def summary(self, instance: Instance, result: Result) -> list[str]:
        return [f"All {len(instance.demands)} demands get the same fraction.", "That is fair."]

    def exact(self, instance: Instance, config: Config) -> float:
        return float((instance.network.capacity / np.maximum(wanted_of(instance), 1e-9)).min())

    def toy(self) -> Instance | None:
        return None
