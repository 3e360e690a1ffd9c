"""Proportionally fair rates on fixed paths, by Low and Lapsley's dual gradient.

The rates x maximise Σ w·log x within the capacities, where each commodity's weight w is its share
of all demand. The objective is exp(Σ w·log x), the weighted geometric mean of the rates.
"""

import networkx as nx
import numpy as np
from pydantic import PositiveFloat

from agent import Program, Referee, Verdict
from launcher import Agents, Answer, Deal, Flows, Link, Options, Problem, Rejected, Total


class Wire(Program):
    """An arc raises its price while it is overloaded, and lowers it otherwise."""

    def __init__(self, view):
        super().__init__(view)
        self.worth = np.full(len(view.members), 1 / view.arcs)  # price × capacity

    def step(self, board):
        view = self.view
        usage = board["load"] / view.capacity
        self.worth = np.maximum(self.worth + view.step / view.arcs * (usage - 1), 0)
        return {"price": self.worth / view.capacity, "usage": usage, "worth": self.worth.sum()}


class Sender(Program):
    """A commodity asks for the rate that is best for it at the price of its path."""

    def __init__(self, view):
        super().__init__(view)
        self.asked = view.most

    def step(self, board):
        view, price, usage = self.view, board["price"], board["usage"]
        # What it asked for last time fits, once it is divided by the worst overload on its path.
        worst = np.array([usage[path].max() for path in view.path])
        self.rates = self.asked / worst if board.round > 1 else view.most / view.senders
        cost = np.array([price[path].sum() for path in view.path])
        self.asked = view.weight / np.maximum(cost, view.weight / view.most)
        load = np.zeros(len(price))
        for path, rate in zip(view.path, self.asked, strict=True):
            load[path] += rate
        surplus = view.weight @ np.log(self.asked) - cost @ self.asked
        return {"load": load, "utility": view.weight @ np.log(self.rates), "surplus": surplus}

    def answer(self):
        return self.rates


class Best(Referee):
    """The referee keeps the best rates, and the prices that give the lowest bound."""

    objective, bound = 0.0, np.inf

    def review(self, board, role):
        if role == "link":
            return Verdict()
        objective = np.exp(board["utility"][0])
        bound = np.exp(min(board["surplus"][0] + board["worth"][0], 700))
        better, tighter = objective > self.objective, bound < self.bound
        self.objective, self.bound = max(objective, self.objective), min(bound, self.bound)
        return Verdict(
            objective=objective if better else None,
            bound=bound if tighter else None,
            proof=board["price"].copy(),
            done=self.bound <= self.objective * (1 + self.view.gap),
        )


def commodities(instance):
    """Return each commodity's path, its weight, and the most that its path can carry."""
    net, demands, graph = instance.network, instance.demands, nx.DiGraph()
    for arc in np.flatnonzero(net.capacity):
        graph.add_edge(net.tail[arc], net.head[arc], arc=arc)
    ends = zip(demands.source, demands.target, strict=True)
    nodes = (nx.shortest_path(graph, source, target) for source, target in ends)
    paths = [[graph.edges[hop]["arc"] for hop in nx.utils.pairwise(path)] for path in nodes]
    amount = np.nan_to_num(demands.amount, nan=1)
    return paths, amount / amount.sum(), np.array([net.capacity[path].min() for path in paths])


class DualGradient(Problem):
    class Options(Options):
        step: PositiveFloat = 0.1
        gap: PositiveFloat = 0.01

    objective_name = "mean rate"

    def target_gap(self, config):
        return config.options.gap

    def prepare(self, instance, config):
        capacity = instance.network.capacity
        for arc in np.flatnonzero(~(np.isfinite(capacity) & (capacity > 0))):
            raise instance.network.error(arc, "needs a capacity; try --default-capacity")
        return instance

    def deal(self, instance, config):
        net, demands, arcs = instance.network, instance.demands, len(instance.network)
        paths, weight, most = commodities(instance)
        links = Agents(
            "link", Wire, arcs, at=net.tail, to=net.head,
            common={"step": config.options.step, "arcs": arcs}, own={"capacity": net.capacity},
            rows={"load": "own", "price": "own", "usage": "own"},
        )  # fmt: skip
        senders = Agents(
            "commodity", Sender, len(demands), at=demands.source, to=demands.target,
            common={"senders": len(demands)}, own={"path": paths, "weight": weight, "most": most},
        )  # fmt: skip
        totals = [
            Total("price", writer="link", readers=("commodity",), size=arcs),
            Total("usage", writer="link", readers=("commodity",), size=arcs),
            Total("load", writer="commodity", readers=("link",), size=arcs),
            Total("worth", writer="link"),
            Total("utility", writer="commodity"),
            Total("surplus", writer="commodity"),
        ]
        return Deal([links, senders], totals, Best, {"gap": config.options.gap})

    def assemble(self, instance, config, findings):
        paths, rates = commodities(instance)[0], findings.column("commodity", len(instance.demands))
        flows = Flows.of(instance, [[route] for route in zip(paths, rates, strict=True)])
        links = Link.each_of(instance.network, flows.loads(len(instance.network)), findings.proof)
        return Answer(objective=findings.objective, bound=findings.bound, flows=flows, links=links)

    def check(self, instance, config, result):
        paths, weight, _ = commodities(instance)
        if [[path.links for path in flow.paths] for flow in result.flows] != [[p] for p in paths]:
            raise Rejected("a commodity is not on its path")
        load = result.flows.loads(len(instance.network))
        if (load > instance.network.capacity * (1 + 1e-9)).any():
            raise Rejected("a link is overloaded")
        if not abs(weight @ np.log(result.flows.totals()) - np.log(result.objective)) <= 1e-9:
            raise Rejected("the objective is not the mean of the rates")

    def proven_bound(self, instance, config, result):
        """Any prices that are not negative give a bound, by Lagrangian duality."""
        paths, weight, most = commodities(instance)
        price = np.maximum([link.price for link in result.links], 0)
        cost = np.array([price[path].sum() for path in paths])
        best = weight / np.maximum(cost, weight / most)
        return np.exp(weight @ np.log(best) - cost @ best + price @ instance.network.capacity)

    def maximises(self, instance):
        return True
