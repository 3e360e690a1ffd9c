"""A study's outcome from its recorded steps, and the files that hold it."""

from collections.abc import Iterable
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from launcher.model.study import Peak, Step, Study
from launcher.model.utilisation import link_utilisation
from launcher.problems.presentation import Cell, Listing, numbered
from launcher.report.csv_tables import csv_lines, line_of, write_csv
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.store import StepRecord
from launcher.studies.stepwise.verdict import conclude


class Ending(NamedTuple):
    """What the steps do not tell of how a study went."""

    reason: str  # why it ended before its last step
    faults: dict[str, int]
    seconds: float


def of(kind: Kind, records: Iterable[StepRecord], ending: Ending) -> Study:
    """Sum up some recorded steps, with a verdict. The status follows from the steps alone."""
    agenda, (steps, peaks) = kind.store.agenda, _steps_and_peaks(kind, records)
    if len(steps) < agenda.steps:
        reason = ending.reason or "some steps are not recorded"
    elif agenda.rounds or agenda.seconds or all(step.converged for step in steps):
        reason = ""
    else:
        reason = f"{sum(not step.converged for step in steps):,} {kind.plural} reached max_rounds"
    fields: dict[str, Any] = {"kind": kind.name, "status": "stopped" if reason else "converged"}
    study = Study(
        **fields,
        problem=kind.job.config.problem.rpartition(":")[2],  # the folder renames a plug-in's file
        reason=reason,
        planned=agenda.steps - kind.rewinds,
        intact=steps[0] if kind.rewinds else None,
        steps=kind.in_order(steps[kind.rewinds :]),
        peaks=peaks,
        seconds=ending.seconds,
        faults=ending.faults,
        folder=kind.store.folder.path,
    )
    return study.model_copy(update={"verdict": conclude(kind, study).lines()})


def _steps_and_peaks(kind: Kind, records: Iterable[StepRecord]) -> tuple[list[Step], list[Peak]]:
    network = kind.job.instance.network
    steps: list[Step] = []
    highest, at, has_loads = np.zeros(len(network)), np.zeros(len(network), int), False
    for record in records:
        if len(record.load):
            at[record.load > highest] = len(steps)
            highest, has_loads = np.maximum(highest, record.load), True
        steps.append(record.step)
    if not has_loads:
        return steps, []
    return steps, [
        Peak(
            source=network.nodes[network.tail[arc]],
            target=network.nodes[network.head[arc]],
            capacity=network.capacity[arc] if isfinite(network.capacity[arc]) else None,
            load=highest[arc],
            label=kind.name_of(steps[at[arc]]),
        )
        for arc in range(len(network))
    ]


def listings_of(kind: Kind, study: Study) -> dict[str, Listing]:
    """Return a study's tables by name: that of its steps, and each arc's highest load."""
    listings = {kind.name: _of_steps(kind, [*filter(None, [study.intact]), *study.steps])}
    heading = ["link", "source", "target", "capacity", "peak_load", "peak_utilisation", kind.noun]
    rows: list[list[Cell]] = [
        [p.source, p.target, p.capacity, p.load, link_utilisation(p.load, p.capacity), p.label]
        for p in study.peaks
    ]
    return listings | {"links": numbered(heading, rows)} if rows else listings


def _of_steps(kind: Kind, steps: list[Step]) -> Listing:
    own = list(dict.fromkeys(name for step in steps for name in step.figures))
    rows = (_row(kind, step, own) for step in steps if step.step or not kind.rewinds)
    return [*kind.columns, *own], rows


def _row(kind: Kind, step: Step, own: Iterable[str]) -> list[Cell]:
    return [*(getattr(step, field) for field in kind.columns.values()), *map(step.figures.get, own)]


class GrowingTable:
    """The table of the steps while a study goes on. It is put in its final order at the end."""

    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._write_afresh()

    def add(self, step: Step) -> None:
        """Add a step that has just been recorded."""
        if not step.figures.keys() <= set(self._own):
            self._write_afresh()
        elif step.step or not self._kind.rewinds:
            with self._kind.table.open("ab") as file:
                file.write(line_of(_row(self._kind, step, self._own)))

    def _write_afresh(self) -> None:
        listing = _of_steps(self._kind, [record.step for record in self._kind.store.records()])
        self._own = listing[0][len(self._kind.columns) :]
        write_csv(self._kind.table, csv_lines(listing))


def write_tables(kind: Kind, study: Study) -> None:
    """Write a study's CSV files and study.json."""
    for name, listing in listings_of(kind, study).items():
        write_csv(kind.store.folder.path / f"{name}.csv", csv_lines(listing))
    kind.store.write_summary(study)
