"""`billboard replay`."""

import json
from pathlib import Path

import click

from launcher.commands.run import json_option
from launcher.display.terminal import say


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
