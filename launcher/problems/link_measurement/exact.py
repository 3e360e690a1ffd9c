"""The problem as one linear program, for a central solver."""

import numpy as np
from scipy import sparse

from launcher.model.instance import Instance
from launcher.problems.common.highs import Model, flow_columns


def link_measurement_lp(instance: Instance, max_hops: int, needed: np.ndarray) -> Model:
    """Build the LP over each source's walks, on one copy of the network for each hop."""
    columns, cost = flow_columns(instance, max_hops, walks=True), instance.demands.cost
    zeros = np.zeros(columns.conservation.shape[0])
    return Model(
        cost=np.r_[np.zeros(columns.load.shape[1]), cost / cost.min()],
        matrix=sparse.block_array([[columns.conservation, columns.delivery], [columns.load, None]]),
        lower=np.r_[zeros, needed],
        upper=np.r_[zeros, np.full(len(needed), np.inf)],
        unit=cost.min(),
    )
