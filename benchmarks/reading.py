"""Reading a million demands against reading 100,000."""

import json
import random
import subprocess
import sys
from pathlib import Path

from benchmarks import harness
from benchmarks.harness import show

NODES = 1100

# In a process of its own, less what the imports alone cost.
READ = """
import json, sys, time
import scipy.sparse.csgraph
from launcher.formats import read_instance
from launcher.settings import NetworkSettings
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
settings = NetworkSettings(source=sys.argv[1], demands=sys.argv[2])
before, began = peak(), time.process_time()
read_instance(settings)
print(json.dumps([time.process_time() - began, peak() - before]))
"""


def write(name: str, heading: str, rows: list[str]) -> Path:
    path = harness.scratch / name
    path.write_text("\n".join([heading, *rows]))
    return path


def main() -> None:
    links = write(
        "ring.csv", "source,target,capacity", [f"n{n},n{(n + 1) % NODES},1" for n in range(NODES)]
    )
    draw, figures = random.Random(0), []
    for count in (100_000, 1_000_000):
        rows = [
            f"n{n % NODES},n{(n + 1 + n // NODES) % NODES},{draw.uniform(1, 99):.2f}"
            for n in range(count)
        ]
        command = [
            sys.executable,
            "-c",
            READ,
            links,
            write("many.csv", "source,target,demand", rows),
        ]
        figures.append(min(json.loads(subprocess.check_output(command)) for _ in range(3)))
    (few_seconds, few_mib), (seconds, mib) = figures
    show(f"time: {seconds:.2f} s over {few_seconds:.2f} s", seconds / few_seconds, at_most=12)
    show(f"memory: {mib:.0f} MiB over {few_mib:.0f} MiB", mib / few_mib, at_most=12)
