"""Table 1 and the station sweep of Cai et al., on Waxman graphs of 400 nodes."""

import random
from statistics import fmean

from benchmarks.papers.runs import simulate
from launcher.display.formatting import table

NODES, GRAPHS = 400, 5

# α, β and the mean degree; then the paper's random, simple and greedy costs.
TABLE_1 = [
    (0.1, 0.06, 2.45, 723, 616, 503),
    (0.5, 0.02, 3.43, 901, 844, 711),
    (0.5, 0.06, 4.94, 1988, 1773, 1475),
]


def costs(alpha: float, beta: float, degree: float, stations: int, probe_cost: str) -> list[float]:
    """The mean random, simple and greedy cost. The paper's α and β alone miss its degrees."""
    found = []
    for seed in range(GRAPHS):
        chosen = [f"n{node}" for node in random.Random(seed).sample(range(NODES), stations)]
        result = simulate(
            {
                "problem": "probe-assignment",
                "options": {"stations": chosen, "probe_cost": probe_cost},
            },
            network=f"waxman:n={NODES},alpha={alpha},beta={beta},degree={degree}",
            method="paper",
            seed=seed,
        )
        found.append((*result.details["baselines"].values(), result.objective))
    return [fmean(column) for column in zip(*found, strict=True)]


def cell(at_random: float, simple: float, greedy: float) -> str:
    return f"{greedy:.0f}; {at_random / greedy:.2f}; {simple / greedy:.2f}"


def main() -> None:
    print("Cai et al., Table 1, with 50 stations: greedy cost; random/greedy; simple/greedy")
    rows = [
        [
            f"{row[2]}",
            cell(*row[3:]),
            *(cell(*costs(*row[:3], 50, kind)) for kind in ("hops", "fixed")),
        ]
        for row in TABLE_1
    ]
    print("\n".join(table(["Degree", "paper", "hops", "fixed"], rows)))
    print("The station sweep, at degree 3.43")
    rows = [
        [
            str(stations),
            *(cell(*costs(*TABLE_1[1][:3], stations, kind)) for kind in ("hops", "fixed")),
        ]
        for stations in (50, 75, 100, 125, 150)
    ]
    print("\n".join(table(["Stations", "hops", "fixed"], rows)))
