"""How soon `stress` finds and shrinks planted bugs, and how many schedules it runs in a second."""

import tempfile
from pathlib import Path
from typing import Any

import launcher
from benchmarks.harness import show
from launcher.problems.registry import NODES

ABILENE = "topohub:sndlib/abilene"
PLANTED = Path(__file__).parents[1] / "tests/launcher/studies/planted_bugs.py"
# Each is tried under the faults that it is meant to survive, and would but for its bug.
BUGS = {
    "NoRepeat": "drop,duplicate,delay,partition",
    "CountsDuplicates": "duplicate,delay",
    "TrustsOrder": "duplicate,delay",
    "Forgets": None,
    "StaleRoute": None,
    "CountsFromOneAgain": None,
    "ReusesItsIncarnation": None,
}


def stress(problem: str, **arguments: Any) -> Any:
    with tempfile.TemporaryDirectory() as out:
        return launcher.stress(problem=problem, network=ABILENE, out=out, quiet=True, **arguments)


def planted_bugs() -> None:
    for bug, kinds in BUGS.items():
        found = stress(f"{PLANTED}:{bug}", kinds=kinds)
        show(f"{bug}: schedules until it is found", found.passed + 1, at_most=200)
        show("  faults after shrinking", found.failure.left, at_most=2)
        show("  seconds in all", found.seconds, at_most=60)


def shipped_algorithms() -> None:
    for name in NODES:
        found = stress(name, runs=1000)
        show(f"{name}: schedules passed", found.passed, at_least=1000)
        # Push-sum takes three times the rounds of the others.
        least = None if name == "push-sum" else 10
        show("  in a second", found.passed / found.seconds, at_least=least)


def main() -> None:
    planted_bugs()
    shipped_algorithms()
