"""What the testbed is asked to do, and what it counted. All sizes are of whole Ethernet frames."""

from collections.abc import Sequence
from typing import NamedTuple

HEADER_BYTES = 14 + 20 + 8  # Ethernet, IPv4 and UDP
LABEL_BYTES = 4 + 8  # a packet starts with the number of its path, and the time at which it left
SMALLEST_FRAME = HEADER_BYTES + LABEL_BYTES
LARGEST_FRAME = 1000

# A link's slack lets a sender that lost its CPU for this long catch up without loss.
BUCKET_SECONDS = 0.15
QUEUE_SECONDS = 0.05
SLACK_SECONDS = BUCKET_SECONDS + QUEUE_SECONDS

# A live trial is about brief overloads, which that much slack would hide. So its senders do not
# catch up on more than this, but leave the rest unsent.
LIVE_BUCKET_SECONDS = 0.05
SLOT_SECONDS = 0.01  # the resolution of a live trial's counters


class Wire(NamedTuple):
    """A one-way link between two routers, with its token bucket."""

    tail: int
    head: int
    bytes_per_second: int  # 0: it is down
    bucket_bytes: int
    queue_bytes: int
    delay: float = 0.0  # seconds
    seconds_per_byte: float = 0.0  # more delay, as a token bucket passes a frame in no time


class Stream(NamedTuple):
    """The traffic of one commodity on one path."""

    commodity: int
    wires: list[int]
    size: int  # over the whole trial
    largest_frame: int = LARGEST_FRAME


class Trial(NamedTuple):
    """Steady streams, for some seconds."""

    routers: int
    wires: list[Wire]
    streams: list[Stream]
    seconds: float
    walks: bool = False  # a stream may pass a router more than once


class Arrivals(NamedTuple):
    """What came in on one path."""

    size: int = 0
    least_delay: float | None = None
    median_delay: float | None = None


class Counters(NamedTuple):
    arrivals: list[Arrivals]  # for each stream
    carried_bytes: list[int]  # for each wire
    carried_packets: list[int]
    dropped_packets: list[int]
    sent_packets: int
    stray_packets: int  # lost, but not by any wire's shaper
    lag_seconds: float  # the most that a packet left behind its time
    seconds: float  # the trial's length, stretched if the sender ended later than the slack allows
    held_too_long: float = 0.0  # the part of the frames that the delay line let go late


Split = list[tuple[list[int], float]]  # a commodity's paths, each with its share


class Order(NamedTuple):
    """What changes in a live trial, at some seconds from its start."""

    at: float
    wires: Sequence[tuple[int, Wire]] = ()
    rates: Sequence[tuple[int, float]] = ()  # bytes a second, by commodity
    splits: Sequence[tuple[int, Split]] = ()


class LiveTrial(NamedTuple):
    """Traffic that changes while it flows: by these orders, and by any that come later."""

    routers: int
    wires: list[Wire]
    commodities: int
    orders: list[Order]
    seconds: float
    walks: bool = False


class Steady(NamedTuple):
    """One path's traffic since the last order."""

    commodity: int
    wires: list[int]
    sent_bytes: int
    arrivals: Arrivals


class LiveCounters(NamedTuple):
    offered_bytes: list[int]  # for each slot
    delivered_bytes: list[int]  # of those that were sent in each slot
    steady: list[Steady]
    steady_from: float
    last_rates: list[float]  # of each commodity's sender
    longest_delay: float  # of any path's wires
    sent_packets: int
    stray_packets: int  # that the testbed's own sockets had no room for
    skipped_seconds: float  # in which the senders had no CPU, and so offered nothing
    lag_seconds: float  # the most by which a route was changed later than ordered
    held_too_long: float
