"""Which reader a source needs. A file's content decides, and not its name."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats import foreign, generators, linear_programs, mps, objects, traffic
from launcher.formats.graphs import gml, graphml, json_text, node_link, repetita, sndlib, xml
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.sheet import Sheet
from launcher.formats.tables import book, delimited, edge_list, matrices, workbook
from launcher.formats.tables.table import Table
from launcher.formats.text import read_bytes, text_of
from launcher.model.errors import InputError
from launcher.model.instance import LinearProgram

_START = 1 << 16  # characters in which a format must show itself
_JSON = re.compile(r'(//.*\n\s*)*+(\{|\[\s*([\[\]{"\d-]|\Z))')


def scheme(source: str) -> str:
    return source.partition(":")[0].strip().lower()


def is_file(source: str) -> bool:
    schemes = ("topohub", "networkx", "python", *generators.NETWORKS, *traffic.MODELS)
    return scheme(source) not in schemes


def read_network(given: Any, seed: int, origin: Origin) -> RawNetwork | LinearProgram:
    """The network that is given in memory, or else the one that `origin` names."""
    source = origin.file
    if given is not None:
        return objects.read_network(given, origin.named(objects.NETWORK))
    if scheme(source) == "topohub":
        return node_link.read_topohub(source.partition(":")[2], origin)
    if scheme(source) in generators.NETWORKS:
        return generators.NETWORKS[scheme(source)](source, seed)
    if not is_file(source):
        known = ", ".join(generators.NETWORKS)
        raise origin.error(f"this is no network; the generators are {known}")
    content = load(origin, "links")
    if isinstance(content, str):
        return _network_in_text(content, origin)
    if isinstance(content, np.ndarray):
        return objects.read_network(content, origin)
    if raw := book.network(content, origin):
        return raw
    raise origin.error("no sheet has a table of links, with the headings source and target")


def read_demands(source: Any, directory: Directory, origin: Origin) -> Rows:
    if not isinstance(source, str):
        return objects.read_demands(source, directory, origin.named(objects.DEMANDS))
    origin = origin.named(source)
    if not is_file(source):
        raise origin.error(f"demands come from a file, or from {' or '.join(traffic.MODELS)}")
    content = load(origin, "demands")
    if isinstance(content, np.ndarray):
        return objects.read_demands(content, directory, origin)
    if isinstance(content, str):
        start = content[:_START].lstrip()
        if _is_xml(start):
            return sndlib.parse_xml(xml.parse(content, source), origin).demand_rows()
        if _JSON.match(start):
            return objects.read_demands(
                json_text.parse(content, "demands", origin), directory, origin
            )
        if sndlib.SIGN.match(start):
            return sndlib.parse_native(content, origin).demand_rows()
        if repetita.DEMANDS.match(start):
            return repetita.read_demands(content, directory, origin)
        content = [delimited.sheet_of(content, "demands", origin)]
    if rows := book.demands(content, directory):
        return rows
    wanted = "give a table headed source, target, demand, or a square matrix"
    raise origin.error(f"the format is not known; {wanted}", 1)


def read_nodes(source: Any, origin: Origin) -> Table:
    origin = origin.named(source if isinstance(source, str) else objects.NODES)
    content = load(origin, "nodes") if isinstance(source, str) else source
    if isinstance(content, str) and _JSON.match(content[:_START].lstrip()):
        sheets = [objects.sheet_of_nodes(json_text.parse(content, "nodes", origin), origin)]
    elif isinstance(content, str):
        sheets = [delimited.sheet_of(content, "nodes", origin)]
    elif isinstance(source, str) and isinstance(content, list):
        sheets = content
    else:
        sheets = [objects.sheet_of_nodes(content, origin)]
    if table := book.nodes(sheets):
        return table
    raise origin.error("a table of nodes needs the headings name, and x, y or longitude, latitude")


def load(origin: Origin, kind: str) -> str | list[Sheet] | np.ndarray:
    """A file's text, its sheets or its array. "book.xlsx#March" names one sheet."""
    path, _, sheet = origin.file.rpartition("#")
    if not re.search(r"(?i)\.xls[xm]$", path) or Path(origin.file).exists():
        path, sheet = origin.file, ""
    content = read_bytes(path)
    if workbook.is_workbook(content):
        return workbook.sheets_of(content, sheet, kind, origin.named(path))
    if content.startswith(b"\x93NUMPY"):
        return matrices.array_in(content, origin)
    text = text_of(content, path, origin.settings.encoding, origin.notices)
    if fence := re.match(r"\s*```\w*(?=\n)", text):  # as copied from a page in Markdown
        text = text[fence.end() :].rstrip().removesuffix("```")
    foreign.refuse_text(text[:_START].lstrip(), path)
    return text


def _network_in_text(text: str, origin: Origin) -> RawNetwork | LinearProgram:
    start = text[:_START].lstrip()
    if _is_xml(start):
        root = xml.parse(text, origin.file)
        if root.tag == "graphml":
            return graphml.read(root, origin)
        return sndlib.parse_xml(root, origin).raw()
    if _JSON.match(start):
        return objects.read_network(json_text.parse(text, "links", origin), origin)
    if sndlib.SIGN.match(start):
        return sndlib.parse_native(text, origin).raw()
    if repetita.GRAPH.match(start):
        return repetita.read_graph(text, origin)
    if repetita.DEMANDS.match(start):
        raise origin.error("this file holds demands; give it as --demands")
    if gml.SIGN.search(start):
        return gml.read(text, origin)
    if mps.SIGN.search(start):
        return linear_programs.read_mps(text, origin)
    sheet = delimited.sheet_of(text, "links", origin)
    is_list = edge_list.fits(sheet)
    if linear_programs.SET_COVER.match(start):
        if not is_list:
            return linear_programs.read_set_cover(text, origin.file)
        with suppress(InputError):  # two numbers a line may also be a list of links
            cover = linear_programs.read_set_cover(start, origin.file)
            origin.notice("it is read as a set cover; head it `source target` if it lists links")
            return cover
    if raw := book.network([sheet], origin):
        return raw
    if is_list:
        return edge_list.read(sheet)
    raise origin.error("the format is not known; a table needs a heading with source and target", 1)


def _is_xml(start: str) -> bool:
    return start.startswith("<") and not start.startswith("</")
