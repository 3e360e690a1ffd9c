"""Which of a file's tables or sheets holds the links, which the demands, and which the nodes."""

import re
from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import islice

from launcher.formats import direction
from launcher.formats.names import Directory, network_of_links
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.tables import matrices, node_table
from launcher.formats.tables.block import Block
from launcher.formats.tables.grid import Grid, has_numbers, is_comment, listed
from launcher.formats.tables.scanning import Part, parts_of, topic_above, topic_of
from launcher.formats.tables.table import Table
from launcher.formats.values.quantities import is_number
from launcher.formats.values.schemas import DEMANDS, LABELS, LAST_RESORT, LINKS, plain
from launcher.model.errors import InputError

_NOTES = re.compile(r"(?i)read ?me|notes?|info(rmation)?|about|meta(data)?|units?|legend")
_OTHER = re.compile(r"(?i)tunnel|\blsps?\b|polic|srlg|risk|group|distance|latenc|delay")


class Book:
    """The grids of one source. A sheet of notes may state units or a direction for the others."""

    def __init__(self, grids: list[Grid], origin: Origin) -> None:
        pages = (islice(grid.rows(), 50) for grid in grids if _NOTES.fullmatch(grid.name))
        notes = [": ".join(filter(None, cells)) for rows in pages for _, cells in rows]
        self.grids = [replace(grid, remarks=(*notes, *grid.remarks)) for grid in grids]
        self.origin, self.text = origin, grids[0].text if grids else ""

    def parts(self, nodes: Container[str] = ()) -> list[Part]:
        """Split all grids into their parts."""
        return [part for grid in self.grids for part in parts_of(grid, nodes)]

    def network(self) -> RawNetwork | None:
        """Read the links and any nodes. The rest may be one set of demands, or a series."""
        parts = self.parts()
        is_only = len(parts) == 1 and kind_of(parts[0]) != "nodes"
        for part in parts if is_only else _likeliest(parts, "links"):
            if raw := _links(part):
                parts.remove(part)
                break
        else:
            return None
        for part in [part for part in parts if kind_of(part) == "nodes"][:1]:
            try:
                if isinstance(part, Block):
                    node_table.place(raw, part)
                    parts.remove(part)
            except InputError as fault:
                part.origin.unused(f"the nodes are not placed ({fault})")
        if self.origin.settings.demands is None:
            raw.unread = parts
        else:
            name_unused(parts, ("demands",))
        return raw

    def nodes(self) -> Block | None:
        """Find the table of nodes."""
        parts = self.parts()
        if len(parts) == 1 and isinstance(bare := parts[0], Grid):
            rows = [row for row in bare.rows() if not is_comment(row[1][0])]
            if rows and len(first := rows[0][1]) == 3 and all(map(is_number, first[1:])):
                bare.origin.guess("it has no heading, so each row is read as a node: name, x, y")
                rows = [(0, ["name", "x", "y"]), *bare.rows()]
                parts = parts_of(replace(bare, rows=lambda: iter(rows)))
        return next((p for p in parts if isinstance(p, Block) and kind_of(p) == "nodes"), None)

    def table(self, nodes: Container[str]) -> Table | None:
        """Read the one table of the wanted schema. Of several, a title must announce it."""
        schema, parts = self.origin.schema(self.origin.wanted), self.parts(nodes)
        blocks = [p for p in parts if isinstance(p, Block) and p.written.kind == schema.topic]

        def doubt(block: Block) -> tuple[bool, bool]:
            rank = schema.columns(block.heading)[schema.needs[0]][0][0].rank
            return schema.topic[:5] not in plain(_title(block)), rank >= LAST_RESORT

        if not (best := [block for block in blocks if doubt(block) == min(map(doubt, blocks))]):
            return None
        if len(best) > 1:
            places = " and ".join(f"{block.origin.file}, line {block.line}" for block in best[:2])
            cause = f"the {schema.topic} could be at {places}"
            raise self.origin.error(f"{cause}; give them a file of their own, or name a sheet")
        others = [part for part in parts if part is not best[0] and part.origin == best[0].origin]
        name_unused(others, ("links", "nodes", "demands"))
        return best[0].table(self.origin.wanted)

    def refusal(self, cause: str) -> InputError:
        """Make the error that no layout fits. It lists the headings that are there."""
        rows = [row for grid in self.grids for row in islice(grid.rows(), 10)]
        texts = [row for row in rows if not has_numbers(row[1][:2])] or [(1, [])]
        line, cells = max(texts, key=lambda row: sum(map(bool, row[1])))
        if len(headings := list(filter(None, cells))) > 1:
            cause += f". It has {listed(headings)}; network.columns says which column is which"
        return self.origin.error(cause, line if self.text else None)


def first_demands(parts: list[Part], directory: Directory, asked: bool = True) -> Rows | None:
    """Read the first table or matrix of demands, and name the parts that are left."""
    used, rows = next(demands_in(parts, directory, asked), (None, None))
    name_unused([part for part in parts if part is not used], ("links", "nodes") if asked else ())
    return rows


def demands_in(
    parts: list[Part], directory: Directory, asked: bool = True
) -> Iterator[tuple[Part, Rows]]:
    """Read each part that holds demands. Unless they are `asked` of it, a part must say so."""
    is_only = asked and len(parts) == 1
    for part in parts if is_only else _likeliest(parts, "demands"):
        is_meant = is_only or kind_of(part) == "demands"
        if isinstance(part, Grid):
            if rows := matrices.read_demands(part, directory, is_meant):
                yield part, rows
        elif part.written.kind == "pairs" and (is_meant or asked or _has_amounts(part)):
            yield part, part.table(DEMANDS).rows()


def _has_amounts(block: Block) -> bool:
    """Say whether a block has a column that could hold the amounts of demands."""
    return "demand" in block.origin.schema(DEMANDS).columns(block.heading)


def name_unused(parts: list[Part], expected: Container[str | None] = ()) -> None:
    """Name the rows of the parts that are not used, but for those of the `expected` kinds."""
    for part in (part for part in parts if kind_of(part) not in expected):
        if isinstance(part, Block):
            text = f"the table headed {', '.join(filter(None, part.heading))!r:.80} is not used"
            part.origin.skip(text, [part.line, *part.lines], "a table that is not used")
        elif lines := [line for line, _ in part.rows()]:
            part.origin.skip("these rows are not used", lines, "not part of any table")


def _links(part: Part) -> RawNetwork | None:
    if isinstance(part, Grid):
        return matrices.read_network(part)
    links = part.table(LINKS).rows()
    said = [*part.titles, *part.remarks, part.grid.name, *part.grid.remarks]
    links.values["way"] = links.column("way", direction.stated_in(said, part.origin))
    return network_of_links(links, part.origin)


def _likeliest(parts: list[Part], kind: str) -> list[Part]:
    """Return the parts of a kind and then those of none, with tables before matrices."""
    kinds = [kind, None]
    fitting = [part for part in parts if kind_of(part) in kinds]
    return sorted(fitting, key=lambda part: (kinds.index(kind_of(part)), isinstance(part, Grid)))


def _title(block: Block) -> str:
    return " ".join([*block.titles[-1:], block.grid.name])


def kind_of(part: Part) -> str | None:
    """Tell what a part holds: by its headings where they leave no doubt, or else by its title."""
    if isinstance(part, Grid):
        return topic_of(part.name) or ("other" if _OTHER.search(part.name) else None)
    if part.written.kind != "pairs":
        return part.written.kind
    topic = topic_above(part.titles, part.grid)
    links, demands = (
        part.origin.schema(schema).columns(part.heading) for schema in (LINKS, DEMANDS)
    )
    if _OTHER.search(_title(part)) and not (topic or "capacity" in links or "demand" in demands):
        return "other"
    of_links, of_demands = (
        {at for name, ((m, at), *_) in found.items() if name not in LABELS and m.rank < LAST_RESORT}
        for found in (links, demands)
    )
    if of_links > of_demands:
        return "links"
    if of_demands > of_links:
        is_vague = "value" in map(str.lower, part.heading)
        return "links" if is_vague and topic == "links" else "demands"
    return topic if topic != "nodes" else None
