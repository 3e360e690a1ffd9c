"""A relay as a state machine: it stands between the billboard and one group of agent processes.

It is to its benches what a worker is to its agents, and has an usher for each.
"""

import logging
from math import inf

from billboard import codec, wire
from billboard.benches import Order
from billboard.faults import Transport
from billboard.usher import Usher

log = logging.getLogger("billboard")


class Relay:
    def __init__(self) -> None:
        self._ushers: dict[int, Transport[Usher]] = {}  # by bench
        self._benches: dict[int, dict[int, int]] = {}  # process: the bench of each of its seats
        self._connected: set[int] = set()
        self._alarms: dict[int, float] = {}  # bench: when its usher next has something to do

    @property
    def awaited(self) -> int:
        """How many calls to agents have no reply yet."""
        return sum(self._ushers[bench].caller.awaited for bench in self._alarms)

    def hear(self, frame: bytes, now: float) -> None:
        """Take in a frame from the billboard."""
        try:
            kind, bench, session, _, _, body = call = wire.decode(frame)
        except wire.Damaged:
            return
        known = self._ushers[bench].caller.session if bench in self._ushers else -1
        if session > known and kind == wire.WELCOME:
            self._open(call, now)
        elif session != known:
            return
        elif kind == wire.REFUSAL:
            self._ushers[bench].caller.refuse(body)
        else:
            self._ushers[bench].caller.obey(call, Order(*body[0]), now)
        self._alarms[bench] = -inf

    def _open(self, call: wire.Message, now: float) -> None:
        _, bench, session, _, _, (fields, packed) = call
        order, excerpt = Order(*fields), codec.unpack(packed)
        usher = Usher(bench, session, excerpt, order, now)
        usher.obey(call, order, now)
        self._ushers[bench] = Transport(usher)
        for index, seat in excerpt.seats.items():
            self._benches.setdefault(seat.process, {})[index] = bench
        for process in sorted(self._connected & usher.processes):
            usher.connect(process, now)

    def connect(self, process: int, now: float) -> None:
        """Hear that an agent process has started. It may be up before the billboard is."""
        self._connected.add(process)
        for usher in self._wake_ushers_of(process):
            usher.connect(process, now)

    def reconnect(self, process: int, now: float) -> None:
        """Hear that an agent process's connection broke."""
        for usher in self._wake_ushers_of(process):
            usher.reconnect(process, now)

    def _wake_ushers_of(self, process: int) -> list[Usher]:
        benches = self._benches.get(process, {}).values()
        self._alarms |= dict.fromkeys(benches, -inf)
        return [self._ushers[bench].caller for bench in benches]

    def excuse(self, now: float) -> None:
        """Hear that the relay itself was stalled, which counts against none of its agents."""
        for transport in self._ushers.values():
            transport.caller.excuse(now)

    def receive(self, process: int, frame: bytes, now: float) -> None:
        """Take in a frame from an agent process."""
        benches = self._benches.get(process, {})
        try:
            # Most processes have one seat, which spares reading their frames twice.
            (seat,) = benches if len(benches) == 1 else (wire.decode(frame)[1],)
            bench = benches[seat]
        except (wire.Refused, KeyError):
            log.warning("refused a message from process %d: it is for no seat of its own", process)
            return
        self._ushers[bench].receive(process, frame, now)
        self._alarms[bench] = -inf

    def advance(self, now: float) -> tuple[list[tuple[int, bytes]], list[bytes]]:
        """Do what is due. Return the frames for agent processes, and those for the billboard."""
        calls, replies = [], []
        for bench in [bench for bench, alarm in self._alarms.items() if alarm <= now]:
            transport = self._ushers[bench]
            calls += transport.advance(now)
            replies += transport.caller.replies
            transport.caller.replies = []
            self._alarms[bench] = transport.wake_at()
            if self._alarms[bench] == inf:
                del self._alarms[bench]
        return calls, replies

    def wake_at(self) -> float:
        """Return when `advance` next has something to do, if no frame comes first."""
        return min(self._alarms.values(), default=inf)
