"""`billboard sweep`."""

from pathlib import Path

import click

from launcher.commands.run import INTERRUPTED, STOPPED_SHORT, set_option
from launcher.display.terminal import say, tell

EXIT_STATUS = {"converged": 0, "failed": 1, "stopped": STOPPED_SHORT}


@click.command()
@click.argument("config", type=click.Path(path_type=Path), metavar="CONFIG.toml")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="KEY=V1,V2,...",
    help="A dotted config key, or seed, epsilon, gap, problem, method, network, demands, loss,"
    " delay or mode. Quote a value that has a comma. Wildcards in file names expand.",
)
@set_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The sweep's folder (runs/sweep-CONFIG-KEYS).",
)
def sweep(
    config: Path, vary: tuple[str, ...], assignments: tuple[str, ...], out: Path | None
) -> int:
    """Run every combination of some values, and compare them in a CSV and a report.

    A failed run does not stop the rest, and the same command again continues where it stopped.
    Exit status: 0 done, 1 a run failed, 2 bad input, 3 a run stopped short, 130 interrupted.

    \b
    Examples:
      billboard sweep configs/sweep.toml --vary loss=0,0.05,0.1,0.2 \\
          --vary mode=lockstep,deadline --vary seed=1,2,3
      billboard sweep configs/sweep.toml --vary gap=0.1,0.01,0.001 --out runs/gaps
    """
    from launcher.jobs.config import parse_assignment
    from launcher.studies.sweep import grid, run

    varied = grid.parse_varied(vary)
    cells = grid.cells_of(config, varied, dict(map(parse_assignment, assignments)))
    out = out or run.default_folder(config, varied)
    try:
        whole = run.run_cells(config, varied, cells, out)
    except KeyboardInterrupt:
        tell(f"interrupted; the finished runs are in {out}, and the same command continues")
        return INTERRUPTED
    say(str(whole))
    return EXIT_STATUS[whole.status]
