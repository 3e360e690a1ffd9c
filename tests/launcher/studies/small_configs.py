"""Small random configs of every built-in method, for `stress` to draw its faults on."""

from random import Random

import networkx as nx

from launcher.jobs.config import Source, resolve
from launcher.problems.registry import BUILT_IN, NODES

WITHOUT_PAPER = {"segment-routing", *NODES}
# These take hundreds or thousands of rounds even on a few routers.
LONG = {"flow-control/paper", "positive-lp/paper"}
LONG |= {"concurrent-flow/deployable", "benefit-flow/deployable"}
METHODS = {
    f"{problem}/{method}": {"problem": problem, "method": method}
    for problem in (*BUILT_IN, *NODES)
    for method in ("fast", "paper")
    if method == "fast" or problem not in WITHOUT_PAPER
} | {
    f"{problem}/deployable": {"problem": problem, "options": {"deployable": True}}
    for problem in ("concurrent-flow", "benefit-flow")
}


def small_config(method, seed, folder):
    """Draw a network of a few routers, and the clock, shares, relays and hosts of its run."""
    random, config = Random(f"{method}/{seed}"), METHODS[method] | {"seed": seed, "engine": "sim"}
    problem, nodes = config["problem"], [f"n{node}" for node in range(random.randint(3, 4))]
    spread = 0 if config.get("method") == "paper" else 1  # whose rounds grow with that of the data
    config["network"] = _network(random, problem, nodes, folder, spread)
    config["options"] = config.get("options", {}) | _options(random, config, nodes)
    resolved, found = resolve(Source(config, {}))
    config["clock"] = {
        "mode": random.choice(["lockstep", *found.clocks(resolved)]),
        "deadline_ms": 5,
        "snapshot_rounds": random.choice([2, 5, 200]),
        "timeout_s": 600,
    }
    processes, relay_size = random.choice([(1, 0), (2, 1), ("each", 0), ("each", 0), ("each", 2)])
    if method in LONG:
        processes, relay_size = 1, 0
    hosts = ["a", "b"] if processes != 1 and random.random() < 0.5 else []
    return config | {"processes": processes, "relay_size": relay_size, "cluster": {"hosts": hosts}}


def _options(random, config, nodes):
    problem = config["problem"]
    if problem in NODES:
        return {"patience": 15}
    if problem == "probe-assignment":
        return {"stations": random.sample(nodes, 2)}
    options = {"max_hops": 4} if problem == "link-measurement" else {}
    if config.get("method") != "paper":
        return options | {"gap": 0.5 if problem == "segment-routing" else 0.05}
    return options if problem == "reserved-delivery" else options | {"epsilon": 1}


def _network(random, problem, nodes, folder, spread):
    if problem == "positive-lp":
        size = len(nodes)
        rows = [[2, row + 1, (row + random.randint(1, size - 1)) % size + 1] for row in range(size)]
        lines = [[size, size], [random.randint(1, 1 + 8 * spread) for _ in nodes], *rows]
        (folder / "cover.txt").write_text("\n".join(" ".join(map(str, line)) for line in lines))
        return {"source": str(folder / "cover.txt")}
    graph, scale = nx.cycle_graph(nodes), 1
    graph.add_edge(*random.sample(nodes, 2))
    pairs = sorted({tuple(random.sample(nodes, 2)) for _ in range(random.randint(2, 4))})
    if problem == "reserved-delivery":
        pairs, scale = [(nodes[0], sink) for sink in random.sample(nodes[1:], 2)], 1000
    links = []
    for u, v in graph.edges:
        capacity = scale * 10 ** random.uniform(1 - spread, 1 + spread)
        links.append(f"{u},{v},{capacity},{random.randint(1, 9)},{random.randint(1, 4)}")
    demands = [
        f"{s},{t},{10 + spread * random.randint(-9, 20)},{1 + spread * random.randint(0, 4)}"
        for s, t in pairs
    ]
    (folder / "links.csv").write_text("\n".join(["source,target,capacity,length,weight", *links]))
    (folder / "demands.csv").write_text("\n".join(["source,target,demand,benefit", *demands]))
    return {"source": str(folder / "links.csv"), "demands": str(folder / "demands.csv")}
