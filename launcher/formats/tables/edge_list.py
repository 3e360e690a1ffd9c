"""Lists of links with no heading: "A B", "A -> B", Rocketfuel's "A B 7" and networkx's "A B {}"."""

import ast
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats import direction, limits
from launcher.formats.names import network_of_links
from launcher.formats.raw import Origin, RawNetwork
from launcher.formats.sheet import COMMENT, Sheet
from launcher.formats.values import columns
from launcher.formats.values.headings import LINKS, units_stated
from launcher.formats.values.quantities import is_number


def fits(sheet: Sheet) -> bool:
    """Whether its first rows all look like links."""
    rows = [_parts(cells)[0] for _, cells in islice(sheet.rows(), 500)]
    rows = [cells for cells in rows if not cells[0].startswith(COMMENT)][:50]
    if {len(cells) for cells in rows} == {3}:  # in a CSV file, the number could be anything
        return sheet.delimiter in " \t" and all(is_number(cells[2]) for cells in rows)
    if {len(cells) for cells in rows} != {2}:
        return False
    # A first row whose names never recur may be a heading in words that we do not know.
    recur = {name for cells in rows[1:] for name in cells}
    return sheet.delimiter == " " or any(is_number(name) or name in recur for name in rows[0])


def read(sheet: Sheet) -> RawNetwork:
    origin = sheet.origin
    # Only the file's name tells Rocketfuel's latencies from its weights.
    heading = [
        "source",
        "target",
        "delay" if "latenc" in Path(origin.file).name.lower() else "weight",
    ]
    lines, records, comments, width = [], [], [], 0
    names: dict[str, str] = {}
    for line, written in sheet.rows():
        if written[0].startswith(COMMENT):
            comments.append(" ".join(written))
            continue
        cells, arrow, attributes = _parts(written)
        if len(cells) != (width := width or len(cells)):
            raise origin.error(f"expected {', '.join(heading[:width])}, as in the first row", line)
        cells[:2] = map(names.setdefault, cells[:2], cells[:2])
        limits.check_count("nodes", len(names), origin.file, line)
        record: dict[str, Any] = dict(zip(heading, cells, strict=False))
        if arrow:
            record["direction"] = arrow
        records.append(_attributes(attributes, line, origin) | record if attributes else record)
        lines.append(line)
    origin.notice(f"it has no heading, so each row is read as a link: {', '.join(heading[:width])}")
    found = columns.of_records(records, LINKS, origin)
    links = columns.rows_of(found, lines, origin, units_stated(comments[:50]))
    way = direction.stated_in(comments[:50], origin)
    if width == 3 and np.isnan(links.column("way", way)).all() and origin.settings.directed is None:
        way = direction.ONE_WAY
        origin.notice(
            "each row is one arc, as in Rocketfuel's files; --set network.directed=false makes"
            " each a two-way link"
        )
    links.values["way"] = links.column("way", way)
    return network_of_links(links, origin)


def _parts(cells: list[str]) -> tuple[list[str], str, str]:
    """A row's plain cells, its arrow, and its dict of attributes."""
    arrow = cells.pop(1) if len(cells) > 2 and cells[1] in direction.ARROWS else ""
    if len(cells) > 2 and cells[2].startswith("{"):
        return cells[:2], arrow, " ".join(cells[2:])
    return cells[: cells.index("#", 1)] if "#" in cells[1:] else cells, arrow, ""


def _attributes(text: str, line: int, origin: Origin) -> dict[Any, Any]:
    try:
        return dict(ast.literal_eval(text.replace(": inf", ": 'inf'")))
    except (ValueError, SyntaxError, TypeError):
        raise origin.error(f"{text!r:.60} is not a dict of plain values", line) from None
