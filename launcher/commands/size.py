"""`billboard size`."""

import json
from math import ceil
from pathlib import Path
from typing import Any

import click

from launcher.commands.run import json_option, run_options, source_of
from launcher.display.formatting import counted, table
from launcher.display.terminal import say

HEADING = ["Machine", "Agent processes", "Relays", "Memory, MiB", "Threads", "Descriptors"]


@click.command()
@run_options
@json_option
def size(
    config: Path | None, assignments: tuple[str, ...], out: Path | None, as_json: bool, **named: Any
) -> int:
    """Say what a run would need on each machine, without starting it.

    It takes the options of `run`, writes nothing, and contacts no host.

    \b
    Examples:
      billboard size configs/abilene.toml --set cluster.nodes=4
      billboard size --network Cogentco.graph --processes 4000 --json
    """
    from launcher.jobs.job import Job
    from launcher.jobs.sizing import MIB, board_needs, needs_by_host

    job = Job.read(source_of(config, assignments, **named))
    board, hosts = board_needs(job), needs_by_host(job)
    if as_json:
        by_host = {name: needs._asdict() for name, needs in hosts.items()}
        click.echo(json.dumps({"launcher": board._asdict(), "hosts": by_host}, indent=2))
        return 0
    machines = {"launcher": board} | {f"host {name}": needs for name, needs in hosts.items()}
    rows = [
        [name, *(f"{figure:,}" for figure in needs._replace(memory=ceil(needs.memory / MIB)))]
        for name, needs in machines.items()
    ]
    opening = f"{counted(job.agents, 'agent')} in {counted(job.plan.processes, 'process')}"
    if job.plan.relays:
        opening += f", with a relay for every {job.plan.group_size:,}"
    note = "Memory is an estimate. Descriptors are those of the process that needs the most."
    say("\n".join([opening, *table(HEADING, rows), note]))
    return 0
