"""`billboard verify`."""

import json
from pathlib import Path

import click

from launcher.commands.run import json_option
from launcher.display.terminal import say
from launcher.model.errors import Rejected


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@json_option
def verify(run_dir: Path, as_json: bool) -> None:
    """Check a run's answer and bound from its instance and journal. Exit status 1 if either fails.

    \b
    Example:
      billboard verify runs/first
    """
    from launcher.report.summary import omissions, proof_in_words
    from launcher.runs.verification import verified

    try:
        run = verified(run_dir)
    except Rejected as error:
        if as_json:
            click.echo(json.dumps({"verified": False, "reason": str(error)}))
        raise Rejected(f"rejected: {error}") from None
    if as_json:
        shown = {"objective", "bound", "gap", "bound_checked", "status", "dead", "excluded"}
        click.echo(json.dumps({"verified": True} | run.result.model_dump(include=shown)))
    else:
        say("\n".join([proof_in_words(run), *omissions(run)]))
