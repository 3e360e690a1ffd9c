"""The charts of a sweep: each figure against the varied keys, and the course of the runs.

One key goes across, the networks get panels, and each mix of the other keys is a line. That mix has
the same colour in every chart.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from launcher.jobs.config import SHORT_NAMES
from launcher.jobs.folder import RunFolder
from launcher.model.charts import Axis, Chart, Line
from launcher.model.errors import InputError
from launcher.model.instance import Floats
from launcher.report.charts import NEUTRAL
from launcher.report.convergence import BY_ROUND, read_rounds, seconds_label
from launcher.report.document import Plot
from launcher.studies.sweep.grid import (
    NOT_TAKEN,
    Varied,
    is_number,
    labels_of,
    line_name,
    settings_of,
    shown,
)
from launcher.studies.sweep.outcome import Finished, grouped, samples_of

AXIS_LABELS = {"loss": "message loss", "delay": "message delay (ms)", "epsilon": "ε"}
FRACTIONS = ("loss", "gap", "options.gap", "probability")
POINTS = 300  # of a line, at even distances, and as many again at even ratios
STUB = 4  # a run that is this many times shorter than another needs a logarithmic axis
MOST_NARROW_LINES = 4  # a legend of more needs the width of the page

Course = dict[str, Floats]  # columns of rounds.csv


class SweepCharts:
    def __init__(self, out: Path, varied: Varied, finished: list[Finished]) -> None:
        self._out, self._varied, self._labels = out, varied, labels_of(varied)
        self._runs = [run for run in finished if run.outcome.status != "failed"]
        keys = settings_of(varied)
        networks = [key for key in keys if SHORT_NAMES.get(key, key) == "network.source"]
        self._across = max(
            keys, key=lambda k: (len(varied[k]) > 1, all(map(is_number, varied[k])), k in networks)
        )
        others = [key for key in keys if key != self._across and len(varied[key]) > 1]
        self._networks = [key for key in networks if len(varied[key]) > 1]
        self._problems = [key for key in keys if key == "problem" and len(varied[key]) > 1]
        self._of_lines = [key for key in others if key not in networks]
        is_simulated = all(run.outcome.clock_kind == "simulated" for run in self._runs)
        self._seconds = seconds_label(is_simulated)

    def by_setting(self) -> dict[str, Plot]:
        """Chart each figure of the runs' ends against the key that goes across."""

        def amount(label: str, **how: Any) -> Axis:
            return Axis(label, from_zero=True, log_if_wide=True, **how)

        seconds, rounds = amount(self._seconds), amount("rounds", whole=True)
        figures = {
            "traffic-lost": (
                "Traffic lost",
                "traffic_lost",
                amount("of the traffic", percent=True),
            ),
            "restored": ("Time to restore delivery", "restored_seconds", amount("seconds")),
            "time-to-1pct": ("Time to 1%", "seconds_to_1pct", seconds),
            "rounds-to-1pct": ("Rounds to 1%", "rounds_to_1pct", rounds),
            "time": ("Time to the end", "seconds", seconds),
            "rounds": ("Rounds to the end", "rounds", rounds),
            "objective": ("Objective", "objective", Axis("objective", log_if_wide=True)),
            "gap": ("Gap at the end", "gap", amount("gap", percent=True)),
            "messages": ("Messages", "messages", amount("messages", whole=True)),
            "bytes": ("Bytes", "bytes", amount("bytes")),
        }
        if all(end.rounds == end.rounds_to_1pct for _, end in self._runs):  # they would only repeat
            del figures["time"], figures["rounds"]
        if self._across in self._problems:  # whose objectives have nothing in common
            del figures["objective"]
        return {name: self._by_setting(name, *figure) for name, figure in figures.items()}

    def _by_setting(self, name: str, title: str, field: str, up: Axis) -> Plot:
        axis, places = self._axis()
        title, x = f"{title}, by {axis.label}", np.array(list(places.values()))
        of_panels = [key for key in self._of_panels(field) if key != self._across]
        mixes = self._mixes(self._of_lines)
        panels = []
        for panel, runs in grouped(self._varied, of_panels, self._runs).items():
            groups, lines = grouped(self._varied, [self._across, *self._of_lines], runs), []
            for mix, label in mixes.items():
                anywhere = groups.get((NOT_TAKEN, *mix), [])  # its problem does not take the key
                samples = [samples_of(groups.get((at, *mix), anywhere), field) for at in places]
                middle = np.array([median(values) if values else np.nan for values in samples])
                colour = None if self._of_lines else NEUTRAL
                lines.append(Line(label, x, middle, samples, joined=not axis.names, colour=colour))
            panels.append(Chart(self._title(title, of_panels, panel), axis, up, lines))
        return Plot(name, panels, title, len(mixes) > MOST_NARROW_LINES, field != "objective")

    def courses(self) -> dict[str, Plot]:
        """Chart the gap by round and by time, and the objective too if some run has no gap."""
        outcomes = [run.outcome for run in self._runs]
        is_claim = any(outcome.claimed_gap is not None for outcome in outcomes)
        heights = {"gap": Axis("claimed gap" if is_claim else "gap", True, log=True, tight=True)}
        if any(outcome.gap is None for outcome in outcomes):
            heights["objective"] = Axis("objective", log_if_wide=True)
        by_time = Axis(self._seconds, from_zero=True, tight=True)
        rounds: dict[str, Course] = {}
        for cell, _ in self._runs:
            with suppress(InputError):  # its folder may have been cleared to save space
                rounds[cell.name] = read_rounds(RunFolder(self._out / "cells" / cell.name).rounds)
        plots = (
            self._course(rounds, what, up, by, across)
            for what, up in heights.items()
            for by, across in (("round", BY_ROUND), ("time", by_time))
        )
        return {plot.name: plot for plot in plots}

    def _course(
        self, rounds: dict[str, Course], what: str, up: Axis, by: str, across: Axis
    ) -> Plot:
        """Chart one column of the rounds. The key that goes across elsewhere gets panels here, or
        the colours if no other key has them."""
        of_panels, of_lines = self._of_panels(what), self._of_lines
        if self._across not in [*of_panels, "seed"]:
            if of_lines:
                of_panels = [*of_panels, self._across]
            else:
                of_lines = [self._across]
        title, column = f"{what.title()}, by {by}", "round" if by == "round" else "seconds"
        mixes, panels = self._mixes(of_lines), []
        for panel, runs in grouped(self._varied, of_panels, self._runs).items():
            groups, lines = grouped(self._varied, of_lines, runs), []
            for mix, label in mixes.items():
                known = [rounds[c.name] for c, _ in groups.get(mix, []) if c.name in rounds]
                lines.append(_line(label, known, column, what))
            panels.append(Chart(self._title(title, of_panels, panel), across, up, lines))
        if any(map(_has_a_stub, panels)):
            panels = [replace(panel, x=replace(across, log=True)) for panel in panels]
        is_wide = len(mixes) > MOST_NARROW_LINES
        return Plot(f"{what}-by-{by}", panels, title, is_wide, what != "objective")

    def _of_panels(self, field: str) -> list[str]:
        return self._networks + self._problems if field == "objective" else self._networks

    def _mixes(self, keys: list[str]) -> dict[tuple[str, ...], str]:
        mixes = grouped(self._varied, keys, self._runs)
        return {mix: line_name(self._labels, keys, mix) for mix in mixes}

    def _title(self, title: str, keys: Sequence[str], values: Sequence[str]) -> str:
        panel = line_name(self._labels, keys, values)
        return f"{title}: {panel}" if panel else title

    def _axis(self) -> tuple[Axis, dict[str, float]]:
        """Return the x axis, and the place of each value on it."""
        key = self._across
        label, values = AXIS_LABELS.get(key, key), self._varied[key]
        if key == "seed" or len(values) == 1 or not all(map(is_number, values)):
            names = [self._labels[key][shown(value)] for value in values]
            return Axis(label, names=names), {shown(value): at for at, value in enumerate(values)}
        is_whole = all(isinstance(value, int) for value in values)
        axis = Axis(label, percent=key.endswith(FRACTIONS), whole=is_whole, log_if_wide=True)
        return axis, {shown(value): float(value) for value in sorted(values)}


def _has_a_stub(chart: Chart) -> bool:
    """Say whether a slow run would squeeze a quick one against a linear axis."""
    ends = [line.x[-1] for line in chart.series if len(line.x)]
    return bool(ends) and max(ends) > STUB * min(ends)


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
