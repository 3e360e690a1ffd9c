"""Lines of JSON over pipes: how the launcher talks to the processes that it starts.

The end of a child's standard input is its order to exit, however the launcher went.
"""

import base64
import json
import os
from typing import Any

from billboard import codec

Note = dict[str, Any]


class Lines:
    """Reads whole lines from a descriptor that a selector has found ready."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.ended = False
        self._unfinished: list[bytes] = []

    def read(self) -> list[bytes]:
        chunk = os.read(self.descriptor, 1 << 20)
        self.ended = not chunk
        self._unfinished.append(chunk)
        if chunk and b"\n" not in chunk:
            return []
        *lines, rest = b"".join(self._unfinished).split(b"\n")
        self._unfinished = [] if self.ended else [rest]
        return [*lines, rest] if self.ended and rest else lines


def line(kind: str, **fields: Any) -> bytes:
    """It starts with a line end too, as a login script may have left a line unfinished."""
    return b"\n%b\n" % json.dumps({"kind": kind, **fields}).encode()


def parse(text: bytes) -> Note | None:
    """The note on a line, or None for other output, such as a login script's."""
    try:
        note = json.loads(text)
    except ValueError:
        return None
    return note if isinstance(note, dict) and "kind" in note else None


def wrap(value: Any) -> str:
    return base64.b64encode(codec.pack(value)).decode()


def unwrap(text: str) -> Any:
    return codec.unpack(base64.b64decode(text))


class Parent:
    """A child's end of the conversation."""

    def __init__(self) -> None:
        self.lines = Lines(0)
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # a stray print must not break into a note
        self._unread: list[Note] = []

    def tell(self, kind: str, **fields: Any) -> None:
        try:
            self._output.write(line(kind, **fields))
            self._output.flush()
        except BrokenPipeError:
            raise EOFError from None

    def poll(self) -> list[Note]:
        """The notes that have come, waiting only if standard input is not ready."""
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
