"""The wire format: a CRC-32, then one msgpack array.

    [version, kind, seat, session, tick, attempt, body]

The billboard calls and the agent replies, repeating the call's header. The billboard repeats a
call until it has the reply, and an agent answers a repeated call without acting on it again.

    call      its body                           reply    its body
    WELCOME   program, views, steps to redo      READY    its standing posts
    STEP      standing, kept, snapshot?, turn    POST     ticks, posts, letters, snapshot
                                                          and, if watched, (epoch, answer)
    FINISH    kept                               ANSWER   its answer at the kept tick
    REFUSAL   why a reply was refused            FAILED   error, traceback (may answer any call)

A session is one agent's acquaintance with one billboard: when either restarts, the billboard
welcomes the agent into a new session, and both ignore what is left of the old one.

In a run with relays, a relay calls the agents in just this way. `benches` has its own messages.
"""

from functools import partial
from operator import methodcaller
from typing import Any
from zlib import crc32

import msgpack

VERSION = 1
WELCOME, READY, STEP, POST, FINISH, ANSWER, REFUSAL, FAILED, NEWS = range(9)
NO_TICK = -1
MAX_FRAME_BYTES = 2**31 - 1

Message = tuple[int, int, int, int, int, Any]  # kind, seat, session, tick, attempt, body

# One packer for all, as making one costs more than packing a post. numpy values go as plain ones.
pack = msgpack.Packer(default=methodcaller("tolist"), buf_size=4096).pack
# Plain values only. Every sequence comes back as a tuple.
unpack = partial(msgpack.unpackb, use_list=False, strict_map_key=False)
NIL = pack(None)


class Refused(ValueError):
    """A message breaks the format or the rules of a channel."""


class Damaged(Refused):
    """A frame does not match its checksum."""


def encode(message: Message, tail: bytes = NIL) -> bytes:
    """Make a frame. `tail` replaces a final None, so that what many share is packed only once."""
    payload = pack((VERSION, *message))
    if tail is NIL:
        return crc32(payload).to_bytes(4) + payload
    head = payload[:-1]
    return crc32(tail, crc32(head)).to_bytes(4) + head + tail


def decode(frame: bytes) -> Message:
    """Read a frame, or raise Refused."""
    payload = frame[4:]
    if crc32(payload).to_bytes(4) != frame[:4]:
        raise Damaged("its checksum is wrong")
    try:
        version, kind, seat, session, tick, attempt, body = unpack(payload)
    except (ValueError, TypeError) as error:
        raise Refused(f"it is malformed ({error})") from None
    if version != VERSION:
        raise Refused(f"it has wire format {version!r:.20}, not {VERSION}")
    if not type(kind) is type(seat) is type(session) is type(tick) is type(attempt) is int:
        raise Refused("its header is malformed")
    return kind, seat, session, tick, attempt, body
