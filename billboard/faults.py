"""Message faults, applied between a caller and its socket, in both directions."""

import heapq
from itertools import count
from math import inf
from typing import Generic, TypeVar

from billboard import wire
from billboard.caller import Caller
from billboard.plan import MessageFault

TO_AGENT, TO_BILLBOARD = "to-agent", "to-billboard"

AnyCaller = TypeVar("AnyCaller", bound=Caller)


class Transport(Generic[AnyCaller]):
    """A board or an usher as its seats reach it. With no fault planned, frames pass untouched."""

    def __init__(self, caller: AnyCaller) -> None:
        self.caller = caller
        self._follow_plan()
        self._in_flight: list[tuple[float, int, str, int, bytes]] = []
        self._order = count()

    def _follow_plan(self) -> None:
        self._planned = self.caller.faults
        self._faults = [(at, f) for at, f in enumerate(self._planned) if f.hits_messages]

    def connect(self, process: int, now: float) -> None:
        self.caller.connect(process, now)

    def reconnect(self, process: int, now: float) -> None:
        self.caller.reconnect(process, now)

    def receive(self, process: int, frame: bytes, now: float) -> None:
        if self._faults:
            self._launch(TO_BILLBOARD, process, frame, now)
        else:
            self.caller.receive(process, frame, now)

    def advance(self, now: float) -> list[tuple[int, bytes]]:
        """Let the caller act, and return the frames that reach their processes now."""
        if self.caller.faults is not self._planned:
            self._follow_plan()
        arrived = self._land(now)
        self.caller.advance(now)
        if not self._faults:
            return self.caller.take_frames()
        for process, frame in self.caller.take_frames():
            self._launch(TO_AGENT, process, frame, now)
        return arrived + self._land(now)

    def wake_at(self) -> float:
        return min(self.caller.wake_at(), self._in_flight[0][0] if self._in_flight else inf)

    def _land(self, now: float) -> list[tuple[int, bytes]]:
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= now:
            _, _, direction, process, frame = heapq.heappop(self._in_flight)
            if direction == TO_AGENT:
                arrived.append((process, frame))
            else:
                self.caller.receive(process, frame, now)
        return arrived

    def _launch(self, direction: str, process: int, frame: bytes, now: float) -> None:
        for delay, copy in self._fate(direction, frame, now):
            flight = (now + delay, next(self._order), direction, process, copy)
            heapq.heappush(self._in_flight, flight)

    def _fate(self, direction: str, frame: bytes, now: float) -> list[tuple[float, bytes]]:
        """Return the copies of a frame that arrive, each with its delay."""
        try:
            kind, seat, _, tick, attempt, _ = wire.decode(frame)
        except wire.Refused:
            return [(0.0, frame)]
        aimed, round = [], self.caller.round
        for index, fault in self._faults:
            if not fault.lasts(round):
                continue
            if seat in fault.seats and fault.direction in ("both", direction):
                aimed.append((index, fault.delay[seat]))
            elif kind == wire.STEP and (delays := self._carried(fault, seat, tick)):
                aimed.append((index, max(delays)))
        identity = direction, kind, seat, tick
        fate = self.caller.fault_model.fate(aimed, (direction, seat), identity, attempt, now)
        copies = [_flip_a_bit(frame, where) for where in fate.damage]
        return [(fate.delay, copy) for copy in copies + [frame] * (fate.copies - len(copies))]

    def _carried(self, fault: MessageFault, seat: int, tick: int) -> list[float]:
        """Return the delay of each reliable letter in a call that the fault is aimed at."""
        aims = fault.carried
        letters = self.caller.letters_for(seat, tick) if aims else ()
        delays = (aims[box].delay(sender, to) for box, sender, to, _ in letters if box in aims)
        return [delay for delay in delays if delay is not None]


def _flip_a_bit(frame: bytes, where: float) -> bytes:
    byte, bit = divmod(int(where * 8 * len(frame)), 8)
    damaged = bytearray(frame)
    damaged[byte] ^= 1 << bit
    return bytes(damaged)
