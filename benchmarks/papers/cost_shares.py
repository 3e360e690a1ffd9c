"""How near reserved delivery's cost-share bound comes to the optimum, on real networks."""

import numpy as np
import orjson

from benchmarks.papers.qiu_turner import EXACT_SINKS, REAL_NETWORKS, K, optimum, real, solve
from launcher.display.formatting import table

MANY_SINKS = 50
CASES = [(1, 0), (5, 1)]  # σ/D, and the draw of sinks


def row(name: str) -> list[str]:
    ratios = []
    for spread, seed in CASES:
        graph = real(name, EXACT_SINKS, seed)
        ratios.append(solve(graph, spread, "fast").bound / optimum(graph, K * spread))
    many = [solve(real(name, MANY_SINKS, seed), spread, "fast") for spread, seed in CASES]
    return [
        name,
        f"{min(ratios):.3f}",
        f"{max(result.gap for result in many):.1%}",
        f"{np.mean([result.rounds for result in many]):,.0f}",
        f"{max(len(orjson.dumps(result.details)) for result in many) / 1000:.0f}",
    ]


def main() -> None:
    print(f"The worst of {len(CASES)} runs of `fast` on each network, and the mean of the rounds")
    few, many = f"{EXACT_SINKS} sinks: bound / optimum", f"{MANY_SINKS} sinks: gap"
    heading = ["Network", few, many, "rounds", "proof (kB)"]
    print("\n".join(table(heading, [row(name) for name in REAL_NETWORKS])))
