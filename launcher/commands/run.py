"""`billboard run` and `billboard resume`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from launcher.display.terminal import say, unless_gone
from launcher.engines.prestart import prestarted

if TYPE_CHECKING:
    from launcher.jobs.job import FinishedRun
    from launcher.studies.stepwise.kind import Kind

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
        " link-measurement, probe-assignment, reserved-delivery, or FILE.py:Class.",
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
    """The options that `run` shares with `series` and `failures`."""
    for option in reversed(_RUN_OPTIONS):
        command = option(command)
    return command


@click.command()
@run_options
@click.option("--exact", is_flag=True, help="Add HiGHS's optimum and time, as a reference.")
@json_option
def run(
    config: Path | None,
    assignments: tuple[str, ...],
    out: Path | None,
    exact: bool,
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
    """
    with prestarted(named["engine"] != "sim"):
        from launcher.engines.progress import Progress
        from launcher.jobs.config import Source, overrides_of, parse_assignment
        from launcher.runs.run import start

        progress = Progress()
        source = Source(config, overrides_of(named, dict(map(parse_assignment, assignments))))
        with progress.attending():
            return _show(start(source, out, progress, exact), progress.interrupted, as_json)


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
@set_option
@json_option
def resume(run_dir: Path, assignments: tuple[str, ...], as_json: bool) -> int:
    """Continue an interrupted or crashed run, series or study of failures.

    \b
    Examples:
      billboard resume runs/first
      billboard resume runs/first --set options.max_rounds=5000
    """
    from launcher.engines.progress import Progress
    from launcher.jobs.config import parse_assignment
    from launcher.jobs.folder import RunFolder
    from launcher.runs.run import carry_on

    progress, overrides = Progress(), dict(map(parse_assignment, assignments))
    if RunFolder(run_dir).is_of_study:
        from launcher.studies.opening import to_resume

        return carry_out_study(lambda: to_resume(run_dir, overrides), as_json)
    with progress.attending():
        run = carry_on(run_dir, overrides, progress)
        return _show(run, progress.interrupted, as_json)


def carry_out_study(prepare: Callable[[], "Kind"], as_json: bool) -> int:
    from launcher.engines.progress import Progress
    from launcher.studies.stepwise.outcome import summarise
    from launcher.studies.stepwise.run import finish

    progress = Progress()
    with progress.attending():
        study = finish(kind := prepare(), progress)
        say(study.model_dump_json(indent=1) if as_json else "\n".join(summarise(kind, study)))
    return _exit_status(study.status, progress.interrupted)


def _exit_status(status: str, interrupted: bool) -> int:
    return INTERRUPTED if interrupted else 0 if status == "converged" else STOPPED_SHORT


def _show(run: "FinishedRun", interrupted: bool, as_json: bool) -> int:
    from launcher.model.result_json import json_chunks
    from launcher.report.summary import summarise

    if as_json:
        with unless_gone(sys.stdout):
            sys.stdout.buffer.writelines(json_chunks(run.result, run.is_compact))
            sys.stdout.flush()
    else:
        say("\n".join(summarise(run)))
    return _exit_status(run.result.status, interrupted)
