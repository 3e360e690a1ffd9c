"""An agent process: a worker on a ZeroMQ DEALER socket. It only ever replies."""

import contextlib
from collections.abc import Mapping
from typing import Any, NoReturn

import zmq

from agent.runtime import Worker
from agent.uplink import Uplink
from billboard import wire
from billboard.switchboard import plain_send


def serve(ticket: Mapping[str, Any]) -> NoReturn:
    """Answer the calls of the billboard, or of a relay, for ever.

    A process wakes with cold caches, in which any call of Python code costs microseconds.
    """
    uplink, worker = Uplink(ticket, zmq.Context()), Worker()
    socket = uplink.socket
    receive, send = socket.recv, plain_send(socket)
    while True:
        try:
            first = wire.decode(receive())
        except wire.Damaged:
            continue
        except zmq.Again:
            if not uplink.check():
                socket.poll()
            continue
        for call in _newest_first(first, socket) if worker.under_deadline else (first,):
            if reply := worker.reply(call):
                try:  # noqa: SIM105 (suppress is such a call)
                    send(reply)
                except zmq.Again:
                    pass  # the board is away, and will call again


def _newest_first(first: wire.Message, socket: "zmq.Socket[bytes]") -> list[wire.Message]:
    """Return all the calls that have queued up.

    A worker ignores one that a later one has overtaken.
    """
    calls = [first]
    with contextlib.suppress(zmq.Again):
        while True:
            with contextlib.suppress(wire.Damaged):
                calls.append(wire.decode(socket.recv(zmq.DONTWAIT)))
    return sorted(calls, key=lambda call: (call[2], call[3]), reverse=True)
