"""Tables and matrices, from delimited text, workbooks and frames."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice

from launcher.formats.raw import Origin
from launcher.formats.sheet import COMMENT, DELIMITERS, Sheet, rows_of
from launcher.formats.tables import scanning, workbook
from launcher.formats.tables.heading_row import TITLE_ROWS, Heading
from launcher.formats.tables.table import Table
from launcher.formats.text import read_bytes, text_of
from launcher.formats.values import columns
from launcher.formats.values.headings import ENDS, Vocabulary
from launcher.formats.values.numbers import Column, Numbers
from launcher.model.instance import Floats
from launcher.model.settings import NetworkSettings


def read_columns(
    file: str,
    synonyms: Mapping[str, str],
    settings: NetworkSettings,
    notices: list[str],
    keys: tuple[str, ...] = ("source", "target"),
) -> tuple[list[int], dict[str, Sequence[str]]]:
    """The lines and the cells of a table with a caller's own columns. `synonyms` gives each
    column's headings, in lower case and parted by spaces, and every row must fill the `keys`."""
    origin = Origin(file, settings, notices)
    ends = {end: f"{synonyms.get(end, '')} {ENDS[end]}" for end in ENDS.keys() & {*synonyms, *keys}}
    vocabulary = Vocabulary({**synonyms, **ends})
    for sheet in _readings(origin):
        for line, cells in islice(rows := sheet.rows(), TITLE_ROWS):
            if (found := vocabulary.columns(cells)).keys() >= set(keys):
                at = tuple(found[key][0][1] for key in keys)
                table = Table(sheet, line, Heading(cells, at, len(found), cells[0] in COMMENT), [])
                scanning.fill(table, rows)
                used = columns.of_table(table.heading, table.cells, vocabulary, origin, line)
                return table.lines, {name: column.cells for name, column in used.items()}
    raise origin.error(f"the table needs the headings {', '.join(keys)}", 1)


def read_numbers(
    name: str,
    cells: Sequence[str],
    lines: Sequence[int],
    file: str,
    settings: NetworkSettings,
    notices: list[str],
) -> Floats:
    """One of those columns as numbers of 0 or more, with NaN where a cell is empty."""
    column = Column(name, cells)
    return Numbers(Origin(file, settings, notices), lines, [column]).read(name, column)[0]


def _readings(origin: Origin) -> list[Sheet]:
    """A workbook's sheets, or a text under each delimiter."""
    content = read_bytes(origin.file)
    if workbook.is_workbook(content):
        return workbook.sheets_of(content, "", "demands", origin)
    text = text_of(content, origin.file, origin.settings.encoding, origin.notices)
    return [Sheet(origin, partial(rows_of, text, d, origin.file), d) for d in DELIMITERS]
