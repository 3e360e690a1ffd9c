"""The socket on which a run's launcher takes requests, and the way to ask it something.

It lies in a folder that only the user can enter, and is named after the run's folder, so nothing in
that folder needs to point at it. A connection carries one line of JSON each way. This module loads
no heavy library, so that `billboard inject` starts at once.
"""

import errno
import json
import os
import select
import socket
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from launcher.model.errors import InputError, RunError

MOST_BYTES = 16_384  # of a request
REQUEST_SECONDS = 0.5  # for a request to arrive, or for its reply to leave
REPLY_SECONDS = 300.0  # as a run that is starting takes no injection yet

Message = dict[str, Any]


class NotRunning(InputError):
    """No launcher on this machine is at work in a run's folder."""


class Request(NamedTuple):
    """What someone has asked for: an injection in `words`, or with None the run's state."""

    words: list[str] | None
    connection: socket.socket

    def answer(self, **reply: Any) -> None:
        """Send the reply, unless the asker has gone."""
        with self.connection, suppress(OSError):
            self.connection.sendall(json.dumps(reply).encode() + b"\n")


class Inbox:
    """The launcher's end. It must hold the run folder's lock."""

    def __init__(self, run_dir: Path) -> None:
        self._path = _address(run_dir)
        self._path.unlink(missing_ok=True)  # that of a launcher that was killed
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.bind(str(self._path))
        self._path.chmod(0o600)
        self._socket.listen()
        self._arrivals = select.poll()
        self._arrivals.register(self._socket, select.POLLIN)

    def requests(self, seconds: float) -> Iterator[Request]:
        """Wait at most so long for a request, and yield those that have come."""
        while self._arrivals.poll(1000 * seconds):
            seconds, (connection, _) = 0, self._socket.accept()
            connection.settimeout(REQUEST_SECONDS)
            try:
                yield Request(_words_from(connection), connection)
            except (OSError, ValueError, LookupError, TypeError, RecursionError):
                Request(None, connection).answer(refused="the request is malformed or too long")

    def close(self) -> None:
        """Stop listening, and remove the socket."""
        self._path.unlink(missing_ok=True)
        self._socket.close()


def _words_from(connection: socket.socket) -> list[str] | None:
    with connection.makefile("rb") as stream:
        words = json.loads(stream.readline(MOST_BYTES))["words"]
    if words is not None and not are_words(words):
        raise TypeError
    return words


def are_words(value: object) -> bool:
    """Say whether a value has the form of an injection: a kind, and then some KEY=VALUE."""
    return isinstance(value, list) and bool(value) and all(isinstance(word, str) for word in value)


def inject(run_dir: Path, words: list[str]) -> str:
    """Have a run take an injection, and say what was done. Raises InputError if it refuses."""
    reply = _ask(run_dir, words, REPLY_SECONDS)
    if "refused" in reply:
        raise InputError(reply["refused"])
    return reply["done"]


def state_of(run_dir: Path, seconds: float) -> Message:
    """Ask a run's launcher how the run stands."""
    return _ask(run_dir, None, seconds)


def _ask(run_dir: Path, words: list[str] | None, seconds: float) -> Message:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(seconds)
        try:
            connection.connect(str(_address(run_dir)))
            connection.sendall(json.dumps({"words": words}).encode() + b"\n")
            with connection.makefile("rb") as stream:
                reply = stream.readline()
        except (FileNotFoundError, ConnectionError):
            reply = b""
        except (TimeoutError, BlockingIOError):
            raise RunError(f"{run_dir}: the launcher has not answered in {seconds:g} s") from None
    if not reply.endswith(b"\n"):
        raise NotRunning("no run of yours is going on there, on this machine", run_dir)
    return json.loads(reply)


def _address(run_dir: Path) -> Path:
    folder = run_dir.stat()
    return own_folder() / f"{folder.st_dev}-{folder.st_ino}"


def own_folder() -> Path:
    """Return a folder that only this user can enter, and that is the same in every shell."""
    path = Path(f"/tmp/billboard.{os.getuid()}")
    with suppress(FileExistsError):
        path.mkdir(0o700)
    found = path.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise OSError(errno.EACCES, "it is not a folder that only you can enter", str(path))
    return path
