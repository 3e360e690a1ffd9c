"""Excel workbooks (.xlsx), as sheets of the values that they show."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from launcher.display.formatting import counted
from launcher.formats import limits
from launcher.formats.raw import Origin
from launcher.formats.sheet import Row, Sheet, cell_of
from launcher.formats.tables import workbook_limits
from launcher.formats.values.quantities import Typed
from launcher.formats.values.units import is_unit
from launcher.model.errors import InputError, did_you_mean

_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_MERGED_DOWN = re.compile(rb'<mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_FORMAT_UNIT = re.compile(r'[#0,.]*[#0][\\ ]*" ?([^"]+)"')  # such as 0.0 "Gbps"


def is_workbook(content: bytearray) -> bool:
    return content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in content


def sheets_of(content: bytearray, wanted: str, kind: str, origin: Origin) -> list[Sheet]:
    """All sheets that show, or the one `wanted`. `kind` is what the caller looks for."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(stream := io.BytesIO(content)) as archive, warnings.catch_warnings():
            workbook_limits.check(archive, kind, origin.file)
            warnings.simplefilter("ignore")  # of styles and extensions, which we do not need
            book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            return [
                _sheet(page, archive.read(page._worksheet_path), origin)
                for page in _chosen(book.worksheets, wanted, origin)
            ]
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
            origin.notice(f"the hidden sheet {page.title!r} is not used")
    return [page for page in pages if page.sheet_state == "visible"]


def _sheet(page: Any, xml: bytes, origin: Origin) -> Sheet:
    from openpyxl.utils import column_index_from_string

    origin = origin.named(f"{origin.file}#{page.title}")
    if formulas := len(_UNCALCULATED.findall(xml)):
        origin.notice(
            f"no value is saved for {counted(formulas, 'formula')}, so those cells count as empty;"
            " open the workbook and save it again"
        )
    if hidden := len(re.findall(rb'<row [^>]*hidden="(?:1|true)"', xml)):
        origin.notice(f"hidden rows are read like any other ({hidden:,})")
    merged = {
        (int(first), column_index_from_string(column.decode()) - 1): int(last)
        for column, first, last in _MERGED_DOWN.findall(xml)
    }
    rows = list(_rows(page, merged))
    width = max((len(cells) for _, cells in rows), default=0)
    limits.check_count("demands", width * len(rows) // 10, origin.file)
    for _, cells in rows:
        cells += [""] * (width - len(cells))
    return Sheet(origin, partial(_copies, rows), name=page.title)


def _copies(rows: list[Row]) -> Iterator[Row]:
    return ((line, list(cells)) for line, cells in rows)


def _rows(page: Any, merged: dict[tuple[int, int], int]) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state a wrong size
    spans: dict[int, tuple[int, str]] = {}  # for a column: a merged cell's last row and its value
    for line, row in enumerate(page.iter_rows(), 1):
        cells = [_cell(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            continue
        for at, cell in enumerate(cells if merged else ()):
            if (line, at) in merged:
                spans[at] = merged[line, at], cell
        for at, (last, cell) in spans.items():
            if line <= last:
                cells += [""] * (at + 1 - len(cells))
                cells[at] = cell
        yield line, cells


def _cell(cell: Any) -> str:
    text = cell_of(cell.value)
    shown = isinstance(text, Typed) and _FORMAT_UNIT.fullmatch(cell.number_format or "")
    return Typed(f"{text} {shown[1]}") if shown and is_unit(shown[1]) else text
