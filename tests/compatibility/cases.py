"""The configs from which `store.py` makes a release's runs. Paths are relative to `inputs/`."""

WAXMAN = {
    "source": "waxman:n=5,degree=2.8",
    "demands": "gravity:pairs=4,load=2",
    "default_capacity": 100,
}
TABLES = {"source": "links.csv", "demands": "demands.csv"}
LINE = {"source": "line.csv", "demands": "line-demands.csv", "directed": True}
PACKING, COVERING = {"source": "packing.mps"}, {"source": "covering.mps"}
PAIRS = {"source": "waxman:n=4", "demands": "uniform"}
UNLIMITED = {"source": "waxman:n=6,degree=3", "demands": "uniform:sinks=3,mean=4,spread=0.5"}
LIMITED = UNLIMITED | {"default_capacity": 14}
STATIONS = {"source": "waxman:n=10,degree=3.5,seed=6"}

DEADLINE, FREE = {"mode": "deadline", "deadline_ms": 10}, {"mode": "free"}
LATE = {"kind": "delay", "probability": 0.1, "ms": 30}
JITTER = {"kind": "delay", "ms": 1, "jitter_ms": 5}
A_TO_B = {"source": "A", "target": "B"}
EVENTS = [
    {"kind": "link-down", "at_round": 4, **A_TO_B},
    {"kind": "link-up", "at_round": 8, **A_TO_B},
    {"kind": "capacity", "at_round": 12, "capacity": 4, **A_TO_B},
    {"kind": "demand", "at_round": 30, "source": "B", "target": "D", "demand": 3},
]
FAULTS = [
    {"kind": "drop", "probability": 0.1, "until_round": 6},
    {"kind": "duplicate", "probability": 0.1, "direction": "to-agent"},
    {"kind": "corrupt", "probability": 0.05, "target": "link/*"},
    {"kind": "delay", "billboard_at": "A", "jitter_ms": 2, "distribution": "pareto"},
    {"kind": "pause", "target": "link/0", "at_round": 2, "for_ms": 50},
    {"kind": "partition", "target": "link/1", "at_round": 2, "for_ms": 50},
    {"kind": "kill", "target": "commodity/1", "at_round": 3, "restart_after_ms": 10},
    {"kind": "kill", "target": "billboard", "at_round": 4, "restart_after_ms": 0},
]
DEATH = {"kind": "kill", "target": "commodity/1", "at_round": 3}
PLUG_IN = "plug_in.py:EqualFraction"


def fast(problem, network, options=None, **keys):
    return {
        "problem": problem,
        "engine": "sim",
        "network": network,
        "options": options or {},
    } | keys


def paper(problem, network, options=None, **keys):
    return fast(problem, network, options, method="paper", **keys)


CASES = {
    "concurrent-flow-fast": fast("concurrent-flow", WAXMAN),
    "concurrent-flow-paper": paper("concurrent-flow", TABLES, {"epsilon": 0.4}),
    "concurrent-flow-hops": fast("concurrent-flow", TABLES, {"max_hops": 2}),
    "benefit-flow-fast": fast("benefit-flow", WAXMAN | {"demands": "gravity:pairs=4,load=6"}),
    "benefit-flow-paper": paper("benefit-flow", TABLES, {"epsilon": 0.45}),
    "flow-control-fast": fast("flow-control", TABLES),
    "flow-control-paper": paper("flow-control", LINE, {"epsilon": 1}),
    "flow-control-special": paper("flow-control", LINE, {"epsilon": 1, "form": "special"}),
    "flow-control-trials": paper("flow-control", LINE, {"epsilon": 1, "form": "trials"}),
    "packing-fast": fast("positive-lp", PACKING),
    "packing-paper": paper("positive-lp", PACKING, {"epsilon": 1, "r": 1}),
    "covering-fast": fast("positive-lp", COVERING),
    "covering-paper": paper("positive-lp", COVERING, {"epsilon": 1}),
    "link-measurement-fast": fast("link-measurement", PAIRS, {"max_hops": 3, "gap": 0.05}),
    "link-measurement-paper": paper("link-measurement", PAIRS, {"max_hops": 3, "epsilon": 0.5}),
    "probe-assignment-fast": fast("probe-assignment", STATIONS, {"stations": ["n0", "n5", "n9"]}),
    "probe-assignment-paper": paper(
        "probe-assignment", STATIONS, {"stations": ["n0", "n5", "n9"], "probe_cost": "fixed"}
    ),
    "reserved-delivery-fast": fast("reserved-delivery", UNLIMITED),
    "reserved-delivery-paper": paper("reserved-delivery", UNLIMITED, {"k": 2, "alpha": 1.5}),
    "reserved-limited-fast": fast("reserved-delivery", LIMITED),
    "reserved-limited-paper": paper("reserved-delivery", LIMITED),
    "reserved-single-path": fast("reserved-delivery", LIMITED, {"single_path": True}),
    "shares": fast(
        "concurrent-flow", WAXMAN, {"gap": 0.05}, engine="processes", processes=3, seed=1
    ),
    "deadline": fast("concurrent-flow", TABLES, {"gap": 0.1}, clock=DEADLINE, faults=[LATE]),
    "deadline-death": fast("benefit-flow", TABLES, clock=DEADLINE, faults=[LATE, DEATH]),
    "free-clock": paper("flow-control", LINE, {"epsilon": 1}, clock=FREE, faults=[JITTER]),
    "events": fast("concurrent-flow", TABLES, events=EVENTS),
    "faults": fast("concurrent-flow", TABLES, faults=FAULTS, clock={"snapshot_rounds": 3}),
    "plug-in": fast(PLUG_IN, TABLES, {"pace": 0.4}, processes=4, events=EVENTS[2:3]),
}
