"""The board on a ZeroMQ ROUTER socket."""

import logging
import time
from collections.abc import Iterable
from math import ceil

import zmq

from billboard import wire
from billboard.board import OVER, RUNNING, STARTING, Board
from billboard.faults import Network
from billboard.pipe import Parent, wrap

log = logging.getLogger("billboard")

PROGRESS_SECONDS = 0.1
STALL_SECONDS = 1.0
MOST_AT_ONCE = 4096  # frames, so that a flood cannot stop the clock


def listen(endpoint: str) -> "zmq.Socket[bytes]":
    context = zmq.Context()
    socket = context.socket(zmq.ROUTER)
    socket.linger = 0
    socket.backlog = 4096
    socket.maxmsgsize = wire.MAX_FRAME_BYTES
    socket.router_handover = True  # a process that reconnects may leave a half-open connection
    socket.bind(endpoint)
    return socket


class Server:
    def __init__(
        self, socket: "zmq.Socket[bytes]", board: Board, launcher: Parent, cues: Iterable[int]
    ) -> None:
        self._socket, self._board, self._launcher = socket, board, launcher
        self._network = Network(board)
        self._cues = sorted(cues)  # rounds at which the launcher has a process fault to inject
        self._processes: dict[bytes, int] = {}
        self._routes: dict[int, tuple[int, bytes]] = {}  # process: its life, its identity
        self._reported = 0.0

    def serve(self) -> None:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._launcher.lines.descriptor, zmq.POLLIN)
        now = time.monotonic()
        while self._board.phase != OVER:
            wait = min(max(self._network.wake_at() - time.monotonic(), 0), PROGRESS_SECONDS)
            ready = dict(poller.poll(0 if self._launcher.has_unread else ceil(1000 * wait)))
            if self._launcher.lines.descriptor in ready or self._launcher.has_unread:
                self._obey()
            before, now = now, time.monotonic()
            if now > before + STALL_SECONDS:
                self._board.excuse(now)
            if self._socket in ready:
                self._drain(now)
            frames = self._network.advance(now)
            self._report(now)
            self._send(frames)
        self._launcher.tell("outcome", outcome=wrap(self._board.outcome))

    def _obey(self) -> None:
        for note in self._launcher.poll():
            if note["kind"] == "stop":
                self._board.stop(note["reason"], time.monotonic())
            elif note["kind"] == "lose":
                self._board.lose(note["process"], time.monotonic())

    def _drain(self, now: float) -> None:
        receive = self._socket.recv
        for _ in range(MOST_AT_ONCE):
            try:
                sender = receive(zmq.DONTWAIT)
            except zmq.Again:
                return
            frame = receive(copy=False)
            if frame.more:
                while receive(copy=False).more:
                    pass
                log.warning("refused a message in several parts")
                continue
            process = self._processes.get(sender)
            if process is None:
                process = self._enrol(sender, now)
            if process is not None and (content := frame.bytes):  # an empty one is a greeting
                self._network.receive(process, content, now)

    def _enrol(self, sender: bytes, now: float) -> int | None:
        """A sender's name is PROCESS:LIFE:SECRET. The secret keeps others from taking it over."""
        try:
            process, life = map(int, sender.split(b":")[:2])
        except ValueError:
            process = life = -1
        if not 0 <= process < self._board.plan.processes:
            log.warning("refused a message from a stranger")
            return None
        known_life, known_identity = self._routes.get(process, (-1, b""))
        if life <= known_life:
            log.info("refused a message from a superseded process %d", process)
            return None
        self._processes.pop(known_identity, None)
        self._processes[sender], self._routes[process] = process, (life, sender)
        self._board.connect(process, now)
        return process

    def _send(self, frames: list[tuple[int, bytes]]) -> None:
        send, more = self._socket.send, int(zmq.SNDMORE)
        for process, frame in frames:
            send(self._routes[process][1], more)
            send(frame)

    def _report(self, now: float) -> None:
        board = self._board
        if board.phase == STARTING:
            return
        if now >= self._reported + PROGRESS_SECONDS:
            self._reported = now
            self._launcher.tell("progress", tally=board.tally)
        if self._cues and self._cues[0] <= board.round and board.phase == RUNNING:
            # The round is held back, so that a fault lands in it however short it is.
            self._cues = [cue for cue in self._cues if cue > board.round]
            self._launcher.tell("cue", round=board.round)
            self._launcher.await_note("go")
