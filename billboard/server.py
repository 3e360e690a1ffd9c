"""The board on a ZeroMQ ROUTER socket."""

import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from math import ceil

import zmq

from billboard import wire
from billboard.board import OVER, PAUSED, RUNNING, Board
from billboard.faults import Transport
from billboard.gate import Gate, Keys
from billboard.pipe import Parent, unwrap, wrap

log = logging.getLogger("billboard")

PROGRESS_SECONDS = 0.1
STALL_SECONDS = 1.0
MOST_AT_ONCE = 4096  # frames, so that a flood cannot stop the clock
BATCH, BATCH_SECONDS = 10, 0.001  # replies, and how long to let them gather while many more are due


def listen(endpoint: str, keys: Keys | None) -> tuple["zmq.Socket[bytes]", Gate | None]:
    """Bind the board's socket.

    A socket in a private folder needs no keys. Any other admits only those that have one.
    """
    if keys is None and not endpoint.startswith("ipc://"):
        raise ValueError("a billboard listens on TCP only with keys")
    socket = zmq.Context().socket(zmq.ROUTER)
    socket.linger = 0
    socket.backlog = 4096
    socket.ipv6 = endpoint.startswith("tcp://[")
    socket.maxmsgsize = wire.MAX_FRAME_BYTES
    socket.router_handover = True  # a process that reconnects may leave a half-open connection
    gate = None if keys is None else Gate(socket, keys)
    socket.bind(endpoint)
    return socket, gate


def plain_send(socket: "zmq.Socket[bytes]") -> Callable[..., object]:
    """Return the socket's compiled `send`, without the Python that pyzmq wraps around it."""
    return super(zmq.Socket, socket).send


class Server:
    def __init__(
        self,
        socket: "zmq.Socket[bytes]",
        gate: Gate | None,
        board: Board,
        launcher: Parent,
        cues: Iterable[int],
    ) -> None:
        self._socket, self._gate, self._board, self._launcher = socket, gate, board, launcher
        self._transport = Transport(board)
        self._cues = sorted(cues)  # rounds at which the launcher has a process fault to inject
        self._processes: dict[bytes, int] = {}
        self._routes: dict[int, tuple[int, bytes]] = {}  # process: its life, its identity
        self._reported, self._reported_phase = 0.0, -1
        self._drained = 0  # frames, the last time

    def serve(self) -> None:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._launcher.lines.descriptor, zmq.POLLIN)
        if self._gate is not None:
            poller.register(self._gate.requests, zmq.POLLIN)
        now = time.monotonic()
        while self._board.phase != OVER:
            wait = min(max(self._transport.wake_at() - time.monotonic(), 0), PROGRESS_SECONDS)
            if self._drained < BATCH < self._board.awaited // 4:
                time.sleep(min(wait, BATCH_SECONDS))  # as waking costs more than handling a reply
                wait, self._drained = max(wait - BATCH_SECONDS, 0), BATCH
            ready = dict(poller.poll(0 if self._launcher.has_unread else ceil(1000 * wait)))
            if self._launcher.lines.descriptor in ready or self._launcher.has_unread:
                self._obey()
            before, now = now, time.monotonic()
            if now > before + STALL_SECONDS:
                self._board.excuse(now)
            if self._gate is not None and self._gate.requests in ready:
                self._gate.answer()
            if self._socket in ready:
                self._drain(now)
            frames = self._transport.advance(now)
            self._report(now)
            self._send(frames)
        outcome = self._board.outcome
        for seat, answer in outcome.answers.items():  # they may be large, and go with no copy
            self._launcher.tell("answer", seat=seat, answer=answer)
        self._launcher.tell("outcome", outcome=wrap(replace(outcome, answers={})))

    def _obey(self) -> None:
        for note in self._launcher.poll():
            if note["kind"] == "stop":
                self._board.stop(note["reason"], time.monotonic())
            elif note["kind"] == "order":
                self._board.order(unwrap(note["change"]), time.monotonic())
            elif note["kind"] == "lose":
                self._board.lose(note["process"], time.monotonic())

    def _drain(self, now: float) -> None:
        receive, at_once = self._socket.recv, int(zmq.DONTWAIT)
        for drained in range(MOST_AT_ONCE):
            try:
                sender = receive(at_once)
                process = self._processes.get(sender)
                frame = self._meet(sender, now) if process is None else receive(at_once)
            except zmq.Again:
                self._drained = drained
                return
            if frame:
                self._transport.receive(self._processes[sender], frame, now)
            elif process is not None:  # an empty frame greets the board on each new connection
                self._board.reconnect(process, now)

    def _meet(self, sender: bytes, now: float) -> bytes | None:
        """Return the frame of a new sender, if it is let in.

        The surplus parts of a message land here too, which spares asking every frame whether more
        follow.
        """
        parts = []
        while self._socket.get(zmq.RCVMORE):
            parts.append(self._socket.recv(copy=False))
        if len(parts) != 1:
            log.warning("refused a message in several parts")
            return None
        return parts[0].bytes if self._enrol(sender, parts[0], now) else None

    def _enrol(self, sender: bytes, frame: zmq.Frame, now: float) -> bool:
        """Let a new sender in, or refuse it.

        A sender's name is PROCESS:LIFE:SECRET. The secret keeps others from taking it over.
        """
        try:
            process, life = map(int, sender.split(b":")[:2])
        except ValueError:
            process = life = -1
        if not 0 <= process < self._board.plan.processes:
            log.warning("refused a message from a stranger")
            return False
        if self._gate is not None and not self._gate.vouches(frame, process):
            log.warning("refused a message in the name of process %d from another key", process)
            return False
        known_life, known_identity = self._routes.get(process, (-1, b""))
        if life <= known_life:
            log.info("refused a message from a superseded process %d", process)
            return False
        self._processes.pop(known_identity, None)
        self._processes[sender], self._routes[process] = process, (life, sender)
        self._board.connect(process, now)
        return True

    def _send(self, frames: list[tuple[int, bytes]]) -> None:
        send, more = plain_send(self._socket), int(zmq.SNDMORE)
        for process, frame in frames:
            send(self._routes[process][1], more)
            send(frame)

    def _report(self, now: float) -> None:
        board = self._board
        phase = RUNNING if board.phase == PAUSED else board.phase
        if now >= self._reported + PROGRESS_SECONDS or phase != self._reported_phase:
            self._reported, self._reported_phase = now, phase
            self._launcher.tell("progress", status=board.status(now))
        if board.updates:
            self._launcher.tell("updates", updates=wrap(board.updates))
            board.updates.clear()
        if self._cues and self._cues[0] <= board.round and board.phase == RUNNING:
            # The round is held back, so that a fault lands in it however short it is.
            self._cues = [cue for cue in self._cues if cue > board.round]
            self._launcher.tell("cue", round=board.round)
            self._launcher.await_note("go")
