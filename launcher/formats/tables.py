"""CSV and TSV tables of links or demands, and square traffic matrices."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from launcher.formats import limits
from launcher.formats.quantities import rate_unit, split_unit
from launcher.formats.raw import RawNetwork, Rows, loosely
from launcher.formats.sheet import DELIMITERS, Numbers, rows_of
from launcher.model.errors import InputError, did_you_mean
from launcher.model.settings import NetworkSettings

_ENDS = {
    "source": "source src from origin start tail ingress node1 nodea sourcenode fromnode"
    " srcnode u a s",
    "target": "target dst dest destination to sink end head egress node2 nodeb targetnode tonode"
    " dstnode destinationnode tgt v b z t",
}
LINK_COLUMNS = _ENDS | {
    "capacity": "capacity cap bw bandwidth speed linkspeed linkcapacity rate",
    "length": "length len distance dist km",
    "weight": "weight metric igp igpweight igpmetric cost",
    "delay_ms": "delayms delay latency",
}
DEMAND_COLUMNS = _ENDS | {
    "demand": "demand demands traffic volume amount bw bandwidth rate value flow load",
    "benefit": "benefit profit utility",
    "cost": "cost",
    "path": "path route",
}
_MILLISECONDS = {"ms": 1.0, "us": 1e-3, "µs": 1e-3, "s": 1e3}
_TITLE_ROWS = 50


class Heading(NamedTuple):
    delimiter: str
    line: int
    cells: list[str]
    columns: dict[str, tuple[int, str]]  # our name: its position, and any unit in its heading


def _meaning(cell: str, synonyms: dict[str, str]) -> tuple[int, str, str] | None:
    """For "Capacity (Gbps)": how far down the synonyms it is, "capacity", and "Gbps"."""
    parts = re.fullmatch(r"(.*?)[\s_-]*(?:[(\[](.*)[)\]]|[\s_-]([^\s_-]+))", cell[:100])
    readings = [(cell, "")] + ([(parts[1], parts[2] or parts[3] or "")] if parts else [])
    for words, unit in readings:
        is_unit = (
            not unit
            or cell.endswith((")", "]"))
            or rate_unit(unit)
            or unit.lower() in (*_MILLISECONDS, "km")
        )
        key = re.sub(r"[\W_]", "", words.lower())
        for name, known in synonyms.items():
            if is_unit and key in known.split():
                return known.split().index(key), name, unit.strip()
    return None


def find_heading(text: str, synonyms: dict[str, str], file: str) -> Heading | None:
    """The first row, under any delimiter, that names a source and a target."""
    found = []
    for delimiter in DELIMITERS:
        for line, cells in islice(rows_of(text[:20_000], delimiter, file), _TITLE_ROWS):
            meanings = sorted(
                (*m, at) for at, cell in enumerate(cells) if (m := _meaning(cell, synonyms))
            )
            columns = {name: (at, unit) for _, name, unit, at in reversed(meanings)}
            ends = [cells[columns[end][0]] for end in _ENDS if end in columns]
            # One letter names a column only beside another heading, as it could as well be a node.
            if len(ends) == 2 and (len(columns) > 2 or min(map(len, ends)) > 1):
                doubled = [
                    name
                    for rank, name, *_ in meanings
                    if sum(m[:2] == (rank, name) for m in meanings) > 1
                ]
                found.append(
                    (
                        delimiter == " ",
                        -len(columns),
                        line,
                        doubled,
                        Heading(delimiter, line, cells, columns),
                    )
                )
    if not found:
        return None
    *_, doubled, heading = min(found, key=lambda entry: entry[:3])
    if doubled:
        raise InputError(f"two columns give the {doubled[0]}", file, heading.line)
    return heading


def _body(
    text: str, heading: Heading, file: str, notices: list[str]
) -> Iterator[tuple[int, list[str]]]:
    width, source, target = len(heading.cells), *(heading.columns[end][0] for end in _ENDS)
    for line, cells in rows_of(text, heading.delimiter, file):
        if line <= heading.line or cells == heading.cells:
            continue
        cells += [""] * (width - len(cells))
        is_comment = cells[0].partition(" ")[0] == "#"
        if cells[source] and cells[target] and not any(cells[width:]) and not is_comment:
            yield line, cells
        elif cells[0].startswith("#"):
            continue
        elif re.match(r"(?i)(grand |sub)?(total|sum)s?\b", next(filter(None, cells))):
            notices.append(f"{file}, line {line}: skipped a row of totals")
        elif any(cells[width:]):
            cause = f"more cells than the heading has; quote any that hold {heading.delimiter!r}"
            raise InputError(cause, file, line)
        else:
            raise InputError(
                f"the row has no {'target' if cells[source] else 'source'}", file, line
            )


def read_rows(
    text: str,
    heading: Heading,
    synonyms: dict[str, str],
    file: str,
    settings: NetworkSettings,
    notices: list[str],
) -> Rows:
    kind = "links" if synonyms is LINK_COLUMNS else "demands"
    cells: dict[str, list[str]] = {name: [] for name in heading.columns}
    takers = [(cells[name].append, at) for name, (at, _) in heading.columns.items()]
    lines, most = [], limits.MOST[kind]
    for line, row in _body(text, heading, file, notices):
        lines.append(line)
        for take, at in takers:
            take(row[at])
        if len(lines) > most:
            limits.check_count(kind, len(lines), file, line)
    used = {at for at, _ in heading.columns.values()}
    for name in (cell for at, cell in enumerate(heading.cells) if cell and at not in used):
        hint = did_you_mean(name, synonyms.keys() - heading.columns.keys())
        notices.append(f"{file}: the column {name!r} is not used{hint}")

    rows = Rows(file, cells.pop("source"), cells.pop("target"), lines)
    for names in (rows.source, rows.target):
        if "\n" in "".join(names):
            line = next(line for line, name in zip(lines, names, strict=True) if "\n" in name)
            raise InputError(
                "a node's name runs over several lines; is a quote left open?", file, line
            )
    paths = enumerate(cells.pop("path", ()))
    rows.paths = {row: re.split(r"\s*-?>\s*", path) for row, path in paths if path}
    numbers = Numbers.of(
        file, lines, list(cells.values()), heading.delimiter, settings.decimal_mark, notices
    )
    for name, column in cells.items():
        unit = heading.columns[name][1]
        if name in ("capacity", "demand"):
            rows.values[name], rows.unit = numbers.read(name, column, rate_unit(unit), speeds=True)
        elif name == "delay_ms":
            bare = [cell.removesuffix("ms").rstrip() for cell in column]
            rows.values[name] = numbers.read(name, bare)[0] * _MILLISECONDS.get(unit.lower(), 1.0)
        else:
            rows.values[name] = numbers.read(name, column)[0]
    return rows


def read_links(
    text: str, heading: Heading, file: str, settings: NetworkSettings, notices: list[str]
) -> RawNetwork:
    links = read_rows(text, heading, LINK_COLUMNS, file, settings, notices)
    nodes = list(
        dict.fromkeys(
            name for pair in zip(links.source, links.target, strict=True) for name in pair
        )
    )
    spellings: dict[str, str] = {}
    for name in nodes:
        if (other := spellings.setdefault(loosely(name), name)) != name:
            notices.append(f"{file}: {other!r} and {name!r} are taken as two different nodes")
            break
    return RawNetwork(nodes, links, one_way=bool(settings.directed))


def read_matrix(
    text: str, file: str, nodes: list[str], settings: NetworkSettings, notices: list[str]
) -> Rows | None:
    """Rows are sources and columns targets, both named or both in the network's order."""
    delimiter = next((d for d in "\t;|," if d in text.rstrip().rpartition("\n")[2]), " ")
    table = [(line, cells) for line, cells in rows_of(text, delimiter, file)]
    while (
        table
        and sum(map(bool, table[0][1])) < 2
        and not (len(table) == len(nodes) == len(table[0][1]))
    ):
        del table[0]  # a title
    if len(table) < 2:
        return None
    lines, grid = [line for line, _ in table], [cells for _, cells in table]
    size = len(grid)
    limits.check_count("demands", (size - 1) ** 2, file)
    names = [cells[0] for cells in grid[1:]]
    top = [cell for cell in grid[0] if cell][-(size - 1) :]
    if (
        sorted(map(loosely, top)) == sorted(map(loosely, names))
        and len(set(top)) == size - 1
        and (size != len(nodes) or not split_unit(grid[0][0])[0])
    ):
        sources, targets, lines, grid = names, top, lines[1:], [cells[1:] for cells in grid[1:]]
    elif all(split_unit(cell)[0] or cell in ("", "-") for cell in grid[0]):
        if size != len(nodes):
            raise InputError(
                f"a matrix without names needs {len(nodes)} rows, one for each node, not {size}",
                file,
            )
        sources = targets = nodes
        notices.append(
            f"{file}: the matrix has no names, so it is read in the network's order of nodes"
        )
    else:
        return None
    for line, cells in zip(lines, grid, strict=True):
        if len(cells) < len(targets) or any(cells[len(targets) :]):
            raise InputError(f"the row has {len(cells)} numbers, not {len(targets)}", file, line)
    flat = [cell for cells in grid for cell in cells[: len(targets)]]
    each_line = np.repeat(lines, len(targets)).tolist()
    numbers = Numbers.of(file, each_line, [flat], delimiter, settings.decimal_mark, notices)
    amount, unit = numbers.read("demand", flat, speeds=True)
    filled = np.flatnonzero(amount > 0).tolist()  # an empty cell or a 0 is simply no demand
    ends = (
        [sources[at // len(targets)] for at in filled],
        [targets[at % len(targets)] for at in filled],
    )
    return Rows(file, *ends, [each_line[at] for at in filled], {"demand": amount[filled]}, unit)
