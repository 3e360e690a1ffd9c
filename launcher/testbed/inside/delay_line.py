"""The links' delays. Many kernels lack netem, and tap devices may need root, so this needs neither.

One packet socket takes the frames of all delayed wires, and hands each to the router at the far
end of its wire when its time has come.
"""

import heapq
import socket
import time
from math import inf

from launcher.model.errors import RunError
from launcher.testbed.inside.routers import DELAYED_MAC, MAC, Routers
from launcher.testbed.inside.stamped import Stamped
from launcher.testbed.trial import HEADER_BYTES, SMALLEST_FRAME

IPV4 = 0x0800
TOO_LATE_SECONDS = 0.001
FRAMES_BETWEEN_READS = 32  # so that catching up does not overflow the socket
_WIRE, _LABEL = slice(len(DELAYED_MAC), len(MAC)), slice(HEADER_BYTES, SMALLEST_FRAME)
# Where the parts of the IP header lie in a frame.
_IP, _TTL, _CHECKSUM, _ADDRESS = slice(14, 34), 22, slice(24, 26), slice(30, 34)


class DelayLine:
    def __init__(self, network: Routers) -> None:
        self._network = network
        self._held: list[tuple[float, int, bytes]] = []  # when each is due, its wire, the frame
        self._released = self._late = 0
        self._far_ends = [(f"to{wire.head}", IPV4) for wire in network.wires]
        self._frames: Stamped | None = None
        if any(map(network.is_delayed, network.wires)):
            network.edge.enter()
            try:
                tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(IPV4))
            except OSError as error:
                cause = f"link delays need packet sockets (CONFIG_PACKET): {error.strerror}"
                raise RunError(cause) from None
            self._frames = Stamped(tap)

    @property
    def is_busy(self) -> bool:
        return bool(self._held)

    @property
    def next_due(self) -> float:
        return self._held[0][0] if self._held else inf

    @property
    def held_too_long(self) -> float:
        """The part of all frames that went on late."""
        return self._late / max(1, self._released)

    def overflow(self) -> int:
        return self._frames.overflow() if self._frames else 0

    def cut(self, wire: int) -> None:
        """Lose what is on a wire as it fails."""
        self._held = sorted(held for held in self._held if held[1] != wire)

    def pump(self) -> None:
        """Take the frames that have come, and pass on those that are due."""
        if self._frames is None:
            return
        self._take(self._frames, {})
        while self.next_due <= time.monotonic():
            self._take(self._frames, self._release(self._frames.socket))

    def _take(self, frames: Stamped, just_released: dict[bytes, float]) -> None:
        """Hold back the frames that have come.

        A frame that comes straight on from its last wire counts from when it was due there, so that
        errors do not add up.
        """
        for frame, arrived in frames.read():
            wire = self._network.wires[number := int.from_bytes(frame[_WIRE])]
            start = just_released.get(frame[_LABEL], arrived)
            due = start + wire.delay + wire.seconds_per_byte * len(frame)
            heapq.heappush(self._held, (due, number, frame))

    def _release(self, tap: socket.socket) -> dict[bytes, float]:
        released: dict[bytes, float] = {}
        while len(released) < FRAMES_BETWEEN_READS and self.next_due <= (now := time.monotonic()):
            due, wire, frame = heapq.heappop(self._held)
            onward = _readdressed(frame) if self._network.walks else frame
            tap.sendto(MAC + onward[len(MAC) :], self._far_ends[wire])
            released[frame[_LABEL]] = due
            self._released += 1
            self._late += now - due > TOO_LATE_SECONDS
        return released


def _readdressed(frame: bytes) -> bytes:
    """Return the frame with the address of the next hop of its walk, which may be of any length."""
    new = bytearray(frame)
    new[_ADDRESS] = (int.from_bytes(frame[_ADDRESS]) + 1).to_bytes(4)
    new[_TTL], new[_CHECKSUM] = 255, bytes(2)
    new[_CHECKSUM] = (-int.from_bytes(new[_IP]) % 0xFFFF).to_bytes(2)
    return bytes(new)
