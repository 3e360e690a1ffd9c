"""A ZeroMQ ROUTER socket, and the processes that it has let in. The board and a relay have one."""

import hmac
import logging
from collections.abc import Callable, Container
from typing import Protocol

import zmq

from billboard import wire
from billboard.gate import Gate, Keys

log = logging.getLogger("billboard")

MOST_AT_ONCE = 4096  # frames, so that a flood cannot stop the clock
STALL_SECONDS = 1.0  # between two turns of its loop, after which a process knows that it stalled

Vouches = Callable[[bytes, zmq.Frame, int], bool]  # given a sender's name, its frame, its process


class Listener(Protocol):
    def connect(self, process: int, now: float) -> None: ...
    def reconnect(self, process: int, now: float) -> None: ...
    def receive(self, process: int, frame: bytes, now: float) -> None: ...


def listen(endpoint: str, keys: Keys | None) -> tuple["zmq.Socket[bytes]", Gate | None]:
    """Bind a socket.

    A socket in a private folder needs no keys. Any other admits only those that have one.
    """
    if keys is None and not endpoint.startswith("ipc://"):
        raise ValueError("a billboard listens on TCP only with keys")
    socket = zmq.Context().socket(zmq.ROUTER)
    socket.linger = 0
    socket.backlog = 4096
    socket.ipv6 = endpoint.startswith("tcp://[")
    socket.maxmsgsize = wire.MAX_FRAME_BYTES
    socket.router_handover = True  # a process that reconnects may leave a half-open connection
    gate = None if keys is None else Gate(socket, keys)
    socket.bind(endpoint)
    return socket, gate


def plain_send(socket: "zmq.Socket[bytes]") -> Callable[..., object]:
    """Return the socket's compiled `send`, without the Python that pyzmq wraps around it."""
    return super(zmq.Socket, socket).send


def signed_name(secret: str, process: int, life: int) -> str:
    """Return a process's name, which only the holder of the secret can make or check."""
    name = f"{process}:{life}"
    return f"{name}:{hmac.digest(secret.encode(), name.encode(), 'sha256')[:10].hex()}"


def is_signed(secret: str, sender: bytes, _: zmq.Frame, process: int) -> bool:
    """Say whether a sender's name was made with this secret."""
    name = signed_name(secret, process, int(sender.split(b":")[1]))
    return hmac.compare_digest(sender, name.encode())


class Switchboard:
    def __init__(
        self,
        socket: "zmq.Socket[bytes]",
        listener: Listener,
        processes: Container[int],
        vouches: Vouches | None,
    ) -> None:
        self.socket, self._listener = socket, listener
        self._allowed, self._vouches = processes, vouches
        self._processes: dict[bytes, int] = {}
        self._routes: dict[int, tuple[int, bytes]] = {}  # process: its life, its identity

    def drain(self, now: float) -> int:
        """Hand the listener the frames that have come, and return how many there were."""
        receive, at_once, listener = self.socket.recv, int(zmq.DONTWAIT), self._listener
        for drained in range(MOST_AT_ONCE):
            try:
                sender = receive(at_once)
                process = self._processes.get(sender)
                frame = self._meet(sender, now) if process is None else receive(at_once)
            except zmq.Again:
                return drained
            if frame:
                listener.receive(self._processes[sender], frame, now)
            elif process is not None:  # an empty frame is the greeting on each new connection
                listener.reconnect(process, now)
        return MOST_AT_ONCE

    def send(self, frames: list[tuple[int, bytes]]) -> None:
        """Send each frame to its process."""
        send, more = plain_send(self.socket), int(zmq.SNDMORE)
        for process, frame in frames:
            send(self._routes[process][1], more)
            send(frame)

    def _meet(self, sender: bytes, now: float) -> bytes | None:
        """Return the frame of a new sender, if it is let in.

        The surplus parts of a message land here too, which spares asking every frame whether more
        follow.
        """
        parts = []
        while self.socket.get(zmq.RCVMORE):
            parts.append(self.socket.recv(copy=False))
        if len(parts) != 1:
            log.warning("refused a message in several parts")
            return None
        return parts[0].bytes if self._enrol(sender, parts[0], now) else None

    def _enrol(self, sender: bytes, frame: zmq.Frame, now: float) -> bool:
        """Let a new sender in, or refuse it.

        A sender's name is PROCESS:LIFE:SECRET. The secret keeps others from taking it over.
        """
        try:
            process, life = map(int, sender.split(b":")[:2])
        except ValueError:
            process = life = -1
        if process not in self._allowed:
            log.warning("refused a message from a stranger")
            return False
        if self._vouches and not self._vouches(sender, frame, process):
            log.warning("refused a message in the name of process %d from another key", process)
            return False
        known_life, known_identity = self._routes.get(process, (-1, b""))
        if life <= known_life:
            log.info("refused a message from a superseded process %d", process)
            return False
        self._processes.pop(known_identity, None)
        self._processes[sender], self._routes[process] = process, (life, sender)
        self._listener.connect(process, now)
        return True
