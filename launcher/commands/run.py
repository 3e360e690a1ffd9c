"""`billboard run`, and the options and the ending that other commands share with it."""

import sys
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from launcher.commands.watch import watch_option, watching
from launcher.display.terminal import say, tell, unless_gone
from launcher.engines.prestart import prestarted

if TYPE_CHECKING:
    from launcher.engines.progress import Progress
    from launcher.jobs.config import Source
    from launcher.stored import Printout

STOPPED_SHORT, INTERRUPTED = 3, 130

set_option = click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Set a dotted config key."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")
_RUN_OPTIONS = [
    click.argument(
        "config", required=False, type=click.Path(path_type=Path), metavar="[CONFIG.toml]"
    ),
    click.option(
        "--problem",
        metavar="P",
        help="concurrent-flow (the default), benefit-flow, flow-control, positive-lp,"
        " link-measurement, probe-assignment, reserved-delivery, push-sum,"
        " distance-vector, leader-election, or FILE.py:Class.",
    ),
    click.option("--network", metavar="SOURCE", help="A file, topohub:GROUP/NAME or a generator."),
    click.option("--demands", metavar="SOURCE", help="A file, or a generator such as gravity."),
    click.option("--default-capacity", type=float, metavar="C", help="For links that state none."),
    click.option("--method", metavar="fast|paper", help="Ours (the default), or the paper's own."),
    click.option("--gap", type=float, metavar="G", help="fast: stop at this proven gap (0.01)."),
    click.option("--epsilon", type=float, metavar="E", help="paper: its accuracy parameter (0.1)."),
    click.option(
        "--deployable",
        is_flag=True,
        default=None,
        help="Go on to the least delay, and one path for most demands.",
    ),
    click.option(
        "--processes", metavar="auto|each|N", help="auto: one for each agent, up to 1,000."
    ),
    click.option("--engine", metavar="processes|sim", help="sim: one process, on a virtual clock."),
    click.option("--seed", type=int, metavar="N", help="For generators and faults (0)."),
    set_option,
    click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="A new run folder."),
]


def run_options(command: Callable[..., int]) -> Callable[..., int]:
    """Add the options that `run` shares with `series` and `failures`."""
    for option in reversed(_RUN_OPTIONS):
        command = option(command)
    return command


@click.command()
@run_options
@click.option("--exact", is_flag=True, help="Add HiGHS's optimum and time, as a reference.")
@watch_option
@click.option("--stay", is_flag=True, help="Rest once the target is met, and wait for `inject`.")
@json_option
def run(
    config: Path | None,
    assignments: tuple[str, ...],
    out: Path | None,
    exact: bool,
    watch: bool,
    stay: bool,
    as_json: bool,
    **named: Any,
) -> int:
    """Run a problem on a network, and prove how good the answer is.

    Options override the config file. Exit status: 0 done, 1 failed, 2 bad input, 3 stopped short
    of the target with the best answer saved, 130 interrupted.

    \b
    Examples:
      billboard run configs/abilene.toml
      billboard run --network links.csv --demands demands.csv --gap 0.001
      billboard run --network topohub:sndlib/polska --default-capacity 2000 --method paper
      billboard run configs/lossy-wan.toml --set faults.0.probability=0.3
      billboard run configs/abilene.toml --watch --stay --set clock.pace_ms=200
    """
    with prestarted(named["engine"] != "sim"):
        from launcher.runs.run import start
        from launcher.stored import run_printout

        source = source_of(config, assignments, **named)

        def work(progress: "Progress") -> "Printout":
            companion = watching if watch else nullcontext
            return run_printout(start(source, out, progress, exact, None, stay, companion))

        return carry_out(work, as_json)


def source_of(config: Path | None, assignments: tuple[str, ...], **named: Any) -> "Source":
    """Make the config that a command's file, flags and `--set` describe."""
    from launcher.jobs.config import Source, overrides_of, parse_assignment

    return Source(config, overrides_of(named, dict(map(parse_assignment, assignments))))


def carry_out(work: Callable[["Progress"], "Printout"], as_json: bool) -> int:
    """Do a command's work under the user's eyes, print how it ended, and return the exit status."""
    from launcher.engines.progress import Progress

    progress = Progress()
    with progress.attending():
        show(printout := work(progress), as_json)
    if progress.interrupted:
        return INTERRUPTED
    return 0 if printout.status == "converged" else STOPPED_SHORT


def show(printout: "Printout", as_json: bool) -> None:
    """Print what a command has to say, on standard output."""
    if as_json:
        for warning in printout.warnings:
            tell(f"warning: {warning}")
        with unless_gone(sys.stdout):
            sys.stdout.buffer.writelines(printout.json())
            sys.stdout.flush()
    else:
        say("\n".join(printout.lines()))
