"""`billboard verify`, `resume`, `replay` and `report`: the commands for a stored folder."""

import json
from functools import partial
from pathlib import Path

import click

from launcher.commands.run import carry_out, json_option, set_option, show
from launcher.display.terminal import say
from launcher.model.errors import Rejected, RunError


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@json_option
def verify(run_dir: Path, as_json: bool) -> None:
    """Check a run's answer, its bound and its tables. Exit status 1 if any of them fails.

    For a series or a study of failures, it rebuilds the answer of every step, and checks the
    verdict too. For a sweep, it checks every run.

    \b
    Example:
      billboard verify runs/first
    """
    from launcher.stored import open_folder

    try:
        show(open_folder(run_dir).verify(), as_json)
    except Rejected as error:
        if as_json:
            click.echo(json.dumps({"verified": False, "reason": str(error)}))
        raise Rejected(f"rejected: {error}") from None


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@set_option
@json_option
def resume(run_dir: Path, assignments: tuple[str, ...], as_json: bool) -> int:
    """Continue an interrupted or crashed run, series or study of failures.

    \b
    Examples:
      billboard resume runs/first
      billboard resume runs/first --set options.max_rounds=5000
    """
    from launcher.jobs.config import parse_assignment
    from launcher.stored import open_folder

    overrides = dict(map(parse_assignment, assignments))
    return carry_out(partial(open_folder(run_dir).resume, overrides), as_json)


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@click.option("--debug", metavar="AGENT", help="Enter pdb at each step of this agent, or referee.")
@click.option("--at-round", type=int, default=1, metavar="N", help="The round to debug from.")
@json_option
def replay(run_dir: Path, debug: str | None, at_round: int, as_json: bool) -> int:
    """Re-execute a run from its journal in one process, and report the first divergence.

    A run that failed is replayed into the step that failed.

    \b
    Examples:
      billboard replay runs/first
      billboard replay runs/first --debug commodity/7 --at-round 12
      billboard replay runs/first --debug router/Denver
    """
    from launcher.runs.replay import replay as redo

    found = redo(run_dir, debug=debug, at_round=at_round)
    if as_json:
        click.echo(json.dumps(vars(found)))
    elif found.failed:
        say(f"The run failed: {found.divergence}.")
    elif found.divergence:
        say(f"First divergence: {found.divergence}.")
    else:
        say(f"Replayed {found.rounds:,} rounds and {found.steps:,} steps with no divergence.")
    return 1 if found.divergence else 0


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@click.option("--letters", metavar="FIRST-LAST", help="Only draw the letters of these rounds.")
def report(run_dir: Path, letters: str | None) -> None:
    """Check a run's result, and write its report.html, plots and CSV tables again.

    Every run ends by doing this. The page is one file that works offline. With --letters it
    writes letters.html instead, which a run that has failed can have too.

    \b
    Examples:
      billboard report runs/first
      billboard report runs/first --letters 20-30
    """
    from launcher.stored import draw_letters, open_folder

    try:
        page = open_folder(run_dir).report() if letters is None else draw_letters(run_dir, letters)
        say(str(page))
    except OSError as error:
        raise RunError(f"{run_dir}: cannot write the report: {error.strerror}") from None
