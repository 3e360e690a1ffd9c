"""The network as SVG. Each arc colours the half of its link that starts at its source."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from launcher.display.formatting import shorten
from launcher.model.instance import Floats, Indices, Network
from launcher.problems.presentation import Presentation
from launcher.report import labels
from launcher.report.placement import place
from launcher.report.rendering import render

WIDTH, SIDE, MARGIN, MOST_HEIGHT, LEAST_HEIGHT, KEY_HEIGHT = 1080, 60, 32, 560, 200, 52
MOST_ARCS, MOST_NODES = 8_000, 4_000
LONGEST_LABEL, LONGEST_TIP = 24, 60
BOW = 9  # between parallel links
RAMP = ("#9ecae1", "#4f9fcf", "#5bb39a", "#e5c341", "#ee8434", "#c0182b")
IDLE = "#d5d9df"
GROUP_COLOURS = (
    *("#1f6fb5", "#e8820c", "#1e9e62", "#c8232c", "#8e5bbd", "#8a5a3c"),
    *("#e26fb4", "#1bb5c9", "#a8a818", "#25306b", "#f2c230", "#0d5c52"),
)
KEY_COLUMNS, KEY_ROW, LONGEST_KEY = 6, 20, 20


class Map(NamedTuple):
    svg: Markup
    points: Floats  # where each node is drawn
    bends: Floats  # the control point of each arc's curve
    note: str


def is_drawable(network: Network) -> bool:
    return 0 < len(network) <= MOST_ARCS and len(network.nodes) <= MOST_NODES


def draw_map(network: Network, shown: Presentation) -> Map:
    position, note = place(network)
    points, height = _fit(position)
    bends, opposite = _bends(network, points)
    halved = opposite >= 0
    if shown.metric != "utilisation":  # a tree or a walk should read as an unbroken line
        halved &= shown.values[opposite] > 0
    top = shown.hottest or float(shown.values.max(initial=0)) or 1.0
    is_exceeded = bool(shown.values.max(initial=0) > top * 1.001)
    bold = float(np.clip(45 / np.sqrt(len(network)), 1.1, 4))
    curves, colours = _curves(network, points, bends, halved), _group_colours(network, shown)
    key = _key(colours)
    if colours:
        arcs = _grouped_arcs(network, shown, curves, colours, bold)
    else:
        arcs = _arcs(network, shown, curves, top, bold)
    svg = render(
        "map.svg",
        width=WIDTH,
        height=height,
        key_height=max(KEY_HEIGHT, key[-1]["y"] + 2 * KEY_ROW) if key else KEY_HEIGHT,
        key=key,
        grouped=bool(colours),
        arcs=arcs,
        nodes=_nodes(network, points, shown, colours),
        radius=float(np.clip(bold * 1.2, 1.8, 4.5)),
        metric=shown.metric,
        ramp=RAMP,
        idle=IDLE,
        scale=[shown.show(0), shown.show(top / 2), shown.show(top) + ("+" if is_exceeded else "")],
        marks=list(shown.marked),
    )
    return Map(svg, points, bends, note)


def _fit(position: Floats) -> tuple[Floats, float]:
    """Positions in pixels, centred, and the height that they need."""
    span = np.maximum(np.ptp(position, axis=0), 1e-300)
    zoom = min((WIDTH - 2 * SIDE) / span[0], (MOST_HEIGHT - 2 * MARGIN) / span[1])
    height = max(round(span[1] * zoom + 2 * MARGIN), LEAST_HEIGHT)
    middle = (position.min(0) + position.max(0)) / 2
    return (position - middle) * [zoom, -zoom] + [WIDTH / 2, height / 2], height


def _bends(network: Network, points: Floats) -> tuple[Floats, Indices]:
    """Parallel links bow apart. An arc shares its curve with its opposite, which is -1 if none."""
    between: dict[tuple[int, int], list[int]] = {}
    for arc, pair in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
        between.setdefault(pair, []).append(arc)
    offset, opposite = np.zeros(len(network)), np.full(len(network), -1)
    for (tail, head), arcs in between.items():
        back = between.get((head, tail), [])
        for rank, arc in enumerate(arcs):
            offset[arc] = (rank - (max(len(arcs), len(back)) - 1) / 2) * (1 if tail < head else -1)
            opposite[arc] = back[rank] if rank < len(back) else -1
    start, end = points[network.tail], points[network.head]
    length = np.maximum(np.hypot(*(end - start).T), 1e-9)[:, None]
    sideways = (end - start)[:, ::-1] * [1, -1] / length
    bow = np.minimum(2 * BOW, length / 4) * offset[:, None]
    return (start + end) / 2 + bow * sideways, opposite


def _curves(network: Network, points: Floats, bends: Floats, halved: np.ndarray) -> list[str]:
    start, end = points[network.tail], points[network.head]
    halves = np.c_[start, (start + bends) / 2, (start + 2 * bends + end) / 4]
    corners = np.c_[start, bends, end]
    corners[halved] = halves[halved]
    return ["M{:.1f} {:.1f}Q{:.1f} {:.1f} {:.1f} {:.1f}".format(*row) for row in corners.tolist()]


def _arcs(
    network: Network, shown: Presentation, curves: list[str], top: float, bold: float
) -> list[dict[str, Any]]:
    """Busier arcs come later, and so lie on top."""
    level = np.clip(shown.values / top, 0, 1)
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in RAMP])
    channels = [np.interp(level, np.linspace(0, 1, len(RAMP)), column) for column in stops.T]
    colours = np.rint(channels).astype(np.uint8).T
    arcs = []
    for arc in np.argsort(shown.values, kind="stable").tolist():
        value = shown.values[arc]
        tip = f"{_arc_name(network, arc)}: {shown.metric} {shown.show(value)}"
        if shown.tips and shown.tips[arc]:
            tip += f" ({shorten(shown.tips[arc], LONGEST_TIP)})"
        arcs.append(
            {
                "curve": curves[arc],
                "colour": f"#{colours[arc].tobytes().hex()}" if value > 0 else IDLE,
                "width": float(bold * (0.7 + 0.9 * level[arc])),
                "down": network.capacity[arc] == 0 and value == 0,
                "tip": tip,
            }
        )
    return arcs


def _arc_name(network: Network, arc: int) -> str:
    ends = network.tail[arc], network.head[arc]
    return " → ".join(shorten(network.nodes[end], LONGEST_TIP) for end in ends)


def _group_colours(network: Network, shown: Presentation) -> dict[str, str]:
    """The largest groups come first. Once every colour is taken, a group gets the one that the
    groups which it touches have least."""
    at: dict[int, set[str]] = {}
    for arc, group in enumerate(shown.groups):
        for end in (network.tail[arc], network.head[arc]) if group else ():
            at.setdefault(int(end), set()).add(str(group))
    colours: dict[str, str] = {}
    for group, _ in Counter(filter(None, shown.groups)).most_common():
        near = [colours.get(other) for met in at.values() if group in met for other in met]
        taken = list(colours.values())
        colours[group] = min(GROUP_COLOURS, key=lambda one: (near.count(one), taken.count(one)))
    return colours


def _key(colours: dict[str, str]) -> list[dict[str, Any]]:
    """It names the groups only while each has a colour of its own."""
    names = sorted(colours) if len(colours) <= len(GROUP_COLOURS) else []
    return [
        {
            "x": 120 + 155 * (at % KEY_COLUMNS),
            "y": KEY_ROW * (1 + at // KEY_COLUMNS),
            "colour": colours[name],
            "text": shorten(name, LONGEST_KEY),
        }
        for at, name in enumerate(names)
    ]


def _grouped_arcs(
    network: Network, shown: Presentation, curves: list[str], colours: dict[str, str], bold: float
) -> list[dict[str, Any]]:
    return [
        {
            "curve": curves[arc],
            "colour": colours[group] if group else IDLE,
            "width": bold * (1.0 if group else 0.7),
            "down": False,
            "tip": _arc_name(network, arc)
            + (f": {shown.metric} {shorten(group, LONGEST_TIP)}" if group else ""),
        }
        for arc, group in sorted(enumerate(shown.groups), key=lambda entry: bool(entry[1]))
    ]


def _nodes(
    network: Network, points: Floats, shown: Presentation, colours: dict[str, str]
) -> list[dict[str, Any]]:
    """The ends of notable links are named first, and then the best-connected nodes."""
    notable = list(shown.notable)
    marks = {name: kind for kind, names in enumerate(shown.marked.values()) for name in names}
    rank = np.bincount(np.r_[network.tail, network.head], minlength=len(points))
    rank[np.r_[network.tail[notable], network.head[notable]]] += 2 * len(network)
    rank[[name in marks for name in network.nodes]] += 4 * len(network)
    names = [shorten(name, LONGEST_LABEL) for name in network.nodes]
    order = np.argsort(-rank, kind="stable").tolist()
    placed = labels.arrange(network, names, points, order, notable, WIDTH)
    return [
        {
            "x": x,
            "y": y,
            "name": shorten(name, LONGEST_TIP),
            "text": names[node],
            "label": placed.get(node),
            "mark": marks.get(name),
            "colour": colours.get(name),
        }
        for node, (name, (x, y)) in enumerate(zip(network.nodes, points.tolist(), strict=True))
    ]
