"""The course of a run in charts, from its rounds.csv."""

import csv
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from launcher.display.formatting import percent
from launcher.jobs.job import FinishedRun
from launcher.model.charts import Axis, Chart, Level, Line, Mark
from launcher.model.errors import InputError
from launcher.model.instance import Floats
from launcher.model.result import Result
from launcher.model.settings import Config, Fault
from launcher.problems.interface import Problem
from launcher.problems.plug_in import is_plug_in, objective_kind

Rounds = dict[str, Floats]

COLUMNS = ("round", "seconds", "objective", "bound", "gap", "messages", "bytes")
MOST_NAMED = 3  # of one kind of happening; more share one entry in the legend
IN_VIEW = 8  # times the objective, either way, for a bound
GAPS_IN_VIEW = 1e-9, 99

BY_ROUND = Axis("round", whole=True, from_zero=True, tight=True)


class Along(NamedTuple):
    """What a run's course is charted by."""

    name: str
    axis: Axis
    x: Floats
    marks: list[Mark]


def read_rounds(path: Path) -> Rounds:
    """Read each column of rounds.csv, with NaN where it is blank."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [[row[name] or "nan" for name in COLUMNS] for row in csv.DictReader(file)]
        return dict(zip(COLUMNS, np.array(rows, float).reshape(-1, len(COLUMNS)).T, strict=True))
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", path) from None
    except (KeyError, ValueError, csv.Error) as error:
        raise InputError(f"it is damaged ({error})", path) from None


def seconds_label(simulated: bool) -> str:
    """Name an axis of seconds by the clock that counted them."""
    return "simulated seconds" if simulated else "seconds"


def bound_name(run: FinishedRun) -> str:
    """Name a run's bound by how much is known of it."""
    if not run.result.bound_checked:
        return "claimed bound"
    return "plug-in's bound" if is_plug_in(run.problem) else "proven bound"


def convergence(rounds: Rounds, run: FinishedRun) -> dict[str, Chart]:
    """Chart the objective, the bound and the gap, by round and by time."""
    _, config, problem, _, result = run
    number, seconds = rounds["round"], rounds["seconds"]
    marks = marks_of(config, result)
    ends = np.r_[0, number], np.r_[0, seconds]
    timed = [
        Mark(name, *np.interp([start - 1, end if end > start else start - 1], *ends))
        for name, start, end in marks
    ]
    # The events come last. A live run may have rested since the round before one.
    for at, event in enumerate(result.events, len(marks) - len(result.events)):
        if event.at_seconds is not None:
            timed[at] = Mark(marks[at].name, event.at_seconds, event.at_seconds)
    by_time = Axis(seconds_label(config.engine == "sim"), from_zero=True, tight=True)
    exact = result.exact
    optimum = Level("optimum by HiGHS", exact.optimum) if exact and exact.agrees else None
    objectives, gaps = {}, {}
    for along in (Along("round", BY_ROUND, number, marks), Along("time", by_time, seconds, timed)):
        objective, gap = objective_and_gap(problem, config, rounds, along, bound_name(run))
        objectives[f"objective-by-{along.name}"] = replace(objective, level=optimum)
        gaps[f"gap-by-{along.name}"] = gap
    return objectives | gaps


def objective_and_gap(
    problem: Problem, config: Config, rounds: Rounds, along: Along, bound_name: str
) -> tuple[Chart, Chart]:
    """Chart the objective with the bound, and the gap, of a run that may still be going on."""
    by, axis, x, marks = along
    objective, bound = rounds["objective"], rounds["bound"]
    last_objective, last_bound = (values[np.isfinite(values)][-1:] for values in (objective, bound))
    what = "Objective and bound" if len(last_bound) else "Objective"
    if len(last_objective):  # a bound at the start, or just after an event, would flatten the rest
        in_view = np.outer([*last_objective, *filter(None, last_bound)], [1 / IN_VIEW, IN_VIEW])
        bound = _within(bound, in_view.min(), in_view.max())
    is_utilisation = objective_kind(problem) == "utilisation"
    value = Axis(problem.objective_name, percent=is_utilisation, log_if_wide=True)
    both = [Line("best answer", x, objective), Line(bound_name, x, bound)]
    target = problem.target_gap(config)
    goal = Level(f"target {percent(target)}", target) if target else None
    gap = Axis("gap", percent=True, from_zero=True, log_if_wide=True)
    closing = [Line("", x, _within(rounds["gap"], *GAPS_IN_VIEW))]
    return (
        Chart(f"{what}, by {by}", axis, value, both, marks),
        Chart(f"Gap, by {by}", axis, gap, closing, marks, goal),
    )


def _within(values: Floats, low: float, high: float) -> Floats:
    """Break a line off where it leaves the view, unless it never enters it."""
    inside = (values >= low) & (values <= high)
    return np.where(inside, values, np.nan) if inside.any() else values


def costs(rounds: Rounds, config: Config, result: Result) -> dict[str, Chart]:
    """Chart the time, the messages and the bytes of each round."""
    marks = marks_of(config, result)

    def each_round(title: str, column: str, unit: float, axis: Axis) -> Chart:
        spent = np.diff(rounds[column], prepend=0) / unit
        return Chart(title, BY_ROUND, axis, [Line("", rounds["round"], spent)], marks)

    ms = "simulated milliseconds" if config.engine == "sim" else "milliseconds"
    return {
        "round-time": each_round(
            "Time of each round", "seconds", 1e-3, Axis(ms, from_zero=True, log_if_wide=True)
        ),
        "messages": each_round(
            "Messages in each round", "messages", 1, Axis("messages", whole=True, from_zero=True)
        ),
        "bytes": each_round("Bytes in each round", "bytes", 1, Axis("bytes", from_zero=True)),
    }


def marks_of(config: Config, result: Result) -> list[Mark]:
    """Mark the faults on messages as the config sets them, and whatever else befell the run."""
    last = result.rounds
    marks = [
        Mark(_fault_name(fault), fault.at_round, min(fault.until_round or last, last))
        for fault in config.faults
        if "probability" in Fault.takes[fault.kind] and fault.probability and fault.at_round <= last
    ]
    moments = [(i.kind, result.names.get(i.target, i.target), i.round) for i in result.incidents]
    seen = {(kind, at) for kind, _, at in moments}
    moments += [  # only the partition of a whole host is an incident
        (fault.kind, fault.whom, fault.at_round)
        for fault in config.faults
        if fault.kind == "partition" and fault.at_round <= last
        if (fault.kind, fault.at_round) not in seen
    ]
    moments += [(e.kind, e.where.replace(" -> ", " → "), e.at_round) for e in result.events]
    counts = Counter(kind for kind, _, _ in moments)
    return marks + [
        Mark(f"{kind} {whom}" if counts[kind] <= MOST_NAMED else f"{counts[kind]} × {kind}", at, at)
        for kind, whom, at in moments
    ]


def planned_marks(config: Config, last: int) -> list[Mark]:
    """Mark the faults and events of a run that has no result, as its config sets them."""
    marks = []
    for fault in config.faults:
        is_lasting = "probability" in Fault.takes[fault.kind] or fault.kind == "crash"
        end = fault.last_round or (last if is_lasting and fault.is_for_good else fault.at_round)
        marks.append(Mark(f"{fault.kind} of {fault.whom}", fault.at_round, min(end, last)))
    for event in config.events:
        marks.append(Mark(f"{event.kind} {event.where}", event.moment, event.moment))
    return [mark for mark in marks if mark.start <= last]


def _fault_name(fault: Fault) -> str:
    if fault.kind != "delay":
        size = percent(fault.probability)
    else:
        parts = [
            fault.billboard_at and f"from {fault.billboard_at}",
            fault.ms and f"{fault.ms:g} ms",
            fault.jitter_ms and f"{fault.jitter_ms:g} ms jitter",
        ]
        size = " + ".join(part for part in parts if part) or "0 ms"
    return f"{fault.kind} {size}" + ("" if fault.whom == "*" else f" on {fault.whom}")
