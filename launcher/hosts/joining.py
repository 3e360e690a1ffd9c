"""For a host joined by hand, what ssh does for the others: carries its input and output.

One end is the launcher's child and stands in for the host. It writes a ticket, with keys for this
host and run alone. The other end is `billboard join TICKET`, which starts the real host.
"""

import contextlib
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import zmq

from agent.uplink import secure
from billboard import pipe
from billboard.gate import Gate, Keys
from launcher.hosts.local import tcp_endpoint
from launcher.model.errors import InputError, RunError
from launcher.model.python import environment, python_module

TICKET_FORMAT = 1
CONNECT_SECONDS = 20.0
FAREWELL = b""


def _socket() -> "zmq.Socket[bytes]":
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
    socket.linger, socket.sndtimeo, socket.immediate = 500, int(1000 * CONNECT_SECONDS), True
    return socket


def _carry(socket: "zmq.Socket[bytes]", source: int, sink: int) -> None:
    """Copy lines both ways until either side ends."""
    lines, poller = pipe.Lines(source), zmq.Poller()
    poller.register(socket, zmq.POLLIN)
    poller.register(source, zmq.POLLIN)
    with contextlib.suppress(BrokenPipeError, zmq.Again), os.fdopen(os.dup(sink), "wb") as output:
        while not lines.ended:
            ready = dict(poller.poll(500))
            if not ready and not socket.poll(1500, zmq.POLLOUT):
                return  # the other end has gone without a farewell
            if socket in ready:
                if (line := socket.recv()) == FAREWELL:
                    return
                output.write(line + b"\n")
                output.flush()
            for line in filter(None, lines.read()) if source in ready else ():
                socket.send(line)
    with contextlib.suppress(zmq.Again):
        socket.send(FAREWELL, zmq.DONTWAIT)


def stand_in(ticket: Path, bind: str, advertise: str) -> None:
    """Take the place of a host that is started by hand, and pass its lines on once it joins."""
    (public, secret), (client_public, client_secret) = zmq.curve_keypair(), zmq.curve_keypair()
    with _socket() as socket:
        gate = Gate(socket, Keys(secret.decode(), [client_public.decode()]))
        socket.ipv6 = ":" in bind
        socket.bind(tcp_endpoint(bind, "*"))
        port = socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2]
        keys = [key.decode() for key in (public, client_public, client_secret)]
        content = {"format": TICKET_FORMAT, "endpoint": tcp_endpoint(advertise, port), "keys": keys}
        try:
            ticket.unlink(missing_ok=True)
            with os.fdopen(
                os.open(ticket, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w"
            ) as file:
                json.dump(content, file)
            os.write(1, pipe.line("join", command=f"billboard join {shlex.quote(str(ticket))}"))
            joined = _await_host(socket, gate)
        finally:
            ticket.unlink(missing_ok=True)
        if joined:  # the gate goes unanswered from here on, so a ticket works only once
            _carry(socket, 0, 1)
        gate.requests.close()


def _await_host(socket: "zmq.Socket[bytes]", gate: Gate) -> bool:
    """False if the launcher ends first. It says nothing to a host that has not greeted it."""
    poller = zmq.Poller()
    for readable in (socket, gate.requests, 0):
        poller.register(readable, zmq.POLLIN)
    while socket not in (ready := dict(poller.poll())):
        if 0 in ready:
            return False
        gate.answer()
    return True


def join(ticket: str, name: str) -> None:
    """Serve as a host until the run ends."""
    try:
        content = json.loads(ticket)
        if content["format"] != TICKET_FORMAT:
            raise InputError("this ticket is from another release of billboard-net", name)
        socket = _socket()
        secure(socket, content["keys"])
        socket.ipv6 = content["endpoint"].startswith("tcp://[")
        socket.connect(content["endpoint"])
    except (ValueError, KeyError, TypeError, AttributeError, zmq.ZMQError):
        raise InputError("this is not a ticket", name) from None
    with socket:
        if not socket.poll(int(1000 * CONNECT_SECONDS), zmq.POLLOUT):
            raise RunError(
                f"no launcher takes this ticket at {content['endpoint']}: the run has ended, the"
                " ticket is used, or cluster.advertise is no address that this host can reach"
            )
        with subprocess.Popen(
            python_module("agent.host"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment(),
            start_new_session=True,
        ) as host:
            assert host.stdin and host.stdout
            _carry(socket, host.stdout.fileno(), host.stdin.fileno())
    socket.context.term()


if __name__ == "__main__":
    stand_in(Path(sys.argv[1]), sys.argv[2], sys.argv[3])
    zmq.Context.instance().term()  # lets the farewell go out
