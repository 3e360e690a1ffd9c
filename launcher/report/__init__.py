"""What a run folder holds for people: report.html, its plots as SVG, and the answer as CSV."""

import logging
import shlex

from launcher.folder import RunFolder
from launcher.instance import Instance
from launcher.problem import Problem
from launcher.result import Result
from launcher.settings import Config

log = logging.getLogger("billboard")


def write_report(
    folder: RunFolder,
    config: Config,
    problem: Problem,
    instance: Instance,
    result: Result,
    in_full: bool = True,
) -> None:
    from launcher.report.page import write_page
    from launcher.report.tables import write_tables

    tables = write_tables(folder.path, instance.network, result, in_full)
    if len(result.flows.rate) and "paths.csv" not in tables:
        log.warning("paths.csv would be huge, so it is left for `billboard report` to write")
    write_page(folder, config, problem, instance, result, tables)


def try_report(
    folder: RunFolder, config: Config, problem: Problem, instance: Instance, result: Result
) -> None:
    """For the end of a run, whose result stands even if its report cannot be made."""
    try:
        write_report(folder, config, problem, instance, result, in_full=False)
    except Exception as error:
        again = f"billboard report {shlex.quote(str(folder.path))}"
        log.warning("no report (%s: %s); `%s` tries again", type(error).__name__, error, again)
        log.info("the report failed here:", exc_info=True)
