"""REPETITA's .graph and .demands files, and Rocketfuel's lists of arcs."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats import limits
from launcher.formats.raw import RawNetwork, Rows, unique_names
from launcher.formats.sheet import Numbers
from launcher.model.errors import InputError

GRAPH, DEMANDS = re.compile(r"\s*NODES[ \t]+\d"), re.compile(r"\s*DEMANDS[ \t]+\d")
ROCKETFUEL = re.compile(
    r"\s*(\S+[ \t]+\S+[ \t]+[\d.]+[ \t]*(\n\s*|\Z)){1,3}(?<![^\n])|\s*\S+ \S+ [\d.]+\s*\Z"
)

_COUNTED = {"NODES": "nodes", "EDGES": "links", "DEMANDS": "demands"}


class _Sections:
    """Each is its name and a count, a heading, and so many rows."""

    def __init__(self, text: str, file: str) -> None:
        self._file = file
        self._rows = [
            (n, row) for n, line in enumerate(text.split("\n"), 1) if (row := line.split())
        ]
        self._next = 0

    def take(self, name: str, width: int) -> tuple[list[int], list[Any]]:
        """The lines and the columns of the next section."""
        line, opening = self._rows[min(self._next, len(self._rows) - 1)]
        if not (stated := re.fullmatch(rf"{name} ([0-9]{{1,18}})", " ".join(opening))):
            raise InputError(f"expected {name} and a count", self._file, line)
        count, start = int(stated[1]), self._next + 2
        limits.check_count(_COUNTED[name], count, self._file, line)
        rows, self._next = self._rows[start : start + count], start + count
        for number, row in rows:
            if len(row) != width:
                raise InputError(
                    f"expected {width} fields, as one of {count} {name}", self._file, number
                )
        if len(rows) < count:
            raise InputError(f"it announces {count} {name} and has {len(rows)}", self._file, line)
        return [number for number, _ in rows], [[row[at] for _, row in rows] for at in range(width)]

    def end(self) -> None:
        if self._next < len(self._rows):
            raise InputError("more rows than were announced", self._file, self._rows[self._next][0])


def _rows(
    file: str, lines: list[int], nodes: int, source: Any, target: Any, **columns: Any
) -> Rows:
    numbers = Numbers(file, lines, ".")
    ends = []
    for cells in (source, target):
        index = numbers.read("node", cells)[0]
        if (bad := ~((index < nodes) & (index == np.floor(index)))).any():
            raise InputError(f"unknown node {cells[bad.argmax()]}", file, lines[bad.argmax()])
        ends.append(index.astype(np.int64))
    values = {name: numbers.read(name, cells)[0] for name, cells in columns.items()}
    return Rows(file, ends[0], ends[1], lines, values)


def read_graph(text: str, file: str, notices: list[str]) -> RawNetwork:
    sections = _Sections(text, file)
    lines, (labels, *coordinates) = sections.take("NODES", 3)
    try:
        position = np.array(coordinates, float).T
    except ValueError as error:
        raise InputError(f"a node's position is no number ({error})", file) from None
    position[(position == 0).all(axis=1)] = np.nan  # the format's way to say "unknown"
    lines, (_, source, target, weight, capacity, delay) = sections.take("EDGES", 6)
    sections.end()
    links = _rows(
        file, lines, len(labels), source, target, weight=weight, capacity=capacity, delay_ms=delay
    )
    delays = links.values["delay_ms"]
    if not delays.any():
        del links.values["delay_ms"]
    elif np.isnan(position).all() and delays.max() < 1000:
        notices.append(f"{file}: delays this small are taken as milliseconds, not microseconds")
    else:
        delays /= 1000
    ids = [str(index) for index in range(len(labels))]
    aliases = {id: index for index, id in enumerate(ids)}
    return RawNetwork(unique_names(labels, ids), links, True, position=position, aliases=aliases)


def demands_beside(file: str) -> Path | None:
    stem = re.sub(r"\.graph(\.gz)?$", "", file)
    names = (f"{stem}{middle}.demands{end}" for middle in ("", ".0000") for end in ("", ".gz"))
    return next((path for path in map(Path, names) if stem != file and path.is_file()), None)


def read_demands(text: str, file: str, nodes: int) -> Rows:
    sections = _Sections(text, file)
    lines, (_, source, target, amount) = sections.take("DEMANDS", 4)
    sections.end()
    return _rows(file, lines, nodes, source, target, demand=amount)


def read_rocketfuel(text: str, file: str, notices: list[str]) -> RawNetwork:
    rows = [
        (number, row) for number, line in enumerate(text.split("\n"), 1) if (row := line.split())
    ]
    for number, row in rows:
        if len(row) != 3:
            raise InputError("expected a source, a target and a number", file, number)
    lines = [number for number, _ in rows]
    source, target, value = zip(*(row for _, row in rows), strict=True)
    # Only the file's name tells its latencies from its weights.
    meaning = "delay_ms" if "latenc" in Path(file).name.lower() else "weight"
    notices.append(
        f"{file} has no heading, so it is read as Rocketfuel's arcs: source, target, {meaning}"
    )
    values = {meaning: Numbers(file, lines, ".").read(meaning, value)[0]}
    nodes = list(dict.fromkeys(name for _, row in rows for name in row[:2]))
    return RawNetwork(nodes, Rows(file, source, target, lines, values), one_way=True)
