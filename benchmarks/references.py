"""Central optima that deployable routings are measured against."""

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from launcher.model.bundles import pooled
from launcher.model.flows import Flows
from launcher.model.instance import Instance
from launcher.problems.common.highs import flow_columns


def least_moved(instance: Instance, earlier: Flows, limit: float) -> float:
    """Return the least part of the traffic that must change path, for no link to be above a limit.

    Some traffic stays on the earlier paths, and the rest is a flow from each source.
    """
    network, unit = instance.network, instance.demands.amount.mean()
    amount, paths = instance.demands.amount / unit, len(earlier.rate)
    free = flow_columns(instance, None)
    crosses = np.ones(len(earlier.links)), earlier.links, earlier.first_link
    serves = np.ones(paths), (earlier.owner, np.arange(paths))
    delivered = free.delivery @ sparse.csr_array(serves, (len(amount), paths))
    moving = np.zeros(free.load.shape[1])
    found = linprog(
        np.r_[-np.ones(paths), moving],
        sparse.hstack([sparse.csc_array(crosses, (len(network), paths)), free.load]),
        limit * network.capacity / unit,
        sparse.hstack([-delivered, free.conservation]),
        -(free.delivery @ amount),
        [(0, most) for most in np.r_[earlier.rate / unit, moving + np.inf]],
    )
    return max(0.0, 1 + found.fun / amount.sum())


def single_path_optimum(instance: Instance, problem: str) -> float:
    """Solve a MILP with a column for every simple path of every demand."""
    network, demands = pooled(instance).network, instance.demands
    graph = nx.MultiDiGraph()
    for arc in np.flatnonzero(network.capacity):
        graph.add_edge(network.tail[arc], network.head[arc], arc)
    paths = [
        (row, [arc for *_, arc in path])
        for row, ends in enumerate(zip(demands.source, demands.target, strict=True))
        for path in nx.all_simple_edge_paths(graph, *ends)
    ]
    use, serves = np.zeros((len(network), len(paths))), np.zeros((len(demands), len(paths)))
    for column, (row, arcs) in enumerate(paths):
        use[arcs, column], serves[row, column] = demands.amount[row] / network.capacity[arcs], 1
    if problem == "concurrent-flow":
        return _least_peak(use, serves)
    return _most_benefit(use, serves, (demands.benefit * demands.amount) @ serves)


def _least_peak(use: np.ndarray, serves: np.ndarray) -> float:
    """The variables say whether each path is taken, and the last is the peak."""
    is_choice = np.r_[np.ones(use.shape[1]), 0]
    rows = [
        LinearConstraint(np.c_[use, -np.ones(len(use))], ub=0),
        LinearConstraint(np.c_[serves, np.zeros(len(serves))], 1, 1),
    ]
    return float(milp(1 - is_choice, constraints=rows, integrality=is_choice).fun)


def _most_benefit(use: np.ndarray, serves: np.ndarray, benefit: np.ndarray) -> float:
    """The variables are the part that is sent of what each path could take, and if it is taken."""
    most, each = 1 / use.max(axis=0).clip(1), np.eye(len(benefit))
    rows = [
        LinearConstraint(np.c_[use * most, 0 * use], ub=1),
        LinearConstraint(np.c_[0 * serves, serves], ub=1),
        LinearConstraint(np.c_[each, -each], ub=0),
    ]
    cost, is_choice = np.r_[-benefit * most, 0 * most], np.repeat([0, 1], len(most))
    return -float(milp(cost, constraints=rows, integrality=is_choice, bounds=Bounds(0, 1)).fun)
