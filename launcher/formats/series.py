"""Many sets of demands for one network: as files, sheets, tables with times, or arrays."""

import re
from collections.abc import Mapping
from itertools import islice
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats import objects, sources
from launcher.formats.chronology import Labelled, by_name, by_time
from launcher.formats.names import Directory, name_of
from launcher.formats.raw import Origin, Rows
from launcher.formats.tables import matrices, wide
from launcher.formats.tables.book import Book, demands_in, kind_of, name_unused
from launcher.formats.tables.grid import Grid
from launcher.formats.tables.scanning import Part, topic_of
from launcher.formats.values.schemas import DEMANDS

_NO_DATA = re.compile(r"(?i)\.|~\$|thumbs\.db$|desktop\.ini$")  # hidden files, and Excel's locks


def matrices_in(source: Any, directory: Directory, origin: Origin) -> Labelled:
    """Yield each matrix with its label, in order of time. A single matrix has no label."""
    source = fspath(source) if isinstance(source, PathLike) else source
    origin = sources.origin_of(source, DEMANDS, origin)
    if isinstance(source, Rows):
        return by_time(source, directory, origin.named(source.file))
    if source is None or (isinstance(source, str) and not sources.is_file(source)):
        return iter([("", source)])
    if isinstance(source, str) and (files := _files(Path(source), origin)):
        return _in_each(files, directory, origin)
    content = sources.load(source, origin)
    if isinstance(content, Book):
        series = wide.a_matrix_a_line(content, directory)
        if series := series or in_parts(content.parts(directory), directory, origin):
            return series
        raise content.refusal(sources.NO_DEMANDS)
    if isinstance(content, np.ndarray) and (stack := _in_array(content, directory, origin)):
        return stack
    if items := _items(content, directory):
        return _in_items(items, directory, origin)
    return by_time(sources.demands_of(content, directory, origin), directory, origin)


def _in_items(items: dict[str, Any], directory: Directory, origin: Origin) -> Labelled:
    for label, item in by_name(items, origin):
        source = fspath(item) if isinstance(item, PathLike) else item
        yield label, sources.read_demands(source, directory, origin)


def _files(path: Path, origin: Origin) -> dict[str, str]:
    """Name the files of a folder or a pattern, with the numbers in their names in rising order."""
    if path.is_dir():
        found = list(path.iterdir())
    elif not path.exists() and re.search(r"[*?\[]", str(path)):
        folder = next(parent for parent in path.parents if parent.is_dir())
        found = list(folder.glob(str(path.relative_to(folder))))
    else:
        return {}
    settings = origin.settings
    others = {Path(f).absolute() for f in (settings.source, settings.nodes, settings.tunnels) if f}
    files = [f for f in found if f.is_file() and f.absolute() not in others]
    if not (files := [file for file in files if not _NO_DATA.match(file.name)]):
        raise origin.error("no file of demands is there")
    files.sort(key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file)))
    by_stem = {file.stem: str(file) for file in files}
    return by_stem if len(by_stem) == len(files) else {str(file): str(file) for file in files}


def _in_each(files: dict[str, str], directory: Directory, origin: Origin) -> Labelled:
    for name, file in by_name(files, origin):
        for label, demands in matrices_in(file, directory, origin):
            yield f"{name} {label}".strip(), demands


def _items(value: Any, directory: Directory) -> dict[str, Any]:
    """Return the items of a dict or a list by their labels, if each is a whole set of demands."""
    if isinstance(value, list | tuple) and value and _is_matrix(value[0], directory):
        return {str(number): item for number, item in enumerate(value)}
    if isinstance(value, Mapping) and value:
        label, first = next(iter(value.items()))
        if label not in ("demands", "graph", "matrix") and _is_matrix(first, directory):
            return {name_of(label): item for label, item in value.items()}
    return {}


def _is_matrix(value: Any, directory: Directory) -> bool:
    if isinstance(value, Mapping):
        return all(isinstance(key, tuple) for key in value)
    if isinstance(value, list) and value and isinstance(value[0], list):
        return len(value) == len(value[0]) == len(directory.nodes)
    return isinstance(value, PathLike) or objects.is_frame(value) or getattr(value, "ndim", 0) == 2


def _in_array(array: np.ndarray, directory: Directory, origin: Origin) -> Labelled | None:
    size = len(directory.nodes)
    if array.ndim == 3 and (array.shape[1:] != (size, size) or not len(array)):
        raise origin.error(f"its shape is {array.shape}, and should be (matrices, {size}, {size})")
    if array.ndim != 3 and array.shape[1:] != (size * size,):
        return None
    places = (origin.named(f"{origin.file}, matrix {number}") for number in range(len(array)))
    stack = map(matrices.demands_of_array, array, [directory] * len(array), places)
    return ((str(number), rows) for number, rows in enumerate(stack))


def in_parts(
    parts: list[Part], directory: Directory, origin: Origin, asked: bool = True
) -> Labelled | None:
    """Read one table of each sheet: of those with times if any has them, or else with amounts.

    Unless demands are `asked` of the file, the parts are what stands beside the network's links.
    """
    # A sheet called "Demands" is what a run takes, and a "Forecast" beside it is no later moment.
    named = [part for part in parts if not asked and topic_of(_sheet(part)) == "demands"]
    is_only = asked and len(parts) == 1
    likely = [part for part in named or parts if is_only or _may_be_wide(part)]
    found = [(part, series) for part in likely if (series := wide.matrices_in(part, directory))]
    sheets: dict[str, tuple[Part, Labelled]] = {}
    found = found or _in_tables(named, directory, asked) or _in_tables(parts, directory, asked)
    for part, series in found:
        sheets.setdefault(_sheet(part), (part, series))
    used = {id(part) for part, _ in sheets.values()}
    left = [part for part in parts if id(part) not in used]
    name_unused(left, ("links", "nodes") if asked else ())
    if len(sheets) < 2:
        return next((series for _, series in sheets.values()), None)
    ordered = by_name({name: series for name, (_, series) in sheets.items()}, origin)
    return ((f"{name} {label}".strip(), rows) for name, each in ordered for label, rows in each)


def _in_tables(parts: list[Part], directory: Directory, asked: bool) -> list[tuple[Part, Labelled]]:
    is_book = len({part.origin.file for part in parts}) > 1
    tables = list(islice(demands_in(parts, directory, asked), None if is_book else 1))
    timed = [(part, rows) for part, rows in tables if rows.texts]
    stated = [(part, rows) for part, rows in tables if "demand" in rows.values]
    return [(p, by_time(rows, directory, p.origin)) for p, rows in timed or stated or tables[:1]]


def _may_be_wide(part: Part) -> bool:
    return kind_of(part) != "other" and (isinstance(part, Grid) or kind_of(part) != "links")


def _sheet(part: Part) -> str:
    return part.name if isinstance(part, Grid) else part.grid.name
