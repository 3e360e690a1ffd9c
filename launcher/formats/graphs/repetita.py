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
from launcher.formats.tables.table import Column, Table
from launcher.formats.text import lines_of, read_text
from launcher.model.instance import Indices
from launcher.model.notices import Evidence

_COUNTED = {"NODES": "nodes", "EDGES": "links", "DEMANDS": "demands"}
_KBIT = 1e3  # the format's unit of bw


class _Sections:
    """Each is its name and a count, a heading, and so many rows."""

    def __init__(self, text: str, origin: Origin) -> None:
        self._origin, self._line = origin, 1
        self._rows = filter(itemgetter(1), enumerate(map(str.split, lines_of(text)), 1))

    def take(self, name: str, usual: str) -> Table:
        """Read the next section, whose `usual` heading may be reordered."""
        error, names = self._origin.error, usual.split()
        line, opening = next(self._rows, (self._line, []))
        if not (stated := re.fullmatch(rf"{name} ([0-9]{{1,18}})", " ".join(opening))):
            raise error(f"expected {name} and a count", line)
        limits.check_count(_COUNTED[name], count := int(stated[1]), self._origin.file, line)
        at, heading = next(self._rows, (line, names))
        if sorted(heading) != sorted(names):
            self._origin.guess(f"the heading {' '.join(heading)!r:.80} is read as {usual!r}", at)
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
        columns = {key: Column(key, flat[at :: len(names)]) for at, key in enumerate(heading)}
        return Table(self._origin, columns, lines)

    def end(self) -> None:
        """Refuse any further rows."""
        for line, _ in self._rows:
            raise self._origin.error("more rows than were announced", line)


def _nodes(table: Table, end: str, order: Indices) -> Indices:
    cells = table.columns[end].cells
    with suppress(KeyError):  # looking the usual spelling up is faster than parsing it
        return order[positions(cells, {str(at): at for at in range(len(order))})]
    index = table.numbers(end)
    if (bad := ~((index < len(order)) & (index == np.floor(index)))).any():
        raise table.error(int(bad.argmax()), f"unknown node {cells[bad.argmax()]}")
    return order[index.astype(np.int64)]


def _rows(table: Table, order: Indices, **keys: str) -> Rows:
    table.origin.settle("decimal mark", ".", Evidence.STATED, "by the format")
    table.columns["bw"] = table.columns["bw"]._replace(unit="kbit/s")
    table.columns |= {name: table.columns[key] for name, key in keys.items()}
    source, target = (_nodes(table, end, order) for end in ("src", "dest"))
    values = {name: table.numbers(name) for name in keys}
    return Rows(table.origin.file, source, target, table.lines, values, _KBIT)


def read_network(text: str, origin: Origin) -> RawNetwork:
    """Read a .graph file, and any demands beside it."""
    if text.lstrip().startswith("DEMANDS"):
        raise origin.error("this file holds demands; give it as --demands")
    sections = _Sections(text, origin)
    nodes = sections.take("NODES", "label x y").columns
    try:
        position = np.array([nodes["x"].cells, nodes["y"].cells], float).T
    except ValueError as error:
        raise origin.error(f"a node's position is no number ({error})") from None
    position[(position == 0).all(axis=1)] = np.nan  # the format's way to say "unknown"
    edges = sections.take("EDGES", "label src dest weight bw delay")
    sections.end()
    links = _rows(edges, np.arange(len(position)), metric="weight", capacity="bw", delay_ms="delay")
    links.values["weight"] = links.values.pop("metric")
    links.values["way"] = np.full(len(links.line), direction.ONE_WAY)
    delays = links.values["delay_ms"]
    if not delays.any():
        del links.values["delay_ms"]
    elif np.isnan(position).all() and delays.max() < 1000:
        origin.guess("delays this small are taken as milliseconds, not microseconds")
    else:
        delays /= 1000
    ids = {str(index): index for index in range(len(position))}
    raw = RawNetwork(unique_names(nodes["label"].cells, list(ids)), links, None, position, ids=ids)
    if origin.settings.demands is None and (beside := demands_beside(origin.file)):
        origin.notice(f"the demands are those in {beside.name}")
        directory = Directory(raw.nodes, ids)
        raw.demands = read_demands(read_text(beside), directory, origin.named(str(beside)))
    return raw


def demands_beside(file: str) -> Path | None:
    """Find the .demands file that belongs to a .graph file."""
    stem = re.sub(r"\.graph(\.gz)?$", "", file)
    names = (f"{stem}{middle}.demands{end}" for middle in ("", ".0000") for end in ("", ".gz"))
    return next((path for path in map(Path, names) if stem != file and path.is_file()), None)


def read_demands(text: str, directory: Directory, origin: Origin) -> Rows:
    """Read a .demands file. It numbers the nodes from 0, as the format's own networks do."""
    sections = _Sections(text, origin)
    table = sections.take("DEMANDS", "label src dest bw")
    sections.end()
    ids = [directory.ids.index.get(str(number), -1) for number in range(len(directory.nodes))]
    order = directory.numbered[0] if -1 in ids else np.array(ids)
    return _rows(table, order, demand="bw")
