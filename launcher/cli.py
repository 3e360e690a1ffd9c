"""The `billboard` command."""

import atexit
import gc
import io
import os
import sys

import click

from billboard import __version__
from launcher.commands.emulate import emulate
from launcher.commands.inject import inject
from launcher.commands.inspect import inspect
from launcher.commands.join import join
from launcher.commands.run import INTERRUPTED, run
from launcher.commands.size import size
from launcher.commands.stored import replay, report, resume, verify
from launcher.commands.stress import stress
from launcher.commands.studies import failures, series
from launcher.commands.sweep import sweep
from launcher.commands.watch import watch
from launcher.display.terminal import fill_closed_streams, tell
from launcher.model.errors import BillboardError


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="billboard")
def billboard() -> None:
    """Run distributed network optimisation as real processes, with a proof of every answer.

    \b
    Examples:
      billboard inspect links.csv --demands demands.csv
      billboard run --network links.csv --demands demands.csv --out runs/first
      billboard verify runs/first
    """


for command in (
    run,
    series,
    failures,
    watch,
    inject,
    verify,
    resume,
    replay,
    report,
    emulate,
    sweep,
    stress,
    join,
    inspect,
    size,
):
    billboard.add_command(command)


def main() -> None:
    """Run the command, and turn every expected failure into a message and an exit status."""
    fill_closed_streams()
    # A command makes many lasting objects and few cycles, so collections mostly find nothing.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(billboard.main(prog_name="billboard", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        tell("interrupted")
        sys.exit(INTERRUPTED)
    except BillboardError as error:
        tell(f"error: {error}")
        sys.exit(error.exit_status)
    except OSError as error:
        tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(1)
