"""A series and all failures with the same agents, against a separate run for each."""

import csv
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np
import psutil

from benchmarks import harness
from benchmarks.harness import show
from benchmarks.meters import tree_rss_mib
from launcher.model.python import python_module

SEPARATE_RUNS = 10
SLACK = 1e-6  # of the published optima


class Watched(NamedTuple):
    seconds: float
    rows: list[dict[str, str]]
    samples: np.ndarray  # rows done so far, the time, and the memory of all the processes


def watch(command: str, *arguments: object) -> Watched:
    out = Path(tempfile.mkdtemp(dir=harness.scratch))
    words = [*python_module("launcher"), command, *map(str, arguments), "--out", str(out)]
    table, samples, began = out / f"{command}.csv", [], time.perf_counter()
    launcher = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while True:
        try:
            launcher.wait(0.25)
            break
        except psutil.TimeoutExpired:
            done = table.read_bytes().count(b"\n") - 1 if table.exists() else 0
            samples.append((done, time.perf_counter(), tree_rss_mib(launcher)))
    seconds = time.perf_counter() - began
    with table.open(encoding="utf-8-sig") as file:
        return Watched(seconds, list(csv.DictReader(file)), np.array(samples))


def series() -> None:
    folder = harness.data() / "series"
    network = ["--network", folder / "GEANT.json", "--processes", 2]
    lines, optima = (folder / "7.hist").read_text().splitlines(), np.loadtxt(folder / "7.opt")
    seconds, rows, samples = watch("series", *network, "--demands", folder / "7.hist")
    bound, objective = (np.array([float(r[name]) for r in rows]) for name in ("bound", "objective"))
    outside = (bound > optima * (1 + SLACK)) | (objective < optima * (1 - SLACK))
    show("GEANT series: matrices", len(rows), at_least=len(lines))
    show("published optima outside our bounds", outside.sum(), at_most=0)
    show("median rounds", median(int(row["rounds"]) for row in rows), at_most=6)
    alone = []
    for line in lines[:: len(lines) // SEPARATE_RUNS][:SEPARATE_RUNS]:
        (matrix := harness.scratch / "matrix.txt").write_text(line)
        alone.append(harness.run(*network, "--demands", matrix).seconds)
    show("seconds for the whole command", seconds)
    show("seconds for one separate run", fmean(alone))
    show("separate runs over the series, in time", len(rows) * fmean(alone) / seconds, at_least=50)
    done = samples[:, 0] / len(rows)
    early, late = (samples[(done > a) & (done < b)] for a, b in ((0.1, 0.4), (0.65, 0.95)))
    pace = [np.ptp(part[:, 1]) / np.ptp(part[:, 0]) for part in (early, late)]
    show("MiB of all processes, early in the series", early[:, 2].max())
    show("memory, late over early", late[:, 2].max() / early[:, 2].max(), at_most=1.05)
    show("milliseconds for a matrix, early in the series", 1000 * pace[0])
    show("time for a matrix, late over early", pace[1] / pace[0], at_most=1.25)


def _without(name: str, failure: str) -> Path:
    """A config whose network is the same file, less one link."""
    from launcher.formats import read_instance
    from launcher.model.settings import NetworkSettings
    from launcher.studies.failures.listing import failures_of

    graph = harness.repetita(name)
    settings = NetworkSettings(source=str(graph))
    network = read_instance(settings).network
    gone = set(network.line[dict(failures_of("links", network, settings, []))[failure]].tolist())
    kept = (text for line, text in enumerate(graph.read_text().split("\n"), 1) if line not in gone)
    text = "\n".join(kept).replace(f"EDGES {len(network)}", f"EDGES {len(network) - len(gone)}")
    (smaller := harness.scratch / "smaller.graph").write_text(text)
    inputs: dict[str, Any] = {"source": str(smaller), "disconnected": "drop"}
    inputs["demands"] = str(next(graph.parent.glob(f"{name}*.demands")))
    return harness.config_file({"network": inputs, "processes": 2})


def against_highs() -> None:
    rows = watch("failures", "--network", harness.repetita("Geant2012"), "--processes", 2).rows
    outside = 0
    for row in rows:
        optimum = _optimum(_without("Geant2012", row["failure"]))
        outside += not float(row["bound"]) - SLACK <= optimum <= float(row["objective"]) + SLACK
    show("Geant2012: link failures", len(rows), at_least=61)
    show("optima by HiGHS outside our bounds", outside, at_most=0)


def _optimum(config: Path) -> float:
    from launcher.jobs.config import Source
    from launcher.jobs.job import Job

    job = Job.read(Source(config, {}))
    return job.problem.exact(job.instance, job.config)


def failures() -> None:
    seconds, rows, _ = watch(
        "failures", "--network", harness.repetita("Cogentco"), "--processes", 2
    )
    some = rows[:: len(rows) // SEPARATE_RUNS][:SEPARATE_RUNS]
    alone = fmean(harness.run(_without("Cogentco", row["failure"])).seconds for row in some)
    show("Cogentco: link failures", len(rows))
    show("median rounds", median(int(row["rounds"]) for row in rows))
    show("seconds for the whole command", seconds)
    show("seconds for one separate run", alone)
    show("separate runs over the study, in time", len(rows) * alone / seconds, at_least=5)


def main() -> None:
    series()
    against_highs()
    failures()
