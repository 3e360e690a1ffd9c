"""A result as JSON text, written and read a part at a time."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice, pairwise, takewhile
from typing import Any, BinaryIO

import orjson

from launcher.model.flows import Flows
from launcher.model.path_text import batches, side_by_side
from launcher.model.result import OPTIONAL_OF_LINKS, Result


def json_chunks(result: Result) -> Iterator[bytes]:
    """The result as strict JSON, in pieces: a large network's flows would fill the memory."""
    fields = result.model_dump(exclude={"flows"})
    for link in fields["links"]:
        for name in OPTIONAL_OF_LINKS:
            if link[name] is None:
                del link[name]
    headline = ("format", "problem", "method", "status", "objective", "bound", "gap")
    fields = {name: fields[name] for name in headline} | fields
    head = orjson.dumps(fields, option=orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY)
    yield head.removesuffix(b"\n}") + b',\n  "flows": ['
    for number, lines in enumerate(_flow_lines(result.flows)):
        yield (b",\n    " if number else b"\n    ") + b",\n    ".join(lines)
    yield b"\n  ]\n}\n"


def _flow_lines(flows: Flows) -> Iterator[Iterator[bytes]]:
    quoted = cache(orjson.dumps)
    for batch in batches(flows):
        links, rates = batch.link_ids(b","), batch.rates()
        paths = list(side_by_side(b'{"links":[', links, b'],"rate":', rates, b"}"))
        yield side_by_side(
            b'{"source":',
            list(map(quoted, batch.source)),
            b',"target":',
            list(map(quoted, batch.target)),
            b',"paths":[',
            [b",".join(paths[first:end]) for first, end in pairwise(batch.first_path.tolist())],
            b"]}",
        )


def parse_json(file: BinaryIO) -> Any:
    """A result's fields. Flows that stand one to a line, as written above, are read some at a time:
    as Python objects they would take ten times the memory. Any other layout is read whole."""
    with suppress(ValueError, KeyError, TypeError, OverflowError):
        head = b"".join(takewhile(b'  "flows": [\n'.__ne__, file))
        lines, parts = takewhile(b"  ]\n".__ne__, file), [Flows.from_json([])]
        while batch := b"".join(islice(lines, 1000)):
            parts.append(Flows.from_json(orjson.loads(b"[%b]" % batch.removesuffix(b",\n"))))
        if file.read() == b"}\n":
            return orjson.loads(head.removesuffix(b",\n") + b"}") | {"flows": Flows.joined(parts)}
    file.seek(0)
    return orjson.loads(file.read())
