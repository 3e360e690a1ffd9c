"""Seeded small networks for segment routing, with an ECMP and a MILP that owe nothing to ours.

`python -m tests.launcher.problems.segment_cases FIRST END` tries more seeds than the tests do.
"""

import random
import sys
import tempfile
from collections import Counter
from itertools import pairwise, permutations
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import LinearConstraint, milp

from tests.helpers import simulate


class Case(NamedTuple):
    arcs: list  # (tail, head, weight, capacity)
    demands: dict  # (source, target): amount
    max_segments: int


def random_case(seed):
    """Draw a one-way ring with more links, of which some are two-way, parallel or tied."""
    draw = random.Random(seed)
    nodes = [f"n{node}" for node in range(draw.randint(3, 7))]
    ends = [*pairwise([*nodes, nodes[0]])] + [draw.sample(nodes, 2) for _ in range(len(nodes))]
    arcs = []
    for tail, head in ends:
        weight, capacity = draw.choice([1, 1, 2, 3]), draw.choice([1, 4, 10, 10, 40])
        arcs += [(tail, head, weight, capacity)] * draw.choice([1, 1, 1, 2])
        if draw.random() < 0.6:
            arcs.append((head, tail, weight, capacity))
    pairs = draw.sample([*permutations(nodes, 2)], draw.randint(1, 6))
    return Case(arcs, {pair: draw.randint(1, 20) for pair in pairs}, draw.choice([1, 2, 3, 3, 4]))


def config_of(folder, case, **options):
    links = ["source,target,weight,capacity", *(",".join(map(str, arc)) for arc in case.arcs)]
    demands = ["source,target,demand", *(f"{s},{t},{d}" for (s, t), d in case.demands.items())]
    (folder / "links.csv").write_text("\n".join(links))
    (folder / "demands.csv").write_text("\n".join(demands))
    files = {"source": str(folder / "links.csv"), "demands": str(folder / "demands.csv")}
    return {
        "problem": "segment-routing",
        "processes": 1,
        "network": files | {"directed": True},
        "options": {"max_segments": case.max_segments} | options,
    }


def ecmp(arcs, source, target):
    """Return the part of a segment's traffic on each arc, by following every path."""
    graph = nx.MultiDiGraph([(tail, head, {"weight": weight}) for tail, head, weight, _ in arcs])
    away, share = nx.shortest_path_length(graph, target=target, weight="weight"), Counter()

    def forward(node, part):
        hops = [
            (arc, head)
            for arc, (tail, head, weight, _) in enumerate(arcs)
            if tail == node and away.get(head, np.inf) + weight == away[node]
        ]
        for arc, head in hops:
            share[arc] += part / len(hops)
            forward(head, part / len(hops))

    forward(source, 1.0)
    return np.array([share[arc] for arc in range(len(arcs))], float)


def loads(case, policies):
    return sum(
        amount * ecmp(case.arcs, *segment)
        for (source, target), amount in case.demands.items()
        for segment in pairwise([source, *policies.get((source, target), []), target])
    )


def optimum(case):
    """Solve for the least peak, with a 0/1 variable for every list that a demand may take."""
    nodes, capacity = {arc[0] for arc in case.arcs}, np.array([arc[3] for arc in case.arcs])
    share = {pair: ecmp(case.arcs, *pair) / capacity for pair in permutations(nodes, 2)}
    owner, use = [], []
    for row, ((source, target), amount) in enumerate(case.demands.items()):
        for count in range(case.max_segments):
            for via in permutations(sorted(nodes - {source, target}), count):
                owner.append(row)
                use.append(amount * sum(share[leg] for leg in pairwise([source, *via, target])))
    takes_one = np.arange(len(case.demands))[:, None] == [*owner, -1]
    within_peak = np.c_[np.transpose(use), -np.ones(len(capacity))]
    constraints = [LinearConstraint(1.0 * takes_one, 1, 1), LinearConstraint(within_peak, ub=0)]
    is_peak = np.r_[np.zeros(len(owner)), 1]
    exactly = {"mip_rel_gap": 1e-9}
    return milp(is_peak, constraints=constraints, integrality=1 - is_peak, options=exactly).fun


def policies_of(result):
    return {(p["source"], p["target"]): p["waypoints"] for p in result.details["policies"]}


def check_seed(folder, seed, **options):
    """Check a run's bound and loads, and return its objective over the optimum."""
    case = random_case(seed)
    result, best = simulate(folder, config_of(folder, case, **options)), optimum(case)
    assert result.bound <= best * (1 + 1e-5)  # the solver's own tolerance
    expected = loads(case, policies_of(result))
    np.testing.assert_allclose([link.load for link in result.links], expected, rtol=1e-9)
    return result.objective / best


if __name__ == "__main__":
    ratios = {}
    for seed in range(*map(int, sys.argv[1:])):
        with tempfile.TemporaryDirectory() as folder:
            ratios[seed] = check_seed(Path(folder), seed)
    above = {seed: round(ratio, 3) for seed, ratio in ratios.items() if ratio > 1.01}
    print(f"{len(ratios)} bounds and loads hold; more than 1% above the optimum: {above}")
