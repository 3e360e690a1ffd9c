"""The most rewarding walks of at most L hops, found by layers. A walk may repeat arcs."""

import numpy as np

from agent.kernels import kernel
from agent.kernels.search import NONE, Floats, Graph, Ints


@kernel
def best_walks(graph: Graph, reward: Floats, source: int, hops: int) -> tuple[Floats, Ints]:
    """Find the most rewarding walks from a source.

    gain[h, v] is the most that a walk of exactly h hops to v collects, and via[h, v] its last arc.
    An arc with a reward of −∞ is closed.
    """
    nodes = len(graph.first_out) - 1
    gain, via = np.full((hops + 1, nodes), -np.inf), np.full((hops + 1, nodes), NONE, np.int32)
    gain[0, source] = 0.0
    for layer in range(hops):
        for arc in graph.out:
            further, head = gain[layer, graph.tail[arc]] + reward[arc], graph.head[arc]
            if further > gain[layer + 1, head]:
                gain[layer + 1, head], via[layer + 1, head] = further, arc
    return gain, via


@kernel
def best_walk(graph: Graph, gain: Floats, via: Ints, target: int) -> tuple[float, Ints]:
    """Return the reward and the arcs of the best walk to a target, over all layers."""
    hops = 0
    for layer in range(len(gain)):
        if gain[layer, target] > gain[hops, target]:
            hops = layer
    walk, node = np.empty(hops, np.int32), target
    for layer in range(hops, 0, -1):
        walk[layer - 1] = via[layer, node]
        node = graph.tail[walk[layer - 1]]
    return gain[hops, target], walk
