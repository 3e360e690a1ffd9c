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

PROGRESS_SECONDS, IDLE_SECONDS = 0.1, 0.4  # between two reports: with a new tick, and without
BATCH, BATCH_SECONDS = 10, 0.001  # replies, and how long to let them gather while many more are due
FEW_BENCHES, GATHER_PART = 4, 0.05  # with more to come, it waits this part of the tick so far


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
        self._reported, self._reported_phase, self._reported_tally = 0.0, -1, board.recorder.tally
        self._drained = 0  # frames, the last time
        self._called = 0.0  # when it last sent any

    def serve(self) -> None:
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._launcher.lines.descriptor, zmq.POLLIN)
        if self._gate is not None:
            poller.register(self._gate.requests, zmq.POLLIN)
        now = time.monotonic()
        while self._board.phase != OVER:
            wait = max(min(self._transport.wake_at(), self._report_at()) - time.monotonic(), 0)
            if pause := min(wait, self._time_to_gather(now)):
                time.sleep(pause)
                wait, self._drained = wait - pause, BATCH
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
            if frames:
                self._called = now
        outcome = self._board.outcome
        for seat, answer in outcome.answers.items():  # they may be large, and go with no copy
            self._launcher.tell("answer", seat=seat, answer=answer)
        self._launcher.tell("outcome", outcome=wrap(replace(outcome, answers={})))

    def _time_to_gather(self, now: float) -> float:
        """Return how long to let replies gather, as waking costs more than handling one."""
        awaited = self._board.awaited
        if self._board.plan.relays:
            return (now - self._called) * GATHER_PART if awaited > FEW_BENCHES else 0.0
        return BATCH_SECONDS if self._drained < BATCH < awaited // 4 else 0.0

    def _obey(self) -> None:
        for note in self._launcher.poll():
            if note["kind"] == "stop":
                self._board.stop(note["reason"], time.monotonic())
            elif note["kind"] == "order":
                self._cues = sorted(note["cues"])  # an injection may have added one
                self._board.order(unwrap(note["command"]), time.monotonic())
            elif note["kind"] == "lose":
                self._board.lose(note["process"], time.monotonic())

    def _report_at(self) -> float:
        is_idle = self._board.recorder.tally is self._reported_tally
        return self._reported + (IDLE_SECONDS if is_idle else PROGRESS_SECONDS)

    def _report(self, now: float) -> None:
        board = self._board
        phase = RUNNING if board.phase == PAUSED else board.phase
        if now >= self._report_at() or phase != self._reported_phase:
            self._reported, self._reported_phase = now, phase
            self._reported_tally = board.recorder.tally
            self._launcher.tell("progress", status=board.status(now))
        if board.updates:
            self._launcher.tell("updates", updates=wrap(board.updates))
            board.updates.clear()
        if self._cues and self._cues[0] <= board.round and board.phase == RUNNING:
            # The round is held back, so that a fault lands in it however short it is.
            self._cues = [cue for cue in self._cues if cue > board.round]
            self._launcher.tell("cue", round=board.round)
            self._launcher.await_note("go")
