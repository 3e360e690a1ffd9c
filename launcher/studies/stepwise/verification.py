"""Checking every answer of a study again, and that its tables say what the checks find."""

from codecs import BOM_UTF8
from collections.abc import Iterator
from itertools import zip_longest
from math import isclose
from pathlib import Path

import numpy as np

from launcher.model.errors import Rejected
from launcher.model.study import Study
from launcher.problems.common.checks import require
from launcher.runs.run import explained
from launcher.studies.stepwise import outcome
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.measuring import answers_in_journal, measure, settled
from launcher.studies.stepwise.store import StepRecord

TOLERANCE = 1e-9


def verified(kind: Kind) -> Study:
    """Rebuild every answer of a study, and return its outcome.

    Raises Rejected unless every step passes its check, and the tables say what it found.
    """
    job, store, earlier = kind.job, kind.store, None
    study = store.require_summary()
    answers = answers_in_journal(job, store.folder.journal())
    with explained(store.folder):
        for stated, scene in zip(store.records(), kind.scenes(), strict=False):
            if (found := next(answers, None)) is None or found.best.epoch != scene.step:
                raise Rejected(f"the journal has no answer for {scene.label}")
            record, routed = measure(job, scene, settled(job, scene), found, earlier)
            _require_alike(stated, record)
            earlier = routed if kind.basis(scene.step + 1) == scene.step else earlier
    known = outcome.of(kind, study.reason, study.faults, study.seconds)
    for field, value in known:
        # The words of the verdict may differ from one release to the next.
        same = field == "verdict" or getattr(study, field) == value
        require(same, f"{store.summary.name} does not have the {field} that the steps show")
    _require_lines(kind.table, outcome.table_lines(kind, known.steps))
    if known.peaks:
        _require_lines(store.folder.path / outcome.PEAKS, outcome.peak_lines(kind, known))
    return known


def _require_alike(stated: StepRecord, found: StepRecord) -> None:
    label = found.step.label
    for (field, value), (_, known) in zip(stated.step, found.step, strict=True):
        is_near = isinstance(value, float) and isinstance(known, float)
        is_near = is_near and isclose(value, known, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
        require(value == known or is_near, f"for {label}, {field} is {known}, and not {value}")
    for value, known in zip(stated[1:], found[1:], strict=True):
        same = value.shape == known.shape and np.allclose(value, known, TOLERANCE, 0)
        require(same, f"the loads that are recorded for {label} are not those of its answer")


def _require_lines(path: Path, expected: Iterator[bytes]) -> None:
    text = path.read_bytes().removeprefix(BOM_UTF8) if path.exists() else b""
    pairs = zip_longest(text.splitlines(), b"".join(expected).splitlines())
    for number, (stated, known) in enumerate(pairs, 1):
        if stated != known:
            cause = "it differs from the recorded steps; `billboard report` writes it again"
            raise Rejected(f"{path.name}, line {number}: {cause}")
