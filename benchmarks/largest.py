"""The largest networks, with gravity demands between all pairs, against column generation."""

import time
from pathlib import Path

from benchmarks.central import rival_seconds
from benchmarks.harness import Live, config_file, data, show
from benchmarks.meters import tree_pss_mib, tree_rss_mib

NETWORKS = {  # its keys, and the most MiB
    "zoo/Kdl.graphml": ({"default_capacity": 1e9}, 1024),
    "teal/ASN2k.json": ({}, 3072),
}


def peak_memory(config: Path) -> tuple[float, float]:
    """The most MiB of all processes, as proportional and as resident sets. It takes a run of its
    own, as reading the sets would slow a timed one by a third."""
    live, peak, resident = Live(config), 0.0, 0.0
    while live.launcher.poll() is None:
        if (now := tree_rss_mib(live.launcher)) > resident:
            resident, peak = now, max(peak, tree_pss_mib(live.launcher))
        time.sleep(0.05)
    live.finish()
    return peak, resident


def main() -> None:
    for file, (keys, most_mib) in NETWORKS.items():
        network = {"source": str(data() / file), "demands": "gravity"} | keys
        config = config_file({"network": network, "processes": 2, "output": {"flows": "compact"}})
        peak, resident = peak_memory(config)
        seconds, result, out = Live(config).finish()
        size = f"{len(result['flows']):,} demands, {result['rounds']} rounds"
        show(f"{file}, {size}: whole command, s", seconds)
        show("  proven gap, %", 100 * result["gap"], at_most=1)
        show("  peak memory of all processes, MiB", peak, at_most=most_mib)
        show("  the same, with shared pages counted in each process", resident)
        show("  flows.npz, MB", (out / "flows.npz").stat().st_size / 1e6)
        theirs = rival_seconds(config, result)
        show(f"  column generation {theirs:.1f} s; ratio", theirs / seconds, at_least=3)
