"""The connection from a relay, or from an agent on another host, to the billboard.

TCP doubles its wait with every loss, and so sleeps on long after a partition has healed. A process
therefore gives up a silent connection, and keeps trying for a new one. The heartbeats are the
kernel's. ZeroMQ's own would wake every idle agent, and queue behind a long frame on a slow link.

The kernel sends none while it has data to deliver. Its time-out for that case, TCP_USER_TIMEOUT,
also fires when the peer is only paused and its window is full, so `check` takes its place.
"""

import contextlib
import fcntl
import socket
import struct
import sys
import termios
from collections.abc import Mapping
from typing import Any

import zmq

IDLE_SECONDS, SILENT_SECONDS, CONNECT_SECONDS = 2, 5, 2
CHECK_SECONDS = 1.0

_TCP_INFO = struct.Struct("=2xBB52xI")  # retransmissions and probes unanswered, ms since an ACK
_EVENT = struct.Struct("=HI")  # its kind, its descriptor


def secure(dealer: "zmq.Socket[bytes]", keys: list[str]) -> None:
    """Have a socket encrypt its connection.

    The keys are the server's public one, then the client's public and secret ones.
    """
    dealer.curve_serverkey, dealer.curve_publickey, dealer.curve_secretkey = map(str.encode, keys)


class Uplink:
    def __init__(self, ticket: Mapping[str, Any], context: "zmq.Context[Any]") -> None:
        self.socket: zmq.Socket[bytes] = context.socket(zmq.DEALER)
        self._events: zmq.Socket[bytes] | None = None
        self._descriptor: int | None = None
        self.socket.linger = 0
        self.socket.routing_id = ticket["identity"].encode()
        # Together these greet the board on every connection, and so a restarted board too.
        self.socket.immediate = self.socket.probe_router = True
        self.socket.sndtimeo = 0
        if ticket["endpoint"].startswith("tcp://"):
            self._set_up_tcp(ticket["endpoint"])
        if ticket["keys"]:
            secure(self.socket, ticket["keys"])
        self.socket.connect(ticket["endpoint"])

    def _set_up_tcp(self, endpoint: str) -> None:
        dealer = self.socket
        dealer.ipv6, dealer.connect_timeout = endpoint.startswith("tcp://["), 1000 * CONNECT_SECONDS
        dealer.tcp_keepalive, dealer.tcp_keepalive_idle = True, IDLE_SECONDS
        dealer.tcp_keepalive_intvl, dealer.tcp_keepalive_cnt = 1, SILENT_SECONDS - IDLE_SECONDS
        if sys.platform == "linux":
            dealer.rcvtimeo = round(1000 * CHECK_SECONDS)
            self._events = dealer.get_monitor_socket(zmq.EVENT_CONNECTED | zmq.EVENT_DISCONNECTED)

    def receive(self) -> bytes:
        """Wait for the next frame."""
        while True:
            try:
                return self.socket.recv()
            except zmq.Again:
                if not self.check():
                    self.socket.poll()

    def has_more(self) -> bool:
        """Say whether another frame has arrived."""
        return bool(self.socket.poll(0))

    def send(self, frame: bytes) -> None:
        """Send a frame. It is lost if the billboard is away, which will then call again."""
        with contextlib.suppress(zmq.Again):
            self.socket.send(frame)

    def check(self) -> bool:
        """Drop the connection if what it sends has long gone unanswered. Say if it needs watching.

        A peer that is paused still answers the kernel's probes, and one that is cut off does not.
        """
        while self._events is not None and self._events.poll(0):
            event, descriptor = _EVENT.unpack(self._events.recv_multipart()[0])
            self._descriptor = descriptor if event == zmq.EVENT_CONNECTED else None
        if self._descriptor is None:
            return False
        with (
            contextlib.suppress(OSError),  # ZeroMQ has just closed it
            socket.fromfd(self._descriptor, socket.AF_INET, socket.SOCK_STREAM) as tcp,
        ):
            info = tcp.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, _TCP_INFO.size)
            retransmissions, probes, silent_ms = _TCP_INFO.unpack(info)
            if retransmissions + probes < 2 or silent_ms < 1000 * SILENT_SECONDS:
                return any(fcntl.ioctl(tcp, termios.TIOCOUTQ, bytes(4)))  # undelivered bytes
            tcp.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            tcp.shutdown(socket.SHUT_RDWR)
        return False
