"""An agent process: a worker on a ZeroMQ DEALER socket. It only ever replies."""

import contextlib
from collections.abc import Mapping
from typing import Any, NoReturn

import zmq

from agent.runtime import Worker
from billboard import wire
from billboard.server import plain_send

# TCP doubles its wait with every loss, and so sleeps on long after a partition has healed. An agent
# therefore gives up a silent connection, and keeps trying for a new one. The heartbeats are the
# kernel's. ZeroMQ's own would wake every idle agent, and queue behind a long frame on a slow link.
IDLE_SECONDS, SILENT_SECONDS, CONNECT_SECONDS = 2, 5, 2


def secure(socket: "zmq.Socket[bytes]", keys: list[str]) -> None:
    """Have a socket encrypt its connection.

    The keys are the server's public one, then the client's public and secret ones.
    """
    socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = map(str.encode, keys)


def connect(ticket: Mapping[str, Any]) -> "zmq.Socket[bytes]":
    """Open an agent's socket to the billboard."""
    socket = zmq.Context().socket(zmq.DEALER)
    socket.linger = 0
    socket.routing_id = ticket["identity"].encode()
    # Together these greet the board on every connection, and so a restarted board too.
    socket.immediate = socket.probe_router = True
    socket.sndtimeo = 0
    if ticket["endpoint"].startswith("tcp://"):
        socket.ipv6 = ticket["endpoint"].startswith("tcp://[")
        socket.tcp_keepalive, socket.tcp_keepalive_idle = True, IDLE_SECONDS
        socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 1, SILENT_SECONDS - IDLE_SECONDS
        socket.tcp_maxrt, socket.connect_timeout = 1000 * SILENT_SECONDS, 1000 * CONNECT_SECONDS
    if ticket["keys"]:
        secure(socket, ticket["keys"])
    socket.connect(ticket["endpoint"])
    return socket


def serve(ticket: Mapping[str, Any]) -> NoReturn:
    """Answer the billboard's calls, for ever.

    A process wakes with cold caches, in which any call of Python code costs microseconds.
    """
    socket, worker = connect(ticket), Worker()
    receive, send = socket.recv, plain_send(socket)
    while True:
        try:
            first = wire.decode(receive())
        except wire.Damaged:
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
