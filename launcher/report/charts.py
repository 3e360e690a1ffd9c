"""Line charts as SVG that stands by itself, in a page or in a paper."""

from collections import Counter
from collections.abc import Sequence
from math import ceil
from os.path import commonprefix
from textwrap import wrap
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from launcher.model.charts import Chart, Line, Mark, Strokes
from launcher.model.instance import Floats, Indices
from launcher.report.axes import Scale, fit
from launcher.report.document import Plot
from launcher.report.rendering import render, text_width

WIDTH, HEIGHT, LEFT, MARGIN, TOP, BOTTOM = 520, 272, 68, 20, 30, 224
WIDE, NARROW = 1080, 360  # across a page, and across a phone
HEADROOM, LANE, ARROWHEAD = 6, 30, 4.5
FONT, TITLE_FONT, TEXT_LINE, LEGEND_LINE, KEY = 11, 13, 13, 18, 42
SLANT = 0.8  # the height of a slanted name, for each unit of its length
MOST_POINTS, MOST_COLUMNS, MOST_KEY_ROWS, LONGEST_NAME = 800, 3, 3, 20
# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
NEUTRAL = len(COLOURS) - 1  # for a line whose colour is to mean nothing
DASHES = ("none", "6 3", "2 3", "8 3 2 3")
MARK_COLOURS = ("#8e44ad", "#b8860b", "#c0392b", "#16808a", "#6b7280")


class Frame(NamedTuple):
    across: Scale
    up: Scale
    right: float
    left: float = LEFT
    bottom: float = BOTTOM

    def x(self, values: ArrayLike) -> Any:
        return (self.left + (self.right - self.left) * self.across.fraction(values)).tolist()

    def y(self, values: ArrayLike) -> Any:
        return (self.bottom - (self.bottom - TOP - HEADROOM) * self.up.fraction(values)).tolist()


def draw_plot(plot: Plot, for_phones: bool = False) -> Markup | None:
    """Draw a plot's panels side by side, with one legend. Return None if it has nothing to show."""
    if not (charts := [chart for chart in plot.panels if _drawn(chart) or chart.strokes]):
        return None
    if for_phones:
        columns, width = 1, NARROW
    elif len(plot.panels) == 1:
        columns, width = 1, WIDE if plot.wide else WIDTH
    else:
        columns = 2 if len(charts) == 4 else min(len(charts), MOST_COLUMNS)
        width = WIDE // columns
    scales = [_height_scale(charts if plot.one_scale else [chart]) for chart in charts]
    return _figure(plot.title or charts[0].title, charts, scales, columns, width)


def _height_scale(charts: list[Chart]) -> Scale:
    shown = [series for chart in charts for series in _drawn(chart).values()]
    heights = [values for series in shown for values in (series.y, *series.samples, *series.band)]
    levels = [chart.level.y for chart in charts if chart.level]
    return fit(charts[0].y, np.concatenate([*heights, levels]))


def _drawn(chart: Chart) -> dict[int, Line]:
    return {at: series for at, series in enumerate(chart.series) if np.isfinite(series.y).any()}


def _figure(
    title: str, charts: list[Chart], scales: list[Scale], columns: int, width: int
) -> Markup:
    levels = [chart.level for chart in charts if chart.level]
    titles = _abridged([chart.title for chart in charts], int(width / text_width("x", TITLE_FONT)))
    panels = [_panel(*each, width) for each in zip(charts, titles, scales, strict=True)]
    height = max(panel["height"] for panel in panels)
    for at, panel in enumerate(panels):
        panel["corner"] = at % columns * width, at // columns * height
    lines = {line["index"]: line for panel in panels for line in panel["lines"] if line["name"]}
    keys = [lines[index] for index in sorted(lines)]
    keys += [kind for panel in panels for kind in panel["strokes"]]
    keys += [{"name": level.name, "colour": "#555", "dash": "3 3"} for level in levels[:1]]
    keys += {mark["name"]: mark for panel in panels for mark in panel["marks"]}.values()
    top = ceil(len(panels) / columns) * height
    legend, bottom = _legend(keys, top + 6, columns * width)
    return render(
        "chart.svg", title=title, width=columns * width, height=bottom, panels=panels, legend=legend
    )


def _panel(chart: Chart, title: str, up: Scale, width: int) -> dict[str, Any]:
    ends = [x for kind in chart.strokes for stroke in kind.each for x in (stroke.x, stroke.to_x)]
    across = fit(chart.x, np.concatenate([ends, *(line.x for line in _drawn(chart).values())]))
    frame, y_names = Frame(across, up, width - MARGIN), list(up.ticks.values())
    if chart.y.names:  # each needs room beside the axis, and a lane of its own
        y_names = _abridged(y_names, LONGEST_NAME)
        left = max(LEFT, MARGIN + max(text_width(name, FONT) for name in y_names))
        frame = frame._replace(left=left, bottom=max(BOTTOM, TOP + LANE * len(y_names)))
    ticks, drop = _x_ticks(chart, frame)
    return {
        "chart": chart,
        "title": title,
        "title_x": min(LEFT, width - text_width(title, TITLE_FONT)),
        "box": {"left": frame.left, "right": frame.right, "top": TOP, "bottom": frame.bottom},
        "drop": drop,
        "height": HEIGHT + ceil(drop + frame.bottom - BOTTOM),
        "x_ticks": ticks,
        "y_ticks": list(zip(frame.y(list(up.ticks)), y_names, strict=True)),
        "level": frame.y(chart.level.y) if chart.level else None,
        "lines": [_line(chart, frame, index) for index in _drawn(chart)],
        "marks": _marks(chart.marks, frame),
        "strokes": [_strokes(kind, frame) for kind in chart.strokes],
    }


def _x_ticks(chart: Chart, frame: Frame) -> tuple[list[tuple[float, str]], float]:
    """Choose the ticks that have room, and say how far their names hang down if they slant.

    Along a line a few names are enough, but each dot wants its own.
    """
    names = list(frame.across.ticks.values())
    room = (frame.right - LEFT) / len(names)
    if chart.x.names:
        names = _abridged(names, LONGEST_NAME)
    longest = max(text_width(name, FONT) for name in names)
    ticks = list(zip(frame.x(list(frame.across.ticks)), names, strict=True))
    if longest > room and chart.x.names and not any(line.joined for line in chart.series):
        return ticks[:: ceil(TEXT_LINE / SLANT / room)], SLANT * longest
    inside = [
        (x, name) for x, name in ticks if x + text_width(name, FONT) / 2 <= frame.right + MARGIN
    ]
    return inside[:: ceil((longest + FONT) / room)], 0.0


def _abridged(names: list[str], most: int) -> list[str]:
    """Cut the middles out of long names, or what they share if they would then look alike."""

    def cut(name: str) -> str:
        return name if len(name) <= most else f"{name[: (most - 1) // 2]}…{name[-(most // 2) :]}"

    if len(set(map(cut, names))) < len(set(names)):
        ways = names, [name[::-1] for name in names]
        start, end = (len(commonprefix(way)) for way in ways)  # noqa: RUF071 (they are no paths)
        names = [f"…{name[max(start - 3, 0) : len(name) - end + 3]}…" for name in names]
    return list(map(cut, names))


def _line(chart: Chart, frame: Frame, index: int) -> dict[str, Any]:
    series = chart.series[index]
    keep = _outline(series.y)
    x, y = np.array(frame.x(series.x[keep])), np.array(frame.y(series.y[keep]))
    if series.samples:  # side by side, so that no spread hides another
        room = (frame.right - LEFT) / len(x) / len(chart.series)
        spacing = min(14 if chart.x.names else min(4, MARGIN / len(chart.series)), room / 2)
        x += spacing * (index - (len(chart.series) - 1) / 2)
    known = np.isfinite(y)
    joined = np.r_[False, known[:-1]] & series.joined
    steps = zip(joined[known].tolist(), x[known].tolist(), y[known].tolist(), strict=True)
    dotted = series.samples or known.sum() <= 12 or not series.joined
    colour = index if series.colour is None else series.colour
    return {
        "index": index,
        "name": series.name,
        "is_dots": not series.joined,
        "band": _band(series, frame, keep) if series.band else "",
        "colour": COLOURS[colour % len(COLOURS)],
        "dash": DASHES[colour // len(COLOURS) % len(DASHES)],
        "path": "".join(f"{'L' if join else 'M'}{a:.1f} {b:.1f}" for join, a, b in steps),
        "dots": list(zip(x[known].tolist(), y[known].tolist(), strict=True)) if dotted else [],
        "spreads": [
            (at, frame.y(sorted(values)))
            for at, values in zip(x.tolist(), series.samples, strict=False)
            if len(values) > 1
        ],
    }


def _strokes(kind: Strokes, frame: Frame) -> dict[str, Any]:
    """Draw each stroke as one path, with its arrowhead or its cross. Points are complex here."""
    paths = []
    for stroke in kind.each:
        start = complex(frame.x(stroke.x), frame.y(stroke.y))
        end = complex(frame.x(stroke.to_x), frame.y(stroke.to_y))
        ahead, lines = ARROWHEAD * (end - start) / (abs(end - start) or 1), [(start, end)]
        if kind.end == "arrow":
            lines += [(end, end - ahead * turn) for turn in (1.3 + 0.5j, 1.3 - 0.5j)]
        elif kind.end == "cross":
            lines += [
                (end - arm, end + arm) for arm in (ARROWHEAD * (1 + 1j), ARROWHEAD * (1 - 1j))
            ]
        path = "".join(f"M{a.real:.1f} {a.imag:.1f}L{b.real:.1f} {b.imag:.1f}" for a, b in lines)
        paths.append((path, stroke.tip))
    return {"name": kind.name, "colour": kind.colour, "dash": "none"} | {
        "thickness": kind.width,
        "paths": paths,
    }


def _band(series: Line, frame: Frame, keep: Indices) -> str:
    """List the corners of the band: along its lower edge, and back along its upper one."""
    low, high = series.band
    keep = keep[np.isfinite(low[keep] + high[keep])]
    x, y = series.x[np.r_[keep, keep[::-1]]], np.r_[low[keep], high[keep[::-1]]]
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(frame.x(x), frame.y(y), strict=True))


def _outline(y: Floats) -> Indices:
    """Choose the points to draw: of a long series each stretch's extremes, so spikes survive."""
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


def _legend(keys: list[dict[str, Any]], y: int, right: int) -> tuple[list[dict[str, Any]], int]:
    """Lay out the keys in rows, and say where they end. A long name goes on in the next row."""
    x, placed = float(LEFT), []
    room = int((right - LEFT - KEY) / text_width("x", FONT))
    names = _abridged([key["name"] for key in keys], MOST_KEY_ROWS * room)
    for key, name in zip(keys, names, strict=True):
        rows = wrap(name, room) or [""]
        width = KEY + text_width(rows[0], FONT) if len(rows) == 1 else right
        if x > LEFT and x + width > right:
            x, y = LEFT, y + LEGEND_LINE
        placed.append(key | {"rows": rows, "x": x, "y": y})
        x, y = x + width, y + TEXT_LINE * (len(rows) - 1)
    return placed, y + 12 if placed else y - 6
