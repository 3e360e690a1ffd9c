"""python -m benchmarks [SECTION]...: measures Billboard and its baselines side by side."""

import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

SECTIONS = (
    "overhead",
    "relays",
    "central",
    "largest",
    "release",
    "deployable",
    "segment_routing",
    "studies",
    "convergence",
    "variety",
    "faults",
    "watching",
    "stress",
    "links",
    "reading",
    "reporting",
    "emulation",
)


def main(chosen: list[str]) -> int:
    if set(chosen) - set(SECTIONS) or not os.environ.get("BILLBOARD_DATA"):
        print(f"usage: BILLBOARD_DATA=FOLDER python -m benchmarks [{'|'.join(SECTIONS)}]...")
        return 2
    from benchmarks import harness

    with tempfile.TemporaryDirectory() as scratch:
        harness.scratch = Path(scratch)
        harness.warm_caches()
        for section in chosen or SECTIONS:
            module = import_module(f"benchmarks.{section}")
            print(f"\n{section}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
            module.main()
    return 1 if harness.missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
