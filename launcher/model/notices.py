"""What the user is told of an input or a run, short of an error."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Self


class NoticeKind(Enum):
    """What a notice is about. Code that picks among notices goes by this, never by the words."""

    REMARK = auto()
    GUESS = auto()  # a reading that the file does not prove
    MISSING = auto()  # values that a file does not give
    SKIPPED = auto()  # rows that are left out
    ZERO_DEMANDS = auto()  # which are left out too
    UNUSED = auto()  # a part of a file that no run needs
    UNUSED_COLUMNS = auto()  # whose headings mean nothing to us
    NO_EFFECT = auto()  # a setting that is switched off


class Notice(str):
    """A sentence for the user, which knows its kind. It is text, as plug-ins add plain text too.

    Notices that differ only in their figures or their place have the same `topic`. A reader's
    notice knows its `file`, the `lines` that it is about, and any config `key` that overrides it.
    """

    kind: NoticeKind
    topic: str
    file: str
    lines: Sequence[int]
    key: str

    def __new__(
        cls,
        text: str,
        kind: NoticeKind = NoticeKind.REMARK,
        topic: str = "",
        file: str = "",
        lines: Sequence[int] = (),
        key: str = "",
    ) -> Self:
        place = f"{file}, line {lines[0]}" if len(lines) and lines[0] else file
        notice = super().__new__(cls, f"{place}: {text}" if file else text)
        notice.kind, notice.topic = kind, topic or str(text)
        notice.file, notice.lines, notice.key = file, lines, key
        return notice


def as_notice(text: str) -> Notice:
    """Return a notice as it is, and plain text as a remark."""
    return text if isinstance(text, Notice) else Notice(text)


def unused_columns(notices: Sequence[str], file: str) -> str:
    """Return the end of an error that names a file's unused columns, or nothing."""
    for notice in map(as_notice, notices):
        if notice.kind is NoticeKind.UNUSED_COLUMNS and notice.file == file:
            return f". Note that {notice.topic}; network.columns says which column is which"
    return ""


class Evidence(StrEnum):
    """Why a file is read in one way and not in another, from the strongest to the weakest."""

    SET = "set"  # by the user
    STATED = "stated"  # by the file
    PROVEN = "proven"  # no other reading fits
    GUESSED = "guessed"


@dataclass(frozen=True)
class Convention:
    """One part of a file's dialect, such as its decimal mark, and how it was settled."""

    file: str
    aspect: str
    value: str
    evidence: Evidence
    reason: str
