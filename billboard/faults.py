"""Message faults, applied between the board and its socket, in both directions.

Each decision is a hash of the seed, the fault and the message's identity, so timing has no say.
Loss, duplication and damage befall each copy of a message anew. A delay belongs to the message:
repeating a call does not overtake whatever holds it up.
"""

import heapq
from hashlib import blake2b
from itertools import count
from math import inf

from billboard import wire
from billboard.board import Board
from billboard.plan import MessageFault

TO_AGENT, TO_BILLBOARD = "to-agent", "to-billboard"
PARETO_SHAPE = 1.5  # a finite mean, and an infinite variance


class Network:
    """A board as the agents reach it. With no fault planned, frames pass untouched."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self._faults = board.plan.faults
        self._in_flight: list[tuple[float, int, str, int, bytes]] = []
        self._order = count()
        # A partition that fired before the board restarted is over.
        self._heals_at = {index: -inf for index, times in enumerate(board.fired) if times}

    def receive(self, process: int, frame: bytes, now: float) -> None:
        if self._faults:
            self._launch(TO_BILLBOARD, process, frame, now)
        else:
            self.board.receive(process, frame, now)

    def advance(self, now: float) -> list[tuple[int, bytes]]:
        """Let the board act, and return the frames that reach their processes now."""
        arrived = self._land(now)
        self.board.advance(now)
        if not self._faults:
            return self.board.take_frames()
        for process, frame in self.board.take_frames():
            self._launch(TO_AGENT, process, frame, now)
        return arrived + self._land(now)

    def wake_at(self) -> float:
        return min(self.board.wake_at(), self._in_flight[0][0] if self._in_flight else inf)

    def _land(self, now: float) -> list[tuple[int, bytes]]:
        arrived = []
        while self._in_flight and self._in_flight[0][0] <= now:
            _, _, direction, process, frame = heapq.heappop(self._in_flight)
            if direction == TO_AGENT:
                arrived.append((process, frame))
            else:
                self.board.receive(process, frame, now)
        return arrived

    def _launch(self, direction: str, process: int, frame: bytes, now: float) -> None:
        for delay, copy in self._fate(direction, frame, now):
            flight = (now + delay, next(self._order), direction, process, copy)
            heapq.heappush(self._in_flight, flight)

    def _fate(self, direction: str, frame: bytes, now: float) -> list[tuple[float, bytes]]:
        """The copies of a frame that arrive, each with its delay."""
        try:
            kind, seat, _, tick, attempt, _ = wire.decode(frame)
        except wire.Refused:
            return [(0.0, frame)]
        delay, copies = 0.0, [frame]
        for index, fault in enumerate(self._faults):
            if not self._applies(fault, direction, seat):
                continue
            if fault.kind == "partition":
                if self._is_cut(index, now):
                    return []
                continue
            copy = 0 if fault.kind == "delay" else attempt
            chance, size = _draw(self.board.plan.seed, index, direction, kind, seat, tick, copy)
            if chance >= fault.probability:
                continue
            self.board.fired[index] += 1
            if fault.kind == "drop":
                return []
            if fault.kind == "delay":
                delay += fault.delay[seat] + _jitter(fault, size)
            elif fault.kind == "duplicate":
                copies.append(frame)
            else:
                copies[0] = _flip_a_bit(frame, size)
        return [(delay, copy) for copy in copies]

    def _applies(self, fault: MessageFault, direction: str, seat: int) -> bool:
        during = fault.at_round <= self.board.round <= (fault.until_round or inf)
        return during and seat in fault.seats and fault.direction in ("both", direction)

    def _is_cut(self, index: int, now: float) -> bool:
        if index not in self._heals_at:
            self._heals_at[index] = now + self._faults[index].duration
            self.board.fired[index] += 1
        return now < self._heals_at[index]


def _draw(*identity: int | str) -> tuple[float, float]:
    """Two independent numbers in [0, 1) that depend on nothing but the identity."""
    digest = blake2b(wire.pack(identity), digest_size=12).digest()
    return int.from_bytes(digest[:6]) / 2**48, int.from_bytes(digest[6:]) / 2**48


def _jitter(fault: MessageFault, size: float) -> float:
    """Uniform up to `jitter`, or heavy-tailed with that mean."""
    if fault.distribution == "pareto":
        return fault.jitter * (PARETO_SHAPE - 1) * ((1 - size) ** (-1 / PARETO_SHAPE) - 1)
    return fault.jitter * size


def _flip_a_bit(frame: bytes, where: float) -> bytes:
    byte, bit = divmod(int(where * 8 * len(frame)), 8)
    damaged = bytearray(frame)
    damaged[byte] ^= 1 << bit
    return bytes(damaged)
