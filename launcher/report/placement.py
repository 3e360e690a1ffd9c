"""Where to draw each node: at its coordinates, or else by a layout that keeps hop distances."""

from typing import NamedTuple

import numpy as np

from launcher.model.distances import distance_table
from launcher.model.instance import Floats, Network

PIVOTS = 40
MOST_SWEEPS, MOST_PAIR_UPDATES = 120, 4_000_000  # the second keeps large layouts quick
CROWD = 40  # nodes, from which a map is short of room
WIDE_GAP, NARROWED = 0.15, 0.04  # as parts of the whole span
LEAST_APART, MOST_APART, NUDGES, MOST_NUDGED = 6, 38, 40, 1200  # pixels, pixels, times, nodes
GOLDEN_ANGLE = 2.399963


class Placement(NamedTuple):
    position: Floats  # a row (x, y) for each node, with y upwards and the same unit both ways
    note: str = ""


def place(network: Network) -> Placement:
    """Find a position for each node, and say how it departs from their coordinates."""
    known = network.position[np.isfinite(network.position).all(1)]
    distinct = len(np.unique(known, axis=0))
    if 2 * len(known) < len(network.nodes) or distinct <= max(len(known) / 4, 1):
        note = "The network lacks coordinates, so it is laid out by hop distance."
        return Placement(_lay_out(network), note)
    position = _among_neighbours(network, _projected(network))
    closer = _narrow_gaps(position) if network.geographic and len(position) >= CROWD else position
    notes = {
        "Wide empty stretches are narrowed.": not np.allclose(closer, position),
        "Nodes with no coordinates stand among their neighbours.": len(known) < len(position),
    }
    return Placement(_part_twins(closer), " ".join(filter(notes.get, notes)))


def spread_out(points: Floats, size: tuple[float, float]) -> Floats:
    """Nudge apart the nodes that would hide each other, as those of one city do.

    The points are in pixels, and stay within a picture of this size.
    """
    if len(points) > MOST_NUDGED:
        return points
    least = np.clip(200 / np.sqrt(len(points)), LEAST_APART, MOST_APART)
    x, y = points.T
    near = np.abs(x[:, None] - x) + np.abs(y[:, None] - y) < 4 * least
    np.fill_diagonal(near, False)
    one, other = np.nonzero(near)
    points = points.copy()
    for _ in range(NUDGES):
        away = points[one] - points[other]
        distance = np.maximum(np.hypot(*away.T), 1e-9)
        push = 0.3 * np.maximum(least - distance, 0) / distance
        for column, along, end in zip(points.T, away.T, size, strict=True):
            column += np.bincount(one, push * along, len(points))
            column.clip(LEAST_APART * 2, end - LEAST_APART * 2, out=column)
    return points


def _projected(network: Network) -> Floats:
    position = network.position.copy()
    if network.geographic:
        longitude, latitude = position.T
        if _span(longitude % 360) < _span(longitude) - 1:  # it lies across the date line
            longitude %= 360
        middle = (np.nanmin(latitude) + np.nanmax(latitude)) / 2
        longitude *= max(np.cos(np.radians(middle)), 0.2)
    return position


def _narrow_gaps(position: Floats) -> Floats:
    """Narrow the empty stretches, as an ocean would take the room that the continents need."""
    closer, span = position.copy(), np.ptp(position, axis=0).max()
    for column in closer.T:
        order = np.argsort(column)
        gaps = np.diff(column[order])
        column[order[1:]] -= np.cumsum(np.where(gaps > WIDE_GAP * span, gaps - NARROWED * span, 0))
    return closer


def _span(values: Floats) -> float:
    return float(np.nanmax(values) - np.nanmin(values))


def _among_neighbours(network: Network, position: Floats) -> Floats:
    """Put each node of unknown place in the middle of its neighbours."""
    unknown = ~np.isfinite(position).all(1)
    position[unknown] = position[~unknown].mean(0)
    near, far = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    degree = np.bincount(near, minlength=len(position))
    free = unknown & (degree > 0)
    for _ in range(30 if free.any() else 0):
        for column in position.T:
            column[free] = np.bincount(near, column[far], len(position))[free] / degree[free]
    return position


def _part_twins(position: Floats) -> Floats:
    """Let routers at the very same place step aside, so that `spread_out` has a direction."""
    step = 0.006 * np.ptp(position, axis=0).max()
    seen: dict[tuple[int, ...], int] = {}
    earlier = []
    for cell in map(tuple, np.rint(position / (step / 3)).astype(int).tolist()):
        seen[cell] = seen.get(cell, -1) + 1
        earlier.append(seen[cell])
    return position + step * _spiral(np.array(earlier))


def _spiral(turns: np.ndarray) -> Floats:
    angle = GOLDEN_ANGLE * turns
    return np.sqrt(turns)[:, None] * np.c_[np.cos(angle), np.sin(angle)]


def _lay_out(network: Network) -> Floats:
    """Find the outline by pivot MDS (Brandes and Pich), and the detail by stress majorisation."""
    nodes = len(network.nodes)
    sweeps = min(MOST_SWEEPS, MOST_PAIR_UPDATES // nodes**2)
    pivots = np.unique(np.linspace(0, nodes - 1, PIVOTS).astype(int))
    hops = _hops(network, np.arange(nodes) if sweeps else pivots)
    squares = (hops[pivots] if sweeps else hops).T ** 2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    position = np.zeros((nodes, 2))
    position[:, : len(pivots)] = centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
    position *= np.sqrt(squares.max()) / (np.ptp(position, axis=0).max() or 1)
    position += 0.3 * _spiral(np.arange(nodes)) / np.sqrt(nodes)  # twins must start apart
    if sweeps:
        position = _relax(position, hops, sweeps)
    return position


def _hops(network: Network, origins: np.ndarray) -> Floats:
    tail, head = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    hops = distance_table(len(network.nodes), tail, head, np.ones(len(tail)), origins).T
    return np.where(np.isinf(hops), hops[np.isfinite(hops)].max() + 1, hops)


def _relax(position: Floats, hops: Floats, sweeps: int) -> Floats:
    inverse = np.divide(1, hops, out=np.zeros_like(hops), where=hops > 0)
    weight = inverse**2
    total = np.maximum(weight.sum(1), 1e-9)[:, None]
    for _ in range(sweeps):
        x, y = position.T
        push = inverse / np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-12)
        goal = ((weight - push) @ position + push.sum(1)[:, None] * position) / total
        position = 0.1 * position + 0.9 * goal  # a full step can swing back and forth
    return position
