"""Which of a file's tables or sheets holds the links, which the demands, and which the nodes."""

import re
from dataclasses import replace
from itertools import islice

from launcher.formats import direction
from launcher.formats.names import Directory, network_of_links
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.sheet import COMMENT, Sheet
from launcher.formats.tables import matrices, node_table
from launcher.formats.tables.scanning import parts_of
from launcher.formats.tables.table import Table, topic_of
from launcher.formats.values import columns
from launcher.formats.values.headings import DEMANDS, LINKS, Vocabulary, units_stated
from launcher.formats.values.quantities import is_number

Part = Table | Sheet

_NOTES = re.compile(r"(?i)read ?me|notes?|info(rmation)?|about|meta(data)?|units?|legend")


def network(sheets: list[Sheet], origin: Origin) -> RawNetwork | None:
    parts = [part for sheet in _with_notes(sheets) for part in parts_of(sheet)]
    if not (found := _links(parts)):
        return None
    used, raw = found
    parts.remove(used)
    if table := next((p for p in parts if isinstance(p, Table) and p.is_of_nodes), None):
        node_table.place(raw, table)
        parts.remove(table)
    if origin.settings.demands is not None:
        parts = [part for part in parts if _kind(part) != "demands"]
    elif traffic := _demands(parts, Directory(raw.nodes, raw.ids, origin.notices), False):
        parts.remove(traffic[0])
        raw.demands = traffic[1]
    _name_unused(parts)
    return raw


def demands(sheets: list[Sheet], directory: Directory) -> Rows | None:
    parts = [part for sheet in _with_notes(sheets) for part in parts_of(sheet, directory)]
    if not (found := _demands(parts, directory, True)):
        return None
    _name_unused([p for p in parts if p is not found[0] and _kind(p) not in ("links", "nodes")])
    return found[1]


def nodes(sheets: list[Sheet]) -> Table | None:
    parts = [part for sheet in sheets for part in parts_of(sheet)]
    if len(parts) == 1 and isinstance(bare := parts[0], Sheet):
        rows = [row for row in bare.rows() if not row[1][0].startswith(COMMENT)]
        if rows and len(first := rows[0][1]) == 3 and all(map(is_number, first[1:])):
            bare.origin.notice("it has no heading, so each row is read as a node: name, x, y")
            parts = parts_of(replace(bare, rows=lambda: iter([(0, ["name", "x", "y"]), *rows])))
    return next((part for part in parts if isinstance(part, Table) and part.is_of_nodes), None)


def _with_notes(sheets: list[Sheet]) -> list[Sheet]:
    """A workbook's sheet of notes may state units or a direction for all the others."""
    notes = [
        ": ".join(filter(None, cells))
        for sheet in sheets
        if _NOTES.fullmatch(sheet.name)
        for _, cells in islice(sheet.rows(), 50)
    ]
    return [replace(sheet, remarks=(*notes, *sheet.remarks)) for sheet in sheets]


def _links(parts: list[Part]) -> tuple[Part, RawNetwork] | None:
    for part in _likeliest(
        parts, ["links", None, "demands"] if len(parts) == 1 else ["links", None]
    ):
        if isinstance(part, Table):
            links = _rows(part, LINKS)
            said = [*part.titles, *part.remarks, part.sheet.name, *part.sheet.remarks]
            way = direction.stated_in(said, part.origin)
            links.values["way"] = links.column("way", way)
            return part, network_of_links(links, part.origin)
        if raw := matrices.read_network(part):
            return part, raw
    return None


def _demands(parts: list[Part], directory: Directory, asked: bool) -> tuple[Part, Rows] | None:
    """Unless demands are `asked` of this file, only what says that it holds some is taken."""
    kinds = ["demands", None, "links"] if asked and len(parts) == 1 else ["demands", None]
    for part in _likeliest(parts, kinds):
        is_meant = _kind(part) == "demands" or (asked and len(parts) == 1)
        if isinstance(part, Table):
            if is_meant or asked or DEMANDS.columns(part.heading).get("demand"):
                return part, _rows(part, DEMANDS)
        elif rows := matrices.read_demands(part, directory, is_meant):
            return part, rows
    return None


def _likeliest(parts: list[Part], kinds: list[str | None]) -> list[Part]:
    """The parts of these kinds: tables before blocks, and each in the order of the kinds."""
    fitting = [part for part in parts if _kind(part) in kinds]
    return sorted(fitting, key=lambda part: (kinds.index(_kind(part)), isinstance(part, Sheet)))


def _kind(part: Part) -> str | None:
    """By its headings where they leave no doubt, and else by its title."""
    if isinstance(part, Sheet):
        return topic_of(part.name)
    if part.is_of_nodes:
        return "nodes"
    of_links, of_demands = (
        {at for (_, at), *_ in vocabulary.columns(part.heading).values()}
        for vocabulary in (LINKS, DEMANDS)
    )
    if of_links != of_demands and (of_links > of_demands or of_demands > of_links):
        by_headings = "links" if of_links > of_demands else "demands"
        is_vague = "value" in map(str.lower, part.heading)
        return part.topic if is_vague and part.topic == "links" else by_headings
    return part.topic if part.topic != "nodes" else None


def _rows(table: Table, vocabulary: Vocabulary) -> Rows:
    found = columns.of_table(table.heading, table.cells, vocabulary, table.origin, table.line)
    own = [table.sheet.name, *table.titles, *table.remarks]
    units = units_stated(table.sheet.remarks) | units_stated(own)
    return columns.rows_of(found, table.lines, table.origin, units, table.sheet.delimiter)


def _name_unused(parts: list[Part]) -> None:
    for part in parts:
        if isinstance(part, Table):
            heading = ", ".join(filter(None, part.heading))
            part.origin.notice(f"the table headed {heading!r:.80} is not used", part.line)
        elif first := next(part.rows(), None):
            part.origin.notice("these rows are not used", first[0])
