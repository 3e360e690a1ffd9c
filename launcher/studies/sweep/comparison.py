"""A sweep's sweep.csv, and its report: medians over the seeds, with their spread."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from billboard import __version__
from launcher.display.formatting import Table, duration, figure, percent
from launcher.report.axes import Axis
from launcher.report.charts import Chart, Line, draw_all
from launcher.report.convergence import seconds_label
from launcher.report.csv_tables import numbered, write_csv
from launcher.report.rendering import PLOTS, render, save
from launcher.studies.sweep import curves
from launcher.studies.sweep.curves import labels_of, line_name
from launcher.studies.sweep.grid import NOT_TAKEN, Varied, shown
from launcher.studies.sweep.outcome import CellOutcome, Finished

AXIS_LABELS = {"loss": "message loss", "delay": "message delay (ms)", "epsilon": "ε"}
FRACTIONS = ("loss", "gap", "options.gap", "probability")


Groups = dict[tuple[str, ...], list[CellOutcome]]


def write_comparison(
    out: Path, config: Path, varied: Varied, finished: list[Finished], planned: int
) -> None:
    """Write sweep.csv and the report."""
    columns = [*varied, *CellOutcome.model_fields, "folder"]
    rows = (
        [
            *map(_in_csv, cell.values.values()),
            *dict(outcome).values(),
            f"cells/{cell.name}" if (out / "cells" / cell.name).is_dir() else None,
        ]
        for cell, outcome in finished
    )
    write_csv(out / "sweep.csv", numbered(["cell", *columns], rows))
    charts = _charts(varied, finished)
    for name in [*charts, *curves.NAMES]:  # an earlier sweep here may have had more to show
        (out / PLOTS / f"{name}.svg").unlink(missing_ok=True)
    if all(end.rounds == end.rounds_to_1pct for _, end in finished):  # they would only repeat
        del charts["time"], charts["rounds"]
    plots, courses = draw_all(charts), curves.draw_curves(out, varied, finished)
    failures = [[c.title, end.reason or ""] for c, end in finished if end.status == "failed"]
    html = render(
        "sweep.html",
        version=__version__,
        subject=["sweep", config.name, *(f"{k}: {len(v):,} values" for k, v in varied.items())],
        headline=headline(finished, planned),
        explanation=_explanation(varied),
        courses=courses,
        plots=plots,
        tables={
            "Failed runs": Table(["Run", "why"], failures, text_columns=2),
            "In figures": medians(varied, finished),
        },
    )
    save(out / "report.html", html, courses | plots)


def _in_csv(value: Any) -> Any:
    if value == NOT_TAKEN:
        return None
    return value if _is_number(value) else shown(value)


def headline(finished: list[Finished], planned: int) -> str:
    """Say how many runs converged, and what befell the others."""
    count = Counter(outcome.status for _, outcome in finished)
    others = {
        "stopped short": count["stopped"],
        "failed": count["failed"],
        "not yet run": planned - len(finished),
    }
    rest = "".join(f", {number:,} {what}" for what, number in others.items() if number)
    caveats = Counter(caveat for _, outcome in finished for caveat in outcome.caveats())
    notes = "".join(f" {number:,} ended with {caveat}." for caveat, number in caveats.items())
    return f"{count['converged']:,} of {planned:,} runs converged{rest}.{notes}"


def _explanation(varied: Varied) -> str:
    text = "Time to 1% runs from the first round until the objective is within 1% of the bound."
    if len(seeds := varied.get("seed", [])) > 1 and len(varied) > 1:
        text += f" A curve is the median over {len(seeds)} seeds, and its band is their range;"
        text += " a run that has ended keeps its last value. A dot is such a median too, and the"
        text += (
            " ticks on its bar are the seeds' own runs. It leaves out runs that never got there."
        )
    return text


def medians(varied: Varied, finished: list[Finished]) -> Table:
    """Make a table of each setting's median figures over the seeds."""
    keys = _settings(varied)
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "time to 1%": ("seconds_to_1pct", duration),
        "rounds": ("rounds", figure),
        "objective": ("objective", figure),
        "gap": ("gap", percent),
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
    rows: list[list[str]] = []
    ranges, labels = {}, labels_of(varied)
    for values, runs in _grouped(varied, keys, finished).items():
        row = [labels[key][value] for key, value in zip(keys, values, strict=True)]
        row += [f"{len(_samples(runs, 'seconds_to_1pct'))} of {len(runs)}"]
        for field, show in columns.values():
            found = _samples(runs, field)
            if found and show(min(found)) != show(max(found)):
                ranges[len(rows), len(row)] = f"{show(min(found))} to {show(max(found))}"
            row.append(show(median(found)) if found else "–")
        rows.append(row)
    note = "Medians over the seeds, with their range beneath." if ranges else ""
    return Table([*keys, "reached 1%", *columns], rows, note, len(keys), ranges)


def _settings(varied: Varied) -> list[str]:
    """Return the keys to compare by. Seeds only repeat a setting, unless nothing else varies."""
    return [key for key in varied if key != "seed"] or ["seed"]


def _grouped(varied: Varied, keys: list[str], finished: list[Finished]) -> Groups:
    """Return the runs of each mix of some keys' values, in the order in which those were given."""
    groups: Groups = {}
    for cell, outcome in finished:
        groups.setdefault(tuple(shown(cell.values[key]) for key in keys), []).append(outcome)
    orders = [[*map(shown, varied[key]), NOT_TAKEN] for key in keys]
    return dict(sorted(groups.items(), key=lambda group: list(map(list.index, orders, group[0]))))


def _samples(runs: Iterable[CellOutcome], field: str) -> list[float]:
    return [value for run in runs if (value := getattr(run, field)) is not None]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _charts(varied: Varied, finished: list[Finished]) -> dict[str, Chart]:
    """Chart each figure against the varied keys.

    The first key with several numbers goes across. Each mix of the others is a line.
    """
    keys = _settings(varied)
    across = max(keys, key=lambda k: (len(varied[k]) > 1, all(map(_is_number, varied[k]))))
    others = [key for key in keys if key != across and len(varied[key]) > 1]
    groups = _grouped(varied, [across, *others], finished)
    labels = labels_of(varied)
    axis, steps = _across(across, varied[across], labels[across])

    def runs_at(step: str, mix: tuple[str, ...]) -> list[CellOutcome]:
        """A problem that does not take the key has the same runs at every step."""
        return groups.get((step, *mix)) or groups.get((NOT_TAKEN, *mix), [])

    def chart(title: str, field: str, y: Axis) -> Chart:
        series = []
        for mix in dict.fromkeys(values[1:] for values in groups):
            samples = [_samples(runs_at(step, mix), field) for step in steps]
            middle = np.array([median(values) if values else np.nan for values in samples])
            name = line_name(labels, others, mix)
            series.append(Line(name, np.array([*steps.values()]), middle, samples))
        return Chart(f"{title}, by {axis.label}", axis, y, series)

    def amount(label: str, **how: Any) -> Axis:
        return Axis(label, from_zero=True, log_if_wide=True, **how)

    seconds = amount(seconds_label({end.clock_kind for _, end in finished} <= {"simulated", None}))
    return {
        "traffic-lost": chart(
            "Traffic lost", "traffic_lost", amount("of the traffic", percent=True)
        ),
        "restored": chart("Time to restore delivery", "restored_seconds", amount("seconds")),
        "time-to-1pct": chart("Time to 1%", "seconds_to_1pct", seconds),
        "rounds-to-1pct": chart("Rounds to 1%", "rounds_to_1pct", amount("rounds", whole=True)),
        "time": chart("Time to the end", "seconds", seconds),
        "rounds": chart("Rounds to the end", "rounds", amount("rounds", whole=True)),
        "objective": chart("Objective", "objective", Axis("objective", log_if_wide=True)),
        "gap": chart("Gap at the end", "gap", amount("gap", percent=True)),
        "messages": chart("Messages", "messages", amount("messages", whole=True)),
        "bytes": chart("Bytes", "bytes", amount("bytes")),
    }


def _across(
    key: str, values: Sequence[Any], labels: dict[str, str]
) -> tuple[Axis, dict[str, float]]:
    """Return the x axis, and the place of each value on it."""
    label = AXIS_LABELS.get(key, key)
    if key == "seed" or len(values) == 1 or not all(map(_is_number, values)):
        names = [labels[shown(value)] for value in values]
        return Axis(label, names=names), {shown(value): at for at, value in enumerate(values)}
    axis = Axis(
        label,
        percent=key.endswith(FRACTIONS),
        whole=all(isinstance(value, int) for value in values),
        log_if_wide=True,
    )
    return axis, {shown(value): float(value) for value in sorted(values)}
