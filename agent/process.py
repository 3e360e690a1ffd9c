"""An agent process: a worker on a ZeroMQ DEALER socket. It only ever replies."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import zmq

from agent.runtime import Worker
from billboard import wire


def secure(socket: "zmq.Socket[bytes]", keys: list[str]) -> None:
    """The keys are the server's public one, then the client's public and secret ones."""
    socket.curve_serverkey, socket.curve_publickey, socket.curve_secretkey = map(str.encode, keys)


def connect(ticket: Mapping[str, Any]) -> "zmq.Socket[bytes]":
    socket = zmq.Context().socket(zmq.DEALER)
    socket.linger = 0
    socket.routing_id = ticket["identity"].encode()
    # Together these greet the board on every connection, and so a restarted board too.
    socket.immediate = socket.probe_router = True
    socket.sndtimeo = 0
    if ticket["keys"]:
        secure(socket, ticket["keys"])
    socket.connect(ticket["endpoint"])
    return socket


def serve(ticket: Mapping[str, Any]) -> NoReturn:
    socket, worker = connect(ticket), Worker()
    receive, send = socket.recv, socket.send
    while True:
        frame = receive()
        for reply in _hurry(worker, frame, socket) if worker.hurried else (worker.handle(frame),):
            if reply is not None:
                try:  # noqa: SIM105 (suppress costs more than the send)
                    send(reply)
                except zmq.Again:
                    pass  # the board is away, and will call again


def _hurry(worker: Worker, frame: bytes, socket: "zmq.Socket[bytes]") -> Iterator[bytes | None]:
    """Of the steps that have queued up for a seat, take only the newest."""
    frames = [frame]
    with contextlib.suppress(zmq.Again):
        while True:
            frames.append(socket.recv(zmq.DONTWAIT))
    calls = []
    for queued in frames:
        with contextlib.suppress(wire.Damaged):
            calls.append(wire.decode(queued))
    # A worker ignores a call that a later one has overtaken.
    return map(worker.reply, sorted(calls, key=lambda call: (call[2], call[3]), reverse=True))
