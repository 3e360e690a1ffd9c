"""What the report adds to the wall time of a run."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from benchmarks import harness
from benchmarks.harness import show

REPEATS = 5
DEMO = Path(__file__).parent.parent / "configs" / "abilene.toml"


def time_the_report(folder: Path) -> float:
    """As at the end of a run: once, in a process that has checked the result but has yet to
    import the report's code or compile its templates."""
    from launcher.report import write_report
    from launcher.runs.verification import verified

    run = verified(folder)
    began = time.perf_counter()
    write_report(run)
    return time.perf_counter() - began


def measure(*arguments: object) -> tuple[float, float]:
    """The report's time as a percentage of the rest of the command's, and the page's megabytes."""
    added = []
    for _ in range(REPEATS):
        run = harness.run(*arguments)
        report = float(subprocess.check_output([sys.executable, "-m", __name__, run.out]))
        added.append(100 * report / (run.seconds - report))
    return median(added), (run.out / "report.html").stat().st_size / 1e6


def main() -> None:
    show("the demo: % added to the wall time", measure(DEMO)[0], at_most=15)
    added, megabytes = measure("--network", harness.repetita("Cogentco"))
    show("Cogentco: % added to the wall time", added)
    show("Cogentco: MB of report.html", megabytes, at_most=5)


if __name__ == "__main__":
    print(time_the_report(Path(sys.argv[1])))
