"""A sweep's table and its document: medians over the seeds, with their spread."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

from launcher.display.formatting import Table, as_gap, duration, figure, percent
from launcher.problems.presentation import Listing, numbered
from launcher.report import as_html, as_text
from launcher.report.csv_tables import csv_lines, write_csv
from launcher.report.document import Badge, Conclusion, Document, Section
from launcher.report.frames import data_frame
from launcher.studies.sweep.charts import SweepCharts
from launcher.studies.sweep.grid import (
    NOT_TAKEN,
    Varied,
    is_number,
    labels_of,
    line_name,
    settings_of,
    shown,
)
from launcher.studies.sweep.outcome import CellOutcome, Finished, grouped, samples_of

OTHER_ANSWER = 1.1  # objectives that differ by this factor are not a matter of the gap

TIME_TO_1PCT = "Time to 1% runs from the first round until the objective is within 1% of the bound."
OVER_SEEDS = (
    "A dot or a curve is the median over the seeds, which the ticks and the bands show. Runs that"
    " never got there are left out."
)


class Sweep:
    """The outcome of a sweep, with a row for each run."""

    folder: Path

    def __init__(
        self, folder: Path, subject: str, varied: Varied, finished: list[Finished], planned: int
    ) -> None:
        self.folder, self._subject = folder, subject
        self._varied, self._finished, self._planned = varied, finished, planned

    @property
    def status(self) -> str:
        """Say how the worst of its runs ended: "converged", "stopped" or "failed"."""
        statuses = {outcome.status for _, outcome in self._finished}
        return next((status for status in ("failed", "stopped") if status in statuses), "converged")

    @property
    def verdict(self) -> list[str]:
        """Return the sentences with which its report opens."""
        return self._conclusion().lines()

    @property
    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of sweep.csv."""
        heading, rows = self._listing()
        return [dict(zip(heading, row, strict=True)) for row in rows]

    def to_frame(self) -> Any:
        """Return the rows as a pandas data frame."""
        return data_frame({"sweep": self._listing()}, "sweep")

    def __str__(self) -> str:
        files = ", ".join(str(self.folder / name) for name in ("report.html", "sweep.csv", "plots"))
        section = Section(tables=[medians(self._varied, self._finished)])
        brief = Document([], self._conclusion(), [], [section], [f"Files: {files}"])
        return "\n".join(as_text.lines_of(brief, most_rows=None))

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return as_html.for_notebook(self._document())

    def _listing(self) -> Listing:
        rows = (
            [
                *map(_in_csv, cell.values.values()),
                *dict(outcome).values(),
                f"cells/{cell.name}" if (self.folder / "cells" / cell.name).is_dir() else None,
            ]
            for cell, outcome in self._finished
        )
        return numbered(["cell", *self._varied, *CellOutcome.model_fields, "folder"], rows)

    def _conclusion(self) -> Conclusion:
        count = _count(self._finished, self._planned)
        findings = [sentence for _, sentence in _findings(self._varied, self._finished)]
        caveats = Counter(caveat for _, outcome in self._finished for caveat in outcome.caveats())
        warnings = [f"{number:,} ended with {caveat}." for caveat, number in caveats.items()]
        if self.status == "converged" and len(self._finished) == self._planned:
            return Conclusion([*findings, count], warnings, badge=Badge("converged"))
        badge = (
            Badge("failed", "bad") if self.status == "failed" else Badge("incomplete", "warning")
        )
        return Conclusion([count, *findings], warnings, badge=badge)

    def _document(self) -> Document:
        varied, finished = self._varied, self._finished
        charts = SweepCharts(self.folder, varied, finished)
        plots = charts.by_setting()
        asked = [name for name, _ in _findings(varied, finished)]
        asked.append("rounds-to-1pct" if samples_of(finished, "rounds_to_1pct") else "rounds")
        first = [name for name in asked if name in plots][:2]
        later = [plot for name, plot in plots.items() if name not in first]
        failures = [[c.title, end.reason or ""] for c, end in finished if end.status == "failed"]
        has_seeds = len(varied.get("seed", [])) > 1 and len(varied) > 1
        remarks = [TIME_TO_1PCT] if samples_of(finished, "seconds_to_1pct") else []
        return Document(
            ["sweep", self._subject, *(f"{key}: {len(v):,} values" for key, v in varied.items())],
            self._conclusion()._replace(remarks=[*remarks, OVER_SEEDS] if has_seeds else remarks),
            sections=[
                Section("Failed runs", tables=[Table(["Run", "why"], failures, text_columns=2)]),
                Section(plots=[plots[name] for name in first]),
                Section("In figures", tables=[medians(varied, finished)]),
                Section("The course of the runs", plots=list(charts.courses().values())),
                Section("The other figures", plots=later, folded=True),
            ],
            closing=["sweep.csv has a row for each run, and cells/ has their folders."],
        )


def write_comparison(sweep: Sweep) -> None:
    """Write sweep.csv and the report."""
    write_csv(sweep.folder / "sweep.csv", csv_lines(sweep._listing()))
    for stale in (sweep.folder / as_html.PLOTS).glob("*.svg"):  # of an earlier sweep here
        stale.unlink()
    as_html.write_page(sweep.folder / "report.html", sweep._document())


def _in_csv(value: Any) -> Any:
    if value == NOT_TAKEN:
        return None
    return value if is_number(value) else shown(value)


def _count(finished: list[Finished], planned: int) -> str:
    """Say how many runs converged, and what befell the others."""
    count = Counter(outcome.status for _, outcome in finished)
    others = {
        "stopped short": count["stopped"],
        "failed": count["failed"],
        "not yet run": planned - len(finished),
    }
    rest = "".join(f", {number:,} {what}" for what, number in others.items() if number)
    return f"{count['converged']:,} of {planned:,} runs converged{rest}."


def _findings(varied: Varied, finished: list[Finished]) -> Iterator[tuple[str, str]]:
    """Say what difference the settings make, each time with the name of the chart that shows it."""
    keys, labels = settings_of(varied), labels_of(varied)
    settings = grouped(varied, keys, finished)

    def extremes(field: str) -> list[tuple[float, str]]:
        found = sorted(
            (median(values), line_name(labels, keys, setting))
            for setting, runs in settings.items()
            if (values := samples_of(runs, field))
        )
        return [found[0], found[-1]] if len(found) > 1 else []

    def spread(what: str, field: str, show: Callable[[float], str]) -> str:
        (low, best), (high, worst) = extremes(field)
        if show(low) == show(high):
            return f"{what} is {show(low)} with every setting."
        return f"{what} ranges from {show(low)} ({best}) to {show(high)} ({worst})."

    if extremes("traffic_lost"):
        yield "traffic-lost", spread("The traffic lost", "traffic_lost", percent)
    ends = [abs(value) for value, _ in extremes("objective")]
    if ends and len(varied.get("problem", ())) < 2 and max(ends) > OTHER_ANSWER * min(ends):
        yield "objective", spread("The objective", "objective", figure)
    is_simulated = all(end.clock_kind != "real" for _, end in finished)
    time = "The simulated time" if is_simulated else "The time"
    if extremes("seconds_to_1pct"):
        yield "time-to-1pct", spread(f"{time} to a gap of 1%", "seconds_to_1pct", duration)
    elif extremes("seconds"):
        yield "time", spread(f"{time} to the end", "seconds", duration)


def medians(varied: Varied, finished: list[Finished]) -> Table:
    """Make a table of each setting's median figures over the seeds."""
    keys = settings_of(varied)
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "time to 1%": ("seconds_to_1pct", duration),
        "rounds": ("rounds", figure),
        "objective": ("objective", figure),
        "gap": ("gap", as_gap),
        "messages": ("messages", figure),
    }
    if any(outcome.traffic_lost is not None for _, outcome in finished):
        columns = {
            "traffic lost": ("traffic_lost", percent),
            "on shortest paths": ("shortest_path_lost", percent),
            "restored after": ("restored_seconds", duration),
            **columns,
        }
    for name, field in {"left out": "left_out", "dead": "dead"}.items():
        if any(getattr(outcome, field) for _, outcome in finished):
            columns[name] = field, figure
    columns = {name: column for name, column in columns.items() if samples_of(finished, column[0])}
    rows: list[list[str]] = []
    ranges, labels = {}, labels_of(varied)
    for values, runs in grouped(varied, keys, finished).items():
        row = [labels[key][value] for key, value in zip(keys, values, strict=True)]
        row += [f"{len(samples_of(runs, 'seconds_to_1pct'))} of {len(runs)}"]
        for field, show in columns.values():
            found = samples_of(runs, field)
            if found and show(min(found)) != show(max(found)):
                ranges[len(rows), len(row)] = f"{show(min(found))} to {show(max(found))}"
            row.append(show(median(found)) if found else "–")
        rows.append(row)
    note = "Medians over the seeds, with their range beneath." if ranges else ""
    return Table([*keys, "reached 1%", *columns], rows, note, len(keys), ranges)
