"""Reading packets with the kernel's time of arrival, which holds however late they are read."""

import socket
import struct
import time
from collections.abc import Iterator

from launcher.testbed.trial import LARGEST_FRAME

# From socket(7). Python has no names for them.
_RCVBUFFORCE, _TIMESTAMPNS, _MEMINFO = 33, 35, 55
_TIME, _DROPS = struct.Struct("@ll"), struct.Struct("@32xI")
_ROOM_FOR_TIME = socket.CMSG_SPACE(_TIME.size)
BUFFER_BYTES = 1 << 22


class Stamped:
    def __init__(self, plain: socket.socket) -> None:
        self.socket = plain
        plain.setblocking(False)
        plain.setsockopt(socket.SOL_SOCKET, _TIMESTAMPNS, 1)
        try:
            plain.setsockopt(socket.SOL_SOCKET, _RCVBUFFORCE, BUFFER_BYTES)
        except PermissionError:
            plain.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)

    def read(self) -> Iterator[tuple[bytes, float]]:
        """Yield the packets that wait, each with its time of arrival on the monotonic clock."""
        to_monotonic = _clock_difference()
        while True:
            try:
                packet, ((_, _, stamp),), _, _ = self.socket.recvmsg(LARGEST_FRAME, _ROOM_FOR_TIME)
            except BlockingIOError:
                return
            seconds, nanoseconds = _TIME.unpack(stamp)
            yield packet, seconds + to_monotonic + nanoseconds / 1e9

    def overflow(self) -> int:
        """Return how many packets found the socket's buffer full."""
        return _DROPS.unpack(self.socket.getsockopt(socket.SOL_SOCKET, _MEMINFO, _DROPS.size))[0]


def _clock_difference() -> float:
    """Return the monotonic clock less the wall clock.

    Losing the CPU between two readings can only lower it, so the larger of two is right.
    """
    return max(time.monotonic() - time.time(), time.monotonic() - time.time())
