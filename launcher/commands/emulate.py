"""`billboard emulate`: a finished run's answer, tried with real packets."""

import json
from pathlib import Path

import click

from launcher.commands.run import json_option
from launcher.display.terminal import say, tell


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@click.option(
    "--seconds",
    type=click.IntRange(1, 600),
    default=8,
    show_default=True,
    help="How long to send on each routing. Longer is more exact.",
)
@json_option
def emulate(run_dir: Path, seconds: int, as_json: bool) -> None:
    """Try a run's answer with real packets, beside shortest-path routing.

    It takes answers that route traffic, with up to 250 routers, 2,500 links and 20,000 paths. It
    needs iproute2, and root or user namespaces. All traffic stays in namespaces of its own.

    \b
    Example:
      billboard emulate runs/first
    """
    from launcher.testbed import emulate
    from launcher.testbed.summary import summarise

    emulation, file = emulate.emulate(run_dir, seconds, tell)
    if as_json:
        click.echo(json.dumps(emulation.model_dump()))
    else:
        say("\n".join([*summarise(emulation), "", f"Every commodity and link is in {file}"]))
