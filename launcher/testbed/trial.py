"""What the testbed is asked to do, and what it counted. All sizes are of whole Ethernet frames."""

from typing import NamedTuple

HEADER_BYTES = 14 + 20 + 8  # Ethernet, IPv4 and UDP
LABEL_BYTES = 4  # a packet starts with the number of its stream
SMALLEST_FRAME = HEADER_BYTES + LABEL_BYTES
LARGEST_FRAME = 1000

# A link's slack lets a sender that lost its CPU for this long catch up without loss.
BUCKET_SECONDS = 0.15
QUEUE_SECONDS = 0.05
SLACK_SECONDS = BUCKET_SECONDS + QUEUE_SECONDS


class Wire(NamedTuple):
    """A one-way link between two routers, with its token bucket."""

    tail: int
    head: int
    bytes_per_second: int
    bucket_bytes: int
    queue_bytes: int


class Stream(NamedTuple):
    """The traffic of one commodity on one path."""

    commodity: int
    wires: list[int]
    size: int  # over the whole trial


class Trial(NamedTuple):
    routers: int
    wires: list[Wire]
    streams: list[Stream]
    seconds: float


class Counters(NamedTuple):
    received_bytes: list[int]  # for each stream
    carried_bytes: list[int]  # for each wire
    dropped_packets: list[int]  # for each wire
    sent_packets: int
    stray_packets: int  # lost, but not by any wire's shaper
    lag_seconds: float  # the most that a packet left behind its time
    seconds: float  # the trial's length, stretched if the sender ended later than the slack allows
