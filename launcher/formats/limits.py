"""How much input is read. Past these comes a quick refusal, not an exhausted machine."""

from launcher.model.errors import InputError

MOST_BYTES = 512 * 2**20  # of a file, unpacked
DEEPEST = 100  # levels of nesting in GML and XML
MOST = {"nodes": 1_000_000, "links": 5_000_000, "demands": 10_000_000}


def check_count(what: str, count: int, file: object, line: int | None = None) -> None:
    if count > MOST[what]:
        raise InputError(f"{count:,} {what} are past the limit of {MOST[what]:,}", file, line)


def check_depth(depth: int, file: object, line: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"it is nested past the limit of {DEEPEST} levels", file, line)
