"""JSON, or one JSON record a line, with its lists counted before they are parsed."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from launcher.formats import foreign, limits
from launcher.formats.raw import Origin
from launcher.formats.text import line_at

_LISTS = re.compile(
    r'"(?=[nvleadNVLEAD])(?i:(nodes|vertices)|(links|edges|arcs)|(demands))"\s*:\s*(?=[\[{])'
)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1
_CHUNK = 1 << 22


def parse(text: str, origin: Origin) -> Any:
    """Parse a text, unless it is past the limits."""
    kind = limits.kind_of(origin.wanted.topic)  # of a list at the top
    text = re.sub(r"(?m)^[ \t]*//.*", "", text) if "//" in text else text
    if text.count(",") >= min(limits.MOST.values()):
        _count_lists(text, kind, origin.file)

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            origin.unused(f"the key {key!r:.60} is repeated in one object; only its last is used")
        return found

    try:
        if re.match(r"\s*\{[^\n]*\}[ \t]*\n\s*\{", text[:_CHUNK]):
            limits.check_matches(kind, r"\}[ \t]*(?:\n|\Z)", text, origin.file)
            text = "[" + re.sub(r"\}(?=[ \t]*\n\s*\{)", "},", text) + "]"
        data = json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        raise origin.error(f"not valid JSON: {error.msg}", error.lineno) from None
    if isinstance(data, dict) and data.get("type") == "FeatureCollection":
        raise foreign.refusal("GeoJSON", origin.file)
    return data


def _lists(text: str, kind: str) -> Iterator[tuple[str, int]]:
    """Yield what each list holds and where it starts."""
    seen = set()
    for match in _LISTS.finditer(text):
        if (what := ("nodes", "links", "demands")[(match.lastindex or 1) - 1]) not in seen:
            seen.add(what)
            yield what, match.end()
    if not seen:
        yield kind, min(at for at in (text.find("["), text.find("{")) if at >= 0)


def _count_lists(text: str, kind: str, file: str) -> None:
    for what, start in _lists(text, kind):
        # In {source: {target: amount}}, the demands are at the second level.
        levels = 2 if what == "demands" and text[start] == "{" else 1
        count, depth, in_string = 1, 0, 0
        for at in range(start, len(text), _CHUNK):
            chunk = text[at : at + _CHUNK].encode(errors="replace")
            chunk = chunk.replace(b"\\\\", b"").replace(b'\\"', b"")
            signs = np.frombuffer(chunk.translate(None, _NOT_STRUCTURE), np.uint8)
            quotes = np.cumsum(np.r_[np.uint8(in_string), signs == ord('"')], dtype=np.uint8) & 1
            signs, in_string = signs[quotes[1:] == 0], int(quotes[-1])
            depths = depth + np.cumsum(_STEPS[signs], dtype=np.int32)
            end = int(np.argmax(np.r_[depths, 0] <= 0))
            count += int(((signs[:end] == ord(",")) & (depths[:end] <= levels)).sum())
            if count > limits.MOST[what]:
                limits.check_count(what, count, file, line_at(text, start))
            if end < len(depths):
                break
            depth = int(depths[-1]) if len(depths) else depth
