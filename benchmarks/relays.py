"""Thousands of agent processes through relays, against release 0.2, which has none."""

import csv
import time
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks import harness, stand_ins
from benchmarks.harness import RELEASE_0_2, Live, config_file, release, repetita, show
from benchmarks.meters import MIB, cpu_seconds, mean_pss_mib
from benchmarks.overhead import floor
from launcher.formats import read_instance
from launcher.model.settings import NetworkSettings

# A shared machine's speed swings by half within seconds, so a figure is the median of stretches.
STRETCHES, ROUNDS = 7, 3  # after two rounds that warm up
SLOW_HOSTS = {"launcher": "namespaces", "nodes": 4, "rate_mbit": 5}


def cogentco(agents: int) -> dict[str, Any]:
    """A config with a process for each arc, and for as many demands as make up the agents."""
    source = str(repetita("Cogentco"))
    instance = read_instance(NetworkSettings(source=source), seed=0)
    nodes, demands = instance.network.nodes, instance.demands
    count, path = agents - len(instance.network), harness.scratch / f"demands-{agents}.csv"
    with path.open("w") as file:
        table = csv.writer(file)
        table.writerow(["source", "target", "demand"])
        for row in np.random.default_rng(0).choice(len(demands), count, count > len(demands)):
            ends = nodes[demands.source[row]], nodes[demands.target[row]]
            table.writerow([*ends, demands.amount[row]])
    network = {"source": source, "demands": str(path)}
    return {"network": network, "processes": "each", "options": {"gap": 1e-9}}


def settled_cpu(pids: list[int]) -> float:
    """Wait until the processes have done what they were called for, and return their CPU time."""
    before, now = -1.0, cpu_seconds(pids)
    while now > before + 0.01:
        time.sleep(0.2)
        before, now = now, cpu_seconds(pids)
    return now


def measure(config: dict[str, Any], source: Path | None = None) -> dict[str, float]:
    """Run a few rounds, and return what they cost."""
    live, marks = Live(config_file(config), source=source), []
    live.reach_tick(1)
    (board,), relays = live.titled("billboard board"), live.titled("billboard relay")
    agents = live.titled("billboard agent")
    others = [live.launcher, board, *live.titled("billboard host"), *relays]
    for ticks in (4, *STRETCHES * [2 * ROUNDS]):
        live.reach_tick(ticks + (marks[-1][0] if marks else 0))
        board.suspend()
        in_all = settled_cpu([process.pid for process in (*agents, *others)])
        in_relays = cpu_seconds(relay.pid for relay in relays)
        marks.append((live.ticks(), in_all, cpu_seconds([board.pid]), in_relays))
        board.resume()
    memory = len(agents) * mean_pss_mib(agents)
    memory += sum(process.memory_full_info().pss for process in others) / MIB
    finished = live.finish(interrupt=True)
    with (finished.out / "rounds.csv").open() as file:
        rows = list(csv.DictReader(file))[1:-1]
    spent = np.diff(marks, axis=0)
    in_all, in_board, in_relays = np.median(spent[:, 1:] / (spent[:, :1] / 2), axis=0)  # a round
    seconds = finished.result["seconds"]
    return {
        "step_us": 1e6 * in_all / len(agents),
        "relay_us": 1e6 * in_relays / len(agents),
        "board_ms": 1e3 * in_board,
        "round_mb": median(np.diff([int(row["bytes"]) for row in rows])) / 1e6,
        "round_s": median(np.diff([float(row["seconds"]) for row in rows])),
        "startup_s": seconds["startup"],
        "shutdown_s": seconds["prepare"]
        + seconds["execute"]
        - seconds["startup"]
        - seconds["rounds"],
        "memory_mib": memory,
    }


def compare(what: str, ours: float, then: float, **target: float) -> None:
    show(f"{what}: {ours:,.4g}, and in 0.2 {then:,.4g}; ratio", ours / then, **target)


def on_one_host(agents: int, released: Path) -> float:
    """Return what a step costs the billboard of 0.2, in seconds."""
    config = cogentco(agents)
    bare, ours, then = floor(agents), measure(config), measure(config, released)
    print(f"  {agents:,} agent processes on Cogentco")
    compare("the billboard's CPU a round, ms", ours["board_ms"], then["board_ms"], at_most=1 / 20)
    compare("its MB a round", ours["round_mb"], then["round_mb"], at_most=1 / 20)
    compare("CPU of all processes a step, µs", ours["step_us"], then["step_us"], at_most=1)
    show("  of which in the relays, µs", ours["relay_us"])
    compare("seconds a round", ours["round_s"], then["round_s"])
    compare("memory, MiB", ours["memory_mib"], then["memory_mib"], at_most=1)
    compare("start-up, s", ours["startup_s"], then["startup_s"])
    ratio = ours["startup_s"] / bare["startup_s"]
    show(f"  over the bare loop's {bare['startup_s']:.1f} s", ratio, at_most=2)
    compare("shut-down, s", ours["shutdown_s"], then["shutdown_s"])
    return then["board_ms"] / 1e3 / agents


def on_slow_hosts(agents: int, released: Path) -> None:
    config = cogentco(agents) | {"cluster": SLOW_HOSTS}
    ours, then = measure(config), measure(config, released)
    print(f"  {agents:,} agent processes on four hosts of 5 Mbit/s")
    compare("seconds a round", ours["round_s"], then["round_s"], at_most=1 / 5)
    compare("start-up, s", ours["startup_s"], then["startup_s"])


def with_stand_ins(agents: int, step_seconds: float) -> None:
    seconds = stand_ins.round_seconds(cogentco(agents))
    print(f"  the billboard with stand-in relays for {agents:,} agents")
    implied = agents * step_seconds
    show(f"a round: {seconds:.3f} s; 0.2 implies {implied:.2f} s; ratio", seconds / implied, 1 / 25)


def main() -> None:
    released = release(RELEASE_0_2)
    step_seconds = on_one_host(4000, released)
    on_slow_hosts(1200, released)
    with_stand_ins(100_000, step_seconds)
