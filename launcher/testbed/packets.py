"""Sending a trial's streams as paced UDP, and counting what arrives."""

import random
import selectors
import socket
import time
from contextlib import suppress

from launcher.testbed.routers import SENDER, Routers, destination
from launcher.testbed.trial import (
    HEADER_BYTES,
    LABEL_BYTES,
    LARGEST_FRAME,
    QUEUE_SECONDS,
    SLACK_SECONDS,
    Counters,
    Trial,
)

PORT = 9000
TICK_SECONDS = 0.004  # waking for each packet would cost more than sending it
PACKETS_BETWEEN_READS = 32  # so that catching up does not overflow the receivers


def timetable(trial: Trial) -> list[tuple[float, int, int]]:
    """The time, stream and size of each frame. A stream's frames add up to its size exactly.

    Each leaves at a random moment of its own slot: strictly periodic streams fall into step with
    a full queue, which then always drops the same ones.
    """
    chance, frames = random.Random(0), []
    for number, stream in enumerate(trial.streams):
        slots = -(-stream.size // LARGEST_FRAME)
        for slot in range(slots):
            moment = (slot + chance.random()) / slots * trial.seconds
            frames.append((moment, number, (stream.size + slot) // slots))
    return sorted(frames)


class Receivers:
    """A socket in every router."""

    def __init__(self, sockets: list[socket.socket], streams: int) -> None:
        self.bytes, self.packets = [0] * streams, 0
        self._selector = selectors.DefaultSelector()
        for receiver in sockets:
            receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
            receiver.setblocking(False)
            receiver.bind(("", PORT))
            self._selector.register(receiver, selectors.EVENT_READ, receiver)

    def read(self) -> None:
        for key, _ in self._selector.select(0):
            with suppress(BlockingIOError):
                while payload := key.data.recv(LARGEST_FRAME):
                    self.bytes[int.from_bytes(payload[:LABEL_BYTES])] += len(payload) + HEADER_BYTES
                    self.packets += 1

    def read_until(self, moment: float) -> None:
        while time.monotonic() < moment:
            self.read()
            time.sleep(TICK_SECONDS)


def play(trial: Trial, network: Routers) -> Counters:
    frames, sender = timetable(trial), network.edge.socket
    addresses = [(destination(number), PORT) for number in range(len(trial.streams))]
    receivers = Receivers([router.socket for router in network.routers], len(trial.streams))
    sender.bind((SENDER, PORT))
    start, lag = time.monotonic(), 0.0
    for sent, (moment, stream, size) in enumerate(frames):
        receivers.read_until(start + moment)
        if sent % PACKETS_BETWEEN_READS == 0:
            receivers.read()
        payload = stream.to_bytes(LABEL_BYTES).ljust(size - HEADER_BYTES, b"\0")
        sender.sendto(payload, addresses[stream])
        lag = max(lag, time.monotonic() - start - moment)
    seconds = max(trial.seconds, time.monotonic() - start - SLACK_SECONDS)

    most_hops = max(len(stream.wires) for stream in trial.streams)
    receivers.read_until(time.monotonic() + QUEUE_SECONDS * (most_hops + 1))
    shapers = network.shaper_counters()
    receivers.read()
    held_back = sum(shaper["drops"] + shaper["qlen"] for shaper in shapers)
    return Counters(
        received_bytes=receivers.bytes,
        carried_bytes=[shaper["bytes"] for shaper in shapers],
        dropped_packets=[shaper["drops"] for shaper in shapers],
        sent_packets=len(frames),
        stray_packets=max(0, len(frames) - receivers.packets - held_back),
        lag_seconds=lag,
        seconds=seconds,
    )
