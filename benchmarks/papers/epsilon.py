"""Rounds and quality against ε, for the papers' own methods on the linear problems."""

from pathlib import Path
from typing import Any

from benchmarks.papers.runs import simulate
from launcher.display.formatting import table

EPSILONS = (0.5, 0.3, 0.2, 0.1)
POLSKA = {"source": "topohub:sndlib/polska", "default_capacity": 500}
WORKSHOP = {"source": str(Path(__file__).parents[2] / "configs/data/workshop.mps")}

CASES: list[tuple[str, dict[str, Any]]] = [
    ("concurrent-flow", {}),
    ("benefit-flow", {}),
    ("link-measurement", {"max_hops": 6}),
    ("flow-control", {}),
    ("flow-control", {"r": 1}),
    ("flow-control", {"form": "special"}),
    ("positive-lp", {}),
]


def main() -> None:
    print("The papers' methods on Polska, and on the workshop LP: rounds; objective over optimum")
    rows = []
    for problem, options in CASES:
        network = WORKSHOP if problem == "positive-lp" else POLSKA
        config = {"problem": problem, "network": network, "options": options}
        results = [
            simulate(config, method="paper", epsilon=epsilon, exact=True) for epsilon in EPSILONS
        ]
        name = ", ".join([problem, *(f"{key} = {value}" for key, value in options.items())])
        rows.append(
            [
                name,
                *(f"{r.rounds:,}; {r.objective / r.exact.optimum:.3f}" for r in results if r.exact),
            ]
        )
    print("\n".join(table(["Problem", *(f"ε = {epsilon}" for epsilon in EPSILONS)], rows)))
