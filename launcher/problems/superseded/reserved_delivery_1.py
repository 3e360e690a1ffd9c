"""Revision 1 of reserved delivery, in which the launcher split the arcs' rates into paths."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from agent.programs.reserved_delivery.paths import Route
from agent.programs.superseded import reserved_delivery_1
from launcher.model.instance import Instance
from launcher.model.settings import Config
from launcher.problems.interface import Deal
from launcher.problems.reserved_delivery.inputs import Terms
from launcher.problems.reserved_delivery.problem import ReservedDelivery

Inflow = dict[int, dict[int, float]]  # router: arc into it: rate


class ReservedDelivery1(ReservedDelivery):
    def deal(self, instance: Instance, config: Config) -> Deal:
        deal = super().deal(instance, config)
        rows = {"sinks": deal.agents[0].rows["sinks"]}
        routers = replace(deal.agents[0], program=reserved_delivery_1.Routers, rows=rows)
        return Deal([routers], deal.channels[:4], reserved_delivery_1.Conductor, deal.referee_view)

    def _routes(self, instance: Instance, terms: Terms, parts: list[Any]) -> list[Route]:
        tail, head = instance.network.tail.tolist(), instance.network.head.tolist()
        by_tag: dict[int, Inflow] = defaultdict(lambda: defaultdict(dict))
        for arc, tag, rate in sorted(entry for part in parts for entry in part.routes):
            by_tag[tag][head[arc]][arc] = rate
        return [
            route
            for sink in terms.sinks.tolist()
            for route in _peel(by_tag[terms.rules.tag(sink)], tail, terms, sink)
        ]


def _peel(inflow: Inflow, tail: list[int], terms: Terms, sink: int) -> list[Route]:
    """Take the sink's demand out of the flow, path by path. Flow that circles is dropped."""
    paths, wanted = [], float(terms.demand[sink])
    while wanted:
        walk: dict[int, int] = {}  # router: the arc into it, from the sink backwards
        node = sink
        while node != terms.source and node not in walk:
            walk[node] = max(inflow[node], key=inflow[node].__getitem__)
            node = tail[walk[node]]
        steps = list(walk.items())[list(walk).index(node) if node in walk else 0 :]
        rate = min(inflow[head][arc] for head, arc in steps)
        if node == terms.source:
            rate = min(rate, wanted)
            wanted -= rate
            paths.append((sink, tuple(arc for _, arc in reversed(steps)), rate))
        for head, arc in steps:
            inflow[head][arc] -= rate
    return paths
