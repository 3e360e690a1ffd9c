"""Running a sweep's cells, one at a time so that none disturbs another's timing."""

import shutil
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from launcher.display.formatting import duration, percent
from launcher.display.terminal import tell
from launcher.engines.progress import Progress, log
from launcher.jobs.config import resolve, unused_keys
from launcher.jobs.folder import locking
from launcher.model.errors import BillboardError, InputError, RunError
from launcher.model.notices import Notice, NoticeKind
from launcher.runs.run import start
from launcher.studies.sweep.comparison import write_comparison
from launcher.studies.sweep.grid import Cell, Varied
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


def sweep(config: Path, varied: Varied, cells: list[Cell], out: Path) -> list[Finished]:
    """Run the cells that have no outcome yet. The comparison is written however it ends."""
    _check(cells)
    with _claimed(out):
        found = {cell.name: CellOutcome.stored_in(out / "cells" / cell.name) for cell in cells}
        if kept := len(list(filter(None, found.values()))):
            tell(f"{kept:,} of {len(cells):,} runs are already done")
        try:
            for number, cell in enumerate(cells, 1):
                if found[cell.name] is None:
                    found[cell.name] = outcome = _run(cell, out / "cells" / cell.name)
                    tell(f"[{number}/{len(cells)}] {cell.title}: {_in_words(outcome)}")
        finally:
            finished = [Finished(cell, end) for cell in cells if (end := found[cell.name])]
            write_comparison(out, config, varied, finished, len(cells))
    return finished


def _check(cells: list[Cell]) -> None:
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
        tell(f"notice: {notice}")


@contextmanager
def _claimed(out: Path) -> Iterator[None]:
    """Hold the folder for this sweep alone, and let SIGTERM end the sweep as Ctrl-C does."""
    try:
        if out.exists() and not (out / "cells").is_dir() and any(out.iterdir()):
            raise InputError("it exists and holds no sweep; nothing is overwritten", out)
        (out / "cells").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make a sweep folder here: {error.strerror}", out) from None
    on_terminate = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with locking(out / "cells", InputError("this sweep is still going on", out)):
            yield
    except OSError as error:
        raise RunError(f"{out}: {error.strerror}; the same command goes on from here") from None
    finally:
        signal.signal(signal.SIGTERM, on_terminate)


def _run(cell: Cell, path: Path) -> CellOutcome:
    """Run one cell.

    A cell that failed or was cut short starts afresh, as a resumed one's times would mislead.
    """
    shutil.rmtree(path, ignore_errors=True)
    progress = CellProgress()
    try:
        if "live" in cell.source.table:
            run, emulation = emulate_live(cell.source, path, progress)
            live = emulation.figures()
        else:
            run, live = start(cell.source, path, progress), {}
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
