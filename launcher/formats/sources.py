"""Loading a source once, and reading what is wanted of it. Its content decides, not its name."""

import io
import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from launcher.formats import foreign, generators, linear_programs, objects, traffic
from launcher.formats.graphs import json_text, node_link, repetita
from launcher.formats.names import Directory
from launcher.formats.raw import Origin, RawNetwork, Rows
from launcher.formats.tables import delimited, edge_list, node_table
from launcher.formats.tables.book import Book, first_demands
from launcher.formats.tables.table import Table
from launcher.formats.text import decoded, read_bytes
from launcher.formats.values.schemas import DEMANDS, NODES, Schema
from launcher.model.errors import InputError
from launcher.model.instance import LinearProgram, Network
from launcher.model.settings import NetworkSettings

_START = 1 << 16  # characters in which a format must show itself
_JSON = r'(//.*\n\s*)*+(\{|\[\s*([\[\]{"\d-]|\Z))'
_DOCUMENTS = {  # each sign, and the module that reads such a document
    r"(?s)\A(?=<).*?<(\w+:)?graphml\b": "graphs.graphml",
    r"\A(<(?!/)|\?SNDlib|(?:\s*#[^\n]*\n){0,100}\s*(META|NODES|DEMANDS)\s*\()": "graphs.sndlib",
    r"\A(NODES|DEMANDS)[ \t]+\d": "graphs.repetita",
    r'(?im)^[ \t]*(\w+[ \t]+("[^"\n]*"|[\d.]+)[ \t]+){0,9}graph\s*\[': "graphs.gml",
    r"(?m)^ROWS[ \t]*$": "linear_programs",
}
_SET_COVER = r"\s*[0-9]+[ \t]+[0-9]+[ \t]*\n[0-9\s]{0,2000}(\Z|[0-9\s]{2000})"
_PRINTED_MATRIX = r"\s*\[[\[\s]*[\d.][\d.e+-]*[ \t]+[\d.]"  # by numpy or MATLAB
NO_DEMANDS = (
    "a table of demands needs the columns source and target, or must be a square matrix. For many"
    " matrices, give `billboard series` a table headed time, source, target, demand"
)


class Document(NamedTuple):
    """A text in a format of its own. Its `reader` has `read_network`, and may `read_demands`."""

    reader: Any
    text: str


def scheme(source: str) -> str:
    """Return what stands before a source's colon, such as "topohub"."""
    return source.partition(":")[0].strip().lower()


def is_file(source: str) -> bool:
    """Say whether a source is a file, and no generator or installed network."""
    schemes = ("topohub", "networkx", "python", *generators.NETWORKS, *traffic.MODELS)
    return scheme(source) not in schemes


def file_and_sheet(source: str) -> tuple[str, str]:
    """Split "book.xlsx#March" into its file and its sheet. Any other source names no sheet."""
    path, _, sheet = source.rpartition("#")
    names_sheet = re.search(r"(?i)\.xls[xm]$", path) and not Path(source).exists()
    return (path, sheet) if names_sheet else (source, "")


def files_behind(source: str) -> list[Path]:
    """List every file that reading a source may open."""
    paths = Path(file_and_sheet(source)[0]), repetita.demands_beside(source)
    return [path for path in paths if path and path.is_file()] if is_file(source) else []


def origin_of(source: Any, wanted: Schema, origin: Origin) -> Origin:
    """Return the origin of a file or of an object in memory."""
    return origin.named(source if isinstance(source, str) else f"the given {wanted.topic}", wanted)


def load(source: Any, origin: Origin) -> Any:
    """Load a file or an object as a `Book` of grids, a `Document`, an array or plain data."""
    if not isinstance(source, str):
        return objects.load(source, origin)
    path, sheet = file_and_sheet(source)
    content = read_bytes(path)
    if content.startswith(b"\x93NUMPY"):
        try:
            return objects.load(np.load(io.BytesIO(content), allow_pickle=False), origin)
        except Exception as error:  # a damaged header can fail anywhere in Python's parser
            raise origin.error(f"this .npy file cannot be read ({error})") from None
    if content.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in content:
        from launcher.formats.tables import workbook  # openpyxl is slow to load

        return Book(workbook.grids_of(content, sheet, origin.named(path)), origin)
    text = decoded(content, path, origin.settings.encoding, origin.notices)
    if fence := re.match(r"\s*```\w*(?=\n)", text):  # as copied from a page in Markdown
        text = text[fence.end() :].rstrip().removesuffix("```")
    if re.match(_PRINTED_MATRIX, text):
        text = re.sub(r"[\[\]]", " ", re.sub(r";[ \t]*\n?", "\n", text))
    foreign.refuse_text(start := text[:_START].lstrip(), path)
    if re.match(_JSON, start):
        return objects.load(json_text.parse(text, origin), origin)
    for sign, module in _DOCUMENTS.items():
        if re.search(sign, start):
            return Document(import_module(f"launcher.formats.{module}"), text)
    return Book([delimited.grid_of(text, origin)], origin)


def read_network(given: Any, seed: int, origin: Origin) -> RawNetwork | LinearProgram:
    """Read the network that is given in memory, or else the one that `origin` names."""
    source = origin.file
    if given is not None:
        source, origin = given, origin.named("the given network")
    elif scheme(source) == "topohub":
        return node_link.read_topohub(source.partition(":")[2], origin)
    elif scheme(source) in generators.NETWORKS:
        return generators.NETWORKS[scheme(source)](source, seed)
    elif not is_file(source):
        raise origin.error(
            f"this is no network; the generators are {', '.join(generators.NETWORKS)}"
        )
    content = load(source, origin)
    if isinstance(content, Document):
        return content.reader.read_network(content.text, origin)
    return (
        _network_in(content) if isinstance(content, Book) else objects.read_network(content, origin)
    )


def _network_in(book: Book) -> RawNetwork | LinearProgram:
    """Try the layouts that have no sign: a set cover, a table, a matrix and a list of links."""
    is_list = book.text and edge_list.fits(book.grids[0])
    if re.match(_SET_COVER, book.text[:_START]):
        if not is_list:
            return linear_programs.read_set_cover(book.text, book.origin.file)
        with suppress(InputError):  # two numbers a line may also be a list of links
            cover = linear_programs.read_set_cover(book.text[:_START], book.origin.file)
            book.origin.guess(
                "it is read as a set cover; head it `source target` if it lists links"
            )
            return cover
    if raw := book.network():
        return raw
    if is_list:
        return edge_list.read(book.grids[0])
    raise book.refusal("the format is not known; a table needs a heading with source and target")


def demands_of(content: Any, directory: Directory, origin: Origin) -> Rows:
    """Read one set of demands from what `load` has given."""
    if isinstance(content, Book):
        if rows := first_demands(content.parts(directory), directory):
            return rows
        raise content.refusal(NO_DEMANDS)
    if not isinstance(content, Document):
        return objects.read_demands(content, directory, origin)
    if not hasattr(content.reader, "read_demands"):
        raise origin.error(NO_DEMANDS)
    return content.reader.read_demands(content.text, directory, origin)


def read_demands(source: Any, directory: Directory, origin: Origin) -> Rows:
    """Read one set of demands from a file or an object."""
    origin = origin_of(source, DEMANDS, origin)
    if isinstance(source, str) and not is_file(source):
        raise origin.error(f"demands come from a file, or from {' or '.join(traffic.MODELS)}")
    return demands_of(load(source, origin), directory, origin)


def place_nodes(raw: RawNetwork, source: Any, origin: Origin) -> None:
    """Give the nodes the coordinates and the ids in a file or an object."""
    book = load(source, origin := origin_of(source, NODES, origin))
    if not isinstance(book, Book) or not (block := book.nodes()):
        raise origin.error(
            "a table of nodes needs the headings name, and x, y or longitude, latitude"
        )
    node_table.place(raw, block)


def read_table(
    file: str, schema: Schema, network: Network, settings: NetworkSettings, notices: list[str]
) -> Table:
    """Read a table about a network, such as its tunnels, from a file or a workbook's sheet."""
    book = load_book(file, Origin(file, settings, notices, schema))
    if table := book.table(Directory.of(network)):
        return table
    raise book.refusal(f"a table of {schema.topic} needs the headings {', '.join(schema.needs)}")


def load_book(file: str, origin: Origin) -> Book:
    """Load a file that must hold tables."""
    if not isinstance(book := load(file, origin), Book):
        raise origin.error(f"{origin.wanted.topic} should be a table, as text or in a workbook")
    return book
