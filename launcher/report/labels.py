"""Which node names fit on the map, on which side, and from what zoom."""

from itertools import product
from typing import NamedTuple

from launcher.instance import Floats
from launcher.report.rendering import text_width

FONT, CELL = 11, 7
ZOOMS = (1, 2, 4, 8)
MOST_LABELS = 300

Cells = set[tuple[int, int]]


class Label(NamedTuple):
    x: float  # of the text's anchor, from its node
    y: float
    anchor: str
    zoom: int = 1


_SIDES = (
    Label(8, 4, "start"),
    Label(-8, 4, "end"),
    Label(0, -9, "middle"),
    Label(0, 18, "middle"),
)
_BEFORE_ANCHOR = {"start": 0.0, "middle": 0.5, "end": 1.0}


def arrange(names: list[str], points: Floats, order: list[int], width: float) -> dict[int, Label]:
    """Nodes choose in the given order. A label that finds no room waits for a closer zoom."""
    placed: dict[int, Label] = {}
    lengths = {node: text_width(names[node], FONT) for node in order[:MOST_LABELS]}
    for zoom in ZOOMS:
        at = (zoom * points).tolist()
        taken = {(int(x // CELL), int(y // CELL)) for x, y in at}
        for node, label in placed.items():
            taken |= _cells(at[node], label, lengths[node])
        for node in [node for node in lengths if node not in placed]:
            for side in _SIDES:
                left = at[node][0] + side.x - _BEFORE_ANCHOR[side.anchor] * lengths[node]
                cells = _cells(at[node], side, lengths[node])
                if 0 <= left <= zoom * width - lengths[node] and cells.isdisjoint(taken):
                    placed[node] = side._replace(zoom=zoom)
                    taken |= cells
                    break
    return placed


def _cells(point: list[float], label: Label, length: float) -> Cells:
    left, base = point[0] + label.x - _BEFORE_ANCHOR[label.anchor] * length, point[1] + label.y
    columns = range(int(left // CELL), int((left + length) // CELL) + 1)
    return set(product(columns, range(int((base - FONT + 1) // CELL), int((base + 1) // CELL) + 1)))
