"""The report of a series: its course in charts, and each link's peak."""

from typing import Any

import numpy as np

from launcher.display.formatting import in_unit, shorten
from launcher.model.study import Study
from launcher.report.axes import Axis
from launcher.report.charts import Chart, Level, Line, draw_all
from launcher.report.convergence import seconds_label
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.page import WIDE, peak_map, peak_table

MOST_MATRICES = 10


def sections(kind: Kind, study: Study) -> dict[str, Any]:
    """Return the values for the page's template."""
    wide, small = _charts(kind, study)
    course, details = draw_all(wide, WIDE), draw_all(small)
    picture = peak_map(kind.job.instance.network, study)
    note = "The highest load of each link in the routings that the agents found."
    return {
        "course": course,
        "details": details,
        "picture": picture,
        "worst": kind.overview(study, MOST_MATRICES),
        "peaks": peak_table(kind, study, "peak load", note),
        "plots": course | details | ({"map": picture["svg"]} if picture else {}),
    }


def _charts(kind: Kind, study: Study) -> tuple[dict[str, Chart], dict[str, Chart]]:
    steps, unit = study.steps, kind.job.instance.network.rate_unit
    span = f"{shorten(steps[0].label, 36)} to {shorten(steps[-1].label, 36)}"
    time = Axis(f"matrices, from {span}", whole=True, from_zero=True, tight=True)
    x, is_use = np.arange(float(len(steps))), kind.is_about_utilisation(study)

    def line(name: str, field: str) -> Line:
        return Line(name, x, np.array([getattr(step, field) for step in steps], float))

    def chart(title: str, axis: Axis, field: str) -> Chart:
        return Chart(title, time, axis, [line("", field)])

    lines = [line("the agents", "utilisation"), line("the earlier routing", "before")]
    lines += [line("shortest paths with ECMP", "ecmp")] * is_use
    is_near_full = any((each.y > 0.5).any() for each in lines)
    use = Axis("utilisation", percent=True, from_zero=True, log_if_wide=True)
    full = Level("capacity", 1.0) if is_near_full else None
    wide = {"utilisation": Chart("The busiest link", time, use, lines, level=full)}
    if not is_use:
        name, both = kind.job.problem.objective_name, [line("answer", "objective")]
        both.append(line("bound", "bound"))
        wide = {"objective": Chart(name.capitalize(), time, Axis(name), both)} | wide
    part = Axis("part of all traffic", percent=True, from_zero=True)
    with np.errstate(divide="ignore", invalid="ignore"):  # a matrix may be empty
        excess = Line("", x, lines[1].y / lines[0].y - 1)
    higher = Axis("its busiest link, over the agents'", percent=True, from_zero=True)
    seconds = Axis(seconds_label(kind.job.config.engine == "sim"), from_zero=True)
    return wide, {
        "earlier": Chart("What the earlier routing loses", time, higher, [excess]),
        "demand": chart("All demand", Axis(in_unit("demand", unit), from_zero=True), "demand"),
        "moved": chart("Traffic that changed path", part, "moved"),
        "rounds": chart("Rounds", Axis("rounds", whole=True, from_zero=True), "rounds"),
        "seconds": chart("Time", seconds, "seconds"),
        "gap": chart("Gap", Axis("gap", percent=True, from_zero=True), "gap"),
    }
