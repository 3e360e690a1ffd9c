"""The same board and agents in one process, on a virtual clock.

A message takes HOP_SECONDS, and computing takes no time. A run is a function of its config.
"""

import heapq
from collections.abc import Callable
from functools import partial
from itertools import count
from math import inf

from agent import kernels
from agent.loading import new_ledger
from agent.runtime import Worker
from billboard.board import OVER, RUNNING, Board
from billboard.faults import Transport
from billboard.plan import Change
from billboard.updates import Outcome
from launcher.engines import prestart
from launcher.engines.control import BoardHandle, Controller
from launcher.engines.progress import Progress
from launcher.engines.supervisor import Incidents, Supervisor
from launcher.jobs.faults import BILLBOARD, Victim
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job

HOP_SECONDS = 1e-4

Frames = list[tuple[int, bytes]]


class Simulation:
    def __init__(
        self,
        job: Job,
        folder: RunFolder,
        incidents: Incidents,
        progress: Progress,
        controller: Controller | None = None,
    ) -> None:
        self._job, self._journal, self._progress = job, folder.journal(), progress
        self._supervisor = Supervisor(job, self, incidents)
        self._handle = BoardHandle(self, self._supervisor, controller)
        progress.follow(job, folder)
        self._now = 0.0
        self._origin: float | None = None
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._transport: Transport | None = None
        self._workers: dict[int, Worker] = {}
        self._held: dict[Victim, list[Callable[[], None]]] = {}  # what awaits those who are paused
        self._outcome: Outcome | None = None

    def run(self) -> Outcome:
        prestart.end_unused()
        kernels.before_compiling(partial(self._progress.compiling, "this machine"))
        try:
            self.start(BILLBOARD)
            for host in list(self._supervisor.hosts):
                self.start(Victim("host", host))
            while self._outcome is None:
                self._pass_time()
                if self._transport is not None and BILLBOARD not in self._held:
                    self._serve(self._transport)
                elif reason := self._progress.reason_to_stop():
                    self.abandon(reason)
        finally:
            self._progress.finished()
            kernels.before_compiling(None)
            self._journal.close()
        self._progress.pass_on_rounds(is_over=True)
        return self._outcome

    def hosts(self) -> dict[str, int]:
        return {}

    def _pass_time(self) -> None:
        serving = self._transport is not None and BILLBOARD not in self._held
        alarm = self._transport.wake_at() if self._transport and serving else inf
        self._now = max(self._now, min(alarm, self._agenda[0][0] if self._agenda else inf))
        if self._now == inf:
            raise AssertionError("the simulation has nothing left to do, and has not ended")
        while self._agenda and self._agenda[0][0] <= self._now:
            heapq.heappop(self._agenda)[2]()

    def _serve(self, transport: Transport) -> None:
        board = transport.board
        if reason := self._progress.reason_to_stop():
            board.stop(reason, self._now)
        frames = transport.advance(self._now)
        has_begun = board.recorder.origin != self._origin
        self._origin = board.recorder.origin
        if has_begun or board.phase == OVER or self._progress.is_due():
            self._progress.hear(board.status(self._now))
        if has_begun or board.updates:
            updates, board.updates = board.updates, []
            self._handle.hear(updates)
        if board.phase == OVER:
            self._outcome = board.outcome
        elif board.phase == RUNNING and board.round != self._supervisor.round:
            self._progress.pass_on_rounds()
            self._supervisor.cue(board.round)
        if frames and self._transport is transport:
            self._to(BILLBOARD, partial(self.later, HOP_SECONDS, partial(self._deliver, frames)))

    def _to(self, victim: Victim, action: Callable[[], None]) -> None:
        if victim in self._held:
            self._held[victim].append(action)
        else:
            action()

    def _deliver(self, frames: Frames) -> None:
        replies = []
        for process, frame in frames:
            if self._held and (victim := Victim("process", process)) in self._held:
                self._held[victim].append(partial(self._deliver, [(process, frame)]))
            elif process in self._workers and (reply := self._workers[process].handle(frame)):
                replies.append((process, reply))
        self.later(HOP_SECONDS, partial(self._to, BILLBOARD, partial(self._post, replies)))

    def _post(self, replies: Frames) -> None:
        if self._transport is not None:
            for process, frame in replies:
                self._transport.receive(process, frame, self._now)

    def _connect(self, process: int) -> None:
        if self._transport is not None and process in self._workers:
            self._transport.board.connect(process, self._now)

    def start(self, victim: Victim) -> None:
        if victim.kind == "host":
            self._supervisor.host_is_ready(str(victim.key))
        elif victim.kind == "process":
            self._workers[int(victim.key)] = Worker()
            self._to(BILLBOARD, partial(self._connect, int(victim.key)))
        else:
            plan, life = self._job.plan, self._supervisor.lives[BILLBOARD]
            ledger = new_ledger(plan)
            self._transport = Transport(Board(ledger, self._journal, self._now, life, self._origin))
            for process in self._workers:
                self._connect(process)
            for process in self._supervisor.lost:
                self.lose(process)
            self._handle.board_started()

    def _parts(self, victim: Victim) -> list[Victim]:
        return self._supervisor.processes_on(str(victim.key)) if victim.kind == "host" else [victim]

    def kill(self, victim: Victim) -> None:
        for part in self._parts(victim):
            self._held.pop(part, None)
            if part == BILLBOARD:
                self._transport = None
                self._journal.close()
            else:
                self._workers.pop(int(part.key), None)
        self.later(HOP_SECONDS, partial(self._supervisor.died, victim))

    def pause(self, victim: Victim, paused: bool) -> None:
        for part in self._parts(victim):
            if paused:
                self._held.setdefault(part, [])
                continue
            if part == BILLBOARD and self._transport is not None:
                self._transport.board.excuse(self._now)
            for action in self._held.pop(part, ()):
                action()

    def later(self, seconds: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (self._now + seconds, next(self._order), action))

    def lose(self, process: int) -> None:
        if self._transport is not None:
            self._transport.board.lose(process, self._now)

    def order(self, change: Change | None) -> None:
        self.later(0, partial(self._to, BILLBOARD, partial(self._obey, change)))

    def _obey(self, change: Change | None) -> None:
        if self._transport is not None:
            self._transport.board.order(change, self._now)

    def abandon(self, reason: str) -> None:
        self._outcome = Outcome(reason)
