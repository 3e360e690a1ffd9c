"""Every config key and fixed word of the first release is taken, and kept in the run's config."""

import tomllib
from pathlib import Path

import pytest

import launcher
from tests.compatibility.support import as_released, result_in

pytestmark = pytest.mark.usefixtures("among_inputs")

BASE = {"engine": "sim", "network": {"source": "links.csv", "demands": "demands.csv"}}
DEFAULTS = """
    format = 1
    problem = "concurrent-flow"
    method = "fast"
    seed = 0
    processes = "auto"
    network.disconnected = "error"
    options = {max_rounds = 100000, gap = 0.01}
    clock = {mode = "lockstep", timeout_s = 60, snapshot_rounds = 200}
    cluster = {launcher = "local", max_restarts = 5}
"""
# On `sim` no host is contacted, whichever launcher is named.
REMOTE = """
    cluster.bind = "127.0.0.1"
    cluster.advertise = "127.0.0.1"
    cluster.port = 4242
"""
CONFIGS = {
    "defaults": DEFAULTS,
    "network": """
        processes = "each"
        [network]
        directed = true
        default_capacity = 7
        disconnected = "drop"
        encoding = "cp1251"
        decimal = "point"
    """,
    "other words": 'network = {directed = false, disconnected = "largest", decimal = "comma"}',
    "concurrent-flow": 'method = "paper"\noptions = {epsilon = 0.9, max_hops = 3}',
    "benefit-flow": 'problem = "benefit-flow"\noptions = {gap = 0.1, max_hops = 3}',
    "flow-control": """
        problem = "flow-control"
        method = "paper"
        network = {source = "line.csv", demands = "line-demands.csv"}
        options = {epsilon = 1, r = 1, form = "normal"}
        clock.mode = "free"
    """,
    "link-measurement": """
        problem = "link-measurement"
        network.demands = "uniform"
        options = {max_hops = 3, gap = 0.2}
    """,
    "probe-assignment": """
        problem = "probe-assignment"
        options = {stations = ["A", "C"], probe_cost = "fixed", links = [["A", "B"], ["C", "D"]]}
    """,
    "reserved-delivery": """
        problem = "reserved-delivery"
        network.demands = "uniform:sinks=2,mean=0.5"
        options = {k = 2, alpha = 0.5, single_path = true}
    """,
    "clock": 'clock = {mode = "deadline", deadline_ms = 20, timeout_s = 90, snapshot_rounds = 7}',
    "local": 'cluster = {launcher = "local", nodes = 2, slots = 3, max_restarts = 1}',
    "ssh": f"""{REMOTE}
        cluster.launcher = "ssh"
        cluster.hosts = ["localhost"]
        cluster.slots = {{localhost = 2}}
        cluster.python = "python3"
        cluster.ssh_options = ["-o", "BatchMode=yes"]
    """,
    "slurm": f"""{REMOTE}
        cluster.launcher = "slurm"
        cluster.nodes = 1
        cluster.slurm_options = ["--time=1"]
    """,
    "manual": f'{REMOTE}\ncluster.launcher = "manual"\ncluster.hosts = ["a"]',
    "namespaces": 'cluster = {launcher = "namespaces", hosts = ["a", "b"], rate_mbit = 100}',
    "faults": """
        cluster.hosts = ["a", "b"]
        faults = [
          {kind = "delay", ms = 1, jitter_ms = 2, distribution = "uniform", probability = 0.5},
          {kind = "delay", billboard_at = "A", jitter_ms = 1, distribution = "pareto"},
          {kind = "drop", probability = 0.1, at_round = 0, until_round = 5, direction = "both"},
          {kind = "duplicate", probability = 0.5, target = "billboard", direction = "to-agent"},
          {kind = "corrupt", probability = 0.1, target = "link/*", direction = "to-billboard"},
          {kind = "partition", target = "host/b", at_round = 2, for_ms = 10},
          {kind = "pause", target = "commodity/0", at_round = 2, for_ms = 10},
          {kind = "kill", target = "link/1", at_round = 3, restart_after_ms = 5},
        ]
    """,
    "events": """
        events = [
          {kind = "link-down", source = "A", target = "B", at_round = 2},
          {kind = "link-up", source = "A", target = "B", at_round = 3},
          {kind = "capacity", source = "A", target = "B", at_round = 4, capacity = 5},
          {kind = "demand", source = "A", target = "C", at_round = 5, demand = 6},
        ]
    """,
}


def config_after_running(text):
    table = tomllib.loads(text)
    network = BASE["network"] | table.get("network", {})
    launcher.run(BASE | table | {"network": network}, out="out", quiet=True)
    return tomllib.loads(Path("out/config.toml").read_text())


@pytest.mark.parametrize("text", CONFIGS.values(), ids=CONFIGS)
def test_keys_are_taken(text):
    asked, kept = tomllib.loads(text), config_after_running(text)
    for key in ("source", "demands"):
        asked.get("network", {}).pop(key, None)  # paths are made absolute
    assert as_released(kept, asked) == asked
    assert result_in(Path("out"))["status"] == "converged"


def test_the_defaults_stand():
    defaults = tomllib.loads(DEFAULTS)
    assert as_released(config_after_running(""), defaults) == defaults


def test_keys_and_words_may_be_in_any_case():
    kept = config_after_running('Problem = "Benefit-Flow"\nCLOCK.Mode = "LockStep"')
    assert (kept["problem"], kept["clock"]["mode"]) == ("benefit-flow", "lockstep")


def test_value_stands_for_the_new_amount_of_an_event():
    config_after_running(
        'events = [{kind="capacity", source="A", target="B", at_round=2, value=3}]'
    )
    assert result_in(Path("out"))["links"][0]["capacity"] == 3
