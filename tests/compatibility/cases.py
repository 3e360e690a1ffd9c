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

# Release 0.2 has new programs for most problems, so it stores those cases again, and these too.
UNCHANGED_IN_0_2 = [
    "benefit-flow-paper",
    "flow-control-special",
    "flow-control-trials",
    "link-measurement-paper",
    "probe-assignment-paper",
    "plug-in",
    "free-clock",
]
TUNNELS = TABLES | {"tunnels": "tunnels.csv", "nodes": "nodes.csv"}
DEPLOYABLE = {"deployable": True, "gap": 0.1}  # a wide gap keeps the journals short
LETTERS = "bellman_ford.py:BellmanFord"
LETTER_FAULTS = [
    {"kind": "drop", "probability": 0.3, "only": "letters", "burst": 2},
    {"kind": "duplicate", "probability": 0.2, "between": ["A", "B"]},
    {"kind": "delay", "link_delay": True, "jitter_ms": 15, "target": "router/C"},
]
NODE_EVENTS = [
    {"kind": "link-down", "link": "busiest", "at_seconds": 1},
    {"kind": "link-up", "link": "busiest", "at_seconds": 2},
    {"kind": "node-down", "node": "D", "at_seconds": 3},
    {"kind": "node-up", "node": "D", "at_seconds": 4},
]
FEW_SINKS = {"source": "waxman:n=4,degree=2.5", "demands": "uniform:sinks=2,mean=4"}
OWN_TABLES = {"probe_costs": "probe-costs.csv", "routing_trees": "routing-trees.csv"}

CASES_0_2 = {name: case for name, case in CASES.items() if name not in UNCHANGED_IN_0_2} | {
    "reserved-limited-fast": fast("reserved-delivery", LIMITED | FEW_SINKS),
    "reserved-single-path": fast("reserved-delivery", LIMITED | FEW_SINKS, {"single_path": True}),
    "deployable": fast("concurrent-flow", WAXMAN, DEPLOYABLE),
    "deployable-limits": fast(
        "concurrent-flow", TABLES, {"max_paths": 1, "max_stretch": 3, "gap": 0.1}
    ),
    "deployable-benefit": fast("benefit-flow", TABLES, DEPLOYABLE),
    "deployable-events": fast("concurrent-flow", TABLES, DEPLOYABLE, events=EVENTS),
    "tunnels": fast("concurrent-flow", TUNNELS),
    "tunnels-benefit": fast("benefit-flow", TUNNELS),
    "compact": fast("concurrent-flow", WAXMAN, output={"flows": "compact"}),
    "node-events": fast("concurrent-flow", TABLES, events=NODE_EVENTS),
    "letters": fast(LETTERS, {"source": "links.csv"}, {"patience": 12}, faults=LETTER_FAULTS),
    "letters-free": fast(
        LETTERS, {"source": "links.csv"}, {"patience": 12}, clock=FREE, faults=LETTER_FAULTS
    ),
    "probe-tables": fast("probe-assignment", TABLES, {"stations": ["A", "C"], **OWN_TABLES}),
    "reserved-sampled": paper(
        "reserved-delivery", UNLIMITED, {"algorithm": "sampled", "increments": 2}
    ),
    "plug-in-0-2": fast(
        "plug_in_0_2.py:Unsteered", TABLES, {"remarks": "nodes.csv"}, events=NODE_EVENTS[:2]
    )
    | {"method": "given"},
}

DAY = {"source": "links.csv", "demands": "day.csv"}
STUDIES = {  # the function, its config and its other arguments
    "series": ("series", fast("concurrent-flow", DAY), {}),
    "series-budget": ("series", fast("benefit-flow", DAY), {"rounds": 4}),
    "series-deployable": ("series", fast("concurrent-flow", DAY, DEPLOYABLE), {"rounds": 60}),
    "failures": ("failures", fast("concurrent-flow", DAY), {}),
    "failures-groups": ("failures", fast("benefit-flow", TABLES), {"fail": "groups.csv"}),
    "failures-nodes": ("failures", fast("flow-control", TABLES), {"fail": "nodes"}),
    "failures-one-path": (
        "failures",
        fast("concurrent-flow", TABLES, {"max_paths": 1, "gap": 0.2}),
        {"fail": "groups.csv"},
    ),
}
LIVE = {
    "processes": 2,
    "network": TABLES,
    "live": {"seconds": 2, "detection_ms": 40, "interval_ms": 200, "delays": True},
    "events": [{"kind": "link-down", "at_seconds": 1, **A_TO_B}],
    "faults": [{"kind": "pause", "target": "link/0", "at_seconds": 0.5, "for_ms": 20}],
}
