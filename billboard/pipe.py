"""Lines of JSON over pipes: how the launcher talks to the processes that it starts.

The end of a child's standard input is its order to exit, however the launcher went.
A note with bytes in it, such as a large wrapped value, travels after a line that gives its size.
"""

import base64
import io
import json
import os
import re
from typing import Any

from billboard import codec

Note = dict[str, Any]

MOST_TEXT_BYTES = 1 << 20  # of a wrapped value
_PACKED = b"\0"
_SIZE_LINE = re.compile(rb"^\0(\d{1,12})\n", re.MULTILINE)


class Lines:
    """Reads whole lines from a descriptor that a selector has found ready."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.ended = False
        self._unfinished: list[bytes] = []
        self._missing = 0  # bytes of a packed note

    def read(self) -> list[bytes]:
        chunk = os.read(self.descriptor, min(self._missing or 1 << 20, 1 << 20))
        self.ended = not chunk
        return self._more_of_packed(chunk) if self._missing else self._split(chunk)

    def _split(self, chunk: bytes) -> list[bytes]:
        self._unfinished.append(chunk)
        if not self.ended and b"\n" not in chunk:
            return []
        text, lines = b"".join(self._unfinished), []
        while size := _SIZE_LINE.search(text):
            self._unfinished, self._missing = [_PACKED], int(size[1])
            end = size.end() + self._missing
            lines += text[: size.start()].split(b"\n")[:-1]
            lines += self._more_of_packed(text[size.end() : end])
            if self._missing:
                return lines
            text = text[end:]
        *whole, rest = text.split(b"\n")
        self._unfinished = [] if self.ended else [rest]
        return [*lines, *whole, rest] if self.ended and rest else lines + whole

    def _more_of_packed(self, chunk: bytes) -> list[bytes]:
        self._unfinished.append(chunk)
        self._missing -= len(chunk)
        if self._missing:
            return []
        whole, self._unfinished = b"".join(self._unfinished), []
        return [whole]


def line(kind: str, **fields: Any) -> bytes:
    """Write a note as one run of bytes."""
    return b"".join(pieces(kind, **fields))


def pieces(kind: str, **fields: Any) -> list[bytes]:
    """Return a note's line, with no copy of its bytes.

    It starts with a line end too, as a login script may have left a line unfinished.
    """
    raw = {name: value for name, value in fields.items() if isinstance(value, bytes)}
    text = json.dumps({"kind": kind, **fields, **{name: len(raw[name]) for name in raw}}).encode()
    if not raw:
        return [b"\n%b\n" % text]
    text = b"%b\n%b\n" % (" ".join(raw).encode(), text)
    size = len(text) + sum(map(len, raw.values()))
    return [b"\n%b%d\n%b" % (_PACKED, size, text), *raw.values()]


def parse(text: bytes) -> Note | None:
    """Return the note on a line, or None for other output, such as a login script's."""
    try:
        note = _with_bytes(text) if text.startswith(_PACKED) else json.loads(text)
    except (ValueError, KeyError, TypeError):
        return None
    return note if isinstance(note, dict) and "kind" in note else None


def _with_bytes(packed: bytes) -> Note:
    """Parse a packed note: the names of its bytes fields, the note with their sizes, the bytes."""
    stream = io.BytesIO(packed)
    names, note = stream.readline()[1:].decode().split(), json.loads(stream.readline())
    return note | {name: stream.read(note[name]) for name in names}


def wrap(value: Any) -> str | bytes:
    """Pack any value so that it can travel in a note."""
    packed = codec.pack(value)
    return packed if len(packed) > MOST_TEXT_BYTES else base64.b64encode(packed).decode()


def unwrap(wrapped: str | bytes) -> Any:
    """Bring back a value that `wrap` has packed."""
    return codec.unpack(wrapped if isinstance(wrapped, bytes) else base64.b64decode(wrapped))


class Parent:
    """A child's end of the conversation."""

    def __init__(self) -> None:
        self.lines = Lines(0)
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # a stray print must not break into a note
        self._unread: list[Note] = []

    def tell(self, kind: str, **fields: Any) -> None:
        try:
            self._output.writelines(pieces(kind, **fields))
            self._output.flush()
        except BrokenPipeError:
            raise EOFError from None

    def poll(self) -> list[Note]:
        """Return the notes that have come, waiting only if standard input is not ready."""
        notes, self._unread = self._unread, []
        notes = notes or [note for text in self.lines.read() if (note := parse(text))]
        if self.lines.ended:
            raise EOFError
        return notes

    def await_note(self, kind: str) -> Note:
        """Wait for a note of one kind. Others stay for `poll`."""
        others: list[Note] = []
        while True:
            notes = self.poll()
            for position, note in enumerate(notes):
                if note["kind"] == kind:
                    self._unread = others + notes[:position] + notes[position + 1 :]
                    return note
            others += notes

    @property
    def has_unread(self) -> bool:
        return bool(self._unread)

    def close(self) -> None:
        self._output.close()
