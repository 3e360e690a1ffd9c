"""A workbook's size, counted in its XML. Parsing a sheet at the limits would take minutes."""

import re
from itertools import islice
from zipfile import ZipFile

from launcher.formats import limits
from launcher.formats.raw import Origin
from launcher.formats.tables.heading_row import TITLE_ROWS, WIDEST, heading_in
from launcher.formats.values.schemas import DEMANDS, LINKS

_STRINGS = "xl/sharedStrings.xml"
_ROW = re.compile(rb"(?s)<row\b.*?</row>")
_CELL = re.compile(rb'(?s)<c r="([A-Z]+)\d+"([^>/]*)>(.*?)</c>')
_TAG = re.compile(rb"<[^>]*>")


def check(archive: ZipFile, origin: Origin) -> None:
    """Refuse a workbook that is past a limit."""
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
