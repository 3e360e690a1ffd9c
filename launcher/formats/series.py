"""Many sets of demands for one network: as files, a table with times, lines or an array."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from launcher.display.formatting import counted
from launcher.formats import objects, sources
from launcher.formats.names import Directory, name_of
from launcher.formats.raw import Origin, Rows
from launcher.formats.sheet import COMMENT, DELIMITERS, TOTAL, Row, Sheet, has_numbers, rows_of
from launcher.formats.tables import delimited, matrices
from launcher.formats.tables.heading_row import TITLE_ROWS
from launcher.formats.tables.scanning import parts_of
from launcher.formats.tables.table import Table
from launcher.formats.text import lines_of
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
    elif start := _first_whole_matrix(content, directory):
        yield from _in_lines(content, *start, directory, origin)
    else:
        sheet = delimited.sheet_of(content, "demands", origin)
        yield from _in_sheets([sheet], directory) or [("", origin.file)]


def _first_whole_matrix(text: str, directory: Directory) -> tuple[int, str] | None:
    """The line and the delimiter of the first row that is a matrix, perhaps behind a label."""
    count = len(directory.nodes) ** 2
    is_ambiguous = count <= 4  # a row of a table may be as long, so no heading may be above it
    for line, written in enumerate(islice(lines_of(text), 1 if is_ambiguous else TITLE_ROWS), 1):
        for delimiter in DELIMITERS if len(written) >= count else ():
            for _, cells in rows_of(written, delimiter, ""):
                is_data = 2 * sum(map(is_number, cells[:20])) > len(cells[:20])
                if is_data and len(_trimmed(cells)) in (count, count + 1):
                    return line, delimiter
    return None


def _trimmed(cells: list[str]) -> list[str]:
    return cells[:-1] if not cells[-1] else cells


def _in_lines(
    text: str, first: int, delimiter: str, directory: Directory, origin: Origin
) -> Labelled:
    size, width = len(directory.nodes), 0
    for line, cells in rows_of(text, delimiter, origin.file):
        if cells[0].startswith(COMMENT):
            continue
        if line < first and sum(map(is_number, cells)) < max(len(cells) / 2, 2):
            origin.notice("skipped what stands above the first matrix", line)
            continue
        if line < first:
            raise origin.error(f"it should have {size * size:,} values", line)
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
        moments.setdefault(_label(parts), []).append(row)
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
    for top, heading in islice(rows := sheet.rows(), TITLE_ROWS):
        pairs = {at: pair for at, text in enumerate(heading) if (pair := _PAIR.fullmatch(text))}
        times = _time_columns(heading) or [0] * (not heading[0])
        if pairs and times and 2 * (len(pairs) + len(times)) > len(_trimmed(heading)):
            for at in sorted(set(range(len(_trimmed(heading)))) - {*pairs, *times}):
                sheet.origin.notice(f"the column {heading[at]!r:.60} is not used", top)
            ends = [[pair[end] for pair in pairs.values()] for end in (1, 2)]
            blank = Rows(sheet.origin.file, ends[0], ends[1], [top] * len(pairs))
            return _wide_rows(sheet, rows, blank, times, list(pairs), len(heading))
    return None


def _wide_rows(
    sheet: Sheet, rows: Iterator[Row], blank: Rows, times: list[int], pairs: list[int], width: int
) -> Labelled:
    origin, unit = sheet.origin, ""
    for line, cells in rows:
        if any(cells[width:]):
            raise origin.error("the row has more cells than the heading", line)
        cells = cells + [""] * (width - len(cells))
        label, amounts = _label(cells[at] for at in times), [cells[at] for at in pairs]
        if cells[0].startswith(COMMENT):
            continue
        if TOTAL.match(label) or (not any(amounts) and not has_numbers([label])):
            origin.notice(f"skipped the row {label!r:.60}", line)
        elif not label and len(set(amounts)) == 1 and not is_number(amounts[0]):
            unit = amounts[0].strip("()[]")
        elif not label:
            raise origin.error("the row has no time", line)
        else:
            lines = [line] * len(pairs)
            column = Column("demand", [amount or "0" for amount in amounts], unit)
            numbers = Numbers(origin, lines, [column], sheet.delimiter)
            values, size = numbers.read("demand", column)
            yield label, replace(blank, line=lines, values={"demand": values}, unit=size)


def _label(cells: Iterable[str]) -> str:
    return " ".join(" ".join(cells).split())
