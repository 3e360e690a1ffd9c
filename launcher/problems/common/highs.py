"""Central solutions by HiGHS: for `--exact`, tests and benchmarks. No run depends on them."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from launcher.model.errors import RunError
from launcher.model.instance import Floats, Indices, Instance

WIDE = 1e4
SWEEPS = 30
# With its usual 1e-6, HiGHS may report an integer optimum that lies below a true bound.
OPTIONS = {"output_flag": False, "mip_feasibility_tolerance": 1e-9}


class Model(NamedTuple):
    """Minimise cost·x for x ≥ 0 and lower ≤ matrix x ≤ upper. `unit` scales the optimum back."""

    cost: Floats
    matrix: Any
    lower: Floats
    upper: Floats
    unit: float = 1.0
    integers: int = 0  # so many of the first columns take whole numbers


class FlowColumns(NamedTuple):
    """The flow from each source on each arc, and then the amount that each demand gets."""

    conservation: Any  # rows that must be 0, on the arc columns
    delivery: Any  # the same rows, on the demands' columns
    load: Any  # each arc's load, on the arc columns


def solve(model: Model, **options: Any) -> float:
    """Return the optimum. The options are HiGHS's own."""
    model = model if model.integers else _equilibrated(model)
    matrix = sparse.csc_array(model.matrix)
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_ = model.cost
    lp.col_lower_, lp.col_upper_ = np.zeros(lp.num_col_), np.full(lp.num_col_, np.inf)
    lp.row_lower_, lp.row_upper_ = model.lower, model.upper
    if model.integers:
        whole, free = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
        lp.integrality_ = [whole if at < model.integers else free for at in range(lp.num_col_)]
    entries = lp.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    highs = highspy.Highs()
    for name, value in (OPTIONS | options).items():
        highs.setOptionValue(name, value)
    highs.passModel(lp)
    highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise RunError(f"HiGHS found no optimum: {highs.modelStatusToString(status)}")
    return highs.getObjectiveValue() * model.unit


def _equilibrated(model: Model) -> Model:
    """HiGHS drops tiny entries and has absolute tolerances. So where the numbers span a wide range,
    scale the rows and columns, costs and limits included, until each has a geometric mean of 1."""
    limit = np.where(np.isfinite(model.upper), model.upper, model.lower)
    edge = sparse.csr_array(np.where(np.isfinite(limit), limit, 0)[:, None])
    whole = sparse.block_array([[model.matrix, edge], [model.cost[None], None]], format="coo")
    whole.eliminate_zeros()
    size, (row, column) = np.log2(abs(whole.data)), whole.coords
    if abs(size).max() <= np.log2(WIDE):
        return model
    by_row, by_column = np.zeros(whole.shape[0]), np.zeros(whole.shape[1])
    for _ in range(SWEEPS):
        by_row = -_means(row, size + by_column[column], len(by_row))
        by_column = -_means(column, size + by_row[row], len(by_column))
    rows, columns = 2 ** by_row[:-1].round(), 2 ** by_column[:-1].round()
    for_cost, for_limits = 2 ** by_row[-1].round(), 2 ** by_column[-1].round()
    return Model(
        cost=model.cost * columns * for_cost,
        matrix=sparse.diags_array(rows) @ model.matrix @ sparse.diags_array(columns),
        lower=model.lower * rows * for_limits,
        upper=model.upper * rows * for_limits,
        unit=model.unit / for_cost / for_limits,
    )


def _means(group: Indices, values: Floats, count: int) -> Floats:
    return np.bincount(group, values, count) / np.maximum(np.bincount(group, None, count), 1)


def flow_columns(instance: Instance, max_hops: int | None, walks: bool = False) -> FlowColumns:
    """Build the columns of a flow LP.

    Commodities with the same source share their arc variables. A limit on hops makes one copy of
    the network for each hop, with a free step from each node to its own next copy. Walks may repeat
    arcs and take no notice of capacities.
    """
    network, demands = instance.network, instance.demands
    nodes, arcs = len(network.nodes), np.flatnonzero((network.capacity != 0) | walks)
    tail, head, last_layer = network.tail[arcs], network.head[arcs], 0
    if max_hops is not None and (walks or max_hops < nodes - 1):
        layer, stay = nodes * np.arange(max_hops)[:, None], np.arange(nodes)
        tail = (layer + np.r_[tail, stay]).ravel()
        head = (layer + nodes + np.r_[head, stay]).ravel()
        arcs = np.tile(np.r_[arcs, np.full(nodes, -1)], max_hops)
        last_layer, nodes = nodes * max_hops, nodes * (max_hops + 1)
    sources, group = np.unique(demands.source, return_inverse=True)
    real = np.flatnonzero(arcs >= 0)
    load = sparse.coo_array((np.ones(len(real)), (arcs[real], real)), (len(network), len(arcs)))
    origin, end = group * nodes + demands.source, group * nodes + last_layer + demands.target
    return FlowColumns(
        conservation=sparse.kron(
            sparse.eye_array(len(sources)), _incidence(tail, head, nodes), "csr"
        ),
        delivery=_incidence(end, origin, len(sources) * nodes),
        load=sparse.hstack([load] * len(sources)),
    )


def _incidence(tail: Any, head: Any, nodes: int) -> Any:
    column, ones = np.arange(len(tail)), np.ones(len(tail))
    entries = np.r_[ones, -ones], (np.r_[tail, head], np.r_[column, column])
    return sparse.csr_array(entries, (nodes, len(tail)))


def packing_lp(benefit: Floats, matrix: Any, capacity: Floats, conserved: Any = None) -> Model:
    """Build the LP for the most benefit·x with matrix x ≤ capacity, and conserved x = 0."""
    benefit_unit, capacity_unit = benefit.max() or 1.0, np.median(capacity) or 1.0
    zeros = np.zeros(0 if conserved is None else conserved.shape[0])
    return Model(
        cost=-benefit / benefit_unit,
        matrix=matrix if conserved is None else sparse.vstack([matrix, conserved]),
        lower=np.r_[np.full(len(capacity), -np.inf), zeros],
        upper=np.r_[capacity / capacity_unit, zeros],
        unit=-benefit_unit * capacity_unit,
    )
