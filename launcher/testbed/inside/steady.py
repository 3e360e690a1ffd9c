"""Playing a trial of steady streams."""

import random
import time

from launcher.testbed.inside.packets import Packets, Receipts
from launcher.testbed.inside.routers import Routers
from launcher.testbed.trial import SLACK_SECONDS, Counters, Trial


def timetable(trial: Trial) -> list[tuple[float, int, int]]:
    """Return the time, stream and size of each frame.

    A stream's frames add up to its size exactly.

    Each leaves at a random moment of its own slot: strictly periodic streams fall into step with a
    full queue, which then always drops the same ones.
    """
    chance, frames = random.Random(0), []
    for number, stream in enumerate(trial.streams):
        slots = -(-stream.size // stream.largest_frame)
        for slot in range(slots):
            moment = (slot + chance.random()) / slots * trial.seconds
            frames.append((moment, number, (stream.size + slot) // slots))
    return sorted(frames)


def play(trial: Trial, network: Routers) -> Counters:
    """Send every frame at its time, and count what arrives."""
    frames, receipts = timetable(trial), Receipts()
    packets = Packets(network, receipts.add)
    paths = [packets.add_path(stream.wires) for stream in trial.streams]
    start, lag = time.monotonic(), 0.0
    for moment, stream, size in frames:
        while time.monotonic() < start + moment:
            packets.tick()
        lag = max(lag, packets.send(paths[stream], size) - start - moment)
    seconds = max(trial.seconds, time.monotonic() - start - SLACK_SECONDS)

    packets.drain()
    shapers = network.shaper_counters()
    packets.drain()  # what left a slow link's queue meanwhile
    held_back = sum(shaper["drops"] + shaper["qlen"] for shaper in shapers)
    return Counters(
        arrivals=list(map(receipts.of, paths)),
        carried_bytes=[shaper["bytes"] for shaper in shapers],
        carried_packets=[shaper["packets"] for shaper in shapers],
        dropped_packets=[shaper["drops"] for shaper in shapers],
        sent_packets=packets.sent,
        stray_packets=max(0, packets.sent - packets.received - held_back),
        lag_seconds=lag,
        seconds=seconds,
        held_too_long=packets.line.held_too_long,
    )
