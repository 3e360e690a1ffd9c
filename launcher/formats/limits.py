"""How much input is read. Past these comes a quick refusal, not an exhausted machine."""

import re
from itertools import islice

from launcher.model.errors import InputError

MOST_BYTES = 512 * 2**20  # of a file, unpacked
DEEPEST = 100  # levels of nesting in GML and XML
MOST = {"nodes": 1_000_000, "links": 5_000_000, "demands": 10_000_000}

ROW = r"\n[ \t,;|]*[^\s,;|#%)]"  # the start of a line that is neither blank nor a comment


class PastLimit(InputError):
    """Input that is too large, however it is read."""


def kind_of(topic: str) -> str:
    """Return the limit that the rows of a table count against."""
    return topic if topic in MOST else "demands"


def check_count(what: str, count: int, file: object, line: int | None = None) -> None:
    """Refuse too many nodes, links or demands."""
    if count > MOST[what]:
        raise PastLimit(f"{count:,} {what} are past the limit of {MOST[what]:,}", file, line)


def check_matches(
    what: str, pattern: str, text: str, file: object, start: int = 0, end: int | None = None
) -> None:
    """Count in the text itself, which takes no memory and a fraction of the time of parsing."""
    end = len(text) if end is None else end
    if end - start > MOST[what]:
        for match in islice(re.compile(pattern).finditer(text, start, end), MOST[what], None):
            check_count(what, MOST[what] + 1, file, text.count("\n", 0, match.end()) + 1)


def check_size(size: int, file: object) -> None:
    """Refuse a file of too many bytes."""
    if size > MOST_BYTES:
        raise PastLimit(f"it is larger than the limit of {MOST_BYTES >> 20} MiB, unpacked", file)


def check_depth(depth: int, file: object, line: int) -> None:
    """Refuse too many levels of nesting."""
    if depth > DEEPEST:
        raise PastLimit(f"it is nested past the limit of {DEEPEST} levels", file, line)
