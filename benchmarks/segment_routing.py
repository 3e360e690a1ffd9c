"""Segment routing on REPETITA's networks, and on those of the ROADEF 2026 challenge."""

import json
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import launcher
from benchmarks import harness
from benchmarks.harness import data, repetita, show

# The best answers of the challenge's first phase: the highest utilisation over both slots.
PUBLISHED = (
    0.929383, 0.903074, 0.943543, 0.581237, 0.204985, 0.098591, 0.907989, 0.318903, 0.849650,
    0.071739, 0.785788, 0.879872, 0.041025, 0.517621, 0.898695, 0.044262, 0.424192, 0.999998,
    0.046838, 0.991312,
)  # fmt: skip


def roadef(number: int, slot: int) -> dict[str, Any]:
    """Write one slot of an instance as tables, and return its config."""
    net, matrix, scenario = (
        json.loads((data() / f"roadef/setA-{number:02}-{part}.json").read_text())
        for part in ("net", "tm", "scenario")
    )
    down = [link for at in scenario["interventions"] if at["t"] == slot for link in at["links"]]
    links = [
        f"{link['from']},{link['to']},{link['metric']},{link['capacity']}"
        for link in net["links"]
        if link["id"] not in down
    ]
    demands = [f"{each['s']},{each['t']},{each['v'][slot]}" for each in matrix["demands"]]
    folder = Path(tempfile.mkdtemp(dir=harness.scratch))
    (folder / "links.csv").write_text("\n".join(["source,target,weight,capacity", *links]))
    (folder / "demands.csv").write_text("\n".join(["source,target,demand", *demands]))
    files = {"source": str(folder / "links.csv"), "demands": str(folder / "demands.csv")}
    options = {"max_segments": scenario["max_segments"]}
    return {"network": files | {"directed": True}, "options": options}


def simulate(name: str, config: dict[str, Any]) -> launcher.Result:
    began, out = time.process_time(), tempfile.mkdtemp(dir=harness.scratch)
    result = launcher.run(
        config, problem="segment-routing", engine="sim", processes=1, quiet=True, out=out
    )
    print(
        f"  {name:<20}{result.objective:>10.5f}{100 * result.gap:>8.2f}% gap"
        f"{len(result.details['policies']):>7,} policies{100 * steered(result):>7.2f}%"
        f"{result.rounds:>7,} rounds{time.process_time() - began:>7.1f} s",
        flush=True,
    )
    return result


def steered(result: launcher.Result) -> float:
    return len(result.details["policies"]) / (result.agents - len(result.links))


def on_repetita() -> None:
    paths = sorted((data() / "repetita").glob("*.graph"))
    results = [simulate(path.stem, {"network": {"source": str(path)}}) for path in paths]
    show("networks within a proven 1%", sum(r.gap <= 0.01 for r in results), at_least=21)
    show("demands with a policy, %: median", 100 * median(map(steered, results)), at_most=6)
    show("rounds: median", median(result.rounds for result in results))


def on_roadef() -> None:
    found = [
        max(simulate(f"{number:02}/{slot}", roadef(number, slot)).objective for slot in (0, 1))
        for number in range(1, len(PUBLISHED) + 1)
    ]
    above = 100 * (np.array(found) / PUBLISHED - 1)
    print(f"  above the best published answers, %: {above.round(1).tolist()}")
    show("instances within 1% of the best published answer", (above <= 1).sum(), at_least=18)
    show("above the best published answer, %: most", above.max(), at_most=10)


def as_commands() -> None:
    problem, largest = ("--problem", "segment-routing"), ("--network", repetita("rf1239"))
    harness.run(*problem, "--network", repetita("Abilene"), "--processes", 1)  # compiles
    show("rf1239, seconds", harness.run(*problem, *largest).seconds, at_most=10)
    show("rf1239 by concurrent flow, seconds", harness.run(*largest).seconds)
    for number in (8, 10, 14, 19):  # those with the most processes, rounds and work
        seconds = harness.run(harness.config_file(roadef(number, 1)), *problem).seconds
        show(f"ROADEF's {number:02}, slot 1, seconds", seconds, at_most=60)


def main() -> None:
    on_repetita()
    on_roadef()
    as_commands()
