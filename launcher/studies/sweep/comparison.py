"""A sweep's sweep.csv, and its report: medians over the seeds, with their spread."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from billboard import __version__
from launcher.display.formatting import Table, duration, figure, percent
from launcher.report.axes import Axis
from launcher.report.charts import Chart, Series, draw_all
from launcher.report.convergence import seconds_label
from launcher.report.csv_tables import numbered, write_csv
from launcher.report.rendering import PLOTS, render, save
from launcher.studies.sweep.grid import Cell, Varied, shown
from launcher.studies.sweep.outcome import Outcome

AXIS_LABELS = {"loss": "message loss", "delay": "message delay (ms)", "epsilon": "ε"}
FRACTIONS = ("loss", "gap", "options.gap", "probability")


class Finished(NamedTuple):
    cell: Cell
    outcome: Outcome


Groups = dict[tuple[str, ...], list[Outcome]]


def write_comparison(
    out: Path, config: Path, varied: Varied, finished: list[Finished], planned: int
) -> None:
    columns = [*varied, *Outcome.model_fields, "folder"]
    rows = (
        [
            *(value if _is_number(value) else shown(value) for value in cell.values.values()),
            *dict(outcome).values(),
            f"cells/{cell.name}" if (out / "cells" / cell.name).is_dir() else None,
        ]
        for cell, outcome in finished
    )
    write_csv(out / "sweep.csv", numbered(["cell", *columns], rows))
    charts = _charts(varied, finished)
    for name in charts:  # an earlier sweep here may have had more to show
        (out / PLOTS / f"{name}.svg").unlink(missing_ok=True)
    if all(end.rounds == end.rounds_to_1pct for _, end in finished):  # they would only repeat
        del charts["time"], charts["rounds"]
    plots = draw_all(charts)
    failures = [[c.title, end.reason or ""] for c, end in finished if end.status == "failed"]
    html = render(
        "sweep.html",
        version=__version__,
        subject=["sweep", config.name, *(f"{k}: {len(v):,} values" for k, v in varied.items())],
        headline=headline(finished, planned),
        explanation=_explanation(varied),
        plots=plots,
        tables={
            "Failed runs": Table(["Run", "why"], failures, text_columns=2),
            "In figures": medians(varied, finished),
        },
    )
    save(out / "report.html", html, plots)


def headline(finished: list[Finished], planned: int) -> str:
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
        text += f" A dot is the median over {len(seeds)} seeds, and the ticks on its bar are the"
        text += " seeds' own runs. Runs that never got there are left out of that median."
    return text


def medians(varied: Varied, finished: list[Finished]) -> Table:
    keys = _settings(varied)
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "time to 1%": ("seconds_to_1pct", duration),
        "rounds": ("rounds", figure),
        "objective": ("objective", figure),
        "gap": ("gap", percent),
        "messages": ("messages", figure),
    }
    for name, field in {"left out": "left_out", "dead": "dead"}.items():
        if any(getattr(outcome, field) for _, outcome in finished):
            columns[name] = field, figure
    rows: list[list[str]] = []
    ranges = {}
    for values, runs in _grouped(varied, keys, finished).items():
        row = [*values, f"{len(_samples(runs, 'seconds_to_1pct'))} of {len(runs)}"]
        for field, show in columns.values():
            found = _samples(runs, field)
            if found and show(min(found)) != show(max(found)):
                ranges[len(rows), len(row)] = f"{show(min(found))} to {show(max(found))}"
            row.append(show(median(found)) if found else "–")
        if runs:
            rows.append(row)
    note = "Medians over the seeds, with their range beneath." if ranges else ""
    return Table([*keys, "reached 1%", *columns], rows, note, len(keys), ranges)


def _settings(varied: Varied) -> list[str]:
    """The keys to compare by. Seeds only repeat a setting, unless nothing else varies."""
    return [key for key in varied if key != "seed"] or ["seed"]


def _grouped(varied: Varied, keys: list[str], finished: list[Finished]) -> Groups:
    groups: Groups = {values: [] for values in product(*(map(shown, varied[k]) for k in keys))}
    for cell, outcome in finished:
        groups[tuple(shown(cell.values[key]) for key in keys)].append(outcome)
    return groups


def _samples(runs: Iterable[Outcome], field: str) -> list[float]:
    return [value for run in runs if (value := getattr(run, field)) is not None]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300


def _charts(varied: Varied, finished: list[Finished]) -> dict[str, Chart]:
    """The first key with several numbers goes across. Each mix of the others is a line."""
    keys = _settings(varied)
    across = max(keys, key=lambda k: (len(varied[k]) > 1, all(map(_is_number, varied[k]))))
    others = [key for key in keys if key != across and len(varied[key]) > 1]
    groups = _grouped(varied, [across, *others], finished)
    axis, steps = _across(across, varied[across])

    def chart(title: str, field: str, y: Axis) -> Chart:
        series = []
        for mix in dict.fromkeys(values[1:] for values in groups):
            samples = [_samples(groups[step, *mix], field) for step in steps]
            middle = np.array([median(values) if values else np.nan for values in samples])
            name = ", ".join(map(_label, others, mix))
            series.append(Series(name, np.array([*steps.values()]), middle, samples))
        return Chart(f"{title}, by {axis.label}", axis, y, series)

    def amount(label: str, **how: Any) -> Axis:
        return Axis(label, from_zero=True, log_if_wide=True, **how)

    seconds = amount(seconds_label({end.clock_kind for _, end in finished} <= {"simulated", None}))
    return {
        "time-to-1pct": chart("Time to 1%", "seconds_to_1pct", seconds),
        "rounds-to-1pct": chart("Rounds to 1%", "rounds_to_1pct", amount("rounds", whole=True)),
        "time": chart("Time to the end", "seconds", seconds),
        "rounds": chart("Rounds to the end", "rounds", amount("rounds", whole=True)),
        "objective": chart("Objective", "objective", Axis("objective", log_if_wide=True)),
        "gap": chart("Gap at the end", "gap", amount("gap", percent=True)),
        "messages": chart("Messages", "messages", amount("messages", whole=True)),
        "bytes": chart("Bytes", "bytes", amount("bytes")),
    }


def _across(key: str, values: Sequence[Any]) -> tuple[Axis, dict[str, float]]:
    """The x axis, and the place of each value on it."""
    label = AXIS_LABELS.get(key, key)
    if key == "seed" or len(values) == 1 or not all(map(_is_number, values)):
        names = [_label(key, shown(value)).removeprefix(f"{key} ") for value in values]
        return Axis(label, names=names), {shown(value): at for at, value in enumerate(values)}
    axis = Axis(
        label,
        percent=key.endswith(FRACTIONS),
        whole=all(isinstance(value, int) for value in values),
        log_if_wide=True,
    )
    return axis, {shown(value): float(value) for value in sorted(values)}


def _label(key: str, value: str) -> str:
    """Words speak for themselves, and numbers need their key."""
    if key in ("network", "network.source"):
        return Path(value).name
    return value if value[:1].isalpha() and value not in ("true", "false") else f"{key} {value}"
