"""The problem as one linear program, for a central solver."""

import numpy as np
from scipy import sparse

from launcher.model.instance import Floats, Instance
from launcher.problems.common.highs import Model, packing_lp
from launcher.problems.common.tunnels import lp_columns


def benefit_flow_lp(instance: Instance, capacity: Floats, max_hops: int | None) -> Model:
    """Build the LP over each source's flow on each arc, or over the tunnels."""
    columns, demands = lp_columns(instance, max_hops), instance.demands
    capped, limited = np.isfinite(demands.amount), np.isfinite(capacity)
    caps = sparse.eye_array(len(demands), format="csr")[capped]
    return packing_lp(
        np.r_[np.zeros(columns.load.shape[1]), demands.benefit],
        sparse.block_diag([sparse.csr_array(columns.load)[limited], caps]),
        np.r_[capacity[limited], demands.amount[capped]],
        sparse.hstack([columns.conservation, columns.delivery]),
    )
