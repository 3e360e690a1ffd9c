"""Who may connect over TCP: CURVE, with a ZAP handler that knows each process's key.

Without the handler, CURVE would encrypt for any client key at all.
"""

import logging
from typing import NamedTuple

import zmq
from zmq.utils import z85

log = logging.getLogger("billboard")

MOST_LOGGED = 100  # refusals, so that a stranger cannot fill the disk


class Keys(NamedTuple):
    secret: str  # the server's
    clients: list[str]  # the public key of client 0, 1, ...


class Gate:
    """Guards a socket that is not yet bound. Call `answer` whenever `requests` is readable."""

    def __init__(self, socket: "zmq.Socket[bytes]", keys: Keys) -> None:
        self._clients = {z85.decode(key): number for number, key in enumerate(keys.clients)}
        self._refusals = 0
        self.requests = socket.context.socket(zmq.REP)
        self.requests.linger = 0
        self.requests.bind("inproc://zeromq.zap.01")
        socket.curve_server, socket.curve_secretkey = True, keys.secret.encode()
        socket.zap_domain = b"billboard"

    def answer(self) -> None:
        while self.requests.poll(0):
            version, request, _, address, _, mechanism, *key = self.requests.recv_multipart()
            number = self._clients.get(key[0]) if mechanism == b"CURVE" else None
            if number is None:
                self._refusals += 1
                if self._refusals <= MOST_LOGGED:
                    log.warning("refused an unknown key from %s", address.decode(errors="replace"))
            status, user = (b"400", b"") if number is None else (b"200", b"%d" % number)
            self.requests.send_multipart([version, request, status, b"", user, b""])

    def vouches(self, _: bytes, frame: zmq.Frame, client: int) -> bool:
        """Say whether a frame came over a connection that was made with this client's key."""
        return self.client_of(frame) == client

    def client_of(self, frame: zmq.Frame) -> int | None:
        try:
            return int(frame.get("User-Id"))
        except (zmq.ZMQError, ValueError):
            return None
