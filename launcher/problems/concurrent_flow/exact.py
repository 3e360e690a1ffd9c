"""The problem as one linear program, for a central solver."""

import numpy as np
from scipy import sparse

from launcher.model.instance import Instance
from launcher.problems.common.highs import Model
from launcher.problems.common.tunnels import lp_columns


def concurrent_flow_lp(instance: Instance, max_hops: int | None = None) -> Model:
    """Build the LP over each source's flow on each arc, or over the tunnels."""
    columns = lp_columns(instance, max_hops)
    limited, amount = np.isfinite(instance.network.capacity), instance.demands.amount
    capacity, load = instance.network.capacity[limited], sparse.csr_array(columns.load)[limited]
    demand_unit, capacity_unit = amount.mean() or 1.0, capacity.max(initial=0) or 1.0
    supply = -(columns.delivery @ (amount / demand_unit))
    # Each source's own row follows from its others, and slows the solver down.
    needed = supply <= 0
    peak = sparse.csr_array(-capacity[:, None] / capacity_unit)
    matrix = sparse.block_array([[columns.conservation[needed], None], [load, peak]])
    return Model(
        cost=np.r_[np.zeros(matrix.shape[1] - 1), 1.0],
        matrix=matrix,
        lower=np.r_[supply[needed], np.full(len(capacity), -np.inf)],
        upper=np.r_[supply[needed], np.zeros(len(capacity))],
        unit=demand_unit / capacity_unit,
    )
