"""`billboard verify` and `billboard replay`: two independent looks at a finished run."""

import json
from pathlib import Path

import click

from launcher.commands.run import json_option
from launcher.errors import Rejected
from launcher.terminal import say


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@json_option
def verify(run_dir: Path, as_json: bool) -> None:
    """Check a run's answer and bound from its instance alone. Exit status 1 if either fails.

    \b
    Example:
      billboard verify runs/first
    """
    from launcher.folder import RunFolder
    from launcher.summary import proof_in_words
    from launcher.verification import check, open_run

    try:
        config, problem, instance, result = open_run(RunFolder.open(run_dir))
        check(instance, config, problem, result)
    except Rejected as error:
        if as_json:
            click.echo(json.dumps({"verified": False, "reason": str(error)}))
        raise Rejected(f"rejected: {error}") from None
    if as_json:
        click.echo(
            json.dumps(
                {"verified": True} | result.model_dump(include={"objective", "bound", "gap"})
            )
        )
    else:
        say(proof_in_words(result, problem))


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@click.option("--debug", metavar="AGENT", help="Enter pdb at each step of this agent.")
@click.option("--at-round", type=int, default=1, metavar="N", help="The round to debug from.")
@json_option
def replay(run_dir: Path, debug: str | None, at_round: int, as_json: bool) -> int:
    """Re-execute a run from its journal in one process, and report the first divergence.

    \b
    Examples:
      billboard replay runs/first
      billboard replay runs/first --debug commodity/7 --at-round 12
    """
    from launcher import replaying

    found = replaying.replay(run_dir, debug=debug, at_round=at_round)
    if as_json:
        click.echo(json.dumps(vars(found)))
    elif found.divergence:
        say(f"First divergence: {found.divergence}.")
    else:
        say(f"Replayed {found.rounds:,} rounds and {found.steps:,} steps with no divergence.")
    return 1 if found.divergence else 0
