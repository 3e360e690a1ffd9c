"""A relay's process: a `Relay` between a socket for its agents and one to the billboard."""

import os
import shutil
import time
from collections.abc import Mapping
from functools import partial
from math import ceil
from pathlib import Path
from typing import Any

import zmq

from agent.system import reuse_freed_memory
from agent.uplink import CHECK_SECONDS, Uplink
from billboard.relay import Relay
from billboard.switchboard import STALL_SECONDS, Switchboard, is_signed, listen

LONGEST_WAIT = STALL_SECONDS / 2
REPLY_SECONDS = 25e-6  # the least that an agent's step takes
MOST_GATHER_SECONDS = 0.005


def serve(ticket: Mapping[str, Any], host: int) -> None:
    """Stand between the billboard and a group of agent processes, for as long as the host lives."""
    reuse_freed_memory()  # every tick makes and frees a copy of the turn for each agent
    relay, (socket, _) = Relay(), listen(ticket["own_endpoint"], None)
    vouches = partial(is_signed, ticket["secret"])
    agents = Switchboard(socket, relay, range(*ticket["group"]), vouches)
    board, poller = Uplink(ticket, socket.context), zmq.Poller()
    poller.register(agents.socket, zmq.POLLIN)
    poller.register(board.socket, zmq.POLLIN)
    now = checked = time.monotonic()
    while os.getppid() == host:
        wait = min(max(relay.wake_at() - time.monotonic(), 0), LONGEST_WAIT)
        ready = dict(poller.poll(ceil(1000 * wait)))
        if board.socket not in ready:  # waking costs more than handling a reply, so let some gather
            time.sleep(min(wait, relay.awaited * REPLY_SECONDS, MOST_GATHER_SECONDS))
        before, now = now, time.monotonic()
        if now > before + STALL_SECONDS:
            relay.excuse(now)
        while board.socket in ready and board.has_more():
            relay.hear(board.receive(), now)
        agents.drain(now)
        calls, replies = relay.advance(now)
        for reply in replies:
            board.send(reply)
        agents.send(calls)
        if now > checked + CHECK_SECONDS:
            checked = now
            board.check()
    shutil.rmtree(Path(ticket["own_endpoint"].removeprefix("ipc://")).parent, ignore_errors=True)
