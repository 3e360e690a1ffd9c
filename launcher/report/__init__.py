"""What a run folder holds for people: report.html, its plots as SVG, and the answer as CSV."""

import logging
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from launcher.jobs.job import FinishedRun

log = logging.getLogger("billboard")


def write_report(run: FinishedRun, in_full: bool = True) -> None:
    """Write a run's tables and its page. Unless it is `in_full`, huge tables are left out."""
    from launcher.report.csv_tables import write_tables
    from launcher.report.page import write_page

    tables = write_tables(run, in_full)
    if len(run.result.flows.rate) and "paths.csv" not in tables:
        log.warning("the tables of paths would be huge, so `billboard report` writes them")
    write_page(run, tables)


def try_report(run: FinishedRun) -> None:
    """Write the report at the end of a run, whose result stands even if that fails."""
    with outliving_its_failure(run.folder.path):
        write_report(run, in_full=False)


@contextmanager
def outliving_its_failure(folder: Path) -> Iterator[None]:
    """Turn any failure to make a folder's report into a warning."""
    try:
        yield
    except Exception as error:
        again = f"billboard report {shlex.quote(str(folder))}"
        log.warning("no report (%s: %s); `%s` tries again", type(error).__name__, error, again)
        log.info("the report failed here:", exc_info=True)


def load_ahead() -> None:
    """Load what a report will need, for a launcher that has time to spare."""
    from launcher.report import page, rendering  # noqa: F401

    rendering.compile_templates()
