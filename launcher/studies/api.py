"""The commands `series`, `failures` and `stress`, as Python functions."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from launcher.engines.progress import Progress
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.errors import InputError
from launcher.model.stress import Stress
from launcher.model.study import Study
from launcher.runs.api import StrPath, source_of
from launcher.runs.run import require_resumable
from launcher.studies.failures.listing import What
from launcher.studies.failures.study import Failures
from launcher.studies.series.study import Series
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.stepper import OnStep, finish
from launcher.studies.stepwise.store import Store
from launcher.studies.stepwise.verification import verified

KINDS = {kind.name: kind for kind in (Series, Failures)}


def series(
    config: StrPath | Mapping[str, Any] | None = None,
    *,
    rounds: int | None = None,
    seconds: float | None = None,
    out: StrPath | None = None,
    quiet: bool = False,
    on_step: OnStep | None = None,
    **options: Any,
) -> Study:
    """Do what `billboard series` does, and return the outcome with a `Step` for each matrix.

    The `options` are those of `run`. Here `demands` may also be a 3-D array, a frame with a time
    column, a list of matrices, or a dict from labels to matrices. `rounds` or `seconds` gives each
    matrix a fixed budget. `on_step` is called with each `Step`, and may raise StopIteration.
    """
    source, given = source_of(config, **options)
    prepare = partial(Series.prepare, source, Path(out) if out else None, given, rounds, seconds)
    return _carry_out(prepare, quiet, on_step)


def stress(
    config: StrPath | Mapping[str, Any] | None = None,
    *,
    runs: int = 200,
    kinds: str | Iterable[str] | None = None,
    out: StrPath | None = None,
    quiet: bool = False,
    **options: Any,
) -> Stress:
    """Do what `billboard stress` does, and return the outcome, whose `failure` may be None.

    The `options` are those of `run`.
    """
    from launcher.studies.stress.search import Search

    progress = Progress(quiet)
    with progress.attending():
        search = Search(*source_of(config, **options), kinds, progress)
        return search.run(runs, Path(out) if out else None)


def failures(
    config: StrPath | Mapping[str, Any] | None = None,
    *,
    fail: What = "links",
    every_matrix: bool = False,
    rank: str = "agents",
    out: StrPath | None = None,
    quiet: bool = False,
    on_step: OnStep | None = None,
    **options: Any,
) -> Study:
    """Do what `billboard failures` does, and return the outcome with the worst failure first.

    The `options` are those of `run`. `fail` is "links", "nodes", a table of groups, or a dict from
    each group's name to a list of routers and of links, which are pairs of routers. If the
    demands are a series, `every_matrix` tries each failure under each of its matrices. `rank` is
    the routing that decides which is worst: "agents", or "today" for shortest paths with ECMP.
    """
    source, given = source_of(config, **options)
    folder = Path(out) if out else None
    prepare = partial(Failures.prepare, source, folder, given, fail, every_matrix, rank)
    return _carry_out(prepare, quiet, on_step)


def resume_study(
    folder: StrPath,
    *,
    set: Mapping[str, Any] | None = None,
    quiet: bool = False,
    on_step: OnStep | None = None,
) -> Study:
    """Continue a series or a study of failures that was interrupted or killed."""
    return _carry_out(partial(reopen, Path(folder), set or {}), quiet, on_step)


def verify_study(folder: StrPath) -> Study:
    """Check every answer and every file of a study. Raises Rejected if one does not hold."""
    return verified(reopen(Path(folder)))


def reopen(path: Path, overrides: Mapping[str, Any] | None = None) -> Kind:
    """Go back to a study's folder: to resume it with some overrides, or with None to read it."""
    require_resumable(overrides or {})
    folder = RunFolder.open(path)
    if not folder.is_of_study:
        raise InputError("this is one run, and not a series or a study of failures", path)
    store = Store(folder)
    if store.agenda.kind not in KINDS:
        raise InputError(f"no kind of study is named {store.agenda.kind!r}", folder.changes)
    job = Job.to_read(folder) if overrides is None else Job.reopen(folder, overrides)
    return KINDS[store.agenda.kind](job, store)


def _carry_out(prepare: Callable[[], Kind], quiet: bool, on_step: OnStep | None) -> Study:
    progress = Progress(quiet)
    with progress.attending():
        study = finish(prepare(), progress, on_step)
        if progress.interrupted:
            raise KeyboardInterrupt
    return study
