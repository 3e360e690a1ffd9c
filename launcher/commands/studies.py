"""`billboard series` and `billboard failures`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from launcher.commands.run import carry_out, json_option, run_options, source_of


@click.command()
@run_options
@click.option("--rounds", type=int, metavar="N", help="Give each matrix just so many rounds.")
@click.option("--seconds", type=float, metavar="S", help="Give each matrix so much time.")
@json_option
def series(
    out: Path | None, rounds: int | None, seconds: float | None, as_json: bool, **options: Any
) -> int:
    """Follow a series of traffic matrices with the same agents, and prove the answer to each.

    --demands names the matrices: a table with a time column, a folder, a pattern in quotes, a file
    with one matrix a line, or a 3-D array in a .npy file. The outcome is in series.csv.

    \b
    Examples:
      billboard series configs/series.toml
      billboard series --network links.csv --demands 'march/*.xml' --out runs/march
      billboard series configs/series.toml --rounds 3
    """
    from launcher.stored import study_printout
    from launcher.studies.series.study import Series

    prepare = partial(Series.prepare, source_of(**options), out, None, rounds, seconds)
    return carry_out(lambda progress: study_printout(prepare(), progress), as_json)


@click.command()
@run_options
@click.option(
    "--fail",
    default=["links"],
    multiple=True,
    metavar="links|nodes|GROUPS.csv",
    help="Each link (the default), each router, or each group in a table. May be repeated.",
)
@click.option(
    "--every-matrix", is_flag=True, help="Try each failure under each matrix of a series."
)
@click.option(
    "--rank",
    default="agents",
    metavar="agents|today",
    help="Rank by the agents' routing (the default), or by shortest paths with ECMP.",
)
@json_option
def failures(
    out: Path | None,
    fail: tuple[str, ...],
    every_matrix: bool,
    rank: str,
    as_json: bool,
    **options: Any,
) -> int:
    """Try every failure on the routing of the intact network, and rank them.

    A table of groups has the columns group, source and target, with a row for each link. If
    --demands names a series, its matrix with the most traffic is used, unless you give
    --every-matrix. The outcome is in failures.csv.

    \b
    Examples:
      billboard failures configs/failures.toml
      billboard failures --network links.csv --demands demands.csv --fail nodes
    """
    from launcher.stored import study_printout
    from launcher.studies.failures.study import Failures

    prepare = partial(Failures.prepare, source_of(**options), out, None, fail, every_matrix, rank)
    return carry_out(lambda progress: study_printout(prepare(), progress), as_json)
