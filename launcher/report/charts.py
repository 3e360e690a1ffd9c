"""Line charts as SVG that stands by itself, in a page or in a paper."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from launcher.display.formatting import shorten
from launcher.model.instance import Floats, Indices
from launcher.report.axes import Axis, Scale, fit
from launcher.report.rendering import render, text_width

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 520, 68, 500, 30, 224
HEADROOM = 6
LEGEND_TOP, LEGEND_LINE, FONT = 278, 18, 12
MOST_POINTS = 800
# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
DASHES = ("none", "6 3", "2 3", "8 3 2 3")
MARK_COLOURS = ("#8e44ad", "#b8860b", "#c0392b", "#16808a", "#6b7280")


@dataclass(frozen=True)
class Series:
    name: str
    x: Floats
    y: Floats  # NaN breaks the line
    samples: Sequence[Sequence[float]] = ()  # for each x, the values that its y stands for


class Mark(NamedTuple):
    """A moment or a stretch on the x axis. Marks of the same name share a colour."""

    name: str
    start: float
    end: float


class Level(NamedTuple):
    name: str
    y: float


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Sequence[Mark] = ()
    level: Level | None = None


class Frame(NamedTuple):
    across: Scale
    up: Scale

    def x(self, values: ArrayLike) -> Any:
        return (LEFT + (RIGHT - LEFT) * self.across.fraction(values)).tolist()

    def y(self, values: ArrayLike) -> Any:
        return (BOTTOM - (BOTTOM - TOP - HEADROOM) * self.up.fraction(values)).tolist()


def draw_all(charts: dict[str, Chart]) -> dict[str, Markup]:
    """Those of the charts that have something to show."""
    return {
        name: draw(chart)
        for name, chart in charts.items()
        if any(np.isfinite(series.y).any() for series in chart.series)
    }


def draw(chart: Chart) -> Markup:
    shown = [series for series in chart.series if np.isfinite(series.y).any()]
    heights = [values for series in shown for values in (series.y, *series.samples)]
    frame = Frame(
        fit(chart.x, np.concatenate([series.x for series in shown])),
        fit(chart.y, np.concatenate([*heights, [chart.level.y] if chart.level else []])),
    )
    lines = [
        _line(chart, frame, index)
        for index, series in enumerate(chart.series)
        if np.isfinite(series.y).any()
    ]
    marks = _marks(chart.marks, frame)
    keys = [line for line in lines if line["name"]]
    if chart.level:
        keys.append({"name": chart.level.name, "colour": "#555", "dash": "3 3"})
    legend = _legend([*keys, *{mark["name"]: mark for mark in marks}.values()])
    room = int((RIGHT - LEFT) / len(frame.across.ticks) / text_width("x", FONT))
    return render(
        "chart.svg",
        chart=chart,
        box={"left": LEFT, "right": RIGHT, "top": TOP, "bottom": BOTTOM},
        width=WIDTH,
        height=legend[-1]["y"] + 12 if legend else LEGEND_TOP - 6,
        x_ticks=[(frame.x(at), shorten(t, max(room, 4))) for at, t in frame.across.ticks.items()],
        y_ticks=[(frame.y(at), text) for at, text in frame.up.ticks.items()],
        level=frame.y(chart.level.y) if chart.level else None,
        lines=lines,
        marks=marks,
        legend=legend,
    )


def _line(chart: Chart, frame: Frame, index: int) -> dict[str, Any]:
    series = chart.series[index]
    keep = _outline(series.y)
    x, y = np.array(frame.x(series.x[keep])), np.array(frame.y(series.y[keep]))
    if series.samples:  # side by side, so that no spread hides another
        spacing = min(14 if chart.x.names else 4, (RIGHT - LEFT) / len(x) / len(chart.series) / 2)
        x += spacing * (index - (len(chart.series) - 1) / 2)
    known = np.isfinite(y)
    joined = np.r_[False, known[:-1]] & (not chart.x.names)  # nothing lies between two names
    steps = zip(joined[known].tolist(), x[known].tolist(), y[known].tolist(), strict=True)
    dotted = series.samples or known.sum() <= 12
    return {
        "name": series.name,
        "colour": COLOURS[index % len(COLOURS)],
        "dash": DASHES[index // len(COLOURS) % len(DASHES)],
        "path": "".join(f"{'L' if join else 'M'}{a:.1f} {b:.1f}" for join, a, b in steps),
        "dots": list(zip(x[known].tolist(), y[known].tolist(), strict=True)) if dotted else [],
        "spreads": [
            (at, frame.y(sorted(values)))
            for at, values in zip(x.tolist(), series.samples, strict=False)
            if len(values) > 1
        ],
    }


def _outline(y: Floats) -> Indices:
    """Which points to draw: of a long series, each stretch's extremes, so that spikes survive."""
    if len(y) <= MOST_POINTS:
        return np.arange(len(y))
    stretch = -(-2 * len(y) // MOST_POINTS)
    rows = np.pad(y, (0, -len(y) % stretch), "edge").reshape(-1, stretch)
    lowest = np.nan_to_num(rows, nan=np.inf).argmin(1)
    highest = np.nan_to_num(rows, nan=-np.inf).argmax(1)
    starts = stretch * np.arange(len(rows))
    return np.unique(np.r_[0, starts + lowest, starts + highest, len(y) - 1])


def _marks(marks: Sequence[Mark], frame: Frame) -> list[dict[str, Any]]:
    names = list(dict.fromkeys(mark.name for mark in marks))
    places = dict.fromkeys((m.name, round(frame.x(m.start)), round(frame.x(m.end))) for m in marks)
    drawn, earlier = [], Counter[int]()
    for name, left, right in places:
        # Marks of one moment stack up, so that a restart does not hide its kill.
        aside = 0 if right > left else 8 * earlier[left]
        earlier[left] += right == left
        colour = MARK_COLOURS[names.index(name) % len(MARK_COLOURS)]
        place = {"left": left, "width": right - left, "lane": names.index(name), "aside": aside}
        drawn.append({"name": name, "colour": colour} | place)
    return drawn


def _legend(keys: list[dict[str, Any]]) -> list[dict[str, Any]]:
    x, y, placed = float(LEFT), LEGEND_TOP, []
    for key in keys:
        name = shorten(key["name"], 58)
        width = 42 + text_width(name, FONT - 1)
        if x > LEFT and x + width > WIDTH:
            x, y = LEFT, y + LEGEND_LINE
        placed.append(key | {"name": name, "x": x, "y": y})
        x += width
    return placed
