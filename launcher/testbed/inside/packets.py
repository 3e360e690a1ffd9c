"""Sending UDP packets along paths, and counting and timing what arrives."""

import selectors
import socket
import struct
import time
from array import array
from collections import defaultdict
from collections.abc import Callable
from statistics import median

from launcher.testbed.inside.delay_line import DelayLine
from launcher.testbed.inside.routers import SENDER, Routers
from launcher.testbed.inside.stamped import Stamped
from launcher.testbed.trial import HEADER_BYTES, QUEUE_SECONDS, Arrivals

PORT = 9000
TICK_SECONDS = 0.004  # of the senders and receivers: waking costs more than a packet does
LINE_TICK_SECONDS = 0.0003  # of the delay line
PACKETS_BETWEEN_READS = 32  # so that catching up does not overflow the receivers
_NO_CHECK = 11  # from socket(7); the kernel leaves a checksum unfinished on a veth
_LABEL = struct.Struct("!Id")

Receive = Callable[[int, int, float, float], None]  # a packet's path, size, time sent and delay


class Packets:
    """A sender at the edge, a receiver in every router, and the delay line in between."""

    def __init__(self, network: Routers, receive: Receive) -> None:
        self.network, self.line, self._receive = network, DelayLine(network), receive
        self.sent = self.received = 0
        self._addresses: list[tuple[str, int]] = []
        self._longest_trip = 0.0
        self._sender = network.edge.socket
        self._sender.setsockopt(socket.SOL_SOCKET, _NO_CHECK, 1)
        self._sender.bind((str(SENDER), PORT))
        self._receivers = [Stamped(router.socket) for router in network.routers]
        self._selector = selectors.DefaultSelector()
        for receiver in self._receivers:
            receiver.socket.bind(("", PORT))
            self._selector.register(receiver.socket, selectors.EVENT_READ, receiver)

    def add_path(self, wires: list[int]) -> int:
        """Have the routers route a path, and return its number."""
        self._addresses.append((self.network.add_path(wires), PORT))
        hops = map(self.network.wires.__getitem__, wires)
        self._longest_trip = max(self._longest_trip, sum(w.delay + QUEUE_SECONDS for w in hops))
        return len(self._addresses) - 1

    def send(self, path: int, size: int) -> float:
        """Send one frame, and return the time at which it left."""
        self.sent += 1
        if self.sent % PACKETS_BETWEEN_READS == 0:
            self._read()
        payload = _LABEL.pack(path, now := time.monotonic()).ljust(size - HEADER_BYTES, b"\0")
        self._sender.sendto(payload, self._addresses[path])
        return now

    def tick(self) -> None:
        """Let a tick go by, in which packets travel and arrive."""
        end = time.monotonic() + TICK_SECONDS
        self.line.pump()
        while (now := time.monotonic()) < end:
            time.sleep(max(min(self.line.next_due, end) - now, LINE_TICK_SECONDS))
            self.line.pump()
        self._read()

    def drain(self) -> None:
        """Wait until every packet has arrived, or has had the time to."""
        end = time.monotonic() + self._longest_trip + QUEUE_SECONDS
        while self.received < self.sent and (time.monotonic() < end or self.line.is_busy):
            self.tick()

    def overflow(self) -> int:
        """Return how many packets were lost because this process did not read them in time."""
        return self.line.overflow() + sum(receiver.overflow() for receiver in self._receivers)

    def _read(self) -> None:
        self.line.pump()
        for key, _ in self._selector.select(0):
            for payload, arrived in key.data.read():
                path, sent = _LABEL.unpack_from(payload)
                self.received += 1
                self._receive(path, len(payload) + HEADER_BYTES, sent, arrived - sent)


class Receipts:
    """The bytes that have arrived on each path, and how long each packet took."""

    def __init__(self) -> None:
        self._bytes: dict[int, int] = defaultdict(int)
        self._delays: dict[int, array[float]] = defaultdict(lambda: array("d"))

    def add(self, path: int, size: int, _sent: float, delay: float) -> None:
        self._bytes[path] += size
        self._delays[path].append(delay)

    def of(self, path: int) -> Arrivals:
        delays = self._delays[path]
        return Arrivals(self._bytes[path], min(delays), median(delays)) if delays else Arrivals()
