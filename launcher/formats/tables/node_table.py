"""A table of nodes, which gives their places and their ids."""

import re
from contextlib import suppress
from math import inf, nan

import numpy as np

from launcher.display.formatting import counted
from launcher.formats.names import Directory, name_of, tidy
from launcher.formats.raw import RawNetwork
from launcher.formats.tables.block import Block
from launcher.formats.tables.grid import fault_in
from launcher.formats.tables.table import Table
from launcher.formats.values.quantities import quantity
from launcher.formats.values.schemas import NODES


def place(raw: RawNetwork, block: Block) -> None:
    """Give the nodes the table's coordinates, and any ids that it has for them."""
    table, directory = block.table(NODES), Directory(raw.nodes, raw.ids)
    origin, lines, found = table.origin, table.lines, table.columns
    names = [found[key].cells for key in ("name", "id") if key in found] or [block.cells[0]]
    names.sort(key=lambda cells: -sum(name in directory for name in cells))
    rows = [row for row, name in enumerate(names[0]) if name in directory]
    if strangers := sorted(set(range(len(lines))) - set(rows)):
        example = names[0][strangers[0]]
        cause = f"{counted(len(strangers), 'node')} that no link has, such as {example!r}"
        if not rows:
            raise origin.error(f"it lists only {cause}", lines[strangers[0]])
        origin.skip(f"left out {cause}", [lines[row] for row in strangers], "a node with no link")
    listed = [names[0][row] for row in rows]
    node_of = directory.find_all(listed, origin, lambda name: lines[names[0].index(name)])
    row_of: dict[int, int] = {}
    for row, name in zip(rows, listed, strict=True):
        if row_of.setdefault(node_of[name], row) != row:
            raise origin.error(f"the node {name!r} is listed twice", lines[row])
    if not raw.ids:
        raw.ids = {names[-1][row]: node for node, row in row_of.items() if names[-1][row]}
    if "sid" in found:
        sids = ["" if fault_in(cell) else tidy(name_of(cell)) for cell in found["sid"].cells]
        raw.segment_ids = {node: sids[row] for node, row in row_of.items()}
    axes = ("longitude", "latitude") if {"longitude", "latitude"} <= found.keys() else ("x", "y")
    if not found.keys() >= set(axes):
        return
    position = np.array([_coordinates(table, axis) for axis in axes]).T
    keeps = raw.position is not None and len(row_of) < len(raw.nodes)
    raw.position = np.array(raw.position, float) if keeps else np.full((len(raw.nodes), 2), nan)
    raw.position[list(row_of)] = position[list(row_of.values())]
    raw.geographic = axes[0] == "longitude"
    if raw.geographic and (beyond := (np.abs(position[rows]) > (180, 90)).any(axis=1)).any():
        text = f"{listed[beyond.argmax()]!r} is not on the globe, so all places are only drawn"
        origin.notice(text, lines[rows[beyond.argmax()]])
    if (unplaced := np.isnan(raw.position).any(axis=1)).any():
        example = raw.nodes[unplaced.argmax()]
        origin.missing(
            f"no place is given for {counted(unplaced.sum(), 'node')}, such as {example!r}"
        )


def _coordinates(table: Table, axis: str) -> list[float]:
    """Parse degrees such as "30 W". A run needs no places, so what cannot be read is unknown."""
    signs = {"longitude": {"E": 1, "W": -1}, "latitude": {"N": 1, "S": -1}}.get(axis, {}) | {"": 1}
    values = [nan] * len(table.lines)
    for row, cell in enumerate(table.columns[axis].cells):
        with suppress(ValueError, KeyError):
            value, unit = quantity(cell, "," if re.search(r",\d*[^\d.]*$", cell) else ".")
            values[row] = signs[unit.strip("° ").upper()] * value if value < inf else nan
    return values
