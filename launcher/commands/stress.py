"""`billboard stress`."""

from pathlib import Path
from typing import Any

import click

from launcher.commands.run import json_option, run_options, source_of
from launcher.display.terminal import say


@click.command()
@run_options
@click.option("--runs", type=click.IntRange(1), default=200, metavar="N", help="Schedules (200).")
@click.option(
    "--kinds",
    metavar="K1,K2,...",
    help="Of drop, duplicate, delay, partition, crash, link-down, corrupt, pause, kill and"
    " crash-stop. The default is the usual ones that the problem takes.",
)
@json_option
def stress(
    config: Path | None,
    assignments: tuple[str, ...],
    out: Path | None,
    runs: int,
    kinds: str | None,
    as_json: bool,
    **named: Any,
) -> int:
    """Search for faults that break an algorithm, and shrink the first failure.

    It runs seeded schedules of faults on the sim engine, on all cores. Exit status: 0 all passed,
    1 one failed and DIR/smallest.toml repeats that, 2 bad input, 130 interrupted.

    \b
    Examples:
      billboard stress --problem mine.py:Mine --network topohub:sndlib/abilene --out runs/stress
      billboard stress configs/abilene.toml --runs 1000 --kinds crash,link-down
    """
    from launcher.engines.progress import Progress
    from launcher.studies.stress import account
    from launcher.studies.stress.search import Search

    progress = Progress()
    with progress.attending():
        found = Search(source_of(config, assignments, **named), None, kinds, progress).run(
            runs, out
        )
    if as_json:
        click.echo(found.model_dump_json(indent=1))
    else:
        say("\n".join([*account.conclusion(found).lines(), "", *account.closing(found)]))
    return 1 if found.failure else 0
