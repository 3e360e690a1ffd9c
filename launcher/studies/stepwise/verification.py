"""Checking every answer of a study again, and that its files say what the checks find."""

from collections.abc import Iterator
from math import isclose
from typing import Any

import numpy as np

from launcher.engines.supervisor import Incidents
from launcher.jobs.config import Source, resolve
from launcher.model.errors import Rejected
from launcher.model.study import Step, Study
from launcher.problems.common.checks import require
from launcher.report.csv_tables import csv_lines
from launcher.runs.run import explained
from launcher.runs.table_check import require_table
from launcher.runs.verification import check_faults
from launcher.studies.stepwise import outcome
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.measuring import answers_in_journal, measure, settled
from launcher.studies.stepwise.store import StepRecord

TOLERANCE = 1e-9


def verified(kind: Kind) -> Study:
    """Rebuild every answer of a study, and return its outcome in today's words.

    Raises Rejected unless every step passes its check, and each file says what that found.
    """
    store = kind.store
    stated = store.require_summary()
    is_old = store.is_of_release_0_2()
    _require_a_step(kind)
    records = checked_records(kind) if is_old else store.records()
    known = outcome.of(kind, records, ending_of(kind, stated))
    expected = _as_of_release_0_2(kind, known, stated) if is_old else known
    for field, value in expected:
        same = getattr(stated, field) == value
        require(same, f"{store.summary.name} does not have the {field} that the steps show")
    for name, listing in outcome.listings_of(kind, expected).items():
        require_table(store.folder.path / f"{name}.csv", csv_lines(listing))
    if not is_old:  # the slow part comes last
        for _ in checked_records(kind):
            pass
    return known


def ending_of(kind: Kind, stated: Study) -> outcome.Ending:
    """Return what only study.json knows, once that is checked as far as it can be."""
    folder = kind.store.folder
    config = resolve(Source.stored(folder.config))[0]
    check_faults(stated.faults, config, Incidents(folder.incidents).all)
    return outcome.Ending(stated.reason, stated.faults, stated.seconds)


def checked_records(kind: Kind) -> Iterator[StepRecord]:
    """Yield each recorded step, once its answer is rebuilt from the journal and agrees with it.

    A record of release 0.2 comes with all that has been added since.
    """
    job, store, earlier = kind.job, kind.store, None
    _require_a_step(kind)
    answers, scenes = answers_in_journal(job, store.folder.journal()), kind.scenes()
    with explained(store.folder):
        for stated in store.records():
            if (scene := next(scenes, None)) is None:
                raise Rejected("more steps are recorded than the study has")
            if (found := next(answers, None)) is None or found.best.epoch != scene.step:
                raise Rejected(f"the journal has no answer for {scene.label}")
            record, in_use = measure(job, scene, settled(job, scene), found, earlier)
            if stated.load_today is None:
                stated = _completed(stated, record)
            _require_alike(stated, record)
            earlier = in_use if kind.basis(scene.step + 1) == scene.step else earlier
            yield stated


def _require_a_step(kind: Kind) -> None:
    require(next(kind.store.records(), None), "no step of this study is recorded")


def _require_alike(stated: StepRecord, found: StepRecord) -> None:
    label = found.step.label
    for (field, value), (_, known) in zip(stated.step, found.step, strict=True):
        require(_is_near(value, known), f"for {label}, {field} is {known}, and not {value}")
    for value, known in zip(stated.loads, found.loads, strict=True):
        same = value.shape == known.shape and np.allclose(value, known, TOLERANCE, 0)
        require(same, f"the loads that are recorded for {label} are not those of its answer")


def _is_near(value: Any, known: Any) -> bool:
    if isinstance(value, dict) and isinstance(known, dict) and value.keys() == known.keys():
        return all(_is_near(value[name], known[name]) for name in known)
    if isinstance(value, float) and isinstance(known, float):
        return isclose(value, known, rel_tol=TOLERANCE, abs_tol=TOLERANCE)
    return bool(value == known)


def _completed(stated: StepRecord, found: StepRecord) -> StepRecord:
    """Fill in what a record of release 0.2 lacks.

    That release counted the demand of dead agents as lost, and left both out of today's routing.
    """
    fields, step = stated.step.model_dump(exclude_unset=True), found.step
    if left_out := step.lost_demand + step.dead_demand:
        lost = fields.pop("lost_demand")
        require(_is_near(lost, left_out), f"for {step.label}, {left_out} is lost, and not {lost}")
        del fields["ecmp"], fields["shortest_paths"]
    return stated._replace(step=step.model_copy(update=fields), load_today=found.load_today)


def _as_of_release_0_2(kind: Kind, known: Study, stated: Study) -> Study:
    """Return a checked outcome as release 0.2 stored it, in that release's own words and order."""
    recorded: list[Step] = [record.step for record in kind.store.records()]
    place = {step.step: at for at, step in enumerate(stated.steps)} if kind.rewinds else {}
    steps = sorted(recorded[kind.rewinds :], key=lambda step: place.get(step.step, 0))
    intact = recorded[0] if kind.rewinds else None
    fields = {"format": 1, "verdict": stated.verdict, "steps": steps, "intact": intact}
    return known.model_copy(update=fields)
