"""A result as JSON text, written and read a part at a time."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, takewhile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import orjson

from launcher.model import flows_file
from launcher.model.flows import Flows
from launcher.model.path_text import batches, lines, link_ids, numbers, words
from launcher.model.path_tree import offsets
from launcher.model.result import OPTIONAL_OF_LINKS, Result

IN_OWN_FILE = {"file": flows_file.NAME}


def json_chunks(result: Result, compact: bool = False) -> Iterator[bytes]:
    """Write the result as strict JSON, in pieces: a large network's flows would fill the memory.

    If it is compact, it only names the file that has them.
    """
    fields = result.model_dump(exclude={"flows"})
    for link in fields["links"]:
        for name in OPTIONAL_OF_LINKS:
            if link[name] is None:
                del link[name]
    headline = ("format", "problem", "method", "status", "objective", "bound", "gap")
    fields = {name: fields[name] for name in headline} | fields
    if compact:
        fields["flows"] = IN_OWN_FILE
    head = orjson.dumps(fields, option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY)
    if compact:
        yield head + b"\n"
        return
    yield head.removesuffix(b"\n}") + b',\n  "flows": ['
    for number, text in enumerate(_flow_lines(result.flows)):
        yield text if number else text.removeprefix(b",")
    yield b"\n  ]\n}\n"


def _flow_lines(flows: Flows) -> Iterator[bytes]:
    """Write each flow on a line of its own, after a comma.

    A row of the columns below is a path, or a flow that has none.
    """
    names, source, target = flows.ends
    quoted = [orjson.dumps(name) for name in names]
    sources = words(b',\n    {"source":%b,"target":' % name for name in quoted)
    targets = words(b'%b,"paths":[' % name for name in quoted)
    for some, paths, tree in batches(flows.first_path, flows.tree):
        counts = np.diff(flows.first_path[some.start : some.stop + 1])
        row = offsets(np.maximum(counts, 1))
        cells = np.empty((8, row[-1]), object)
        cells[:] = b""
        cells[0], cells[7, row[1:] - 1] = b",", b"]}"
        cells[0, row[:-1]], cells[1, row[:-1]] = sources[source[some]], targets[target[some]]
        is_path = np.repeat(counts > 0, np.maximum(counts, 1))
        cells[2, is_path], cells[4, is_path], cells[6, is_path] = b'{"links":[', b'],"rate":', b"}"
        cells[3, is_path] = words(link_ids(tree, b","))
        cells[5, is_path] = words(numbers(flows.rate[paths]))
        yield lines(*cells.tolist())


def parse_json(file: BinaryIO) -> Any:
    """Read a result's fields.

    Flows that stand one to a line, as written above, are read some at a time: as Python objects
    they would take ten times the memory. Any other layout is read whole.
    """
    with suppress(ValueError, KeyError, TypeError, OverflowError):
        head = b"".join(takewhile(b'  "flows": [\n'.__ne__, file))
        rest, parts = takewhile(b"  ]\n".__ne__, file), [Flows.from_json([])]
        while batch := b"".join(islice(rest, 1000)):
            parts.append(Flows.from_json(orjson.loads(b"[%b]" % batch.removesuffix(b",\n"))))
        if file.read() == b"}\n":
            return orjson.loads(head.removesuffix(b",\n") + b"}") | {"flows": Flows.joined(parts)}
    file.seek(0)
    stored = orjson.loads(file.read())
    if isinstance(stored, dict) and stored.get("flows") == IN_OWN_FILE:
        stored["flows"] = flows_file.read(Path(file.name).with_name(flows_file.NAME))
    return stored
