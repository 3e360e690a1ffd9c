"""`billboard join`."""

from typing import TextIO

import click


@click.command()
@click.argument("ticket", type=click.File(errors="replace"))
def join(ticket: TextIO) -> None:
    """Run one host's agents for a run whose cluster.launcher is "manual".

    The launcher writes a TICKET for each host. It holds keys, so keep it private. Give - to read
    it from standard input.

    \b
    Example:
      docker run -i IMAGE billboard join - < runs/first/n1.ticket
    """
    from launcher.hosts import joining

    joining.join(ticket.read(4096), ticket.name)
