"""The walks of a schedule, as the testbed sends them, and a simple schedule to compare with."""

from dataclasses import replace

import numpy as np

from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.shortest_paths import shortest_path_tree
from launcher.problems.interface import Probing, Walk


def probing(instance: Instance, result: Result, max_hops: int) -> Probing:
    """List the schedule's walks, and those of a simple schedule to compare with."""
    walks = [path for flow in result.flows for path in flow.paths]
    return Probing(walks, _simple_walks(instance, max_hops), "A walk for each uncovered arc")


def _simple_walks(instance: Instance, max_hops: int) -> list[Walk]:
    """Make a simple schedule.

    Each arc that no earlier walk covers gets the shortest walk of its cheapest pair.
    """
    network, demands = (
        replace(instance.network, weight=np.ones(len(instance.network))),
        instance.demands,
    )
    nodes, every_arc = range(len(network.nodes)), np.arange(len(network))
    paths = [{root: list[int]()} for root in nodes]  # the fewest hops from each node to each
    for root, known in enumerate(paths):
        for node, arc in shortest_path_tree(network, root, every_arc).items():
            known[node] = [*known[int(network.tail[arc])], arc]
    hops = np.array([[len(p[to]) if to in p else np.inf for to in nodes] for p in paths])
    walks: list[Walk] = []
    covered: set[int] = set()
    for arc, (tail, head) in enumerate(np.c_[network.tail, network.head].tolist()):
        length = hops[demands.source, tail] + 1 + hops[head, demands.target]
        pair = np.lexsort((length, demands.cost, length > max_hops))[0]
        if arc not in covered and length[pair] <= max_hops:
            walk = [*paths[demands.source[pair]][tail], arc, *paths[head][demands.target[pair]]]
            walks.append((walk, 1.0))
            covered.update(walk)
    return walks
