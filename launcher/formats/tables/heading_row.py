"""Whether a row is the heading of a table."""

import re
from typing import NamedTuple

from launcher.formats.sheet import COMMENT, has_numbers
from launcher.formats.values.headings import DEMANDS, LINKS, NODES, UNIT_ALONE
from launcher.formats.values.units import is_unit

TITLE_ROWS = 200  # above a heading, at most
WIDEST = 500  # columns of a table, at most


class Heading(NamedTuple):
    cells: list[str]
    keys: tuple[int, ...]  # the columns that every row fills: source and target, or a node's name
    known: int  # how many of its columns mean something
    has_hash: bool  # its first cell is a lone #, which may or may not head a column
    is_remark: bool = False  # it stands in a comment, or is mostly words that we do not know


def heading_in(cells: list[str], delimiter: str, under_nodes: bool = False) -> Heading | None:
    """`under_nodes` says that a title announces nodes, so that their names alone will do."""
    if any(cell.startswith("{") for cell in cells[2:3]):  # a link with a dict of attributes
        return None
    is_comment, has_hash = cells[0].startswith(COMMENT), cells[0] in COMMENT
    cells = _without_remarks(cells, delimiter) if is_comment else cells
    cells = _with_units_joined(cells[:WIDEST]) if delimiter == " " else cells
    words = cells[:WIDEST]
    found = DEMANDS.columns(words) | LINKS.columns(words)
    if "source" in found and "target" in found:
        keys: tuple[int, ...] = found["source"][0][1], found["target"][0][1]
        known = sum(best.rank != UNIT_ALONE for (best, _), *_ in found.values())
        # One letter names a column only beside another heading, as it could as well be a node.
        if (known == 2 or has_numbers(words)) and min(len(cells[at]) for at in keys) == 1:
            return None
    else:
        found = NODES.columns(words)
        names = found.get("name") or found.get("id")
        is_placed = {"x", "y"} <= found.keys() or {"longitude", "latitude"} <= found.keys()
        if not ((is_placed and (names or not cells[0])) or (names and under_nodes)):
            return None
        keys, known = (names[0][1] if names else 0,), len(found)
    if is_comment and delimiter == " " and 2 * known < len(cells) - has_hash:
        return None  # a sentence that happens to say "from" and "to"
    return Heading(cells, keys, known, has_hash, is_comment or 2 * known < len(cells))


def _without_remarks(cells: list[str], delimiter: str) -> list[str]:
    """Without the "# Columns:" before a heading."""
    label = r"(?i:columns?|fields?|format|header)\s*:\s*"
    if cells[0] in COMMENT:
        is_labelled = delimiter == " " and re.fullmatch(label, "".join(cells[1:2]))
        return [cells[0], *cells[2:]] if is_labelled else cells
    first = re.sub(rf"^[#%/]+\s*({label})?", "", cells[0])
    return [first, *cells[1:]] if first or delimiter != " " else cells[1:] or cells


def _with_units_joined(words: list[str]) -> list[str]:
    """Where spaces part the columns, "capacity (in Gbps)" is still one heading."""
    cells: list[str] = []
    for word in words:
        last = cells[-1] if cells else ""
        is_open = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        is_measure = (meaning := LINKS.meaning(last) or DEMANDS.meaning(last)) and (
            meaning.name not in ("source", "target") and not meaning.unit
        )
        is_its_unit = is_measure and (word == "in" or (is_unit(word) and word != "km"))
        if is_open or is_its_unit or last.endswith(" in") or (last and word.startswith(("(", "["))):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells
