"""The quickest central rival that we know for concurrent flow, as a command on one core.

    python -m benchmarks.column_generation CONFIG.toml

It is Dantzig-Wolfe on HiGHS. A column is the load of one source's shortest-path tree, so the
master has a row for each source and not for each demand. It reads its input as Billboard does and
stops at the same proven gap, but it spells out no paths, checks nothing and writes no files.
"""

import json
import sys
import tomllib
from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from launcher.formats import read_instance
from launcher.model.instance import Floats, Indices, Instance
from launcher.model.settings import NetworkSettings

GAP = 0.01
SMOOTHING = 0.5  # the weight of the best prices so far against the master's duals


def trees(
    tail: Indices, head: Indices, length: Floats, sources: Indices, traffic: Floats
) -> tuple[Floats, float]:
    """Each source's load on each arc along its shortest paths, and the cost of all traffic."""
    nodes, rows = traffic.shape[1], np.arange(len(sources))
    arc, shortest_last = np.full((nodes, nodes), -1), np.argsort(-length)
    arc[tail[shortest_last], head[shortest_last]] = shortest_last
    u, v = np.nonzero(arc >= 0)
    graph = csr_array((length[arc[u, v]], (u, v)), (nodes, nodes))
    distance, parent = dijkstra(graph, indices=sources, return_predecessors=True)
    distance[np.isinf(distance)] = 0
    below, load = traffic.copy(), np.zeros((len(sources), len(tail)))
    for farthest in np.argsort(-distance, axis=1).T:
        up = parent[rows, farthest]
        row, node, up = rows[up >= 0], farthest[up >= 0], up[up >= 0]
        below[row, up] += below[row, node]
        load[row, arc[up, node]] = below[row, node]
    return load, (distance * traffic).sum()


def empty_master(arcs: int, sources: int) -> highspy.Highs:
    """No arc's utilisation is above the one variable, and each source's trees sum to 1."""
    master = highspy.Highs()
    master.setOptionValue("output_flag", False)
    master.setOptionValue("simplex_strategy", 4)  # primal, as new columns keep the basis feasible
    lower, upper = (np.r_[np.full(arcs, side), np.ones(sources)] for side in (-np.inf, 0))
    master.addRows(arcs + sources, lower, upper, 0, [], [], [])
    master.addCol(1, 0, np.inf, arcs, np.arange(arcs), -np.ones(arcs))
    return master


def solve(instance: Instance) -> tuple[float, float]:
    """The objective and the bound."""
    network, demands, usable = instance.network, instance.demands, instance.network.capacity > 0
    tail, head, capacity = network.tail[usable], network.head[usable], network.capacity[usable]
    sources, group = np.unique(demands.source, return_inverse=True)
    arcs, count = len(capacity), len(sources)
    traffic = np.zeros((count, len(network.nodes)))
    np.add.at(traffic, (group, demands.target), demands.amount)
    master = empty_master(arcs, count)
    best = dual = np.full(arcs, 1 / arcs)
    to_beat, bound, objective, smoothing = np.full(count, np.inf), 0.0, np.inf, SMOOTHING
    while True:
        price = smoothing * best + (1 - smoothing) * dual + 1e-6 / arcs
        load, cost = trees(tail, head, price / capacity, sources, traffic)
        if cost / price.sum() > bound:
            bound, best = cost / price.sum(), price / price.sum()
        if objective <= bound * (1 + GAP):
            return objective, bound
        load /= capacity
        new = np.flatnonzero(load @ dual < to_beat - 1e-9)
        smoothing = SMOOTHING if len(new) else smoothing / 2
        if len(new):
            block, zeros = csr_array(np.c_[load[new], np.eye(count)[new]]), np.zeros(len(new))
            entries = block.nnz, block.indptr[:-1], block.indices, block.data
            master.addCols(len(new), zeros, zeros, zeros + np.inf, *entries)
            master.run()
            objective, duals = master.getObjectiveValue(), np.array(master.getSolution().row_dual)
            dual, to_beat = np.maximum(-duals[:arcs], 0), duals[arcs:]


if __name__ == "__main__":
    settings = NetworkSettings(**tomllib.loads(Path(sys.argv[1]).read_text())["network"])
    print(json.dumps(solve(read_instance(settings))))
