"""Real packets: what a failure costs with live agents, and how well delays are measured."""

import json
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from benchmarks import harness
from benchmarks.harness import config_file, run, show
from launcher.model.emulation import delays_agree
from launcher.model.python import python_module

ABILENE = {
    "processes": 4,
    "network": {
        "source": "topohub:sndlib/abilene",
        "default_capacity": 10_000,
        "demands": "gravity:load=0.75,seed=10",
    },
}
FAILURE = {"events": [{"kind": "link-down", "link": "busiest", "at_seconds": 2}]}
JANOS = ["--network", "topohub:sndlib/janos-us", "--engine", "sim", "--processes", 1]  # 26 routers
EMULATE = [*python_module("launcher"), "emulate"]


def emulate(*arguments: object) -> dict[str, Any]:
    command = [*EMULATE, *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def live_arguments(**keys: Any) -> list[str]:
    out = tempfile.mkdtemp(dir=harness.scratch)
    return [str(config_file(ABILENE | keys)), "--live", "--out", out]


def live(**keys: Any) -> dict[str, Any]:
    found = emulate(*live_arguments(**keys))
    if found["agents"]["disturbed"] or found["shortest_path"]["disturbed"]:
        print("  (the machine was too busy in one run)")
    return found


def delivered(course: dict[str, Any], start: float, end: float) -> float:
    """As a percentage of what was offered between two times."""
    intervals = slice(round(10 * start), round(10 * end))
    return 100 * sum(course["delivered"][intervals]) / sum(course["offered"][intervals])


def failure() -> None:
    calm = [live(**FAILURE) for _ in range(3)]
    slow = [live(**FAILURE, faults=[{"kind": "delay", "ms": 50}]) for _ in range(3)]
    ours, theirs = calm[0]["agents"], calm[0]["shortest_path"]
    show(
        "Abilene loses its busiest link: delivered in the next 0.1 s, %",
        delivered(ours, 2, 2.1),
        95,
    )
    show("  in the last 3 s, %", delivered(ours, 5, 8), at_least=98)
    show("  on shortest paths, %", delivered(theirs, 5, 8), at_most=97)
    lost = {}
    for name, runs in {"no delay": calm, "50 ms on each message": slow}.items():
        events = [found["agents"]["events"][0] for found in runs]
        rate = median(runs[0]["agents"]["offered"])
        lost[name] = sorted(1000 * event["lost"] / rate for event in events)
        for which, amount in zip(("least", "median", "most"), lost[name], strict=True):
            show(f"{name}: ms of all traffic lost, {which} of three", amount)
        show("  median seconds to restore", median(e["restored_seconds"] or 6 for e in events))
    undelayed, delayed = lost.values()
    show("least lost with the delay, over most without", delayed[0] / undelayed[-1], at_least=1.5)


def dead_billboard() -> None:
    kill = {"kind": "kill", "target": "billboard", "at_seconds": 0.5, "restart_after_ms": 2500}
    ours = live(**FAILURE, faults=[kill])["agents"]
    show(
        "billboard dead from 0.5 to 3 s: delivered until 1.9 s, %",
        delivered(ours, 0.5, 1.9),
        None,
        99.5,
    )
    show("  from the failure at 2 s until it is back, %", delivered(ours, 2, 3), at_least=50)
    show("  in the last 2 s, %", delivered(ours, 6, 8), at_least=98)


def steady() -> None:
    rows = live()["commodities"]
    off = max(abs((row["delivered"] or 0) / row["planned"] - 1) for row in rows)
    show("no event: worst commodity off the final answer, %", 100 * off, at_most=3)
    timed = [(row["planned_delay_ms"], row["delay_ms"]) for row in rows]
    show("  largest error of a commodity's delay, ms", max(abs(a - b) for a, b in timed))
    show("  delays off by over 10% and 1 ms", sum(not delays_agree(*t) for t in timed), at_most=0)


def probes() -> None:
    stations = ["--set", 'options.stations=["Seattle","Dallas","Chicago","NewYork","Atlanta"]']
    assigned = run(*JANOS, "--problem", "probe-assignment", *stations, "--default-capacity", 10)
    links = emulate(assigned.out)["links"]
    errors = [abs(link["delay_ms"] - link["configured_delay_ms"]) for link in links]
    show(f"janos-us: largest error in the delays of {len(links)} links, ms", max(errors), at_most=1)
    show("  in their bandwidths, %", max(10 * abs(link["capacity"] - 10) for link in links))
    slowed = sorted(links, key=lambda link: link["configured_delay_ms"])[len(links) // 2]
    found = emulate(assigned.out, "--slow", slowed["source"], slowed["target"], 3)
    singled_out = {link["link"] for link in found["links"] if link["deviates"]}
    show(
        "  one delay tripled: links judged wrongly", len(singled_out ^ {slowed["link"]}), at_most=0
    )
    walks = run(*JANOS, "--problem", "link-measurement", "--set", "options.max_hops=6")
    parts = [100 * row["counted"] / row["planned"] for row in emulate(walks.out)["coverage"]]
    show("  walks: least probed arc, % of its planned frequency", min(parts), at_least=95)
    show("  most probed arc, %", max(parts), at_most=110)


def killed() -> None:
    with psutil.Popen([*EMULATE, *live_arguments()], stderr=subprocess.PIPE, text=True) as command:
        next(line for line in command.stderr if line.startswith("Sending"))
        time.sleep(1)
        family = command.children(recursive=True)
        command.kill()
        began = time.perf_counter()
    while any(Path(f"/proc/{child.pid}/ns/net").exists() for child in family):
        time.sleep(0.005)
    show("from SIGKILL in mid-traffic until nothing is left, s", time.perf_counter() - began, 5)


def main() -> None:
    for part in (failure, dead_billboard, steady, probes, killed):
        part()
