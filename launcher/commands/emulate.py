"""`billboard emulate`: a run's answer, or the running agents, tried with real packets."""

import json
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from launcher.commands.run import STOPPED_SHORT, json_option, set_option
from launcher.commands.watch import watch_option, watching
from launcher.display.terminal import say, tell

if TYPE_CHECKING:
    from launcher.model.emulation import Emulation

SECONDS = 8


@click.command()
@click.argument("source", type=click.Path(path_type=Path), metavar="RUN_DIR|CONFIG.toml")
@click.option("--live", is_flag=True, help="Run a config, while its agents steer the packets.")
@click.option(
    "--seconds",
    type=click.IntRange(1, 600),
    help=f"How long to send on each routing ({SECONDS}). Longer is more exact.",
)
@click.option("--no-delays", is_flag=True, help="Let packets cross links in no time.")
@click.option(
    "--slow",
    type=(str, str, click.FloatRange(0, min_open=True)),
    multiple=True,
    metavar="A B FACTOR",
    help="Multiply the delay of the link between A and B, and see if the measurements show it.",
)
@set_option
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="A new run folder.")
@watch_option
@json_option
def emulate(
    source: Path,
    live: bool,
    seconds: int | None,
    no_delays: bool,
    slow: tuple[tuple[str, str, float], ...],
    assignments: tuple[str, ...],
    out: Path | None,
    watch: bool,
    as_json: bool,
) -> int:
    """Send real packets: a finished run's traffic or probes, or traffic that live agents steer.

    It takes up to 250 routers, 2,500 arcs and 20,000 paths. It needs iproute2, and root or user
    namespaces. All traffic stays in namespaces of its own. --set, --out and --watch go with
    --live.

    \b
    Examples:
      billboard emulate runs/first
      billboard emulate runs/probes --slow Berlin Leipzig 3
      billboard emulate configs/live.toml --live --out runs/live
    """
    if live and (slow or source.is_dir()):
        raise click.UsageError("--live takes a config; a run folder and --slow go without it")
    if not live and (assignments or out or (source.suffix == ".toml" and source.is_file())):
        raise click.UsageError("a config, --set and --out need --live")
    if watch and not live:
        raise click.UsageError("--watch needs --live")
    if live:
        return _live(source, seconds, no_delays, assignments, out, watch, as_json)
    from launcher.testbed import emulate

    emulation, file = emulate.emulate(source, seconds or SECONDS, tell, not no_delays, slow)
    _show(emulation, as_json, [f"Files: {file.with_name('report.html')}, {file.name}"])
    return 0


def _live(
    config: Path,
    seconds: int | None,
    no_delays: bool,
    assignments: tuple[str, ...],
    out: Path | None,
    watch: bool,
    as_json: bool,
) -> int:
    from launcher.engines.progress import Progress
    from launcher.jobs.config import Source, overrides_of, parse_assignment
    from launcher.model.emulation import LIVE_FILE, LIVE_TABLE
    from launcher.report.summary import conclude
    from launcher.testbed.live.emulate import emulate_live

    settings = overrides_of({}, dict(map(parse_assignment, assignments)))
    settings |= {"live.seconds": seconds} if seconds else {}
    settings |= {"live.delays": False} if no_delays else {}
    companion = watching if watch else nullcontext
    run, emulation = emulate_live(Source(config, settings), out, Progress(), companion)
    files = f"Files: {run.folder.report}, {LIVE_TABLE}, {LIVE_FILE}"
    verdict = conclude(run)._replace(remarks=[])
    _show(emulation, as_json, [*verdict.lines(), files])
    return 0 if run.result.status == "converged" else STOPPED_SHORT


def _show(emulation: "Emulation", as_json: bool, last_lines: list[str]) -> None:
    from launcher.report.as_text import lines_of
    from launcher.report.document import Conclusion, Document
    from launcher.report.emulation import section_of

    if as_json:
        click.echo(json.dumps(emulation.model_dump()))
    else:
        document = Document([], Conclusion(), [], [section_of(emulation)], last_lines)
        say("\n".join(lines_of(document, most_rows=None)))
