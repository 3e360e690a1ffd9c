"""Running a sweep's cells, one at a time so that none disturbs another's timing."""

import pickle
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from hashlib import sha256
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from launcher.display.formatting import duration, percent
from launcher.engines.progress import Progress, log
from launcher.formats import Given
from launcher.jobs.config import resolve, unused_keys
from launcher.jobs.folder import locking
from launcher.model.errors import BillboardError, InputError, RunError
from launcher.model.notices import Notice, NoticeKind
from launcher.runs.api import StrPath, source_of, with_names
from launcher.runs.run import start
from launcher.studies.sweep.comparison import Sweep, write_comparison
from launcher.studies.sweep.grid import Cell, Varied, cells_of, varied_of
from launcher.studies.sweep.outcome import CellOutcome, Finished
from launcher.testbed.live.emulate import emulate_live


class CellProgress(Progress):
    """A run's warnings, and the round and gap of a slow one. Its notices are only in its log."""

    brief = True

    def say(self, text: str) -> None:
        log.info("%s", text)

    def warn(self, notice: Notice) -> None:
        if notice.kind is not NoticeKind.NO_EFFECT:  # as in a sweep's baseline
            super().warn(notice)

    def compiling(self, host: str) -> None:
        self.print(f"compiling the agents' inner loops on {host}")


def sweep(
    config: StrPath | Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Iterable[Any]],
    out: StrPath | None = None,
    quiet: bool = False,
    **options: Any,
) -> Sweep:
    """Do what `billboard sweep` does, and return the outcome with a row for each run.

    `vary` has the values of each key. The `options` are those of `run`.
    """
    if not vary:
        raise InputError("a sweep needs a key to vary")
    source, given = source_of(config, **options)
    varied = varied_of((key, _values(key, values)) for key, values in vary.items())
    cells = cells_of(source.table, varied, {})
    if any(part is not None for part in given):  # no file tells whether these have changed
        digest = sha256(pickle.dumps(given)).hexdigest()[:10]
        cells = [cell._replace(name=cell.name + digest) for cell in cells]
    folder = Path(out) if out else default_folder(source.file, varied)
    return run_cells(source.file, varied, cells, folder, given, quiet)


def _values(key: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable) or not (listed := list(values)):
        raise InputError(f"vary[{key!r}] should be a list of values")
    return [fspath(v) if isinstance(v, PathLike) else with_names(v, None) for v in listed]


def default_folder(config: Path | None, varied: Varied) -> Path:
    """Name a sweep's folder after its config and its keys."""
    words = ["sweep", config.stem, *varied] if config else ["sweep", *varied]
    return Path("runs", re.sub(r"[^\w.]+", "-", "-".join(words)))


def run_cells(
    config: Path | None,
    varied: Varied,
    cells: list[Cell],
    out: Path,
    given: Given | None = None,
    quiet: bool = False,
) -> Sweep:
    """Run the cells that have no outcome yet. The comparison is written however it ends."""
    progress = Progress(quiet)
    _check(cells, progress)
    with progress.attending(), _claimed(out):
        found = {cell.name: CellOutcome.stored_in(out / "cells" / cell.name) for cell in cells}
        if kept := len(list(filter(None, found.values()))):
            progress.print(f"{kept:,} of {len(cells):,} runs are already done")
        try:
            for number, cell in enumerate(cells, 1):
                if found[cell.name] is None:
                    found[cell.name] = outcome = _run(cell, out / "cells" / cell.name, given, quiet)
                    progress.print(f"[{number}/{len(cells)}] {cell.title}: {_in_words(outcome)}")
        finally:
            finished = [Finished(cell, end) for cell in cells if (end := found[cell.name])]
            whole = Sweep(out, config.name if config else "Python", varied, finished, len(cells))
            write_comparison(whole)
    return whole


def _check(cells: list[Cell], progress: Progress) -> None:
    """Validate the cells' configs.

    What is wrong with every cell is wrong with the command, and is said once, up front.
    """
    errors, notices = [], []
    for cell in cells:
        try:
            notices.append(set(unused_keys(resolve(cell.source)[0])))
        except InputError as error:
            errors.append(error)
    if not notices:
        raise errors[0]
    for notice in sorted(set.intersection(*notices)):
        progress.print(f"notice: {notice}")


@contextmanager
def _claimed(out: Path) -> Iterator[None]:
    """Hold the folder for this sweep alone."""
    try:
        if out.exists() and not (out / "cells").is_dir() and any(out.iterdir()):
            raise InputError("it exists and holds no sweep; nothing is overwritten", out)
        (out / "cells").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make a sweep folder here: {error.strerror}", out) from None
    try:
        with locking(out / "cells", InputError("this sweep is still going on", out)):
            yield
    except OSError as error:
        raise RunError(f"{out}: {error.strerror}; the same command goes on from here") from None


def _run(cell: Cell, path: Path, given: Given | None, quiet: bool) -> CellOutcome:
    """Run one cell.

    A cell that failed or was cut short starts afresh, as a resumed one's times would mislead.
    """
    shutil.rmtree(path, ignore_errors=True)
    progress = CellProgress(quiet)
    try:
        if "live" in cell.source.table:
            run, emulation = emulate_live(cell.source, path, progress)
            live = emulation.figures()
        else:
            run, live = start(cell.source, path, progress, False, given), {}
    except BillboardError as error:
        return CellOutcome(status="failed", reason=str(error))
    except Exception as error:
        return CellOutcome(status="failed", reason=f"{type(error).__name__}: {error}")
    if progress.interrupted:
        raise KeyboardInterrupt
    outcome = CellOutcome.of(run.result, run.folder).model_copy(update=live)
    outcome.store_in(path)
    return outcome


def _in_words(outcome: CellOutcome) -> str:
    if outcome.seconds is None:
        return f"failed: {outcome.reason}"
    gap = "unknown" if outcome.gap is None else percent(outcome.gap)
    clock = " simulated" if outcome.clock_kind == "simulated" else ""
    spent = f"{outcome.rounds:,} rounds, {duration(outcome.seconds)}{clock}"
    if outcome.traffic_lost is not None:
        spent += f", {percent(outcome.traffic_lost)} of the traffic lost"
    caveats = "".join(f", with {caveat}" for caveat in outcome.caveats())
    return f"{outcome.status}, gap {gap}, {spent}{caveats}"
