"""Many sets of demands for one network: as files, a table with times, lines or an array."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats import objects, sources
from launcher.formats.names import Directory, name_of
from launcher.formats.raw import Origin, Rows, counted
from launcher.formats.sheet import COMMENT, DELIMITERS, Sheet, rows_of
from launcher.formats.tables import delimited, matrices
from launcher.formats.tables.heading_row import TITLE_ROWS
from launcher.formats.tables.scanning import parts_of
from launcher.formats.tables.table import Table
from launcher.formats.values import columns
from launcher.formats.values.headings import DEMANDS, Vocabulary, units_stated
from launcher.formats.values.numbers import Column, Numbers
from launcher.formats.values.quantities import is_number

Labelled = Iterator[tuple[str, Any]]  # a label, and demands as `NetworkReader.instance` takes them

_TIMES = "timestamp datetime time date day hour minute step period interval slot epoch snapshot"
_TIMES += " moment when matrix scenario label"
_TIME = Vocabulary({"time": _TIMES})
_PAIR = re.compile(r"(.+?)\s*(?:-?>|→)\s*(.+)")


def matrices_in(source: Any, directory: Directory, origin: Origin) -> Labelled:
    """A source that holds only one set of demands gives that one, with no label."""
    source = fspath(source) if isinstance(source, PathLike) else source
    if not isinstance(source, str):
        yield from _in_memory(source, directory, origin.named(objects.DEMANDS))
    elif not sources.is_file(source):
        yield "", source
    elif (files := _files(Path(source), origin.named(source))) is None:
        yield from _in_file(directory, origin.named(source))
    else:
        names = [file.stem for file in files]
        names = names if len(set(names)) == len(names) else list(map(str, files))
        for name, file in zip(names, files, strict=True):
            for label, demands in _in_file(directory, origin.named(str(file))):
                yield f"{name} {label}".strip(), demands


def _files(path: Path, origin: Origin) -> list[Path] | None:
    """The files of a folder or a pattern, with the numbers in their names in rising order."""
    if path.is_dir():
        found = list(path.iterdir())
    elif not path.exists() and re.search(r"[*?\[]", str(path)):
        folder = next(parent for parent in path.parents if parent.is_dir())
        found = list(folder.glob(str(path.relative_to(folder))))
    else:
        return None
    settings = origin.settings
    others = {Path(f).absolute() for f in (settings.source, settings.nodes, settings.tunnels) if f}
    files = [f for f in found if f.is_file() and f.name[0] != "." and f.absolute() not in others]
    if not files:
        raise origin.error("no file of demands is there")
    return sorted(files, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(20), str(f)))


def _in_memory(value: Any, directory: Directory, origin: Origin) -> Labelled:
    if isinstance(value, np.ndarray):
        yield from _in_array(value, directory, origin)
    elif objects.is_frame(value):
        sheet = objects.sheet_of_frame(value, origin)
        yield from _in_sheets([sheet], directory) or [("", value)]
    elif isinstance(value, Mapping) and value and _is_series(value, directory):
        yield from ((name_of(label), demands) for label, demands in value.items())
    elif isinstance(value, list | tuple) and value and _is_matrix(value[0], directory):
        yield from ((str(number), demands) for number, demands in enumerate(value))
    else:
        yield "", value


def _is_series(value: Mapping[Any, Any], directory: Directory) -> bool:
    label, first = next(iter(value.items()))
    return label not in ("demands", "graph") and _is_matrix(first, directory)


def _is_matrix(value: Any, directory: Directory) -> bool:
    """Whether an item is a whole set of demands, and not one demand or one row of a matrix."""
    if isinstance(value, Mapping):
        return all(isinstance(key, tuple) for key in value)
    if isinstance(value, list) and value and isinstance(value[0], list):
        return len(value) == len(value[0]) == len(directory.nodes)
    return isinstance(value, PathLike) or objects.is_frame(value) or getattr(value, "ndim", 0) == 2


def _in_array(array: np.ndarray, directory: Directory, origin: Origin) -> Labelled:
    size = len(directory.nodes)
    if array.ndim == 3 and (array.shape[1:] != (size, size) or not len(array)):
        raise origin.error(f"its shape is {array.shape}, and should be (matrices, {size}, {size})")
    if array.ndim == 3 or (array.ndim == 2 and array.shape[1] == size * size):
        for number, matrix in enumerate(array):
            place = origin.named(f"{origin.file}, matrix {number}")
            yield str(number), matrices.demands_of_array(matrix, directory, place)
    else:
        yield "", objects.read_demands(array, directory, origin)


def _in_file(directory: Directory, origin: Origin) -> Labelled:
    content = sources.load(origin, "demands")
    if isinstance(content, np.ndarray):
        yield from _in_array(content, directory, origin)
    elif isinstance(content, list):
        yield from _in_sheets(content, directory) or [("", origin.file)]
    elif content[:1000].lstrip()[:1] in "<{[?":  # the formats that have no rows
        yield "", origin.file
    elif delimiter := _parts_whole_matrices(content, directory, origin):
        yield from _in_lines(content, delimiter, directory, origin)
    else:
        sheet = delimited.sheet_of(content, "demands", origin)
        yield from _in_sheets([sheet], directory) or [("", origin.file)]


def _parts_whole_matrices(text: str, directory: Directory, origin: Origin) -> str | None:
    """The delimiter under which the first row is a matrix, perhaps behind a label."""
    cells, first = len(directory.nodes) ** 2, re.search(r"(?m)^[ \t]*[^\s#%/].*", text)
    for delimiter in DELIMITERS if first and len(first[0]) >= cells else ():
        with suppress(StopIteration):
            row = _trimmed(next(rows_of(first[0] if first else "", delimiter, origin.file))[1])
            if len(row) in (cells, cells + 1) and all(map(is_number, row[-cells:][:3])):
                return delimiter
    return None


def _trimmed(cells: list[str]) -> list[str]:
    return cells[:-1] if not cells[-1] else cells


def _in_lines(text: str, delimiter: str, directory: Directory, origin: Origin) -> Labelled:
    size, width = len(directory.nodes), 0
    for line, cells in rows_of(text, delimiter, origin.file):
        if cells[0].startswith(COMMENT):
            continue
        if len(cells := _trimmed(cells)) != (width := width or len(cells)):
            cause = f"it has {counted(len(cells), 'value')}, and the first matrix has {width:,}"
            raise origin.error(cause, line)
        column = Column("demand", cells[-size * size :])
        numbers = Numbers(origin, [line] * size * size, [column], delimiter)
        amounts, unit = numbers.read("demand", column)
        rows = matrices.demands_of_array(amounts, directory, origin)
        rows.line, rows.unit = [line] * len(rows.line), unit
        yield cells[0] if width > size * size else f"line {line}", rows


def _in_sheets(sheets: list[Sheet], directory: Directory) -> Labelled | None:
    for sheet in sheets:
        if found := _pairs_across(sheet):
            return found
        for part in parts_of(sheet, directory):
            if isinstance(part, Table) and (times := _time_columns(part.heading)):
                return _in_table(part, times)
    return None


def _time_columns(heading: list[str]) -> list[int]:
    """A date and an hour may each have a column."""
    is_time = [bool(_TIME.meaning(text)) and not DEMANDS.meaning(text) for text in heading]
    has_ends = [DEMANDS.meaning(text) for text in heading if text.lower() != "t"]
    if sum(bool(word and word.name == "target") for word in has_ends):
        is_time = [flag or text.lower() == "t" for flag, text in zip(is_time, heading, strict=True)]
    return np.flatnonzero(is_time).tolist()


def _in_table(table: Table, times: list[int]) -> Labelled:
    origin, others = table.origin, [at for at in range(len(table.heading)) if at not in times]
    heading, cells = [table.heading[at] for at in others], [table.cells[at] for at in others]
    found = columns.of_table(heading, cells, DEMANDS, origin, table.line)
    units = units_stated([table.sheet.name, *table.titles])
    rows = columns.rows_of(found, table.lines, origin, units, table.sheet.delimiter)
    moments: dict[str, list[int]] = {}
    for row, parts in enumerate(zip(*(table.cells[at] for at in times), strict=True)):
        if not any(parts):
            raise origin.error(f"the row has no {table.heading[times[0]]}", table.lines[row])
        moments.setdefault(" ".join(parts).strip(), []).append(row)
    for label in _in_order_of_time(list(moments), origin):
        yield label, _some(rows, moments[label])


def _some(rows: Rows, chosen: list[int]) -> Rows:
    return replace(
        rows,
        source=[rows.source[row] for row in chosen],
        target=[rows.target[row] for row in chosen],
        line=[rows.line[row] for row in chosen],
        values={name: np.asarray(values)[chosen] for name, values in rows.values.items()},
        paths={new: rows.paths[old] for new, old in enumerate(chosen) if old in rows.paths},
    )


def _in_order_of_time(labels: list[str], origin: Origin) -> list[str]:
    """Numbers and ISO dates are sorted. Other labels keep the order in which they first appear."""

    def instant(label: str) -> float:
        moment = datetime.fromisoformat(label)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    for reading in (float, instant):
        with suppress(ValueError, OverflowError):
            if (ordered := sorted(labels, key=reading)) != labels:
                origin.notice("the matrices are put in the order of their times")
            return ordered
    return labels


def _pairs_across(sheet: Sheet) -> Labelled | None:
    """A row for each time, under headings such as `A->B`."""
    rows = sheet.rows()
    for _, (top, heading) in zip(range(TITLE_ROWS), rows, strict=False):
        pairs = [_PAIR.fullmatch(text) for text in _trimmed(heading)[1:]]
        if pairs and all(pairs) and (not heading[0] or _time_columns(heading[:1])):
            ends = [[pair[end] for pair in pairs if pair] for end in (1, 2)]
            return _wide_rows(sheet, rows, top, *ends)
    return None


def _wide_rows(
    sheet: Sheet, rows: Iterator[Any], top: int, source: list[str], target: list[str]
) -> Labelled:
    origin, count = sheet.origin, len(source)
    for line, (label, *cells) in rows:
        if label.startswith(COMMENT):
            continue
        if any(cells[count:]):
            raise origin.error("the row has more cells than the heading", line)
        column = Column("demand", [cell or "0" for cell in (cells + [""] * count)[:count]])
        amounts, unit = Numbers(origin, [line] * count, [column], sheet.delimiter).read(
            "demand", column
        )
        yield label, Rows(origin.file, source, target, [top] * count, {"demand": amounts}, unit)
