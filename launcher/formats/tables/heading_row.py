"""Whether a row is the heading of a table."""

import re
from typing import NamedTuple

from launcher.formats.raw import Origin
from launcher.formats.tables.grid import COMMENT, has_numbers
from launcher.formats.values.quantities import is_unit
from launcher.formats.values.schemas import DEMANDS, LABELS, LINKS, NODES, UNIT_ALONE

TITLE_ROWS = 200  # above a heading, at most
WIDEST = 500  # columns of a table, at most


class Heading(NamedTuple):
    cells: list[str]
    keys: tuple[int, ...]  # the columns that every row fills, such as source and target
    known: int  # how many of its columns mean something
    kind: str  # "pairs" for links or demands, "nodes", or the topic of another schema
    has_hash: bool  # its first cell is a lone #, which may or may not head a column
    is_remark: bool  # it stands in a comment, or is mostly words that we do not know


def heading_in(
    cells: list[str], delimiter: str, origin: Origin, under_nodes: bool = False
) -> Heading | None:
    """Read a row as the heading of what is wanted, or else of links, demands or nodes.

    `under_nodes` says that a title announces nodes, so that their names alone will do.
    """
    if any(cell.startswith("{") for cell in cells[2:3]):  # a link with a dict of attributes
        return None
    is_comment, has_hash = cells[0].startswith(COMMENT), cells[0] in COMMENT
    cells = _without_remarks(cells, delimiter) if is_comment else cells
    cells = _with_units_joined(cells[:WIDEST]) if delimiter == " " else cells
    if not (fit := _fit(cells[:WIDEST], origin, under_nodes)):
        return None
    keys, known, kind = fit
    if is_comment and delimiter == " " and 2 * known < len(cells) - has_hash:
        return None  # a sentence that happens to say "from" and "to"
    return Heading(cells, keys, known, kind, has_hash, is_comment or 2 * known < len(cells))


def _fit(
    words: list[str], origin: Origin, under_nodes: bool
) -> tuple[tuple[int, ...], int, str] | None:
    """Return the keys, the number of known columns and the kind of the first schema that fits."""
    if (wanted := origin.wanted) not in (LINKS, DEMANDS, NODES):
        found = origin.schema(wanted).columns(words)
        if found.keys() >= set(wanted.needs) and (len(found) > 1 or not wanted.sparse):
            return tuple(found[key][0][1] for key in wanted.keys), len(found), wanted.topic
    found = origin.schema(DEMANDS).columns(words) | origin.schema(LINKS).columns(words)
    if "source" in found and "target" in found:
        keys = found["source"][0][1], found["target"][0][1]
        known = sum(found[name][0][0].rank != UNIT_ALONE for name in found.keys() - LABELS)
        # One letter names a column only beside another heading, as it could as well be a node.
        is_letter = any(len(words[at]) == 1 for at in keys) and not origin.schema(LINKS).chosen
        return None if is_letter and (known == 2 or has_numbers(words)) else (keys, known, "pairs")
    found = origin.schema(NODES).columns(words)
    names = found.get("name") or found.get("id")
    is_placed = {"x", "y"} <= found.keys() or {"longitude", "latitude"} <= found.keys()
    if (is_placed and (names or not words[0])) or (names and (under_nodes or "sid" in found)):
        return (names[0][1] if names else 0,), len(found), "nodes"
    return None


def _without_remarks(cells: list[str], delimiter: str) -> list[str]:
    """Drop the "# Columns:" before a heading."""
    label = r"(?i:columns?|fields?|format|header)\s*:\s*"
    if cells[0] in COMMENT:
        is_labelled = delimiter == " " and re.fullmatch(label, "".join(cells[1:2]))
        return [cells[0], *cells[2:]] if is_labelled else cells
    first = re.sub(rf"^[#%/]+\s*({label})?", "", cells[0])
    return [first, *cells[1:]] if first or delimiter != " " else cells[1:] or cells


def _with_units_joined(words: list[str]) -> list[str]:
    """Keep "capacity (in Gbps)" as one heading, where spaces part the columns."""
    cells: list[str] = []
    for word in words:
        last = cells[-1] if cells else ""
        is_open = last.count("(") + last.count("[") > last.count(")") + last.count("]")
        meaning = LINKS.meaning(last) or DEMANDS.meaning(last)
        is_measure = (
            meaning and meaning.name not in {"source", "target", *LABELS} and not meaning.unit
        )
        is_its_unit = is_measure and (word == "in" or (is_unit(word) and word != "km"))
        if is_open or is_its_unit or last.endswith(" in") or (last and word.startswith(("(", "["))):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells
