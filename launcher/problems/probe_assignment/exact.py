"""Probe assignment as an integer program, for `--exact`."""

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array

from launcher.model.errors import RunError
from launcher.problems.probe_assignment.survey import Survey


def optimum(survey: Survey) -> float:
    """Solve the assignment centrally.

    Probes are 0 or 1. Each link is split among its stations, and a station's part is at most its
    probe of either end. The paper's own program multiplies the two probes.
    """
    cost = np.concatenate([tree.cost for tree in survey.trees], dtype=float)
    first = np.cumsum([0, *(len(tree.cost) for tree in survey.trees)])
    link, lower, upper = np.array(
        [
            (link, first[station] + node, first[station] + survey.trees[station].parent[node])
            for link, found in enumerate(survey.candidates())
            for station, node in found
        ]
    ).T
    links, parts = len(survey.arcs), np.arange(len(link))
    ends, part = links + np.r_[parts, len(parts) + parts], len(cost) + parts
    values = np.repeat([1, 1, -1], [len(parts), len(ends), len(ends)])
    matrix = coo_array((values, (np.r_[link, ends, ends], np.r_[part, lower, upper, part, part])))
    matrix.coords = tuple(index.astype(np.int32) for index in matrix.coords)
    solved = milp(
        np.r_[cost / survey.unit, np.zeros(len(parts))],
        constraints=LinearConstraint(matrix, np.r_[np.ones(links), np.zeros(len(ends))]),
        integrality=np.r_[np.ones(len(cost)), np.zeros(len(parts))],
        options={"mip_rel_gap": 0},
    )
    if not solved.success:
        raise RunError(f"HiGHS found no optimum: {solved.message}")
    return float(cost @ (solved.x[: len(cost)] > 0.5))
