"""The board on a ZeroMQ ROUTER socket."""

import time
from collections.abc import Iterable
from dataclasses import replace
from math import ceil

import zmq

from billboard.board import OVER, PAUSED, RUNNING, Board
from billboard.faults import Transport
from billboard.gate import Gate
from billboard.pipe import Parent, unwrap, wrap
from billboard.switchboard import STALL_SECONDS, Switchboard

PROGRESS_SECONDS = 0.1
BATCH, BATCH_SECONDS = 10, 0.001  # replies, and how long to let them gather while many more are due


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
        clients, vouches = range(board.plan.connections), gate.vouches if gate else None
        self._switchboard = Switchboard(socket, self._transport, clients, vouches)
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
                self._drained = self._switchboard.drain(now)
            frames = self._transport.advance(now)
            self._report(now)
            self._switchboard.send(frames)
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
