"""Deployable routings of the REPETITA networks, and routings over GEANT's given tunnels."""

import tempfile
from statistics import median
from typing import Any

import numpy as np

import launcher
from benchmarks import harness
from benchmarks.harness import data, show

MATRICES = 10


def simulate(network: dict[str, Any], **options: Any) -> launcher.Result:
    config = {"network": network, "options": options, "output": {"flows": "compact"}}
    out = tempfile.mkdtemp(dir=harness.scratch)
    return launcher.run(config, engine="sim", processes=2, quiet=True, out=out)


def figures(result: launcher.Result) -> dict[str, float]:
    routing = result.details["routing"]
    return {
        "rounds": result.rounds,
        "gap, %": 100 * result.gap,
        "delay gap, %": 100 * result.details["delay"]["gap"],
        "split, %": 100 * routing["split_demands"] / len(result.flows),
        "least share, %": 100 * routing["smallest_share"],
        "mean stretch": routing["mean_stretch"],
    }


def on_repetita(**options: Any) -> dict[str, list[float]]:
    rows = []
    for path in sorted((data() / "repetita").glob("*.graph")):
        rows.append(figures(simulate({"source": str(path)}, **options)))
        if len(rows) == 1:
            print(f"  {', '.join(options):<20}" + "".join(f"{name:>16}" for name in rows[0]))
        print(f"  {path.stem:<20}" + "".join(f"{x:>16.4g}" for x in rows[-1].values()), flush=True)
    return {name: [row[name] for row in rows] for name in rows[0]}


def over_tunnels() -> None:
    folder, outside = data() / "series", 0
    matrices, optima = np.loadtxt(folder / "7.hist"), np.loadtxt(folder / "7.opt")
    for step in np.linspace(0, len(optima) - 1, MATRICES).astype(int):
        np.save(demands := harness.scratch / "matrix.npy", matrices[step].reshape(22, 22))
        files = {"source": folder / "GEANT.json", "tunnels": folder / "tunnels.txt"}
        result = simulate(files | {"demands": demands})
        print(f"  matrix {step:<4}{result.bound:.6f} ≤ {optima[step]:.6f} ≤ {result.objective:.6f}")
        outside += not result.bound / (1 + 1e-6) <= optima[step] <= result.objective * (1 + 1e-6)
    show("published optima outside our bounds", outside, at_most=0)


def main() -> None:
    found = on_repetita(deployable=True)
    show("proven gap, %: most", max(found["gap, %"]), at_most=1)
    show("delay above its bound, %: most", max(found["delay gap, %"]), at_most=2)
    show("split demands, %: most", max(found["split, %"]), at_most=10)
    show("split demands, %: median", median(found["split, %"]), at_most=2)
    show("smallest share, %", min(found["least share, %"]), at_least=1)
    show("rounds: median", median(found["rounds"]), at_most=200)
    near = sum(gap <= 2 for gap in on_repetita(max_paths=2)["gap, %"])
    show("networks within 2% of the bound with max_paths = 2", near, at_least=20)
    over_tunnels()
