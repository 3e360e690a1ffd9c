"""Deployable routings: on backbones with bundles and on REPETITA, in studies, and on one path."""

import csv
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import topohub

import launcher
from benchmarks import harness, references
from benchmarks.harness import data, show
from launcher.jobs.folder import RunFolder
from launcher.model.settings import NetworkSettings
from launcher.studies.failures.listing import failures_of

MATRICES, NOISY_MATRICES, SMALL_NETWORKS, FIRST_SMALL_SEED = 10, 20, 75, 1000
BACKBONES = "polska", "nobel-germany", "nobel-us", "geant", "janos-us", "nobel-eu"
GEANT = {"source": "topohub:sndlib/geant", "default_capacity": 100_000}
Table = dict[str, Any]


def simulate(network: Table, call: Any = launcher.run, demands: Any = None, **options: Any) -> Any:
    problem, out = options.pop("problem", "concurrent-flow"), tempfile.mkdtemp(dir=harness.scratch)
    config = {"problem": problem, "network": network, "options": options}
    config["output"] = {"flows": "compact"}
    return call(config, demands=demands, engine="sim", processes=1, quiet=True, out=out)


def written(links: list[tuple[Any, ...]], demands: list[tuple[Any, ...]]) -> Table:
    """Write links with a capacity and a delay, and demands with an amount and a benefit."""
    folder = Path(tempfile.mkdtemp(dir=harness.scratch))
    tables = {"source": (links, "capacity delay_ms"), "demands": (demands, "demand benefit")}
    for name, (rows, heading) in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([["source", "target", *heading.split()], *rows])
    return {name: str(folder / f"{name}.csv") for name in tables} | {"directed": False}


def backbone(name: str, seed: int) -> Table:
    """Give a real topology bundles of mixed sizes, and demands with a heavy tail."""
    network, draw, links = topohub.get(f"sndlib/{name}"), np.random.default_rng(seed), []
    for edge in network["edges"]:
        capacity, delay = draw.choice([40, 100, 100, 400]), max(0.05, edge.get("dist", 100) / 200)
        circuit = f"n{edge['source']}", f"n{edge['target']}", capacity, delay
        links += [circuit] * draw.choice([1, 1, 2, 2, 4])
    size = {f"n{node['id']}": draw.lognormal(0, 1) for node in network["nodes"]}
    pairs = [(a, b) for a in size for b in size if a != b]
    return written(links, [(a, b, size[a] * size[b] * draw.lognormal(0, 0.3), 1) for a, b in pairs])


def small_network(seed: int) -> Table:
    """Make a ring with some chords, and a few demands that are large for its links."""
    draw = np.random.default_rng(seed)
    size, is_wide = draw.integers(4, 8), draw.random() < 0.4
    ends = [(node, (node + 1) % size) for node in range(size)]
    ends += [tuple(draw.choice(size, 2, replace=False)) for _ in range(draw.integers(2, 6))]
    capacities = 10 ** draw.uniform(0, 4, 20) if is_wide else [10, 40, 100, 400]
    links = [(f"n{a}", f"n{b}", draw.choice(capacities), draw.uniform(1, 20)) for a, b in ends]
    pairs = [(f"n{a}", f"n{b}") for a in range(size) for b in range(size) if a != b]
    chosen = draw.permutation(pairs)[: draw.integers(3, 11)]
    return written(links, [(*pair, draw.uniform(5, 120), draw.integers(1, 6)) for pair in chosen])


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


def tabulate(networks: Iterator[tuple[str, Table]], **options: Any) -> dict[str, list[float]]:
    rows = []
    for name, network in networks:
        rows.append(figures(simulate(network, **options)))
        if len(rows) == 1:
            print(f"  {', '.join(options):<20}" + "".join(f"{name:>16}" for name in rows[0]))
        print(f"  {name:<20}" + "".join(f"{x:>16.4g}" for x in rows[-1].values()), flush=True)
    return {name: [row[name] for row in rows] for name in rows[0]}


def judge(found: dict[str, list[float]], delay: float, split: float, rounds: int) -> None:
    show("proven gap, %: most", max(found["gap, %"]), at_most=1)
    show("delay above its bound, %: median", median(found["delay gap, %"]))
    show("delay above its bound, %: most", max(found["delay gap, %"]), at_most=delay)
    show("split demands, %: median", median(found["split, %"]), at_most=2)
    show("split demands, %: most", max(found["split, %"]), at_most=split)
    show("smallest share, %", min(found["least share, %"]), at_least=1)
    show("rounds: median", median(found["rounds"]), at_most=rounds)
    show("rounds: most", max(found["rounds"]))


def on_backbones(seeds: range = range(5)) -> None:
    networks = ((f"{name} {seed}", backbone(name, seed)) for name in BACKBONES for seed in seeds)
    judge(tabulate(networks, deployable=True), delay=2.5, split=6, rounds=300)


def repetita() -> Iterator[tuple[str, Table]]:
    for path in sorted((data() / "repetita").glob("*.graph")):
        yield path.stem, {"source": str(path)}


def in_studies() -> None:
    intact = simulate(GEANT, deployable=True)
    instance = RunFolder(intact.folder).read_instance()
    network, demands = instance.network, instance.demands
    ends = [[network.nodes[node] for node in end] for end in (demands.source, demands.target)]
    noise = np.random.default_rng(0).lognormal(0, 0.05, (NOISY_MATRICES, len(demands)))
    rows = [
        (f"2024-01-01 {hour:02}:00", *row)
        for hour, factor in enumerate([*noise, noise[-1]])
        for row in zip(*ends, demands.amount * factor, strict=True)
    ]
    with (day := harness.scratch / "noisy.csv").open("w", newline="") as file:
        csv.writer(file).writerows([["time", "source", "target", "demand"], *rows])
    _, *noisy, repeat = simulate(GEANT, launcher.series, day, deployable=True).steps
    show("GEANT, 5% noise: moved, %: median", 100 * median(s.moved for s in noisy), at_most=2)
    show("GEANT, a repeated matrix: moved, %", 100 * repeat.moved, at_most=0)
    steps = {s.label: s for s in simulate(GEANT, launcher.failures, deployable=True).steps}
    ratios = []
    for name, arcs in failures_of("links", network, NetworkSettings(source=""), []):
        capacity = np.where(np.isin(np.arange(len(network)), arcs), 0.0, network.capacity)
        failed = replace(instance, network=replace(network, capacity=capacity))
        least = references.least_moved(failed, intact.flows, 1.01 * steps[name].bound)
        ratios.append((steps[name].moved + 1e-9) / (least + 1e-9))
    show("GEANT, link failures: moved over an LP's least: median", median(ratios), at_most=1.5)
    show("GEANT, link failures: moved over an LP's least: most", max(ratios))


def on_one_path(count: int = SMALL_NETWORKS) -> None:
    misses = []
    for seed in range(FIRST_SMALL_SEED, FIRST_SMALL_SEED + 2 * count):
        problem = "benefit-flow" if seed % 2 else "concurrent-flow"
        result = simulate(small_network(seed), problem=problem, max_paths=1)
        instance = RunFolder(result.folder).read_instance()
        ratio = result.objective / references.single_path_optimum(instance, problem)
        misses.append(100 * (max(ratio, 1 / ratio) - 1))
    near = 100 * sum(miss <= 2 for miss in misses) / len(misses)
    show("max_paths = 1: small networks within 2% of a MILP, %", near, at_least=97)
    show("max_paths = 1: furthest from it, %", max(misses), at_most=15)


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
    on_backbones()
    judge(tabulate(repetita(), deployable=True), delay=2, split=3.5, rounds=136)
    near = sum(gap <= 2 for gap in tabulate(repetita(), max_paths=2)["gap, %"])
    show("networks within 2% of the bound with max_paths = 2", near, at_least=20)
    in_studies()
    on_one_path()
    over_tunnels()
