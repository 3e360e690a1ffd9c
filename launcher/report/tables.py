"""The answer as CSV, for spreadsheets: text is always quoted, and never reads as a formula."""

from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import orjson

from launcher.flows import Flows
from launcher.folder import write_atomically
from launcher.instance import Network
from launcher.result import Link, Result

Cell = str | float | None

MOST_HOPS = 10_000_000  # in paths.csv, unless it is asked for: some 150 MB
PATHS_AT_A_TIME = 1_000  # few enough to stay in the processor's cache


def write_tables(folder: Path, network: Network, result: Result, in_full: bool) -> list[str]:
    """Write a table for each part that the answer has, and return the files' names."""
    has_paths = len(result.flows.rate) and (in_full or len(result.flows.links) <= MOST_HOPS)
    tables = {
        "paths.csv": has_paths and _paths(network, result.flows),
        "links.csv": result.links and _links(result.links),
        "probes.csv": result.probes
        and numbered(
            ["probe", "station", "target"], ((p.station, p.target) for p in result.probes)
        ),
        "variables.csv": result.variables
        and numbered(["variable", "name", "value"], result.variables.items()),
    }
    for name, lines in tables.items():
        if lines:
            write_csv(folder / name, lines)
    return [name for name, lines in tables.items() if lines]


def write_csv(path: Path, lines: Iterable[str]) -> None:
    # Without the mark, Excel reads UTF-8 as a local code page.
    write_atomically(path, chain([BOM_UTF8], (line.encode(errors="replace") for line in lines)))


def numbered(heading: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[str]:
    """The lines of a table whose first column counts its rows from 0."""
    yield ",".join(name if name.isidentifier() else _cell(name) for name in heading) + "\n"
    for number, row in enumerate(rows):
        yield f"{number},{','.join(map(_cell, row))}\n"


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return f'{_opening(value)}"'
    return "" if value is None else str(value)


def _opening(text: str) -> str:
    """A cell that starts with this text, still open. An apostrophe disarms a formula."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return ("\"'" if is_formula else '"') + text.replace('"', '""')


def _links(links: list[Link]) -> Iterator[str]:
    columns = ["source", "target", "capacity", "load", "price"]
    if any(link.reserved is not None for link in links):
        columns.append("reserved")
    rows = (
        [*(getattr(link, c) for c in columns), link.load / link.capacity if link.capacity else None]
        for link in links
    )
    return numbered(["link", *columns, "utilisation"], rows)


def _paths(network: Network, flows: Flows) -> Iterator[str]:
    """There may be millions of hops, so each is a ready-made piece that numpy puts in place."""
    yield "flow,source,target,rate,path,links\n"
    cells = {name: _cell(name) for name in {*flows.source, *flows.target}}
    pairs = enumerate(zip(flows.source, flows.target, strict=True))
    ends = np.array([f"{flow},{cells[s]},{cells[t]}," for flow, (s, t) in pairs], object)
    starts = np.array(["," + _opening(name) for name in network.nodes], object)[network.tail]
    steps = np.array([">" + name.replace('"', '""') for name in network.nodes], object)[
        network.head
    ]
    first_ids = np.array([f'","{arc}' for arc in range(len(network))], object)
    ids = np.array([f" {arc}" for arc in range(len(network))], object)
    owner = flows.owner
    for first in range(0, len(owner), PATHS_AT_A_TIME):
        some = slice(first, first + PATHS_AT_A_TIME)
        edges = flows.first_link[first : some.stop + 1]
        arcs, begin, hops = flows.links[edges[0] : edges[-1]], edges[:-1] - edges[0], np.diff(edges)
        # A row's pieces: its ends, its rate, its first node, a step and an id for each hop, "\n".
        row = 2 * begin + 4 * np.arange(len(hops))
        step = np.repeat(row + 3 - begin, hops) + np.arange(len(arcs))
        pieces = np.empty(2 * len(arcs) + 4 * len(hops), object)
        pieces[row] = ends[owner[some]]
        pieces[row + 1] = orjson.dumps(flows.rate[some].tolist())[1:-1].decode().split(",")
        pieces[row + 2] = ',"","'  # what a path with no links keeps
        pieces[step] = steps[arcs]
        pieces[step + np.repeat(hops, hops)] = ids[arcs]
        real = hops > 0
        pieces[row[real] + 2] = starts[arcs[begin[real]]]
        pieces[(row + 3 + hops)[real]] = first_ids[arcs[begin[real]]]
        pieces[row + 3 + 2 * hops] = '"\n'
        yield "".join(pieces.tolist())
