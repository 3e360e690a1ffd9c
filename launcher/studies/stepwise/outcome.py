"""A study's outcome from its recorded steps, and the files and lines that show it."""

import logging
import shlex
from collections.abc import Iterator
from math import isfinite
from statistics import median
from typing import Any

import numpy as np

from launcher.display.formatting import duration, percent, table
from launcher.jobs.job import users_code
from launcher.model.study import Peak, Step, Study
from launcher.model.utilisation import link_utilisation
from launcher.report.csv_tables import line_of, numbered, write_csv
from launcher.report.summary import OVER_TUNNELS
from launcher.studies.stepwise.kind import Kind

log = logging.getLogger("billboard")

MOST_PRINTED = 8
PEAKS = "links.csv"


def of(kind: Kind, reason: str, faults: dict[str, int], seconds: float) -> Study:
    """Sum up the recorded steps, with a verdict."""
    network, agenda = kind.job.instance.network, kind.store.agenda
    steps, highest, at = [], np.zeros(len(network)), np.zeros(len(network), int)
    has_loads = False
    for step, load, _ in kind.store.records():
        steps.append(step)
        if len(load):
            at[load > highest], highest, has_loads = step.step, np.maximum(highest, load), True
    peaks = [
        Peak(
            source=network.nodes[network.tail[arc]],
            target=network.nodes[network.head[arc]],
            capacity=network.capacity[arc] if isfinite(network.capacity[arc]) else None,
            load=highest[arc],
            label=steps[at[arc]].label,
        )
        for arc in range(len(network) * has_loads)
    ]
    short = 0 if agenda.rounds or agenda.seconds else sum(not step.converged for step in steps)
    if len(steps) == agenda.steps:
        reason = f"{short:,} {kind.plural} reached max_rounds" if short else ""
    fields: dict[str, Any] = {"kind": kind.name, "status": "stopped" if reason else "converged"}
    study = Study(
        **fields,
        problem=kind.job.config.problem.rpartition(":")[2],  # the folder renames a plug-in's file
        reason=reason,
        planned=agenda.steps - kind.rewinds,
        intact=steps[0] if kind.rewinds else None,
        steps=kind.ranked(steps[kind.rewinds :]),
        peaks=peaks,
        seconds=seconds,
        faults=faults,
        folder=kind.store.folder.path,
    )
    with users_code(kind.job.config):
        verdict = kind.verdict(study) if study.steps else [f"No {kind.noun} has been tried yet."]
    if len(steps) < agenda.steps:
        verdict[0] = f"After {len(study.steps):,} of {study.planned:,}: {verdict[0]}"
    verdict += filter(None, [agenda.remark, *_proof_in_words(kind, steps)])
    return study.model_copy(update={"verdict": verdict})


def _proof_in_words(kind: Kind, steps: list[Step]) -> Iterator[str]:
    gaps = [step.gap for step in steps if step.gap is not None]
    if not all(step.bound_checked for step in steps if step.bound is not None):
        yield "Every answer was verified as feasible. The bounds are only claims of the program."
    elif len(gaps) < len(steps):
        unproven = f"{len(steps) - len(gaps):,} of {len(steps):,} have no proven gap"
        yield f"Every answer was verified as feasible, but {unproven}."
    else:
        yield f"Every answer was verified, and proven within {percent(max(gaps))} of its optimum."
    if kind.job.instance.tunnels is not None:
        yield OVER_TUNNELS
    agenda = kind.store.agenda
    if agenda.rounds or agenda.seconds:
        budget = f"{agenda.rounds:,} rounds" if agenda.rounds else duration(agenda.seconds or 0)
        met = f"{sum(step.converged for step in steps):,} of {len(steps):,} reached the target"
        usual = f"; the median gap was {percent(median(gaps))}" if gaps else ""
        yield f"With {budget} for each {kind.noun}, {met}{usual}."


def table_lines(kind: Kind, steps: list[Step]) -> Iterator[bytes]:
    """Yield the lines of series.csv or failures.csv."""
    yield f"{','.join(kind.columns)}\n".encode()
    yield from (_row(kind, step) for step in steps if step.step or not kind.rewinds)


def _row(kind: Kind, step: Step) -> bytes:
    return line_of([getattr(step, field) for field in kind.columns.values()])


def write_table(kind: Kind, steps: list[Step]) -> None:
    """Write series.csv or failures.csv afresh."""
    write_csv(kind.table, table_lines(kind, steps))


def add_row(kind: Kind, step: Step) -> None:
    """Append a step to the table.

    The table grows as the study goes, and is put in its final order at the end.
    """
    if step.step or not kind.rewinds:
        with kind.table.open("ab") as file:
            file.write(_row(kind, step))


def peak_lines(kind: Kind, study: Study) -> Iterator[bytes]:
    """Yield the lines of links.csv, with each arc's highest load."""
    heading = ["link", "source", "target", "capacity", "peak_load", "peak_utilisation", kind.noun]
    rows = (
        [p.source, p.target, p.capacity, p.load, link_utilisation(p.load, p.capacity), p.label]
        for p in study.peaks
    )
    return numbered(heading, rows)


def write(kind: Kind, study: Study) -> None:
    """Write a study's tables and its report.

    The tables stand even if the report cannot be made.
    """
    from launcher.studies.stepwise.page import write_page

    write_tables(kind, study)
    try:
        write_page(kind, study)
    except Exception as error:
        again = f"billboard report {shlex.quote(str(study.folder))}"
        log.warning("no report (%s: %s); `%s` tries again", type(error).__name__, error, again)
        log.info("the report failed here:", exc_info=True)


def write_again(kind: Kind) -> None:
    """Write the tables and the report from the recorded steps, which were checked as they came."""
    from launcher.studies.stepwise.page import write_page

    stored = kind.store.require_summary()
    study = of(kind, stored.reason, stored.faults, stored.seconds)
    write_tables(kind, study)
    write_page(kind, study)


def write_tables(kind: Kind, study: Study) -> None:
    """Write a study's CSV files and study.json."""
    write_table(kind, study.steps)
    if study.peaks:
        write_csv(kind.store.folder.path / PEAKS, peak_lines(kind, study))
    kind.store.write_summary(study)


def summarise(kind: Kind, study: Study) -> list[str]:
    """Return the lines that end a study in the terminal."""
    lines = [*study.verdict, ""]
    if study.steps:
        shown = kind.overview(study, MOST_PRINTED)
        lines += [*table(shown.heading, shown.rows), ""]
    if study.status == "stopped":
        lines.append(f"Stopped short, as {study.reason}.")
    if study.faults:
        fired = ", ".join(f"{times:,} × {name}" for name, times in study.faults.items())
        lines.append(f"Faults: {fired}.")
    if rounds := [step.rounds for step in study.steps]:
        effort = f"{median(rounds):,g} rounds in the median and {max(rounds):,} at most"
        lines.append(f"A {kind.noun} took {effort}; {duration(study.seconds)} in all.")
    return [*lines, f"Files: {study.folder} ({kind.table.name}, report.html)"]
