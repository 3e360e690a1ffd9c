"""`billboard report`."""

from pathlib import Path

import click

from launcher.errors import RunError
from launcher.terminal import say


@click.command()
@click.argument("run_dir", type=click.Path(path_type=Path))
def report(run_dir: Path) -> None:
    """Check a run's result, and write its report.html, plots and CSV tables again.

    Every run ends by doing this. The page is one file that works offline.

    \b
    Example:
      billboard report runs/first
    """
    from launcher.folder import RunFolder
    from launcher.report import write_report
    from launcher.verification import check, open_run

    folder = RunFolder.open(run_dir)
    with folder.locked():
        config, problem, instance, result = open_run(folder)
        check(instance, config, problem, result)
        try:
            write_report(folder, config, problem, instance, result)
        except OSError as error:
            raise RunError(f"{folder.path}: cannot write the report: {error.strerror}") from None
    say(str(folder.report))
