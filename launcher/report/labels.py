"""Which node names fit on the map, on which side, and from what zoom."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from launcher.model.instance import Floats, Network
from launcher.report.rendering import text_width

FONT, CELL = 11, 5
ZOOMS, PHONE_ZOOMS = (1, 2, 4, 8), (0.5, 0.25)
MOST_LABELS = 300
ALL_NAMED, APART = 60, 75  # with more nodes than this, named ones are so many pixels apart


class Label(NamedTuple):
    x: float  # of the text's anchor, from its node
    y: float
    anchor: str
    zoom: float = 1


# Each place for a label, with the direction in which it lies from its node.
_SIDES = {
    Label(9, 4, "start"): (1.0, 0.0),
    Label(-9, 4, "end"): (-1.0, 0.0),
    Label(0, -10, "middle"): (0.0, -1.0),
    Label(0, 19, "middle"): (0.0, 1.0),
    Label(6, -7, "start"): (0.85, -0.53),
    Label(6, 16, "start"): (0.85, 0.53),
    Label(-6, -7, "end"): (-0.85, -0.53),
    Label(-6, 16, "end"): (-0.85, 0.53),
}
_BEFORE_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}
_TRIES = 4


def arrange(
    network: Network,
    names: list[str],
    points: Floats,
    order: list[int],
    busy: list[int],
    width: float,
) -> dict[int, Label]:
    """Place the labels in the given order, so that none covers a node or a `busy` arc.

    A label that finds no room waits for a closer zoom.
    """
    start, end = points[network.tail[busy]], points[network.head[busy]]
    obstacles = np.r_[points, np.linspace(start, end, 60).reshape(-1, 2)]
    placed: dict[int, Label] = {}
    lengths = {node: text_width(names[node], FONT) for node in order[:MOST_LABELS]}
    sides, preferred = list(_SIDES), _clearest_sides(network, points)
    for zoom in ZOOMS:
        at = (zoom * points).tolist()
        taken = set(map(tuple, (zoom * obstacles // CELL).astype(int).tolist()))
        for node, label in placed.items():
            taken.update(_cells(at[node], label, lengths[node]))
        for node in [node for node in lengths if node not in placed]:
            if len(names) > ALL_NAMED and zoom < ZOOMS[-1] and _near(points, node, placed, zoom):
                continue
            for side in map(sides.__getitem__, preferred[node]):
                left = at[node][0] + side.x - _BEFORE_ANCHOR[side.anchor] * lengths[node]
                inside = 0 <= left <= zoom * width - lengths[node]
                if inside and taken.isdisjoint(_cells(at[node], side, lengths[node])):
                    placed[node] = side._replace(zoom=zoom)
                    taken.update(_cells(at[node], side, lengths[node]))
                    break
    return _thinned_for_phones(placed, points, lengths)


def _thinned_for_phones(
    placed: dict[int, Label], points: Floats, lengths: dict[int, float]
) -> dict[int, Label]:
    """Let the labels that keep clear of each other stay as the map shrinks below its own size."""
    for larger, zoom in pairwise((ZOOMS[0], *PHONE_ZOOMS)):
        taken: set[tuple[int, int]] = set()
        for node in [node for node, label in placed.items() if label.zoom == larger]:
            cells = set(_cells((zoom * points[node]).tolist(), placed[node], lengths[node]))
            if taken.isdisjoint(cells):
                placed[node] = placed[node]._replace(zoom=zoom)
                taken |= cells
    return placed


def _near(points: Floats, node: int, named: Iterable[int], zoom: float) -> bool:
    return bool((np.hypot(*(points[list(named)] - points[node]).T) < APART / zoom**1.5).any())


def _clearest_sides(network: Network, points: Floats) -> list[list[int]]:
    """Rank each node's sides by how far they point away from its links."""
    near, far = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    along = points[far] - points[near]
    along /= np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    crowding = np.full((len(points), len(_SIDES)), -1.0)
    np.maximum.at(crowding, near, along @ np.array(list(_SIDES.values())).T)
    tries = len(_SIDES) if len(points) <= ALL_NAMED else _TRIES
    return np.argsort(crowding, kind="stable")[:, :tries].tolist()


def _cells(point: list[float], label: Label, length: float) -> Iterator[tuple[int, int]]:
    left, base = point[0] + label.x - _BEFORE_ANCHOR[label.anchor] * length, point[1] + label.y
    columns = range(int(left // CELL), int((left + length) // CELL) + 1)
    return product(columns, range(int((base - FONT + 1) // CELL), int((base + 1) // CELL) + 1))
