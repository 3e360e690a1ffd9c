"""`billboard verify`."""

import json
from pathlib import Path
from typing import Any

import click

from launcher.commands.run import json_option
from launcher.display.terminal import say
from launcher.model.errors import Rejected


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@json_option
def verify(run_dir: Path, as_json: bool) -> None:
    """Check a run's answer and bound from its instance and journal. Exit status 1 if either fails.

    For a series or a study of failures, it rebuilds and checks the answer of every step.

    \b
    Example:
      billboard verify runs/first
    """
    from launcher.jobs.folder import RunFolder

    try:
        facts, lines = (_of_study if RunFolder(run_dir).is_of_study else _of_run)(run_dir)
    except Rejected as error:
        if as_json:
            click.echo(json.dumps({"verified": False, "reason": str(error)}))
        raise Rejected(f"rejected: {error}") from None
    if as_json:
        click.echo(json.dumps({"verified": True} | facts))
    else:
        say("\n".join(lines))


def _of_run(run_dir: Path) -> tuple[dict[str, Any], list[str]]:
    from launcher.report.summary import omissions, proof_in_words
    from launcher.runs.verification import verified

    run = verified(run_dir)
    shown = {"objective", "bound", "gap", "bound_checked", "status", "dead", "excluded"}
    return run.result.model_dump(include=shown), [proof_in_words(run), *omissions(run)]


def _of_study(run_dir: Path) -> tuple[dict[str, Any], list[str]]:
    from launcher.studies.api import verify_study

    study = verify_study(run_dir)
    rebuilt = (
        f"Rebuilt {len(study.steps):,} answers from the journal, and the tables agree with them."
    )
    return {"status": study.status, "steps": len(study.steps)}, [*study.verdict, rebuilt]
