"""`billboard inspect`."""

import json
from typing import Any

import click

from launcher.commands.run import json_option, set_option, source_of
from launcher.display.terminal import say


@click.command()
@click.argument("source")
@click.option("--demands", metavar="SOURCE", help="A file, or a generator such as gravity.")
@click.option("--default-capacity", type=float, metavar="C", help="For links that state none.")
@click.option("--seed", type=int, metavar="N", help="For generators (0).")
@set_option
@json_option
def inspect(source: str, assignments: tuple[str, ...], as_json: bool, **named: Any) -> None:
    """Show what is understood of a network and its demands, without running anything.

    \b
    Examples:
      billboard inspect topohub:sndlib/germany50
      billboard inspect Geant2012.gml --demands gravity --default-capacity 1e9
      billboard inspect links.csv --demands demands.csv --json
    """
    from launcher.jobs.inspection import inspected

    facts = inspected(source_of(None, assignments, network=source, **named))
    if as_json:
        click.echo(json.dumps(facts.to_dict(), indent=2))
    else:
        say("\n".join(facts.lines()))
