"""Kdl, with gravity demands between all of its 567,762 pairs, on two processes."""

import csv
import time
from typing import NamedTuple

from benchmarks import central
from benchmarks.harness import Finished, Live, data, show
from benchmarks.meters import tree_rss_mib

CAPACITY = 1e9


class Scale(NamedTuple):
    run: Finished
    peak_mib: float  # of all processes together
    round_seconds: float  # near the end, when the held paths are those of the answer
    path_arcs: int


def measure(demands: str) -> Scale:
    network = data() / "zoo/Kdl.graphml"
    live = Live(
        "--network", network, "--demands", demands, "--default-capacity", CAPACITY, "--processes", 2
    )
    peak = 0.0
    while live.launcher.poll() is None:
        peak = max(peak, tree_rss_mib(live.launcher))
        time.sleep(0.05)
    run = live.finish()
    with (run.out / "rounds.csv").open() as file:
        ends = [float(row["seconds"]) for row in csv.DictReader(file)]
    arcs = len(run.result["flows"].links)
    return Scale(run, peak, (ends[-1] - ends[-6]) / 5, arcs)


def main() -> None:
    whole, part = measure("gravity"), measure("gravity:pairs=140000")
    result = whole.run.result
    show(
        f"{len(result['flows']):,} demands, {result['rounds']} rounds: whole run, s",
        whole.run.seconds,
    )
    show("proven gap, %", 100 * result["gap"], at_most=1)
    show("peak memory of all processes, MiB", whole.peak_mib, at_most=4096)
    growth = round(whole.path_arcs / part.path_arcs, 2)
    show("against a quarter of the demands: length of the held paths", growth)
    show("  time for a round", whole.round_seconds / part.round_seconds, at_most=growth)
    show("  peak memory", whole.peak_mib / part.peak_mib, at_most=growth)
    network = {"source": str(data() / "zoo/Kdl.graphml"), "demands": "gravity"}
    model, limit = central.model_of(**network, default_capacity=CAPACITY), 3.1 * whole.run.seconds
    highs = central.best_time(model, central.EXACT, result, limit)
    note = "" if highs < limit else f", unfinished at its limit of {limit:.0f} s"
    show(f"HiGHS over our time{note}", min(highs, limit) / whole.run.seconds, at_least=3)
