"""A table of nodes, which gives their places."""

import re
from math import nan

import numpy as np

from launcher.display.formatting import counted
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork
from launcher.formats.tables.table import Table
from launcher.formats.values import columns
from launcher.formats.values.headings import NODES
from launcher.formats.values.numbers import Column
from launcher.formats.values.quantities import quantity


def place(raw: RawNetwork, table: Table) -> None:
    """Give the nodes the table's coordinates, and any other names that it has for them."""
    origin, lines = table.origin, table.lines
    found = columns.of_table(table.heading, table.cells, NODES, origin, table.line)
    names = [found[key].cells for key in ("name", "id") if key in found] or [table.cells[0]]
    directory = Directory(raw.nodes, raw.ids, origin.notices)
    names.sort(key=lambda cells: -sum(name in directory for name in cells))
    rows = [row for row, name in enumerate(names[0]) if name in directory]
    if strangers := sorted(set(range(len(lines))) - set(rows)):
        first = strangers[0]
        cause = f"{counted(len(strangers), 'node')} that no link has, such as {names[0][first]!r}"
        if not rows:
            raise origin.error(f"it lists only {cause}", lines[first])
        origin.notice(f"left out {cause}", lines[first])
    listed = [names[0][row] for row in rows]
    node_of = directory.find_all(listed, origin.file, lambda name: lines[names[0].index(name)])
    row_of: dict[int, int] = {}
    for row, name in zip(rows, listed, strict=True):
        if row_of.setdefault(node_of[name], row) != row:
            raise origin.error(f"the node {name!r} is listed twice", lines[row])
    if not raw.ids:
        raw.ids = {names[-1][row]: node for node, row in row_of.items() if names[-1][row]}
    is_geographic = {"longitude", "latitude"} <= found.keys()
    axes = ("longitude", "latitude") if is_geographic else ("x", "y")
    if not found.keys() >= set(axes):
        return
    position = np.array([_coordinates(axis, found[axis], lines, origin) for axis in axes]).T
    keeps = raw.position is not None and len(row_of) < len(raw.nodes)
    raw.position = np.array(raw.position, float) if keeps else np.full((len(raw.nodes), 2), nan)
    raw.position[list(row_of)] = position[list(row_of.values())]
    raw.geographic = is_geographic
    if (unplaced := np.isnan(raw.position).any(axis=1)).any():
        example = raw.nodes[unplaced.argmax()]
        origin.notice(
            f"no place is given for {counted(unplaced.sum(), 'node')}, such as {example!r}"
        )


def _coordinates(axis: str, column: Column, lines: list[int], origin: Origin) -> list[float]:
    most, sides = {"longitude": (180, "EW"), "latitude": (90, "NS")}.get(axis, (np.inf, ""))
    values = []
    for cell, line in zip(column.cells, lines, strict=True):
        try:
            value, unit = quantity(cell, "," if re.search(r",\d*[^\d.]*$", cell) else ".")
            side = unit.strip("° ").upper()
            if side not in ("", *sides) or abs(value) > most:
                raise ValueError
        except ValueError:
            within = f" between -{most} and {most}" if sides else ""
            raise origin.error(f"{axis} {cell!r:.40} is not a number{within}", line) from None
        values.append(-value if side in ("W", "S") else value)
    return values
