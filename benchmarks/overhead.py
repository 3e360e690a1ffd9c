"""One process for each agent, against the empty lock-step loop."""

import json
import random
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from benchmarks import harness
from benchmarks.harness import ROOT, Live, config_file, first_release, keep_going, show
from benchmarks.meters import cpu_seconds, mean_pss_mib

REPEATS = 3
STEPS = 30_000  # in each measurement


def floor(agents: int) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.floor", str(agents), str(STEPS // agents)]
    return json.loads(subprocess.check_output(command))


def routing(network: dict[str, object], link: tuple[str, str]) -> dict[str, object]:
    return {"network": network, "events": keep_going(*link, 100_000)}


def doing_nothing(network: dict[str, object], agents: int) -> dict[str, object]:
    options = {"agents": agents, "rounds": 100_000}
    return {"network": network, "problem": f"{ROOT}/benchmarks/empty.py:Empty", "options": options}


def measure(
    config: dict[str, object], agents: int, roles: int = 2, source: Path | None = None
) -> dict[str, float]:
    """CPU of all processes over a stretch of rounds."""
    live, marks = Live(config_file(config | {"processes": "each"}), source=source), []
    for tick in (4, 4 + roles * (STEPS // agents)):
        live.reach_tick(tick)
        with live.frozen():
            board = live.titled("billboard board")
            everyone = [live.launcher, *live.titled("billboard ")]
            marks.append(
                (live.ticks(), *(cpu_seconds(p.pid for p in some) for some in (everyone, board)))
            )
            pss = mean_pss_mib(live.titled("billboard agent"))
    result = live.finish(interrupt=True).result
    assert result["processes"] == agents
    ticks, in_all, in_board = (after - before for before, after in zip(*marks, strict=True))
    steps = agents * ticks / roles
    return {
        "step_us": 1e6 * in_all / steps,
        "board_us": 1e6 * in_board / steps,
        "startup_s": result["seconds"]["startup"],
        "pss_mib": pss,
    }


def medians(runs: list[dict[str, float]]) -> dict[str, float]:
    return {name: median(run[name] for run in runs) for name in runs[0]}


def random_demands(agents: int) -> dict[str, object]:
    """A ring of 12 nodes with 6 chords, and as many demands as make up the agents."""
    links = [(n, (n + 1) % 12) for n in range(12)] + [(n, n + 6) for n in range(6)]
    draw = random.Random(0)
    demands = [
        (*draw.sample(range(12), 2), draw.randint(1, 99)) for _ in range(agents - 2 * len(links))
    ]
    tables = {"source": ("source,target", links), "demands": ("source,target,demand", demands)}
    for name, (heading, rows) in tables.items():
        lines = [heading, *(",".join(map(str, row)) for row in rows)]
        (harness.scratch / f"{name}.csv").write_text("\n".join(lines))
    return {name: str(harness.scratch / f"{name}.csv") for name in tables} | {
        "default_capacity": 1e4
    }


def disropt(ranks: int = 30) -> None:
    if not (find_spec("disropt") and shutil.which("mpirun")):
        print("  DISROPT is left out: it needs `pip install disropt` and an MPI")
        return
    mpirun = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-np", str(ranks)]
    theirs = json.loads(
        subprocess.check_output([*mpirun, sys.executable, "-m", "benchmarks.disropt_ring"])
    )
    show(f"DISROPT, consensus on {ranks} ranks: CPU a step, µs", theirs["step_us"])
    show("DISROPT: PSS a rank, MiB", theirs["pss_mib"])


def main() -> None:
    germany50 = {"source": "topohub:sndlib/germany50", "default_capacity": 1000}
    flow, empty = routing(germany50, ("Aachen", "Koeln")), doing_nothing(germany50, 838)
    released = first_release()
    turns = [
        (floor(838), measure(empty, 838, 1), measure(flow, 838), measure(flow, 838, 2, released))
        for _ in range(REPEATS)
    ]
    base, idle, ours, then = (medians(list(runs)) for runs in zip(*turns, strict=True))
    show("floor, 838 processes: CPU a step, µs", base["step_us"])
    show("a program that does nothing: CPU a step, µs", idle["step_us"])
    show("  over the floor", idle["step_us"] / base["step_us"], at_most=1.5)
    show("germany50, 838 agents: CPU a step, µs", ours["step_us"])
    show("  of which in the board, µs", ours["board_us"])
    show("  over the floor", ours["step_us"] / base["step_us"])
    show("  over the first release", ours["step_us"] / then["step_us"], at_most=1)
    show("floor: start-up, s", base["startup_s"])
    show("germany50: start-up, s", ours["startup_s"], at_most=round(2 * base["startup_s"] + 2, 2))
    show("germany50: PSS an agent, MiB", ours["pss_mib"], at_most=5)
    few, many = (measure(routing(random_demands(n), ("0", "1")), n) for n in (300, 3000))
    show("300 agents: CPU a step, µs", few["step_us"])
    show("3,000 agents: CPU a step, µs", many["step_us"])
    show("  over 300", many["step_us"] / few["step_us"], at_most=1.5)
    disropt()
