"""The problem as one linear program, for a central solver."""

import numpy as np
from scipy import sparse

from launcher.model.instance import Instance
from launcher.problems.common.highs import Model, flow_columns, packing_lp


def benefit_flow_lp(instance: Instance, max_hops: int | None) -> Model:
    columns, demands = flow_columns(instance, max_hops), instance.demands
    capped = ~np.isnan(demands.amount)
    caps = sparse.eye_array(len(demands), format="csr")[capped]
    return packing_lp(
        np.r_[np.zeros(columns.load.shape[1]), demands.benefit],
        sparse.block_diag([columns.load, caps]),
        np.r_[instance.network.capacity, demands.amount[capped]],
        sparse.hstack([columns.conservation, columns.delivery]),
    )
