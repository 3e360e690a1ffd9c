"""Which reader a source needs. A file's content decides, and not its name.

Each reader is imported only when a file needs it, as loading them all would slow every command.
"""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from launcher.formats import foreign, generators, objects, traffic
from launcher.formats.graphs import json_text, node_link
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.sheet import Sheet
from launcher.formats.text import read_bytes, text_of
from launcher.model.errors import InputError
from launcher.model.instance import LinearProgram

_START = 1 << 16  # characters in which a format must show itself
_SIGNS = {
    "XML": r"\A<(?!/)",
    "JSON": r'\A(//.*\n\s*)*+(\{|\[\s*([\[\]{"\d-]|\Z))',
    "SNDlib": r"\A(\?SNDlib|(?:\s*#[^\n]*\n){0,100}\s*(META|NODES|DEMANDS)\s*\()",
    "REPETITA graph": r"\ANODES[ \t]+\d",
    "REPETITA demands": r"\ADEMANDS[ \t]+\d",
    "GML": r'(?im)^[ \t]*(\w+[ \t]+("[^"\n]*"|[\d.]+)[ \t]+){0,9}graph\s*\[',
    "MPS": r"(?m)^ROWS[ \t]*$",
}
_SET_COVER = r"[0-9]+[ \t]+[0-9]+[ \t]*\n[0-9\s]{0,2000}(\Z|[0-9\s]{2000})"
_PRINTED_MATRIX = r"\s*\[[\[\s]*[\d.][\d.e+-]*[ \t]+[\d.]"  # by numpy or MATLAB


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
    from launcher.formats.tables import book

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
    if isinstance(content, str) and (rows := _demands_in_text(content, directory, origin)):
        return rows
    from launcher.formats.tables import book, delimited

    if isinstance(content, str):
        content = [delimited.sheet_of(content, "demands", origin)]
    if rows := book.demands(content, directory):
        return rows
    wanted = "give a table headed source, target, demand, or a square matrix"
    raise origin.error(f"the format is not known; {wanted}", 1)


def place_nodes(raw: RawNetwork, source: Any, origin: Origin) -> None:
    """Give the nodes the coordinates in a file, a frame, a dict or a list of records."""
    from launcher.formats.tables import book, delimited, frames, node_table

    origin = origin.named(source if isinstance(source, str) else objects.NODES)
    content = load(origin, "nodes") if isinstance(source, str) else source
    if isinstance(content, str) and _format_of(content) == "JSON":
        sheets = [frames.sheet_of_nodes(json_text.parse(content, "nodes", origin), origin)]
    elif isinstance(content, str):
        sheets = [delimited.sheet_of(content, "nodes", origin)]
    elif isinstance(source, str) and isinstance(content, list):
        sheets = content
    elif objects.is_frame(content):
        sheets = [frames.sheet_of(content, origin)]
    else:
        sheets = [frames.sheet_of_nodes(content, origin)]
    if not (table := book.nodes(sheets)):
        wanted = "name, and x, y or longitude, latitude"
        raise origin.error(f"a table of nodes needs the headings {wanted}")
    node_table.place(raw, table)


def file_and_sheet(source: str) -> tuple[str, str]:
    """Split "book.xlsx#March" into its file and its sheet. Any other source names no sheet."""
    path, _, sheet = source.rpartition("#")
    names_sheet = re.search(r"(?i)\.xls[xm]$", path) and not Path(source).exists()
    return (path, sheet) if names_sheet else (source, "")


def files_behind(source: str) -> list[Path]:
    """List every file that reading a source may open."""
    from launcher.formats.graphs.repetita import demands_beside

    paths = Path(file_and_sheet(source)[0]), demands_beside(source)
    return [path for path in paths if path and path.is_file()] if is_file(source) else []


def load(origin: Origin, kind: str) -> str | list[Sheet] | np.ndarray:
    """A file's text, its sheets or its array. "book.xlsx#March" names one sheet."""
    path, sheet = file_and_sheet(origin.file)
    content = read_bytes(path)
    if content.startswith(b"\x93NUMPY"):
        from launcher.formats.tables import matrices

        return matrices.array_in(content, origin)
    if content.startswith(b"PK"):
        from launcher.formats.tables import workbook

        if workbook.is_workbook(content):
            return workbook.sheets_of(content, sheet, kind, origin.named(path))
    text = text_of(content, path, origin.settings.encoding, origin.notices)
    if fence := re.match(r"\s*```\w*(?=\n)", text):  # as copied from a page in Markdown
        text = text[fence.end() :].rstrip().removesuffix("```")
    if re.match(_PRINTED_MATRIX, text):
        text = re.sub(r"[\[\]]", " ", re.sub(r";[ \t]*\n?", "\n", text))
    foreign.refuse_text(text[:_START].lstrip(), path)
    return text


def _format_of(text: str) -> str | None:
    start = text[:_START].lstrip()
    return next((name for name, sign in _SIGNS.items() if re.search(sign, start)), None)


def _network_in_text(text: str, origin: Origin) -> RawNetwork | LinearProgram:
    match _format_of(text):
        case "XML":
            from launcher.formats.graphs import graphml, sndlib, xml

            if (root := xml.parse(text, origin.file)).tag == "graphml":
                return graphml.read(root, origin)
            return sndlib.parse_xml(root, origin).raw()
        case "JSON":
            return objects.read_network(json_text.parse(text, "links", origin), origin)
        case "SNDlib":
            from launcher.formats.graphs import sndlib

            return sndlib.parse_native(text, origin).raw()
        case "REPETITA graph":
            from launcher.formats.graphs import repetita

            return repetita.read_graph(text, origin)
        case "REPETITA demands":
            raise origin.error("this file holds demands; give it as --demands")
        case "GML":
            from launcher.formats.graphs import gml

            return gml.read(text, origin)
        case "MPS":
            from launcher.formats import linear_programs

            return linear_programs.read_mps(text, origin)
    return _network_in_rows(text, origin)


def _demands_in_text(text: str, directory: Directory, origin: Origin) -> Rows | None:
    """None for a text that can only be a table or a matrix."""
    match _format_of(text):
        case "XML":
            from launcher.formats.graphs import sndlib, xml

            return sndlib.parse_xml(xml.parse(text, origin.file), origin).demand_rows()
        case "JSON":
            return objects.read_demands(json_text.parse(text, "demands", origin), directory, origin)
        case "SNDlib":
            from launcher.formats.graphs import sndlib

            return sndlib.parse_native(text, origin).demand_rows()
        case "REPETITA demands":
            from launcher.formats.graphs import repetita

            return repetita.read_demands(text, directory, origin)
    return None


def _network_in_rows(text: str, origin: Origin) -> RawNetwork | LinearProgram:
    """A table, a matrix, a list of links or a set cover, none of which has a sign of its own."""
    from launcher.formats.tables import book, delimited, edge_list

    start = text[:_START].lstrip()
    sheet = delimited.sheet_of(text, "links", origin)
    is_list = edge_list.fits(sheet)
    if re.match(_SET_COVER, start):
        from launcher.formats import linear_programs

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
