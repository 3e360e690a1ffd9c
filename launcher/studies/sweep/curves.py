"""The course of a sweep's runs: a panel for each network, and a band over the seeds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from launcher.jobs.config import SHORT_NAMES
from launcher.jobs.folder import RunFolder
from launcher.model.errors import InputError
from launcher.model.instance import Floats
from launcher.report.axes import WIDE_RATIO, Axis
from launcher.report.charts import Chart, Line, draw_panels
from launcher.report.convergence import BY_ROUND, read_rounds, seconds_label
from launcher.studies.sweep.grid import NOT_TAKEN, Varied, shown
from launcher.studies.sweep.outcome import Finished

NAMES = [f"{what}-by-{by}" for what in ("gap", "objective") for by in ("round", "time")]
POINTS = 300  # of a line, at even distances, and as many again at even ratios

Course = dict[str, Floats]  # columns of rounds.csv
Courses = dict[str, dict[str, list[Course]]]  # for each panel and line, the runs of its seeds


def draw_curves(out: Path, varied: Varied, finished: list[Finished]) -> dict[str, Markup]:
    """Draw the gap, and the objective too if some run has no gap."""
    ended = [run for run in finished if run.outcome.status != "failed"]
    courses, outcomes = _courses(out, varied, ended), [outcome for _, outcome in ended]
    is_claim = any(outcome.claimed_gap is not None for outcome in outcomes)
    gap = "claimed gap" if is_claim else "proven gap"
    heights = {"gap": Axis(gap, percent=True, log=True, tight=True)}
    if any(outcome.gap is None for outcome in outcomes):
        heights["objective"] = Axis("objective", log_if_wide=True)
    simulated = all(outcome.clock_kind == "simulated" for outcome in outcomes)
    by_time = Axis(seconds_label(simulated), from_zero=True, tight=True)
    plots = {}
    for what, y in heights.items():
        for by, column, x in (("round", "round", BY_ROUND), ("time", "seconds", by_time)):
            title = f"{what.title()}, by {by}"
            charts = [
                _chart(panel or title, x, y, [_line(*each, column, what) for each in lines.items()])
                for panel, lines in courses.items()
            ]
            if plot := draw_panels(title, charts):
                plots[f"{what}-by-{by}"] = plot
    return plots


def _courses(out: Path, varied: Varied, ended: list[Finished]) -> Courses:
    keys = [key for key in varied if key != "seed" and len(varied[key]) > 1]
    of_panels = [key for key in keys if SHORT_NAMES.get(key, key) == "network.source"]
    of_lines, labels = [key for key in keys if key not in of_panels], labels_of(varied)
    places = [
        (
            "".join(labels[key][shown(cell.values[key])] for key in of_panels),
            line_name(labels, of_lines, [shown(cell.values[key]) for key in of_lines]),
        )
        for cell, _ in ended
    ]
    courses: Courses = {panel: {line: [] for _, line in places} for panel in dict(places)}
    for (panel, line), (cell, _) in zip(places, ended, strict=True):
        with suppress(InputError):  # its folder may have been cleared to save space
            rounds = read_rounds(RunFolder(out / "cells" / cell.name).rounds)
            courses[panel][line].append(rounds)
    return courses


def _chart(title: str, x: Axis, y: Axis, lines: Sequence[Line]) -> Chart:
    """Make the chart of one panel.

    A slow run would squeeze a quick one against the axis, unless that is logarithmic.
    """
    ends = [line.x[-1] for line in lines if len(line.x)]
    is_wide = bool(ends) and max(ends) > WIDE_RATIO * min(ends)
    return Chart(title, replace(x, log=is_wide), y, lines)


def _line(name: str, runs: list[Course], across: str, up: str) -> Line:
    """Return the median of some runs, and their range.

    A run that has ended keeps its last value.
    """
    if not (runs := [run for run in runs if len(run[across])]):
        return Line(name, np.zeros(0), np.zeros(0))
    x = np.unique(np.concatenate([run[across] for run in runs]))
    if len(x) > 2 * POINTS:
        picks = np.r_[np.linspace(1, len(x), POINTS), np.geomspace(1, len(x), POINTS)]
        x = x[np.unique(picks.round().astype(int)) - 1]
    y = np.array([np.r_[np.nan, run[up]][np.searchsorted(run[across], x, "right")] for run in runs])
    band = (y.min(0), y.max(0)) if len(runs) > 1 else ()
    return Line(name, x, np.median(y, 0), band=band)


Labels = dict[str, dict[str, str]]  # for each key, the label of each value as it was typed

_SOURCES = ("network", "demands", "problem")


def labels_of(varied: Varied) -> Labels:
    """Give each value of each varied key a short name that still tells it apart."""
    return {key: _labels(key, values) for key, values in varied.items()}


def _labels(key: str, values: Sequence[Any]) -> dict[str, str]:
    """Name the values of one key.

    Of a path, the last part that tells it from all the others, if there is one.
    """
    texts = [shown(value) for value in values]
    labels: Sequence[str] = texts
    if key.partition(".")[0] in _SOURCES or all("/" in text for text in texts):
        backwards = [re.split(r"/|(?<=\.py):", text)[::-1] for text in texts]
        parts = zip(*backwards, strict=False)
        labels = next((part for part in parts if len(set(part)) == len(part) and all(part)), texts)
    return dict(zip(texts, labels, strict=True)) | {NOT_TAKEN: NOT_TAKEN}


def line_name(labels: Labels, keys: Sequence[str], values: Sequence[str]) -> str:
    """Name a line by its values.

    Words speak for themselves, and numbers need their key.
    """
    names = []
    for key, value in zip(keys, values, strict=True):
        label = labels[key][value]
        is_word = label[:1].isalpha() and label not in ("true", "false")
        if value != NOT_TAKEN:
            names.append(label if is_word else f"{key.removeprefix('options.')} {label}")
    return ", ".join(names)
