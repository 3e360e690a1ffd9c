"""SNDlib's native and XML formats: networks, and demand matrices on their own."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import nan

from launcher.formats.attributes import Edge, Node, network_of
from launcher.formats.quantities import quantity
from launcher.formats.raw import RawNetwork, Rows
from launcher.formats.xml import Element
from launcher.model.errors import InputError

SIGN = re.compile(r"\s*\?SNDlib|(?:\s*#[^\n]*\n){0,100}\s*(META|NODES|DEMANDS)\s*\(")

_ENTRIES = {
    "NODES": (r"(\S+)(?: \( (\S+) (\S+) \))?", "ID ( X Y )"),
    "LINKS": (
        r"\S+ \( (\S+) (\S+) \) (\S+) \S+ \S+ \S+ \(((?: [^\s)]+ [^\s)]+)*) \)",
        "ID ( SOURCE TARGET ) CAPACITY COST COST COST ( MODULES )",
    ),
    "DEMANDS": (r"\S+ \( (\S+) (\S+) \) (\S+) (\S+) (\S+)", "ID ( SOURCE TARGET ) UNIT VALUE HOPS"),
}


@dataclass
class Content:
    """What either format holds."""

    file: str
    nodes: list[Node] = field(default_factory=list)
    links: list[Edge] = field(default_factory=list)
    largest_module: list[float] = field(default_factory=list)
    demands: list[tuple[str, str, float, int]] = field(default_factory=list)
    restricts_paths: bool = False
    geographic: bool | None = None

    def number(self, text: str | None, line: int) -> float:
        try:
            return quantity(text)[0]
        except ValueError as error:
            raise InputError(str(error), self.file, line) from None

    def add_link(
        self, source: str, target: str, installed: str | None, modules: list[str], line: int
    ) -> None:
        self.links.append(
            Edge(source, target, False, {"capacity": self.number(installed, line) or nan}, line)
        )
        self.largest_module.append(max((self.number(size, line) for size in modules), default=nan))

    def demand_rows(self, notices: list[str]) -> Rows:
        if self.restricts_paths:
            notices.append(f"{self.file}: its hop limits and admissible paths are not used")
        source, target, amount, line = ([row[at] for row in self.demands] for at in range(4))
        return Rows(self.file, source, target, line, {"demand": amount})  # type: ignore[arg-type]

    def raw(self, notices: list[str]) -> RawNetwork:
        if not self.links and self.demands:
            raise InputError(
                "this is a demand matrix with no links; give it as --demands", self.file
            )
        raw = network_of(self.nodes, self.links, self.file, notices)
        pairs = {(link.source, link.target) for link in self.links}
        # The format does not say whether links are directed.
        if pairs and all((target, source) in pairs for source, target in pairs):
            raw.one_way = True
            notices.append(f"{self.file} lists each link in both directions, so each is one arc")
        raw.spare_capacity, raw.geographic = self.largest_module, self.geographic
        raw.demands = self.demand_rows(notices)
        return raw


def _entries(text: str, file: str) -> Iterator[tuple[str, str, int]]:
    """Each line within a section: the section, its words, and its number."""
    section, depth, number = "", 0, 0
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split()
        if not words or line.lstrip().startswith("?"):
            continue
        before, depth = depth, depth + words.count("(") - words.count(")")
        if not before:
            if words[1:2] != ["("] or words[2:] not in ([], [")"]):
                raise InputError("expected a section such as `LINKS (`", file, number)
            section = words[0].upper()
        elif words != [")"]:
            yield section, " ".join(words), number
    if depth:
        raise InputError(f"the section {section} is not closed", file, number)


def parse_native(text: str, file: str) -> Content:
    content = Content(file)
    patterns = {section: re.compile(pattern) for section, (pattern, _) in _ENTRIES.items()}
    for section, words, line in _entries(text, file):
        content.restricts_paths |= section == "ADMISSIBLE_PATHS"
        if section not in patterns:
            continue
        if not (entry := patterns[section].fullmatch(words)):
            raise InputError(f"expected {_ENTRIES[section][1]}", file, line)
        if section == "NODES":
            content.nodes.append(Node(entry[1], {"x": entry[2], "y": entry[3]}, line))
        elif section == "LINKS":
            content.add_link(entry[1], entry[2], entry[3], entry[4].split()[::2], line)
        else:
            amount = content.number(entry[3], line) * content.number(entry[4], line)
            content.demands.append((entry[1], entry[2], amount, line))
            content.restricts_paths |= entry[5] != "UNLIMITED"
    return content


def parse_xml(root: Element, file: str) -> Content:
    content = Content(file)

    def ends(element: Element) -> tuple[str, str]:
        source, target = element.text_of("source"), element.text_of("target")
        if not source or not target:
            raise InputError(f"this {element.tag} lacks its source or target", file, element.line)
        return source, target

    for nodes in root.all("networkStructure", "nodes"):
        content.geographic = nodes.attributes.get("coordinatesType") != "pixel"
        for node in nodes.all("node"):
            position = {axis: node.text_of("coordinates", axis) for axis in "xy"}
            content.nodes.append(Node(node.attributes.get("id", ""), position, node.line))
    for link in root.all("networkStructure", "links", "link"):
        modules = [size.text for size in link.all("additionalModules", "addModule", "capacity")]
        content.add_link(
            *ends(link), link.text_of("preInstalledModule", "capacity"), modules, link.line
        )
    for demand in root.all("demands", "demand"):
        amount = content.number(demand.text_of("demandValue"), demand.line)
        content.demands.append((*ends(demand), amount, demand.line))
        content.restricts_paths |= any(
            c.tag in ("maxPathLength", "admissiblePaths") for c in demand.children
        )
    return content
