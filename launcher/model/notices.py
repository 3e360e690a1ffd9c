"""What the user is told of an input or a run, short of an error."""

from enum import Enum, auto
from typing import Self


class NoticeKind(Enum):
    """What a notice is about. Code that picks among notices goes by this, never by the words."""

    REMARK = auto()
    UNUSED = auto()  # a part of a file that no run needs
    ZERO_DEMANDS = auto()  # which are left out
    NO_EFFECT = auto()  # a setting that is switched off


class Notice(str):
    """A sentence for the user, which knows its kind. It is text, as plug-ins add plain text too.

    Notices that differ only in their figures or their place have the same `topic`.
    """

    kind: NoticeKind
    topic: str

    def __new__(cls, text: str, kind: NoticeKind = NoticeKind.REMARK, topic: str = "") -> Self:
        notice = super().__new__(cls, text)
        notice.kind, notice.topic = kind, topic or str(text)
        return notice


def as_notice(text: str) -> Notice:
    """Return a notice as it is, and plain text as a remark."""
    return text if isinstance(text, Notice) else Notice(text)
