"""What a real partition and a slow link cost, and how soon a stall is named."""

import time
from typing import Any

from benchmarks.faults import ABILENE
from benchmarks.harness import Live, config_file, keep_going, run, show

TESTBED = {"launcher": "namespaces", "hosts": ["a", "b", "c"]}
CUT_SECONDS = 15


def on_testbed(cluster: dict[str, Any], **keys: Any) -> dict[str, Any]:
    result = run(config_file(ABILENE | {"cluster": TESTBED | cluster} | keys)).result
    assert result["status"] == "converged"
    return result


def partition_and_slow_link() -> None:
    clean = on_testbed({})
    cut = {"kind": "partition", "target": "host/c", "at_round": 5, "for_ms": 1000 * CUT_SECONDS}
    parted = on_testbed({}, faults=[cut], clock={"timeout_s": 22})
    added = parted["seconds"]["rounds"] - clean["seconds"]["rounds"]
    show(f"a real partition of {CUT_SECONDS} s: added time, s", added, at_most=CUT_SECONDS + 2)
    slow = on_testbed({"rate_mbit": 0.5})
    show(
        "bytes at 0.5 Mbit/s over those with no limit", slow["bytes"] / clean["bytes"], at_most=1.2
    )


def stall() -> None:
    live = Live(config_file(ABILENE | {"events": keep_going("IPLSng", "KSCYng", 5000)}))
    live.reach_tick(10)
    agent = live.titled("billboard agent commodity/7")[0]
    agent.suspend()
    began = time.perf_counter()
    next(line for line in live.launcher.stderr if b"waiting" in line and b"commodity/7" in line)
    show("from SIGSTOP until the agent is named, s", time.perf_counter() - began, at_most=3)
    agent.resume()
    live.finish(interrupt=True)


def main() -> None:
    partition_and_slow_link()
    stall()
