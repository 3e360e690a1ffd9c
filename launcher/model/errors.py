"""The failures that users see, each with its exit status."""

import difflib
from collections.abc import Iterable

Key = tuple[str | int, ...]  # the way to a value in a config


class BillboardError(Exception):
    """A failure with a message that is meant for the user, and needs no traceback."""

    exit_status = 1


class InputError(BillboardError):
    """Bad input or usage. The message starts with the file and line, where there is one."""

    exit_status = 2

    def __init__(self, cause: str, file: object = None, line: int | None = None) -> None:
        place = f"{file}, line {line}" if file and line else file
        super().__init__(f"{place}: {cause}" if place else cause)


class ConfigKeyError(InputError):
    """A fault in one key, raised where the config's file is not at hand."""

    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(f"{'.'.join(map(str, key))}: {cause}" if key else cause)
        self.key, self.cause = key, cause


class RunError(BillboardError):
    """The run could not go on: an agent raised, a host is unusable, the disk is full."""


class Rejected(BillboardError):
    """A result does not prove what it claims."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return the end of a message that suggests the nearest known word, or nothing."""
    spellings = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), spellings, n=1)
    return f"; did you mean {spellings[nearest[0]]!r}?" if nearest else ""


def require_known(what: str, found: object, newest: int, file: object = None) -> None:
    """Refuse a stored format or revision that is not one of 1 to `newest`."""
    if found not in range(1, newest + 1):
        raise InputError(f"{what} {found} needs a later release", file)
