"""From the rates that routers hold on their arcs to each sink's paths."""

from collections import defaultdict
from collections.abc import Iterable

from launcher.model.flows import Flows, Path
from launcher.model.instance import Instance
from launcher.problems.reserved_delivery.inputs import Terms

Inflow = dict[int, dict[int, float]]  # router: arc into it: rate


def flows_of(instance: Instance, terms: Terms, rates: Iterable[tuple[int, int, float]]) -> Flows:
    """Demands that share a sink share its paths, in proportion."""
    network, demands = instance.network, instance.demands
    tail = network.tail.tolist()
    by_tag: dict[int, Inflow] = defaultdict(lambda: defaultdict(dict))
    for arc, tag, rate in sorted(rates):
        by_tag[tag][int(network.head[arc])][arc] = rate
    paths = {
        sink: _peel(by_tag[terms.rules.tag(sink)], tail, terms, sink)
        for sink in terms.sinks.tolist()
    }
    return Flows.from_json(
        [
            {
                "source": network.nodes[terms.source],
                "target": network.nodes[sink],
                "paths": [
                    {"links": path.links, "rate": path.rate / terms.demand[sink] * amount}
                    for path in paths.get(sink, [])
                ],
            }
            for sink, amount in zip(demands.target.tolist(), demands.amount, strict=True)
        ]
    )


def _peel(inflow: Inflow, tail: list[int], terms: Terms, sink: int) -> list[Path]:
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
            paths.append(Path([arc for _, arc in reversed(steps)], rate))
        for head, arc in steps:
            inflow[head][arc] -= rate
    return paths
