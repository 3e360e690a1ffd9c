"""Checking a stored CSV file against the table that it should be."""

import csv
import io
import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import suppress
from itertools import zip_longest
from math import isclose
from pathlib import Path

from launcher.model.errors import Rejected
from launcher.problems.common.checks import TOLERANCE

REMEDY = "`billboard report` writes it again"


def require_table(path: Path, expected: Iterator[bytes], remedy: str = REMEDY) -> None:
    """Raise Rejected if any cell of a file differs from the expected one. It may be absent.

    Columns go by their names, as an earlier release wrote fewer. Numbers may differ by rounding.
    """
    if not path.exists():
        return
    stated, known = path.read_bytes().removeprefix(BOM_UTF8), b"".join(expected)
    if stated == known:
        return
    try:
        flaw = next(_flaws(stated.decode(errors="replace"), known.decode()), None)
    except csv.Error as error:
        flaw = f": it is damaged ({error})"
    if flaw:
        raise Rejected(f"{path.name}{flaw}; {remedy}")


def _flaws(stated: str, known: str) -> Iterator[str]:
    """Yield what is wrong with a table, as the end of a message. Only the first is reliable."""
    rows, known_rows = (csv.reader(io.StringIO(text, newline="")) for text in (stated, known))
    heading, known_heading = next(rows, []), next(known_rows, [])
    if not heading or len(set(heading)) < len(heading):
        yield ", line 1: it has no heading that names each column once"
    for name in set(heading) - set(known_heading):
        yield f", line 1: it should have no column {name!r}"
    # We quote all text, so these are names, of which 10.1 and 10.10 are two.
    names = set(re.findall(r'"([-+\d.eE]+)"', known))
    columns = [known_heading.index(name) for name in heading]
    for row, known_row in zip_longest(filter(None, rows), known_rows):
        place = f", line {rows.line_num}"
        if row is None:
            yield ": it ends too soon"
        elif known_row is None:
            yield f"{place}: the table should have ended"
        elif len(row) != len(heading):
            yield f"{place}: it has {len(row)} cells, and not {len(heading)}"
        else:
            for name, cell, right in zip(
                heading, row, (known_row[c] for c in columns), strict=True
            ):
                if cell != right and (right in names or not _are_near(cell, right)):
                    yield f"{place}: {name} is given as {cell!r:.80} but is {right!r:.80}"


def _are_near(cell: str, right: str) -> bool:
    with suppress(ValueError):
        return isclose(float(cell), float(right), rel_tol=TOLERANCE)
    return False
