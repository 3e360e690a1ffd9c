"""Text as a grid: settling its delimiter."""

import csv
import re
from contextlib import suppress
from functools import partial
from itertools import islice
from operator import itemgetter

from launcher.formats import limits
from launcher.formats.raw import Origin
from launcher.formats.tables.grid import COMMENT, DELIMITERS, Grid, rows_of
from launcher.formats.tables.heading_row import TITLE_ROWS, Heading, heading_in
from launcher.formats.text import lines_of
from launcher.model.notices import Evidence

_SAMPLE = 20_000  # characters
# Rows whose commas are within cells: "0 1,5 2", "Perth,+WA Darwin,+NT 7" and "A B {'x': 1, ...}".
_SPACED = re.compile(r"\d +\d\d?\b(?![:/-])|^\S*[^\s,] \S*[^\s,] +([\d.]+\s*$|\{)")


def grid_of(text: str, origin: Origin) -> Grid:
    """Split a text by the delimiter that gives the best heading, and hold it against the limits."""
    sample, file, kind = text[:_SAMPLE], origin.file, limits.kind_of(origin.wanted.topic)
    headings = [
        (delimiter == " ", -heading.known, line, delimiter, heading)
        for delimiter in DELIMITERS
        for line, cells in islice(rows_of(sample, delimiter, file), TITLE_ROWS)
        if (heading := heading_in(cells, delimiter, origin))
        if delimiter != " " or not _is_sentence(heading, sample)
    ]
    if headings:
        *_, line, delimiter, heading = min(headings, key=lambda found: found[:3])
        *above, written, below = [*sample.split("\n", line), ""][: line + 1]
        start = sum(map(len, above)) + len(above)
        limits.check_matches(kind, limits.ROW, text, file, start)
        if kind != "demands" and not heading.has_hash:
            _count_nodes(text, delimiter, heading.keys, line, file)
        if written.lstrip().startswith(COMMENT):
            delimiter, rewritten = _as_its_rows(heading, written, delimiter, below)
            text = text if rewritten == written else text.replace(written, rewritten, 1)
        evidence = Evidence.PROVEN, f"by the heading in line {line}"
    else:
        delimiter, evidence = _commonest(sample), (Evidence.GUESSED, "most rows have it")
        if text.count("\n", 0, _SAMPLE) > _SAMPLE // 200:  # short rows, so no large matrix
            limits.check_matches(kind, limits.ROW, text, file)
            if kind == "links":
                _count_nodes(text, delimiter, (0, 1), 0, file)
        else:
            limits.check_matches("demands", r"[\s,;|]+[\d.]", text, file)
    origin.settle("delimiter", DELIMITERS[delimiter], *evidence)
    return Grid(origin, partial(rows_of, text, delimiter, file), delimiter, text=text)


def _is_sentence(heading: Heading, sample: str) -> bool:
    """Say whether words such as "from core to edge" stand above rows that spaces do not part."""
    delimiter, lines = _commonest(sample), sample.strip().split("\n")[-3:]
    is_parted = delimiter in ",;" and all(line.count(delimiter) > 1 for line in lines[1:])
    is_short = all(len(line.split()) < len(heading.cells) for line in lines[1:])
    return is_parted and is_short and len(heading.cells) > heading.known + heading.has_hash + 1


def _count_nodes(text: str, delimiter: str, keys: tuple[int, ...], skip: int, file: str) -> None:
    """Count the names in a pass of their own, which is far quicker than reading the table."""
    if len(keys) * text.count("\n") < limits.MOST["nodes"]:
        return
    lines = islice(lines_of(text), skip, None)
    rows, names = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), set[str]()
    last = max(keys)
    with suppress(csv.Error):  # the reader proper says where
        while batch := list(islice(rows, 50_000)):
            whole = [row for row in batch if len(row) > last and row[0][:1] != "#"]
            names.update(*(map(itemgetter(key), whole) for key in keys))
            limits.check_count("nodes", len(names), file)


def _as_its_rows(heading: Heading, written: str, delimiter: str, below: str) -> tuple[str, str]:
    """Rewrite a heading in a comment, which is free text, with the delimiter of its rows."""
    rows = [line for line in below.split("\n") if line.strip() and not line.startswith(COMMENT)]
    if not rows or delimiter in rows[0].replace("\t", " " if delimiter == " " else "\t").strip(" "):
        return delimiter, written
    other = _commonest(below)
    return other, other.join(f'"{cell}"' for cell in heading.cells[heading.has_hash :])


def _commonest(sample: str) -> str:
    lines = [line for line in sample.split("\n") if line.strip() and not line.startswith(COMMENT)]
    lines = lines[:-1] if len(lines) > 9 else lines  # the last may be cut short
    for delimiter in "\t;|,":
        having = [line for line in lines if delimiter in line]
        is_inside = delimiter == "," and all(map(_SPACED.search, having))
        if having and 2 * len(having) >= len(lines) and not is_inside:
            return delimiter
    return " "
