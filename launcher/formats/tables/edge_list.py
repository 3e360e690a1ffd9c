"""Lists of links with no heading: "A B", "A -> B", Rocketfuel's "A B 7" and networkx's "A B {}"."""

import ast
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats import direction, limits
from launcher.formats.names import network_of_links
from launcher.formats.raw import Origin, RawNetwork
from launcher.formats.tables.grid import Account, Grid, is_comment
from launcher.formats.tables.table import Table
from launcher.formats.values.quantities import is_number
from launcher.formats.values.schemas import LINKS
from launcher.formats.values.titles import units_stated


def fits(grid: Grid) -> bool:
    """Say whether a grid's first rows all look like links."""
    rows = [_parts(cells)[0] for _, cells in islice(grid.rows(), 500)]
    rows = [cells for cells in rows if not is_comment(cells[0])][:50]
    if {len(cells) for cells in rows} == {3}:  # in a CSV file, the number could be anything
        return grid.delimiter in " \t" and all(is_number(cells[2]) for cells in rows)
    if {len(cells) for cells in rows} != {2}:
        return False
    # A first row whose names never recur may be a heading in words that we do not know.
    recur = {name for cells in rows[1:] for name in cells}
    return grid.delimiter == " " or any(is_number(name) or name in recur for name in rows[0])


def read(grid: Grid) -> RawNetwork:
    """Read each row as a link."""
    origin, account = grid.origin, Account(grid)
    # Only the file's name tells Rocketfuel's latencies from its weights.
    third = "delay" if "latenc" in Path(origin.file).name.lower() else "weight"
    heading = ["source", "target", third]
    lines, records, width = [], [], 0
    names: dict[str, str] = {}
    for line, written in account.uncommented():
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
    account.close(len(lines))
    comments = account.comments[:50]
    origin.guess(f"it has no heading, so each row is read as a link: {', '.join(heading[:width])}")
    links = Table.of_records(LINKS, records, lines, origin, units_stated(comments)).rows()
    way = direction.stated_in(comments, origin)
    if width == 3 and np.isnan(links.column("way", way)).all() and origin.settings.directed is None:
        way = direction.ONE_WAY
        reason = "each row is one arc, as in Rocketfuel's files"
        direction.guess("one-way", reason, "false makes each a two-way link", origin)
    links.values["way"] = links.column("way", way)
    return network_of_links(links, origin)


def _parts(cells: list[str]) -> tuple[list[str], str, str]:
    """Split a row into its plain cells, its arrow, and its dict of attributes."""
    arrow = cells.pop(1) if len(cells) > 2 and cells[1] in direction.ARROWS else ""
    if len(cells) > 2 and cells[2].startswith("{"):
        return cells[:2], arrow, " ".join(cells[2:])
    return cells[: cells.index("#", 1)] if "#" in cells[1:] else cells, arrow, ""


def _attributes(text: str, line: int, origin: Origin) -> dict[Any, Any]:
    try:
        return dict(ast.literal_eval(text.replace(": inf", ": 'inf'")))
    except (ValueError, SyntaxError, TypeError):
        raise origin.error(f"{text!r:.60} is not a dict of plain values", line) from None
