"""The problem as one mixed-integer program, for a central solver. It is for small cases."""

from typing import Any

import numpy as np
from scipy import sparse

from launcher.model.errors import RunError
from launcher.model.instance import Instance
from launcher.model.utilisation import utilisation
from launcher.problems.common.highs import Model
from launcher.problems.segment_routing.policies import loads, pair_amounts
from launcher.problems.segment_routing.segments import all_shares

MOST_COLUMNS = 200_000


def segment_routing_milp(instance: Instance, max_segments: int, max_policies: float) -> Model:
    """Build the program, with a whole number for each demand and segment, and then the peak."""
    network, demands, amount = instance.network, instance.demands, pair_amounts(instance)
    nodes, rows = len(network.nodes), np.flatnonzero(amount)
    if len(rows) * nodes**2 > MOST_COLUMNS:
        raise RunError(f"the integer program would have {len(rows) * nodes**2:,} columns")
    segment, arc, share = all_shares(network)
    usable, column = np.unique(segment, return_inverse=True)
    unit = utilisation(loads(instance, {}), network.capacity).max() or 1.0
    use = sparse.coo_array(
        (share / network.capacity[arc] / unit, (arc, column)), (len(network), len(usable))
    )
    node, each = np.arange(nodes), sparse.eye_array(len(rows))
    leaves = 1.0 * (usable // nodes == node[:, None]) - (usable % nodes == node[:, None])
    source, target = demands.source[rows, None], demands.target[rows, None]
    supply = (1.0 * (source == node) - (target == node)).ravel()
    is_plain = 1.0 * (usable == source * nodes + target).reshape(1, -1)
    peak = sparse.csr_array(-np.ones((len(network), 1)))
    blocks: list[tuple[Any, ...]] = [
        (sparse.kron(each, leaves), None, supply, supply),
        (sparse.kron(each, np.ones((1, len(usable)))), None, 0, max_segments),
        (sparse.csr_array(is_plain), None, len(rows) - max_policies, np.inf),
        (sparse.kron(amount[None, rows], use), peak, -np.inf, 0),
    ]
    matrix = sparse.block_array([block[:2] for block in blocks], format="csc")
    matrix.eliminate_zeros()
    lower, upper = (
        np.concatenate([np.broadcast_to(block[side], block[0].shape[0]) for block in blocks])
        for side in (2, 3)
    )
    cost = np.r_[np.zeros(matrix.shape[1] - 1), 1.0]
    return Model(cost, matrix, lower, upper, unit, integers=matrix.shape[1] - 1)
