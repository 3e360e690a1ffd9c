"""SNDlib's native and XML formats: networks, and demand matrices on their own."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from math import isinf, nan

from launcher.formats import direction, limits
from launcher.formats.graphs.attributes import Edge, Node, network_of
from launcher.formats.graphs.xml import Element, parse
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.text import lines_of
from launcher.formats.values.quantities import RATE, quantity
from launcher.formats.values.titles import units_stated
from launcher.model.errors import InputError

_ENTRIES = {
    "NODES": (r"(\S+)(?: \( (\S+) (\S+) \))?(?: \( \))*", "ID ( X Y )"),
    "LINKS": (
        r"\S+ \( (\S+) (\S+) \) (\S+) (\S+ \S+ \S+) \(((?: [^\s)]+ [^\s)]+)*) \)",
        "ID ( SOURCE TARGET ) CAPACITY COST COST COST ( MODULES )",
    ),
    "DEMANDS": (r"\S+ \( (\S+) (\S+) \) (\S+) (\S+) (\S+)", "ID ( SOURCE TARGET ) UNIT VALUE HOPS"),
}
_SHARED = (
    "each direction of a link has its full capacity, as in SNDlib's bidirected model; its"
    " undirected model, in which both directions share the capacity, differs from this"
)


@dataclass
class _Content:
    """What either format holds."""

    origin: Origin
    nodes: list[Node] = field(default_factory=list)
    links: list[Edge] = field(default_factory=list)
    largest_module: list[float] = field(default_factory=list)
    demands: list[tuple[str, str, float, int]] = field(default_factory=list)
    restricts_paths: bool = False
    has_costs: bool = False
    geographic: bool | None = None
    unit: float | None = None

    def set_unit(self, text: str | None, line: int) -> None:
        self.unit = RATE.size(text or "")
        if text and not self.unit:
            cause = f"the unit {text!r:.60} is not known, so the numbers are taken as they stand"
            self.origin.guess(cause, line)

    def number(self, text: str | None, line: int) -> float:
        with suppress(ValueError):
            amount, unit = quantity(text)
            if not unit and not amount < 0:
                return amount
        raise self.origin.error(f"{text!r:.40} is not a plain number of 0 or more", line)

    def add_link(
        self, source: str, target: str, installed: str | None, modules: list[str], line: int
    ) -> None:
        values = {"capacity": self.number(installed, line) or nan}
        self.links.append(Edge(source, target, direction.UNSTATED, values, line))
        self.largest_module.append(max((self.number(size, line) for size in modules), default=nan))

    def add_demand(self, source: str, target: str, size: str, value: str | None, line: int) -> None:
        """Add a demand of so many routing units of some size."""
        if isinf(amount := self.number(size, line) * self.number(value, line)):
            raise self.origin.error("the demand is not a finite number", line)
        self.demands.append((source, target, amount, line))

    def demand_rows(self) -> Rows:
        if self.restricts_paths:
            self.origin.unused("its hop limits and admissible paths are not used")
        source, target, amount, line = zip(*self.demands, strict=True) if self.demands else [()] * 4
        return Rows(self.origin.file, source, target, line, {"demand": amount}, self.unit)


def read_network(text: str, origin: Origin) -> RawNetwork:
    """Read a network with its demands, in either format."""
    content = _content(text, origin)
    if not content.links and content.demands:
        raise origin.error("this is a demand matrix with no links; give it as --demands")
    if content.has_costs:
        origin.unused("its costs of routing, set-up and modules are not used")
    raw = network_of(content.nodes, content.links, origin)
    raw.spare_capacity, raw.geographic = content.largest_module, content.geographic
    raw.links.unit, raw.demands, raw.if_two_way = content.unit, content.demand_rows(), _SHARED
    return raw


def read_demands(text: str, directory: Directory, origin: Origin) -> Rows:
    """Read only the demands, in either format."""
    return _content(text, origin).demand_rows()


def _content(text: str, origin: Origin) -> _Content:
    is_xml = re.match(r"\s*<", text)
    return _parse_xml(parse(text, origin.file), origin) if is_xml else _parse_native(text, origin)


def _entries(text: str, file: str) -> Iterator[tuple[str, str, int]]:
    """Yield each line within a section: the section, its words, and its number."""
    section, depth, number = "", 0, 0
    for number, line in enumerate(lines_of(text), 1):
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


def _parse_native(text: str, origin: Origin) -> _Content:
    _count_sections(text, origin.file)
    content = _Content(origin)
    stated = units_stated(re.findall(r"(?m)^[ \t]*#(.*)", text[:5000]))
    content.set_unit(stated.get("demand") or stated.get("capacity"), 0)
    patterns = {section: re.compile(pattern) for section, (pattern, _) in _ENTRIES.items()}
    for section, words, line in _entries(text, origin.file):
        content.restricts_paths |= section == "ADMISSIBLE_PATHS"
        if section == "META" and (unit := re.fullmatch(r"(?i)unit ?= ?(.*)", words)):
            content.set_unit(unit[1], line)
        if section not in patterns:
            continue
        if not (entry := patterns[section].fullmatch(words)):
            raise origin.error(f"expected {_ENTRIES[section][1]}", line)
        if section == "NODES":
            content.nodes.append(Node(entry[1], {"x": entry[2], "y": entry[3]}, line))
        elif section == "LINKS":
            modules = entry[5].split()
            content.add_link(entry[1], entry[2], entry[3], modules[::2], line)
            content.has_costs |= bool(re.search("[1-9]", "".join([entry[4], *modules[1::2]])))
        else:
            content.add_demand(entry[1], entry[2], entry[3], entry[4], line)
            content.restricts_paths |= entry[5] != "UNLIMITED"
    return content


def _count_sections(text: str, file: str) -> None:
    for what in limits.MOST:
        if opening := re.search(rf"{what.upper()}[ \t]*\([ \t]*(?=\n)", text):
            closing = re.compile(r"\n[ \t]*\)").search(text, opening.end())
            end = closing.start() if closing else None
            limits.check_matches(what, limits.ROW, text, file, opening.end(), end)


def _parse_xml(root: Element, origin: Origin) -> _Content:
    if root.tag != "network" or not any([*root.all("networkStructure"), *root.all("demands")]):
        raise origin.error(f"<{root.tag}> is neither GraphML nor SNDlib's XML", root.line)
    content = _Content(origin)

    def ends(element: Element) -> tuple[str, str]:
        source, target = element.text_of("source"), element.text_of("target")
        if not source or not target:
            raise origin.error(f"this {element.tag} lacks its source or target", element.line)
        return source, target

    for unit in root.all("meta", "unit"):
        content.set_unit(unit.text.strip(), unit.line)
    for nodes in root.all("networkStructure", "nodes"):
        content.geographic = nodes.attributes.get("coordinatesType") != "pixel"
        for node in nodes.all("node"):
            position = {axis: node.text_of("coordinates", axis) for axis in "xy"}
            content.nodes.append(Node(node.attributes.get("id", ""), position, node.line))
    for link in root.all("networkStructure", "links", "link"):
        modules = [size.text for size in link.all("additionalModules", "addModule", "capacity")]
        installed = link.text_of("preInstalledModule", "capacity")
        content.add_link(*ends(link), installed, modules, link.line)
        tags = "cost", "routingCost", "setupCost"
        costs = (cost for tag in tags for cost in link.descendants(tag))
        content.has_costs |= any(re.search("[1-9]", cost.text) for cost in costs)
    for demand in root.all("demands", "demand"):
        size, value = demand.text_of("routingUnit") or "1", demand.text_of("demandValue")
        content.add_demand(*ends(demand), size, value, demand.line)
        content.restricts_paths |= any(
            [*demand.all("maxPathLength"), *demand.all("admissiblePaths")]
        )
    return content
