"""Going back to a study's folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.errors import InputError
from launcher.runs.run import require_resumable
from launcher.studies.failures.study import Failures
from launcher.studies.series.study import Series
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.store import Store

KINDS = {kind.name: kind for kind in (Series, Failures)}


def to_resume(path: Path, overrides: Mapping[str, Any]) -> Kind:
    require_resumable(overrides)
    return _reopen(path, overrides)


def to_read(path: Path) -> Kind:
    """The machines and the faults of the run do not matter any more."""
    return _reopen(path, {"faults": [], "cluster": {}})


def _reopen(path: Path, overrides: Mapping[str, Any]) -> Kind:
    folder = RunFolder.open(path)
    if not folder.is_of_study:
        raise InputError("this is one run, and not a series or a study of failures", path)
    store = Store(folder)
    if store.agenda.kind not in KINDS:
        raise InputError("this kind of study needs a later release", path)
    return KINDS[store.agenda.kind](Job.reopen(folder, overrides), store)
