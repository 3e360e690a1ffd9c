"""Excel workbooks (.xlsx), as grids of the values that they show."""

import io
import operator
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from datetime import datetime, time
from functools import lru_cache
from itertools import islice
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from launcher.formats import limits
from launcher.formats.raw import Origin
from launcher.formats.tables.grid import IN_CELLS, UNCOMPUTED, Grid, cell_of
from launcher.formats.tables.heading_row import TITLE_ROWS, WIDEST, heading_in
from launcher.formats.values.quantities import FOREIGN, RATE, Money, Typed, is_amount, is_unit
from launcher.formats.values.schemas import DEMANDS, LINKS
from launcher.model.errors import InputError, did_you_mean

# In a number format: quoted, escaped or currency text; what shows no text; or one character.
_TOKEN = re.compile(
    r'(?i)"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([_*].|\[[^\]]*\]|General|E[+-]|/[?#\d]+)|(.)'
)
_SECTION = re.compile(r'(?:"[^"]*"|[\\_*].|[^;])+')
_CONDITION = re.compile(r"\[([<>=]+)(-?\d+\.?\d*)\]")
_ABBREVIATIONS = {"k": 10**3, "m": 10**6, "g": 10**9}  # which only shorten 2000 to 2k, and so on
_HOLDS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_HOLDS |= {"=": operator.eq, "<>": operator.ne}

_STRINGS = "xl/sharedStrings.xml"
_ROW = re.compile(rb"(?s)<row\b.*?</row>")
_CELL = re.compile(rb'(?s)<c r="([A-Z]+)\d+"([^>/]*)>(.*?)</c>')
_TAG = re.compile(rb"<[^>]*>")


def grids_of(content: bytearray, wanted: str, origin: Origin) -> list[Grid]:
    """Load all sheets that show, or the one `wanted`."""
    try:
        with zipfile.ZipFile(stream := io.BytesIO(content)) as archive, warnings.catch_warnings():
            _check_limits(archive, origin)
            warnings.simplefilter("ignore")  # of styles and extensions, which we do not need
            book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            # A program that computes no formulas asks for that, and saves 0 as their value.
            is_stale = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read("xl/workbook.xml"))
            pages = _chosen(book.worksheets, wanted, origin)
            return [_grid(_Parser(page, bool(is_stale)), origin) for page in pages]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere in the library
        raise origin.error(f"the workbook is damaged ({error!r:.100})") from None


def _chosen(pages: list[Any], wanted: str, origin: Origin) -> list[Any]:
    if wanted:
        if named := [page for page in pages if page.title.casefold() == wanted.casefold()]:
            return named
        hint = did_you_mean(wanted, [page.title for page in pages])
        raise origin.error(f"it has no sheet {wanted!r}{hint}")
    for page in pages:
        if page.sheet_state != "visible":
            origin.unused(f"the hidden sheet {page.title!r} is not used")
    return [page for page in pages if page.sheet_state == "visible"]


class _Parser(WorkSheetParser):
    """openpyxl's parser of a sheet, which also sees formulas, merges and what is hidden."""

    def __init__(self, page: Any, is_stale: bool) -> None:
        book, self.page, self._is_stale = page.parent, page, is_stale
        formats = book._date_formats, book._timedelta_formats
        super().__init__(page._get_source(), page._shared_strings, True, book.epoch, *formats)

    def parse_cell(self, element: Any) -> Any:
        """Return a cell's column, from 0, and its text."""
        cell = ReadOnlyCell(self.page, **super().parse_cell(element))
        if element.find(FORMULA_TAG) is not None:
            is_empty = cell.value is None and element.get("t") != "str"
            if is_empty or (self._is_stale and not cell.value):
                return cell.column - 1, UNCOMPUTED.format(cell.coordinate)
        return cell.column - 1, "" if cell.value is None else _shown(cell.value, cell.number_format)


def _grid(parser: Any, origin: Origin) -> Grid:
    origin, rows = origin.named(f"{origin.file}#{parser.page.title}"), dict[int, list[str]]()
    for line, cells in parser.parse():
        if filled := {at: text for at, text in cells if text}:
            rows[line] = [filled.get(at, "") for at in range(max(filled) + 1)]
    width = max(map(len, rows.values()), default=0)
    limits.check_count("demands", width * len(rows) // 10, origin.file)
    for cells in rows.values():
        cells += [""] * (width - len(cells))
    if parser.merged_cells:
        _fill_merged(rows, parser.merged_cells.mergeCell)
    for what, parts in (("rows", parser.row_dimensions), ("columns", parser.column_dimensions)):
        if hidden := [name for name, part in parts.items() if part.get("hidden") in ("1", "true")]:
            origin.notice(f"hidden {what} are read like any other, from {hidden[0]} on")
    title = parser.page.title
    return Grid(origin, lambda: ((n, list(row)) for n, row in rows.items()), IN_CELLS, title)


def _fill_merged(rows: dict[int, list[str]], blocks: list[Any]) -> None:
    """Repeat a block's value in each of its rows, and a number in each column that is in use."""
    lines, in_use = sorted(rows), [any(column) for column in zip(*rows.values(), strict=True)]
    for block in blocks:
        top, first = rows.get(block.min_row, []), block.min_col - 1
        if not any(top[first : first + 1]):
            continue
        is_number = isinstance(top[first], Typed) or is_amount(top[first])
        spreads = is_number and sum(map(bool, top)) > 1  # unlike a title
        others = range(first + 1, min(block.max_col, len(top))) if spreads else ()
        for line in lines[bisect_left(lines, block.min_row) : bisect_right(lines, block.max_row)]:
            for at in (first, *filter(in_use.__getitem__, others)):
                rows[line][at] = top[first]


def _shown(value: Any, number_format: str) -> str:
    """Write a value with any unit that its format shows."""
    if isinstance(value, datetime) and value.time() == time() and "h" not in number_format.lower():
        return str(value.date())
    if type(value) not in (int, float) or number_format == "General":
        return cell_of(value)
    _, shown, scale = next(
        section
        for section in (*_sections(number_format), (None, "", 1))
        if section[0] is None or _HOLDS[section[0][1]](value, float(section[0][2]))
    )
    rates = (word for word in re.findall(r"[^\s(),]{3,}", shown) if RATE.size(word))
    unit = shown if is_unit(shown) or re.fullmatch(FOREIGN, shown) else next(rates, "")
    if re.search(r"[$£€¥₹]", shown) or (
        not unit and re.fullmatch(r"[A-Z]{3}|(kr|Fr|zł|Kč|Ft)\.?", shown)
    ):
        return Money(value)
    if unit and _ABBREVIATIONS.get(unit.lower()) != scale:
        return Typed(f"{value if scale == 1 else value / scale} {unit}")
    if re.fullmatch(r"0\.0+", number_format) and value % 1:  # the router 10.10 is not 10.1
        padded = f"{value:.{len(number_format) - 2}f}"
        return Typed(padded if float(padded) == value else value)
    return Typed(value)


@lru_cache(256)
def _sections(number_format: str) -> list[tuple[re.Match[str] | None, str, int]]:
    """Return each section's condition, its literal text, and what its commas divide by."""
    sections = []
    for section in _SECTION.findall(number_format):
        tokens = _TOKEN.findall(section)
        text = "".join(a + b + c + sign.strip("0#?,.") for a, b, c, _, sign in tokens)
        commas = re.search(r"[0#?](,+)[^0#?]*$", "".join(token[-1] for token in tokens))
        scale = 1000 ** len(commas[1]) if commas else 1
        sections.append((_CONDITION.search(section), text.strip(" \u00a0()[]"), scale))
    return sections


def _check_limits(archive: ZipFile, origin: Origin) -> None:
    """Count a workbook's size in its XML, as parsing a sheet at the limits would take minutes."""
    limits.check_size(sum(entry.file_size for entry in archive.infolist()), origin.file)
    for entry in archive.infolist():
        is_sheet = entry.filename.startswith("xl/worksheets/")
        if is_sheet and entry.file_size > min(limits.MOST.values()):
            _check_sheet(_without_prefix(archive.read(entry)), archive, origin)


def _without_prefix(xml: bytes) -> bytes:
    if root := re.search(rb"<(\w+:)(worksheet|sst)\b", xml[:1000]):
        return xml.replace(b"<" + root[1], b"<").replace(b"</" + root[1], b"</")
    return xml


def _check_sheet(xml: bytes, archive: ZipFile, origin: Origin) -> None:
    kind, file = limits.kind_of(origin.wanted.topic), origin.file
    rows = xml.count(b"</row>") - xml.count(b"/></row>")  # less those that may be only styled
    if (width := xml.count(b"</c>") // max(rows, 1)) > WIDEST:  # a matrix, perhaps with names
        limits.check_count("demands", max(rows - 1, 1) * (width - 1), file)
    if 2 * rows <= min(limits.MOST.values()):
        return
    for line, cells in enumerate(_first_rows(xml, archive), 1):
        if not cells or not (heading := heading_in(list(cells.values()), ",", origin)):
            continue
        if heading.kind == "nodes":
            kind = "nodes"
        elif "capacity" in LINKS.columns(heading.cells):
            kind = "links" if "demand" not in DEMANDS.columns(heading.cells) else kind
        elif "demand" in DEMANDS.columns(heading.cells):
            kind = "demands"
        limits.check_count(kind, rows - line, file)
        letters = b"|".join(list(cells)[at] for at in heading.keys)
        names = re.findall(rb'<c r="(?:%s)\d+"[^>/]*><(?:v|is><t)\b[^>]*>([^<]*)' % letters, xml)
        limits.check_count("nodes", len(set(names)) - line * len(heading.keys), file)
        return
    limits.check_count(kind, rows - 1, file)


def _first_rows(xml: bytes, archive: ZipFile) -> list[dict[bytes, str]]:
    """Return the text of the first rows' cells, by the letters of their columns."""
    strings = archive.read(_STRINGS) if _STRINGS in archive.namelist() else b""
    shared = _without_prefix(strings).split(b"</si>")

    def text(attributes: bytes, content: bytes) -> str:
        if b't="s"' in attributes:
            content = shared[int(_TAG.sub(b"", content))]
        return _TAG.sub(b"", content).decode(errors="replace").strip()

    return [
        {letters: text(*cell) for letters, *cell in _CELL.findall(row[0])}
        for row in islice(_ROW.finditer(xml), TITLE_ROWS)
    ]
