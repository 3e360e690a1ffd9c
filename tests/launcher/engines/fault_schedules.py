"""Seeded random fault schedules on the sim engine, across all the problems.

python -m tests.launcher.engines.fault_schedules 0 1000
"""

import random
import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

import networkx as nx

import launcher
from launcher.jobs.config import Source, resolve
from launcher.problems import registry
from tests.helpers import simulate

HEURISTICS = ("probe-assignment", "reserved-delivery")


def random_config(draw, problem, folder):
    size = draw.randint(3, 6)
    graph = nx.cycle_graph([f"n{node}" for node in range(size)])
    nodes = list(graph)
    graph.add_edges_from(draw.sample(nodes, 2) for _ in range(draw.randint(0, 4)))
    pairs = list({tuple(draw.sample(nodes, 2)): None for _ in range(draw.randint(2, 5))})
    config = {"problem": problem, "method": draw.choice(["fast", "fast", "paper"])}
    options = {"max_rounds": 1500} | ({} if problem in HEURISTICS else {"epsilon": 0.6})
    scale = 1000 if problem == "reserved-delivery" else 1
    if problem == "reserved-delivery":
        pairs = [(nodes[0], sink) for sink in draw.sample(nodes[1:], 2)]
    elif problem == "probe-assignment":
        options["stations"] = draw.sample(nodes, 2)
    elif problem == "link-measurement":
        options["max_hops"] = 4
    links = [
        f"{u},{v},{scale * 10 ** draw.uniform(0, 2)},{draw.randint(1, 9)}" for u, v in graph.edges
    ]
    demands = [f"{s},{t},{draw.randint(1, 30)},{draw.randint(1, 5)}" for s, t in pairs]
    (folder / "links.csv").write_text("\n".join(["source,target,capacity,length", *links]))
    (folder / "demands.csv").write_text("\n".join(["source,target,demand,benefit", *demands]))
    network = {"source": str(folder / "links.csv"), "demands": str(folder / "demands.csv")}
    if problem == "positive-lp":
        rows = [[2, row + 1, (row + draw.randint(1, size - 1)) % size + 1] for row in range(size)]
        lines = [[size, size], [draw.randint(1, 9) for _ in range(size)], *rows]
        (folder / "cover.txt").write_text("\n".join(" ".join(map(str, line)) for line in lines))
        network = {"source": str(folder / "cover.txt")}
    processes = draw.choice([1, 2, 3, "each", "each"])
    return config | {"network": network, "options": options, "processes": processes}, graph, pairs


def random_fault(draw, hosts):
    kind = draw.choice(
        ["delay", "drop", "duplicate", "corrupt", "partition", "pause", "kill", "kill"]
    )
    target = draw.choice(["*", "*/0", "*/1", "*/[0-2]", "billboard", f"host/{draw.choice(hosts)}"])
    fault = {"kind": kind, "target": target, "at_round": draw.randint(0, 8)}
    if kind == "delay":
        shape = {
            "jitter_ms": draw.uniform(0, 20),
            "distribution": draw.choice(["uniform", "pareto"]),
        }
        return fault | shape | {"ms": draw.uniform(0, 20), "probability": draw.random()}
    if kind in ("partition", "pause"):
        return fault | {"for_ms": draw.choice([1, 50, 2000])}
    if kind == "kill":
        return fault | (
            {} if draw.random() < 0.2 else {"restart_after_ms": draw.choice([0, 5, 500])}
        )
    return fault | {"probability": draw.uniform(0, 0.2)}


def random_events(draw, graph, pairs):
    ends = dict(zip(("source", "target"), draw.choice(list(graph.edges)), strict=True))
    first = draw.choice([{"kind": "link-down"}, {"kind": "capacity", "capacity": 3}])
    events = [
        ends | first | {"at_round": draw.randint(2, 9)},
        ends | {"kind": "link-up", "at_round": 12},
    ]
    source, target = draw.choice(pairs)
    demand = {"source": source, "target": target, "demand": draw.choice([0, 0.5, 500])}
    events.append(demand | {"kind": "demand", "at_round": draw.choice([3, 12, 40])})
    return events[: draw.randint(1, 3)]


def check_schedule(seed, folder):
    """Raises if the run of this seed goes wrong. Otherwise returns how it ended."""
    draw, names = random.Random(seed), sorted(registry.BUILT_IN)
    config, graph, pairs = random_config(draw, names[seed % len(names)], folder)
    resolved, problem = resolve(Source(config, {}))
    mode = draw.choice(problem.clocks(resolved))
    if problem.follows_events(resolved) and draw.random() < 0.5:
        config["events"] = random_events(draw, graph, pairs)
    hosts = ["a", "b"][: 1 if config["processes"] == 1 else draw.randint(1, 2)]
    clock = {
        "mode": mode,
        "deadline_ms": 5,
        "snapshot_rounds": draw.choice([2, 5, 200]),
        "timeout_s": 600,
    }
    faults = [random_fault(draw, hosts) for _ in range(draw.randint(1, 5))]
    is_lethal = any(f["kind"] == "kill" and "restart_after_ms" not in f for f in faults)
    faulty = config | {"seed": seed, "clock": clock, "faults": faults, "cluster": {"hosts": hosts}}
    try:
        result = simulate(folder, faulty, exact=config["problem"] not in HEURISTICS)
    except launcher.RunError as error:
        assert is_lethal and "before it had an answer" in str(error), error
        return "no answer"
    assert launcher.verify(result.folder).objective == result.objective
    assert launcher.replay(result.folder).divergence is None
    if result.exact and result.bound is not None:
        low, high = sorted((result.objective, result.bound))
        assert low - 1e-6 * high <= result.exact.optimum <= high * (1 + 1e-6), "a false bound"
    if not is_lethal:
        assert result.status == "converged" or "max_rounds" in result.reason, result.reason
        if mode == "lockstep":
            clean = simulate(folder, config | {"seed": seed})
            answer = ("objective", "bound", "rounds", "flows", "probes", "variables")
            assert all(getattr(clean, name) == getattr(result, name) for name in answer)
    return f"{mode} {result.status}"


def reproduce(seed):
    return f"python -m tests.launcher.engines.fault_schedules {seed} {seed + 1}"


def main(first, end):
    endings = Counter()
    for seed in range(first, end):
        with tempfile.TemporaryDirectory() as folder:
            try:
                endings[check_schedule(seed, Path(folder))] += 1
            except Exception:
                traceback.print_exc()
                print(f"FAILED: {reproduce(seed)}", flush=True)
                endings["failed"] += 1
    print(dict(endings))
    return 1 if endings["failed"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
