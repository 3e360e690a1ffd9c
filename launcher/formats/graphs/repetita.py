"""REPETITA's .graph and .demands files."""

import re
from contextlib import suppress
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from launcher.formats import direction, limits
from launcher.formats.names import Directory, positions, unique_names
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.text import lines_of, read_text
from launcher.formats.values.numbers import Column, Numbers
from launcher.model.instance import Indices

_COUNTED = {"NODES": "nodes", "EDGES": "links", "DEMANDS": "demands"}
_KBIT = 1e3  # the format's unit of bw


class _Sections:
    """Each is its name and a count, a heading, and so many rows."""

    def __init__(self, text: str, origin: Origin) -> None:
        self._origin, self._line = origin, 1
        self._rows = filter(itemgetter(1), enumerate(map(str.split, lines_of(text)), 1))

    def take(self, name: str, usual: str) -> tuple[list[int], dict[str, Column]]:
        """The lines and the columns of the next section, whose `usual` heading may be reordered."""
        error, names = self._origin.error, usual.split()
        line, opening = next(self._rows, (self._line, []))
        if not (stated := re.fullmatch(rf"{name} ([0-9]{{1,18}})", " ".join(opening))):
            raise error(f"expected {name} and a count", line)
        limits.check_count(_COUNTED[name], count := int(stated[1]), self._origin.file, line)
        at, heading = next(self._rows, (line, names))
        if sorted(heading) != sorted(names):
            self._origin.notice(f"the heading {' '.join(heading)!r:.80} is read as {usual!r}", at)
            heading = names
        rows = list(islice(self._rows, count))
        lines, cells = list(map(itemgetter(0), rows)), list(map(itemgetter(1), rows))
        self._line = lines[-1] if lines else self._line
        if set(map(len, cells)) - {len(names)}:
            faulty = next(number for number, row in rows if len(row) != len(names))
            raise error(f"expected {len(names)} fields, as one of {count} {name}", faulty)
        if len(rows) < count:
            raise error(f"it announces {count} {name} and has {len(rows)}", line)
        flat = list(chain.from_iterable(cells))
        return lines, {key: Column(key, flat[at :: len(names)]) for at, key in enumerate(heading)}

    def end(self) -> None:
        for line, _ in self._rows:
            raise self._origin.error("more rows than were announced", line)


def _nodes(column: Column, order: Indices, lines: list[int], origin: Origin) -> Indices:
    with suppress(KeyError):  # looking the usual spelling up is faster than parsing it
        return order[positions(column.cells, {str(at): at for at in range(len(order))})]
    index = Numbers(origin, lines).read("node", column)[0]
    if (bad := ~((index < len(order)) & (index == np.floor(index)))).any():
        raise origin.error(f"unknown node {column.cells[bad.argmax()]}", lines[bad.argmax()])
    return order[index.astype(np.int64)]


def _rows(
    lines: list[int], columns: dict[str, Column], order: Indices, origin: Origin, **keys: str
) -> Rows:
    numbers = Numbers(origin, lines)
    source, target = (_nodes(columns[end], order, lines, origin) for end in ("src", "dest"))
    columns["bw"] = columns["bw"]._replace(unit="kbit/s")
    values = {name: numbers.read(name, columns[key])[0] for name, key in keys.items()}
    return Rows(origin.file, source, target, lines, values, _KBIT)


def read_graph(text: str, origin: Origin) -> RawNetwork:
    sections = _Sections(text, origin)
    _, nodes = sections.take("NODES", "label x y")
    try:
        position = np.array([nodes["x"].cells, nodes["y"].cells], float).T
    except ValueError as error:
        raise origin.error(f"a node's position is no number ({error})") from None
    position[(position == 0).all(axis=1)] = np.nan  # the format's way to say "unknown"
    lines, edges = sections.take("EDGES", "label src dest weight bw delay")
    sections.end()
    order = np.arange(len(position))
    links = _rows(lines, edges, order, origin, metric="weight", capacity="bw", delay_ms="delay")
    links.values["weight"] = links.values.pop("metric")
    links.values["way"] = np.full(len(lines), direction.ONE_WAY)
    delays = links.values["delay_ms"]
    if not delays.any():
        del links.values["delay_ms"]
    elif np.isnan(position).all() and delays.max() < 1000:
        origin.notice("delays this small are taken as milliseconds, not microseconds")
    else:
        delays /= 1000
    ids = {str(index): index for index in range(len(position))}
    raw = RawNetwork(unique_names(nodes["label"].cells, list(ids)), links, None, position, ids=ids)
    if origin.settings.demands is None and (beside := demands_beside(origin.file)):
        origin.notices.append(f"the demands are those in {beside.name}")
        directory = Directory(raw.nodes, ids, origin.notices)
        raw.demands = read_demands(read_text(beside), directory, origin.named(str(beside)))
    return raw


def demands_beside(file: str) -> Path | None:
    stem = re.sub(r"\.graph(\.gz)?$", "", file)
    names = (f"{stem}{middle}.demands{end}" for middle in ("", ".0000") for end in ("", ".gz"))
    return next((path for path in map(Path, names) if stem != file and path.is_file()), None)


def read_demands(text: str, directory: Directory, origin: Origin) -> Rows:
    """It names nodes by their number from 0, which in the format's own networks is their id."""
    sections = _Sections(text, origin)
    lines, columns = sections.take("DEMANDS", "label src dest bw")
    sections.end()
    ids = [directory.ids.index.get(str(number), -1) for number in range(len(directory.nodes))]
    order = directory.numbered[0] if -1 in ids else np.array(ids)
    return _rows(lines, columns, order, origin, demand="bw")
