"""An agent's connection to a ZeroMQ socket on its own host, with no ZeroMQ at this end.

The library would give each agent two more threads, which take a third of its start-up, half a MiB,
and two more switches for each message. A local connection needs no keys and no heartbeats, so what
is left is the framing of ZMTP 3.0 (https://rfc.zeromq.org/spec/23/), as a DEALER speaks it.
"""

import select
import socket
import time

RETRY_SECONDS = 0.1
CHUNK_BYTES = 1 << 15

_GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"NULL".ljust(52, b"\0")
_READY = b"\x05READY\x0bSocket-Type\0\0\0\x06DEALER\x08Identity"
_LONG, _COMMAND = 2, 4  # flags of a frame
_READABLE = [select.POLLIN]  # and not hung up


class LocalLink:
    """It connects again whenever the other end has gone, and greets whoever listens there then."""

    def __init__(self, endpoint: str, identity: str) -> None:
        self._path = endpoint.removeprefix("ipc://")
        ready = _READY + len(identity).to_bytes(4) + identity.encode()
        self._opening = _GREETING + bytes((_COMMAND, len(ready))) + ready
        self._connect()

    def _connect(self) -> None:
        while True:
            self._socket, self._unread = socket.socket(socket.AF_UNIX), b""
            self._poller = select.poll()
            self._poller.register(self._socket, select.POLLIN)
            try:
                self._socket.connect(self._path)
                self._socket.sendall(self._opening)
                self._read(len(_GREETING))
                self._read_frame()  # its own READY
            except (FileNotFoundError, ConnectionError):
                self._socket.close()
                time.sleep(RETRY_SECONDS)
            else:
                self.send(b"")
                return

    def _await(self, size: int) -> None:
        """Wait until so many bytes are unread."""
        chunks, missing = [self._unread], size - len(self._unread)
        while missing > 0:
            self._poller.poll()  # `recv` alone would also be woken whenever a reply is taken
            if not (chunk := self._socket.recv(CHUNK_BYTES)):
                raise ConnectionResetError
            chunks.append(chunk)
            missing -= len(chunk)
        self._unread = b"".join(chunks)

    def _read(self, end: int, start: int = 0) -> bytes:
        if len(self._unread) < end:
            self._await(end)
        taken, self._unread = self._unread[start:end], self._unread[end:]
        return taken

    def _read_frame(self) -> bytes:
        self._await(2)
        start = 9 if self._unread[0] & _LONG else 2
        if len(self._unread) < start:
            self._await(start)
        return self._read(start + int.from_bytes(self._unread[1:start]), start)

    def receive(self) -> bytes:
        """Wait for the next frame."""
        while True:
            try:
                return self._read_frame()
            except ConnectionError:
                self._socket.close()
                self._connect()

    def has_more(self) -> bool:
        """Say whether another frame has begun to arrive."""
        return bool(self._unread) or [events for _, events in self._poller.poll(0)] == _READABLE

    def send(self, frame: bytes) -> None:
        """Send a frame. It is lost if the caller is away, who will then call again."""
        try:  # noqa: SIM105 (with cold caches, suppress would cost microseconds)
            self._socket.sendall(b"\x02%b%b" % (len(frame).to_bytes(8), frame))
        except ConnectionError:
            pass
