"""Playing a live trial, in which routes, wires and rates change while the traffic flows."""

import time
from bisect import bisect, insort
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from itertools import accumulate
from math import inf
from queue import SimpleQueue

import numpy as np

from launcher.testbed.inside.packets import TICK_SECONDS, Packets, Receipts
from launcher.testbed.inside.routers import Routers
from launcher.testbed.trial import (
    LARGEST_FRAME,
    LIVE_BUCKET_SECONDS,
    SLOT_SECONDS,
    SMALLEST_FRAME,
    LiveCounters,
    LiveTrial,
    Order,
    Split,
    Steady,
)

# A small commodity sends small frames, so that it is measured too: this many a second, unless
# all commodities together would then send more than the second figure.
FRAMES_OF_EACH, SMALL_FRAMES = 10, 1000
GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples fill the unit interval most evenly


class Senders:
    """Each commodity earns bytes at its rate, and deals its frames out over its paths."""

    def __init__(self, count: int) -> None:
        self.rate = np.zeros(count)
        self._chance = np.random.default_rng(0)
        self._frame_seconds = max(1 / FRAMES_OF_EACH, count / SMALL_FRAMES)
        self._credit = np.zeros(count)
        # The part of a frame that each must have earned to send it. As in a steady trial, chance
        # keeps the senders from falling into step with a full queue.
        self._threshold = self._chance.random(count)
        self._dial = self._chance.random(count).tolist()
        self._splits: list[tuple[list[int], list[float]]] = [([], [])] * count

    def steer(self, commodity: int, paths: list[int], shares: list[float]) -> None:
        self._splits[commodity] = paths, list(accumulate(shares[:-1]))

    def frames(self, seconds: float) -> Iterator[tuple[int | None, int]]:
        """Yield the path and size of each frame that falls due in some seconds. None is no path."""
        self._credit += self.rate * seconds
        size = np.clip(self.rate * self._frame_seconds, SMALLEST_FRAME, LARGEST_FRAME).astype(int)
        while len(due := np.flatnonzero(self._credit > self._threshold * size)):
            self._chance.shuffle(due)
            self._credit[due] -= size[due]
            self._threshold[due] = self._chance.random(len(due))
            for commodity, frame in zip(due.tolist(), size[due].tolist(), strict=True):
                paths, cuts = self._splits[commodity]
                self._dial[commodity] = dial = (self._dial[commodity] + GOLDEN_RATIO) % 1
                yield paths[bisect(cuts, dial)] if paths else None, frame


class Player:
    def __init__(self, trial: LiveTrial, network: Routers) -> None:
        self._trial, self._packets = trial, Packets(network, self._receive)
        self._senders = Senders(trial.commodities)
        self._pending = sorted(trial.orders, key=_time_of)
        self._paths: dict[tuple[int, tuple[int, ...]], int] = {}  # by commodity and wires
        self._unrouted: OrderedDict[int, tuple[float, Split]] = OrderedDict()
        slots = round(trial.seconds / SLOT_SECONDS)
        self._offered, self._delivered = [0] * slots, [0] * slots
        self._start = self._skipped = self._lag = 0.0
        self._count_afresh(0.0)

    def play(self, orders: SimpleQueue[Order], started: Callable[[float], None]) -> LiveCounters:
        """Send the traffic and obey the orders, until the trial ends.

        `started` is told the time on the monotonic clock from which the seconds count.
        """
        self._obey(0.0, inf)
        self._start, done = time.monotonic(), 0.0
        started(self._start)
        while done < self._trial.seconds:
            self._packets.tick()
            now = min(time.monotonic() - self._start, self._trial.seconds)
            self._skipped += max(0.0, now - done - LIVE_BUCKET_SECONDS)
            self._send(min(now - done, LIVE_BUCKET_SECONDS), now)
            done = now
            while not orders.empty():
                insort(self._pending, orders.get(), key=_time_of)
            if now < self._trial.seconds:
                self._obey(now, TICK_SECONDS)
        self._packets.drain()
        return self._counters()

    def _obey(self, now: float, patience: float) -> None:
        """Carry out the orders that are due.

        Routes are changed for `patience` seconds at most, so that the packets keep flowing.
        """
        while self._pending and self._pending[0].at <= now:
            order = self._pending.pop(0)
            self._packets.network.rewire(dict(order.wires))
            for number, wire in order.wires:
                if not wire.bytes_per_second:
                    self._packets.line.cut(number)
            for commodity, rate in order.rates:
                self._senders.rate[commodity] = rate
            self._unrouted.update((row, (order.at, split)) for row, split in order.splits)
            self._count_afresh(now)
        pause_at = time.monotonic() + patience
        while self._unrouted and time.monotonic() < pause_at:
            commodity, (ordered, split) = self._unrouted.popitem(last=False)
            self._steer(commodity, split)
            self._lag = max(self._lag, now - ordered)
            self._count_afresh(now)

    def _steer(self, commodity: int, split: Split) -> None:
        """Give a commodity its new paths.

        A path is routed before its first packet leaves, and stays for those on their way.
        """
        paths = []
        for wires, _ in split:
            if (key := (commodity, tuple(wires))) not in self._paths:
                self._paths[key] = self._packets.add_path(wires)
            paths.append(self._paths[key])
        self._senders.steer(commodity, paths, [share for _, share in split])

    def _count_afresh(self, now: float) -> None:
        self._steady_from, self._sent, self._receipts = now, Counter[int](), Receipts()
        self._changed = time.monotonic()

    def _send(self, seconds: float, now: float) -> None:
        for path, size in self._senders.frames(seconds):
            if path is None:
                self._offered[self._slot(self._start + now)] += size
            else:
                self._offered[self._slot(self._packets.send(path, size))] += size
                self._sent[path] += size

    def _receive(self, path: int, size: int, sent: float, delay: float) -> None:
        self._delivered[self._slot(sent)] += size
        if sent > self._changed:
            self._receipts.add(path, size, sent, delay)

    def _slot(self, moment: float) -> int:
        return min(int((moment - self._start) / SLOT_SECONDS), len(self._offered) - 1)

    def _counters(self) -> LiveCounters:
        wires = self._trial.wires
        return LiveCounters(
            offered_bytes=self._offered,
            delivered_bytes=self._delivered,
            steady=[
                Steady(commodity, list(wires), self._sent[path], self._receipts.of(path))
                for (commodity, wires), path in self._paths.items()
                if path in self._sent
            ],
            steady_from=self._steady_from,
            last_rates=self._senders.rate.tolist(),
            longest_delay=max(sum(wires[w].delay for w in path) for _, path in self._paths),
            sent_packets=self._packets.sent,
            stray_packets=self._packets.overflow(),
            skipped_seconds=self._skipped,
            lag_seconds=self._lag,
            held_too_long=self._packets.line.held_too_long,
        )


def _time_of(order: Order) -> float:
    return order.at
