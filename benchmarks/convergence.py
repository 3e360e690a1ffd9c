"""Rounds of the fast method for concurrent flow, and its bounds against HiGHS's optimum."""

import csv
import tempfile
from statistics import median

import launcher
from benchmarks import central, harness
from benchmarks.harness import data, show
from launcher.problems.common.highs import solve


def rounds_to(result: launcher.Result, gap: float) -> int:
    assert result.folder
    with (result.folder / "rounds.csv").open() as file:
        return next(
            int(row["round"]) for row in csv.DictReader(file) if float(row["gap"] or 1) <= gap
        )


def certify(network: dict[str, object], gap: float) -> launcher.Result:
    out = tempfile.mkdtemp(dir=harness.scratch)
    return launcher.run({"network": network}, gap=gap, engine="sim", quiet=True, out=out)


def main() -> None:
    networks = {
        path.stem: {"source": str(path)} for path in sorted((data() / "repetita").glob("*.graph"))
    }
    coarse, fine, outside = [], [], 0
    for name, network in (
        networks | {"ta2": {"source": "topohub:sndlib/ta2", "default_capacity": 1e6}}
    ).items():
        result = certify(network, 0.001)
        coarse += [rounds_to(result, 0.01)] if name in networks else []
        fine.append(result.rounds)
        try:
            optimum = solve(central.model_of(**network), solver="simplex", time_limit=60.0)
            outside += (
                not (result.bound or 0) / (1 + 1e-6) <= optimum <= result.objective * (1 + 1e-6)
            )
            reference = f"{optimum:.6f}"
        except launcher.RunError:
            reference = "unsolved"
        bounds = f"{result.bound:.6f} ≤ {reference} ≤ {result.objective:.6f}"
        print(
            f"  {name:<20}{rounds_to(result, 0.01):>5} to 1%{result.rounds:>5} to 0.1%   {bounds}",
            flush=True,
        )
    show("REPETITA, rounds to 1%: median", median(coarse), at_most=50)
    show("REPETITA, rounds to 1%: most", max(coarse), at_most=400)
    show("REPETITA and ta2, rounds to 0.1%: most", max(fine), at_most=2000)
    show("optima outside our bounds", outside, at_most=0)
