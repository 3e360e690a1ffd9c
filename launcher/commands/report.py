"""`billboard report`."""

from pathlib import Path

import click

from launcher.display.terminal import say
from launcher.model.errors import RunError


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
def report(run_dir: Path) -> None:
    """Check a run's result, and write its report.html, plots and CSV tables again.

    Every run ends by doing this. The page is one file that works offline.

    \b
    Example:
      billboard report runs/first
    """
    from launcher.jobs.folder import RunFolder
    from launcher.report import write_report
    from launcher.runs.verification import verified

    folder = RunFolder.open(run_dir)
    with folder.locked():
        try:
            if folder.is_of_study:
                _of_study(run_dir)
            else:
                write_report(verified(run_dir))
        except OSError as error:
            raise RunError(f"{folder.path}: cannot write the report: {error.strerror}") from None
    say(str(folder.report))


def _of_study(run_dir: Path) -> None:
    from launcher.studies.opening import to_read
    from launcher.studies.stepwise.outcome import write_again

    write_again(to_read(run_dir))
