"""Small random networks, faults and events."""

import os

import networkx as nx

HEURISTICS = ("probe-assignment", "reserved-delivery")
RELAY_SIZES = [1, 2, 3, 4] if os.environ.get("BILLBOARD_ONLY_RELAYS") else [0, 0, 0, 1, 2, 4]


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
    config |= {"network": network, "options": options, "processes": processes}
    return config | {"relay_size": draw.choice(RELAY_SIZES)}, graph, pairs


def random_fault(draw, hosts, last_round, relays):
    kind = draw.choice(
        ["delay", "drop", "duplicate", "corrupt", "partition", "pause", "kill", "kill"]
    )
    targets = ["*", "*/0", "*/1", "*/[0-2]", "billboard", f"host/{draw.choice(hosts)}"]
    target = draw.choice([*targets, "relay/0", "relay/*", "relay/[02]"] if relays else targets)
    fault = {"kind": kind, "target": target, "at_round": draw.randint(0, last_round)}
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


def with_faults(draw, config, mode, last_round=8):
    size, processes = config["relay_size"], config["processes"]
    has_one_group = (3 if processes == "each" else processes) <= max(size, 1)
    hosts = ["a", "b"][: 1 if has_one_group else draw.randint(1, 2)]
    clock = {
        "mode": mode,
        "deadline_ms": 5,
        "snapshot_rounds": draw.choice([2, 5, 200]),
        "timeout_s": 600,
    }
    faults = [random_fault(draw, hosts, last_round, size) for _ in range(draw.randint(1, 5))]
    return config | {"clock": clock, "faults": faults, "cluster": {"hosts": hosts}}


def is_lethal(config):
    return any(f["kind"] == "kill" and "restart_after_ms" not in f for f in config["faults"])
