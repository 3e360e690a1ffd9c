"""The first release's tutorial, as its readers copied it."""

import networkx as nx
import numpy as np

from agent import Program, Referee, Verdict
from launcher import Agents, Answer, Deal, Flows, Link, Problem, Rejected, Total


class Wire(Program):
    def step(self, board):
        fixed, growing = board["use"].T
        return {"offer": (self.view.capacity - fixed) / np.maximum(growing, 1)}


class Sender(Program):
    def __init__(self, view):
        super().__init__(view)
        self.rates = np.zeros(len(view.members))  # 0 until a rate is fixed

    def step(self, board):
        level, offer = board.notice["level"], board["offer"]
        stuck = [offer[path].min() <= level for path in self.view.path]
        self.rates = np.where((self.rates == 0) & stuck, level, self.rates)
        use = np.zeros((len(offer), 2))
        for path, rate in zip(self.view.path, self.rates):
            use[path] += rate, rate == 0
        return {"use": use, "least": self.rates.min()}

    def answer(self):
        return self.rates


class Level(Referee):
    def review(self, board, role):
        contested = board["use"][:, 1] > 0
        if role == "link":
            return Verdict({"level": min(board["offer"][contested], default=0.0)})
        return Verdict(objective=board["least"][0], done=not contested.any())


def routes(instance):
    net, graph = instance.network, nx.DiGraph()
    graph.add_edges_from((u, v, {"arc": arc}) for arc, (u, v) in enumerate(zip(net.tail, net.head)))
    ends = zip(instance.demands.source, instance.demands.target)
    paths = (nx.shortest_path(graph, source, target) for source, target in ends)
    return [[graph.edges[hop]["arc"] for hop in nx.utils.pairwise(path)] for path in paths]


class MaxMin(Problem):
    objective_name = "smallest rate"

    def deal(self, instance, config):
        arcs, own = len(instance.network), {"capacity": instance.network.capacity}
        links = Agents("link", Wire, arcs, own=own, rows={"offer": "own", "use": "own"})
        senders = Agents("commodity", Sender, len(instance.demands), own={"path": routes(instance)})
        offer = Total("offer", writer="link", readers=("commodity",), size=arcs)
        use = Total("use", writer="commodity", readers=("link",), size=arcs, width=2)
        return Deal(
            [links, senders], [offer, use, Total("least", "commodity", combine="min")], Level
        )

    def assemble(self, instance, config, findings):
        paths, rates = routes(instance), findings.column("commodity", len(instance.demands))
        flows = Flows.of(instance, [[(path, rate)] for path, rate in zip(paths, rates)])
        links = Link.each_of(instance.network, flows.loads(len(instance.network)))
        return Answer(objective=findings.objective, bound=None, flows=flows, links=links)

    def check(self, instance, config, result):
        load = result.flows.loads(len(instance.network)) / instance.network.capacity
        if load.max() > 1 + 1e-9 or result.objective != result.flows.totals().min():
            raise Rejected("a link is overloaded, or the objective is not the smallest rate")
        for flow in result.flows if result.status == "converged" else ():
            if load[flow.paths[0].links].max() < 1 - 1e-9:
                raise Rejected(f"{flow.source} -> {flow.target} could have more")
