"""The network as SVG. Each arc colours the half of its link that starts at its source."""

from collections import Counter
from collections.abc import Mapping
from itertools import cycle
from math import isfinite
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from launcher.display.formatting import FIGURE_DIGITS, as_value, figure, shorten
from launcher.model.instance import Floats, Indices, Network
from launcher.problems.presentation import Presentation
from launcher.report import labels
from launcher.report.placement import place, spread_out
from launcher.report.rendering import render

WIDTH, SIDE, MARGIN, MOST_HEIGHT, LEAST_HEIGHT, KEY_HEIGHT = 1080, 60, 36, 500, 200, 52
MOST_ARCS, MOST_NODES = 8_000, 4_000
LONGEST_LABEL, LONGEST_TIP = 24, 60
BOW = 9  # between parallel links
RAMP = ("#9ecae1", "#4f9fcf", "#5bb39a", "#e5c341", "#ee8434", "#c0182b")
NODE_RAMP = ("#fde725", "#5ec962", "#21918c", "#3b528b", "#440154")
IDLE, PLAIN = "#d5d9df", "#9aa3b0"  # an unused link; any link, where none has a value
GROUP_COLOURS = (
    *("#1f6fb5", "#e8820c", "#1e9e62", "#c8232c", "#8e5bbd", "#8a5a3c"),
    *("#e26fb4", "#1bb5c9", "#a8a818", "#25306b", "#f2c230", "#0d5c52"),
)
KEY_COLUMNS, KEY_ROW, LONGEST_KEY = 6, 20, 20


class ColourScale(NamedTuple):
    name: str
    ramp: tuple[str, ...]
    texts: list[str]  # at its start, its middle and its end


class DrawnMap(NamedTuple):
    svg: Markup
    points: Floats  # where each node is drawn
    bends: Floats  # the control point of each arc's curve
    scales: list[ColourScale]
    note: str


class Colouring(NamedTuple):
    arcs: list[dict[str, Any]]  # in the order in which they are drawn
    fills: dict[str, str]  # by router
    groups: dict[str, str]
    key: dict[str, Any]  # the arguments of the key in map_key.svg


def is_drawable(network: Network) -> bool:
    """Say whether a network has links, and is small enough for a readable map."""
    return 0 < len(network) <= MOST_ARCS and len(network.nodes) <= MOST_NODES


def draw_map(network: Network, shown: Presentation, with_key: bool = True) -> DrawnMap:
    """Draw a network, with its arcs and its routers coloured as a problem presents them."""
    position, note = place(network)
    points, height = _fit(position)
    points = spread_out(points, (WIDTH, height))
    bends, opposite = _bends(network, points)
    halved = opposite >= 0
    if shown.metric != "utilisation":  # a tree or a walk should read as an unbroken line
        halved &= shown.values[opposite] > 0
    colouring, bold = colour_map(network, shown), _boldness(network)
    svg = render(
        "map.svg",
        width=WIDTH,
        height=height,
        key=colouring.key if with_key else None,
        arcs=colouring.arcs,
        curves=_curves(network, points, bends, halved),
        nodes=_nodes(network, points, shown, colouring.groups, colouring.fills),
        radius=float(np.clip(bold * 1.2, 1.8, 4.5)),
        bold=bold,
        least_zoom=labels.PHONE_ZOOMS[-1],
        metric=shown.metric,
        ramp=RAMP,
        idle=IDLE,
    )
    return DrawnMap(svg, points, bends, colouring.key["scales"], note)


def colour_map(network: Network, shown: Presentation) -> Colouring:
    """Choose the colours of a map. They do not depend on where anything is drawn."""
    top = shown.hottest or float(shown.values.max(initial=0)) or 1.0
    colours, bold, scales = _group_colours(network, shown), _boldness(network), []
    has_values = not colours and bool(shown.values.any())
    if has_values:
        arcs = _arcs(network, shown, top, bold)
        last = shown.show(top) + ("+" if shown.hottest else "")
        scales.append(ColourScale(shown.metric, RAMP, [shown.show(0), shown.show(top / 2), last]))
    else:
        arcs = _grouped_arcs(network, shown, colours, bold)
    fills: dict[str, str] = {}
    numbers = {n: x for n, x in shown.node_values.items() if not isinstance(x, str) and isfinite(x)}
    if texts := {name: x for name, x in shown.node_values.items() if isinstance(x, str)}:
        # Each is written beside its router, so the colours need no key.
        palette = dict(zip(sorted(set(texts.values())), cycle(GROUP_COLOURS)))
        fills = {name: palette[text] for name, text in texts.items()}
    elif numbers:
        fills, scale = _node_colours(numbers, shown.node_metric)
        scales.append(scale)
    entries = _key(colours)
    key = {
        "width": WIDTH,
        "height": max(KEY_HEIGHT, entries[-1]["y"] + 2 * KEY_ROW) if entries else KEY_HEIGHT,
        "entries": entries,
        "grouped": bool(colours),
        "has_values": has_values,
        "metric": shown.metric,
        "idle": IDLE,
        "scales": scales,
        "marks": list(shown.marked),
    }
    return Colouring(arcs, fills, colours, key)


def _boldness(network: Network) -> float:
    return float(np.clip(45 / np.sqrt(len(network)), 1.1, 4))


def labels_of(network: Network, shown: Presentation, longest: int = LONGEST_LABEL) -> list[str]:
    """Name each router, with its value if it has one."""
    values = {
        name: f": {shorten(as_value(value), LONGEST_LABEL)}"
        for name, value in shown.node_values.items()
    }
    return [shorten(name, longest) + values.get(name, "") for name in network.nodes]


def _along(ramp: tuple[str, ...], level: Floats) -> list[str]:
    """Return the colour of each level, from 0 at a ramp's start to 1 at its end."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp])
    channels = [np.interp(level, np.linspace(0, 1, len(ramp)), column) for column in stops.T]
    return [f"#{row.tobytes().hex()}" for row in np.rint(channels).astype(np.uint8).T]


def _node_colours(values: Mapping[str, float], name: str) -> tuple[dict[str, str], ColourScale]:
    """Colour routers over the range of their values. Those that read alike look alike."""
    numbers = np.array([float(f"{value:.{FIGURE_DIGITS}g}") for value in values.values()])
    low, high = numbers.min(), numbers.max()
    level = (numbers - low) / (high - low) if high > low else np.full(len(numbers), 0.5)
    texts = [figure(value) for value in (low, (low + high) / 2, high)]
    fills = dict(zip(values, _along(NODE_RAMP, level), strict=True))
    return fills, ColourScale(name, NODE_RAMP, texts)


def _fit(position: Floats) -> tuple[Floats, float]:
    """Return the positions in pixels, centred, and the height that they need."""
    span = np.maximum(np.ptp(position, axis=0), 1e-300)
    zoom = min((WIDTH - 2 * SIDE) / span[0], (MOST_HEIGHT - 2 * MARGIN) / span[1])
    height = max(round(span[1] * zoom + 2 * MARGIN), LEAST_HEIGHT)
    middle = (position.min(0) + position.max(0)) / 2
    return (position - middle) * [zoom, -zoom] + [WIDTH / 2, height / 2], height


def _bends(network: Network, points: Floats) -> tuple[Floats, Indices]:
    """Bow parallel links apart. An arc shares its curve with its opposite, which is -1 if none."""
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


def _arcs(network: Network, shown: Presentation, top: float, bold: float) -> list[dict[str, Any]]:
    """Colour the arcs by their values. Busier ones come later, and so lie on top."""
    level = np.clip(shown.values / top, 0, 1)
    colours, arcs = _along(RAMP, level), []
    for arc in np.argsort(shown.values, kind="stable").tolist():
        value = shown.values[arc]
        tip = f"{_arc_name(network, arc)}: {shown.metric} {shown.show(value)}"
        if shown.tips and shown.tips[arc]:
            tip += f" ({shorten(shown.tips[arc], LONGEST_TIP)})"
        arcs.append(
            {
                "id": arc,
                "colour": colours[arc] if value > 0 else IDLE,
                "width": float(bold * (0.7 + 0.9 * level[arc])),
                "down": bool(network.capacity[arc] == 0 and value == 0),
                "tip": tip,
            }
        )
    return arcs


def _arc_name(network: Network, arc: int) -> str:
    ends = network.tail[arc], network.head[arc]
    return " → ".join(shorten(network.nodes[end], LONGEST_TIP) for end in ends)


def _group_colours(network: Network, shown: Presentation) -> dict[str, str]:
    """Colour the largest groups first. Once every colour is taken, a group gets the one that the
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
    """Lay out the names of the groups, but only while each has a colour of its own."""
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
    network: Network, shown: Presentation, colours: dict[str, str], bold: float
) -> list[dict[str, Any]]:
    """Colour the arcs by their groups. Without any groups, all are plain."""
    groups = shown.groups or [None] * len(network)
    return [
        {
            "id": arc,
            "colour": colours[group] if group else IDLE if colours else PLAIN,
            "width": bold * (1.0 if group else 0.7),
            "down": bool(network.capacity[arc] == 0),
            "tip": _arc_name(network, arc)
            + (f": {shown.metric} {shorten(group, LONGEST_TIP)}" if group else ""),
        }
        for arc, group in sorted(enumerate(groups), key=lambda entry: bool(entry[1]))
    ]


def _nodes(
    network: Network,
    points: Floats,
    shown: Presentation,
    colours: dict[str, str],
    fills: dict[str, str],
) -> list[dict[str, Any]]:
    """Place the nodes, and name the ends of notable links first, and then the best connected."""
    notable = list(shown.notable)
    marks = {name: kind for kind, names in enumerate(shown.marked.values()) for name in names}
    rank = np.bincount(np.r_[network.tail, network.head], minlength=len(points))
    rank[np.r_[network.tail[notable], network.head[notable]]] += 2 * len(network)
    rank[[name in marks for name in network.nodes]] += 4 * len(network)
    names, tips = labels_of(network, shown), labels_of(network, shown, LONGEST_TIP)
    order = np.argsort(-rank, kind="stable").tolist()
    placed = labels.arrange(network, names, points, order, notable, WIDTH)
    return [
        {
            "id": node,
            "x": x,
            "y": y,
            "tip": tips[node],
            "fill": fills.get(name),
            "text": names[node],
            "label": placed.get(node),
            "mark": marks.get(name),
            "colour": colours.get(name),
        }
        for node, (name, (x, y)) in enumerate(zip(network.nodes, points.tolist(), strict=True))
    ]
