"""What latency, stragglers, failures and long runs cost."""

import tempfile
import time
from statistics import median
from typing import Any

import networkx as nx

import launcher
from benchmarks import harness
from benchmarks.harness import Live, config_file, keep_going, repetita, run, show

ABILENE = {"network": {"source": "topohub:sndlib/abilene", "default_capacity": 750_000}}


def in_rounds(**keys: Any) -> tuple[float, int]:
    result = run(config_file(ABILENE | keys)).result
    assert result["status"] == "converged"
    return result["seconds"]["rounds"], result["rounds"]


def latency_and_stragglers() -> None:
    seconds, rounds = sorted(in_rounds() for _ in range(3))[1]
    delayed, _ = in_rounds(faults=[{"kind": "delay", "ms": 50}])
    # Two round trips a round, and one to collect the answer.
    must = (2 * rounds + 1) * 2 * 0.05
    show(
        "50 ms each way: added time, off that of the round trips by %",
        100 * abs((delayed - seconds) / must - 1),
        at_most=20,
    )
    round_ms = 1000 * seconds / rounds
    late = [{"kind": "delay", "probability": 0.05, "ms": 20 * round_ms}]
    clock = {"mode": "deadline", "deadline_ms": round_ms}
    waiting = median(in_rounds(faults=late, seed=seed)[0] for seed in range(3))
    hurried = median(in_rounds(faults=late, seed=seed, clock=clock)[0] for seed in range(3))
    show(f"5% late by 20 rounds of {round_ms:.0f} ms: lockstep, s", waiting)
    show("  with a deadline of one clean round, s", hurried)
    show("  ratio", waiting / hurried, at_least=3)


def simulate(config: dict[str, Any], **arguments: Any) -> launcher.Result:
    out = tempfile.mkdtemp(dir=harness.scratch)
    return launcher.run(config, engine="sim", processes=1, quiet=True, out=out, **arguments)


def recovery() -> None:
    config = {"network": {"source": str(repetita("Geant2012"))}}
    before = simulate(config)
    warm, cold = [], []
    for link in (link for link in before.links if link.source < link.target):
        ends = {"source": link.source, "target": link.target}
        after = simulate(
            config | {"events": [ends | {"kind": "link-down", "at_round": before.rounds + 1}]}
        )
        arcs = [(arc.source, arc.target, {"capacity": arc.capacity}) for arc in after.links]
        demands = [
            (flow.source, flow.target, total)
            for flow, total in zip(after.flows, after.flows.totals(), strict=True)
            if total
        ]
        warm.append(after.events[0].rounds or after.rounds)
        cold.append(simulate({}, network=nx.MultiDiGraph(arcs), demands=demands).rounds)
    show(f"Geant2012 less one of {len(cold)} links: median rounds from cold", median(cold))
    show("  median rounds to recover", median(warm), at_most=median(cold) - 1)


def long_run(rounds: int = 20_000) -> None:
    live = Live(
        config_file(
            ABILENE | {"processes": 4, "events": keep_going("IPLSng", "KSCYng", rounds + 3000)}
        )
    )
    sizes = []
    for round in (1000, rounds):
        live.reach_tick(2 * round)
        with live.frozen():
            groups = live.titled("billboard board"), live.titled("billboard agent")
            sizes.append([sum(p.memory_info().rss for p in group) for group in groups])
    catch_up = restart_seconds(live)
    live.finish(interrupt=True)
    show(
        f"board's memory at round {rounds:,} over round 1,000",
        sizes[1][0] / sizes[0][0],
        at_most=1.05,
    )
    show("agents' memory likewise", sizes[1][1] / sizes[0][1], at_most=1.05)
    show("from a kill of the board there until the journal grows again, s", catch_up)


def restart_seconds(live: Live) -> float:
    (board,), journal = live.titled("billboard board"), live.out / "journal.bin"
    board.kill()
    began = time.perf_counter()
    time.sleep(0.05)
    size = journal.stat().st_size
    while journal.stat().st_size <= size:
        time.sleep(0.005)
    return time.perf_counter() - began


def main() -> None:
    latency_and_stragglers()
    recovery()
    long_run()
