"""Formats that we recognise and do not read, so that a refusal can name them."""

import re

from launcher.model.errors import InputError

_AS_TABLE = "save its data as CSV or .xlsx"
_AS_GRAPH = "convert it to GraphML, GML or a table with the headings source and target"
_SIGNED_WITHIN = 8000  # characters

_BINARY = {
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": f"an OpenDocument (.ods) file; {_AS_TABLE}",
    rb"PK\x03\x04.{26}[\w.-]+\.npy": "a NumPy .npz archive; save one array as .npy",
    rb"PK\x03\x04": "a zip archive; unpack it",
    rb"\xd0\xcf\x11\xe0": f"an old (.xls) or encrypted Excel file; {_AS_TABLE}",
    rb"PAR1[\x00-\x1f]": f"a Parquet file; {_AS_TABLE}",
    rb"ARROW1\x00": f"an Arrow (Feather) file; {_AS_TABLE}",
    rb"\x89HDF": f"an HDF5 file; {_AS_TABLE}",
    rb"MATLAB \d": f"a MATLAB .mat file; {_AS_TABLE}",
    rb"SQLite format": f"an SQLite database; {_AS_TABLE}",
    rb"\x80[\x02-\x05]": "a Python pickle, which could run code; pass its object to launcher.run",
    rb"BZh\d1AY": "packed with bzip2; unpack it, or use gzip",
    rb"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard; unpack it, or use gzip",
    rb"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    rb"Rar!\x1a": "a RAR archive; unpack it",
    rb".{257}ustar[\x00 ]": "a tar archive; unpack it",
    rb"%PDF-": f"a PDF document; {_AS_TABLE}",
    rb"\x89PNG|\xff\xd8\xff": f"a PNG or JPEG picture; {_AS_TABLE}",
    rb"\xd4\xc3\xb2\xa1|\x0a\x0d\x0d\x0a.{4}\x4d\x3c": "a pcap capture; sum it into demands",
}
_TEXT = {
    "DIMACS": r"^p[ \t]+(max|min|sp|edges?|col|asn|cnf)[ \t]+\d+[ \t]+\d+",
    "TNTP": r"^<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA)>",
    "Pajek": r"^\*vertices[ \t]+\d",
    "Graphviz DOT": r'^[ \t]*(strict\s+)?(di)?graph(\s+\w+|\s*"[^"\n]*")?\s*\{',
    "Matrix Market": r"\A%%MatrixMarket",
    "BRITE": r"\ATopology: \( *\d+ Nodes",
    "SteinLib STP": r"\A33D32945",
    "TSPLIB": r"^(NODE_COORD|EDGE_WEIGHT)_SECTION",
    "LEMON LGF": r"^@(nodes|arcs|edges)\b",
    "GDF": r"\Anodedef>",
    "UCINET DL": r"\Adl\s+n\s*=",
    "Tulip TLP": r"\A\(tlp ",
    "OMNeT++ NED": r"^[ \t]*submodules:$",
    "AMPL data": r"^(set|param)\b[^\n]{0,200}:=",
    "Rocketfuel .cch": r"\A-?\d+ @\S+ [^\n]*->",
    "Mermaid": r"\A(graph|flowchart) (LR|RL|TB|TD|BT);?$",
    "Trivial Graph (TGF)": r"\A(\d+ \S.*\n){2,}#\n\d+ \d+\b",
    "Cytoscape SIF": r"\A\S+[ \t](pp|pd|interacts with)[ \t]\S",
    "YAML": r"\A(---|%YAML.*)\n[\w-]+:|^(nodes|links|edges|demands|topology):\n[ \t]*(- |\w+:)",
}
_LP = r"(?ims)^[ \t]*(max|min)(imi[sz]e|imum)?\b.{0,20000}?^[ \t]*(subject to|such that|s\.?t\.?)\s"
_XML = {tag: tag.upper() for tag in ("gexf", "gxl", "kml", "svg", "html")}  # by the root's tag
_XML |= {"graph": "XGMML", "osm": "OpenStreetMap XML", "mxfile": "draw.io", "table": "HTML"}
_XML |= {"workbook": "Excel 2003 XML", "domain": "TOTEM", "trafficmatrixfile": "TOTEM"}


def refuse_binary(content: bytes | bytearray, file: object) -> None:
    """Refuse a binary format by its name."""
    for sign, what in _BINARY.items():
        if re.match(sign, content[:300], re.DOTALL):
            raise InputError(f"this is {what}", file)


def refuse_text(start: str, file: str) -> None:
    """Refuse a text format that we know and do not read."""
    root = re.match(r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<![^->]*>)*+<(?:\w+:)?(\w+)", start)
    if root and root[1].lower() in _XML:
        raise refusal(_XML[root[1].lower()], file)
    if start.startswith(("<", "{")) and not re.match("<[A-Z ]+>", start):
        return
    for name, sign in _TEXT.items():
        if re.search(sign, start[:_SIGNED_WITHIN], re.MULTILINE | re.IGNORECASE):
            raise refusal(name, file)
    if re.search(_LP, start[:25_000]):
        raise InputError("this is the CPLEX LP format, which is not read; write it as MPS", file)


def refusal(name: str, file: str) -> InputError:
    """Make the error for a format of graphs that we do not read."""
    return InputError(f"this is the {name} format, which is not read; {_AS_GRAPH}", file)
