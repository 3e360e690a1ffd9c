"""The answer as CSV, for spreadsheets: text is always quoted, and never reads as a formula."""

from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from pathlib import Path

import numpy as np

from launcher.jobs.folder import write_atomically
from launcher.model.flows import Flows
from launcher.model.instance import Network
from launcher.model.path_text import batches, side_by_side
from launcher.model.result import OPTIONAL_OF_LINKS, Link, Result

Cell = str | float | None

MOST_HOPS = 10_000_000  # in paths.csv, unless it is asked for: some 150 MB


def write_tables(folder: Path, network: Network, result: Result, in_full: bool) -> list[str]:
    """Write a table for each part that the answer has, and return the files' names."""
    has_paths = len(result.flows.rate) and (in_full or len(result.flows.links) <= MOST_HOPS)
    tables = {
        "paths.csv": has_paths and _paths(network, result.flows),
        "links.csv": result.links and _links(result.links),
    } | {f"{name}.csv": numbered(*listing) for name, listing in result.listings().items()}
    for name, lines in tables.items():
        if lines:
            write_csv(folder / name, lines)
    return [name for name, lines in tables.items() if lines]


def write_csv(path: Path, lines: Iterable[bytes]) -> None:
    # Without the mark, Excel reads UTF-8 as a local code page.
    write_atomically(path, chain([BOM_UTF8], lines))


def numbered(heading: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Iterator[bytes]:
    """The lines of a table whose first column counts its rows from 0."""
    yield _encoded(
        ",".join(name if name.isidentifier() else _cell(name) for name in heading) + "\n"
    )
    for number, row in enumerate(rows):
        yield _encoded(f"{number},{','.join(map(_cell, row))}\n")


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return f'{_opening(value)}"'
    return "" if value is None else str(value)


def _opening(text: str) -> str:
    """A cell that starts with this text, still open. An apostrophe disarms a formula."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return ("\"'" if is_formula else '"') + text.replace('"', '""')


def _links(links: list[Link]) -> Iterator[bytes]:
    columns = ["source", "target", "capacity", "load", "price"]
    columns += [c for c in OPTIONAL_OF_LINKS if any(getattr(k, c) is not None for k in links)]
    rows = (
        [*(getattr(link, c) for c in columns), link.load / link.capacity if link.capacity else None]
        for link in links
    )
    return numbered(["link", *columns, "utilisation"], rows)


def _paths(network: Network, flows: Flows) -> Iterator[bytes]:
    yield b"flow,source,target,rate,path,links\n"
    opened = cache(lambda name: _encoded(_opening(name)))
    to_node = [_encoded(">" + name.replace('"', '""')) for name in network.nodes]
    steps = np.array(to_node, object)[network.head]
    sizes = np.array(list(map(len, steps)))
    for batch in batches(flows):
        numbers = [b"%d," % flow for flow in range(batch.start, batch.start + len(batch.source))]
        source, target = list(map(opened, batch.source)), list(map(opened, batch.target))
        yield b"".join(
            side_by_side(
                batch.for_each_path(list(side_by_side(numbers, source, b'",', target, b'",'))),
                batch.rates(),
                b",",
                batch.for_each_path(source),
                batch.link_words(steps, sizes),
                b'","',
                batch.link_ids(b" "),
                b'"\n',
            )
        )


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")
