"""The same board, relays and agents in one process, on a virtual clock.

A message takes HOP_SECONDS, and computing takes no time. A run is a function of its config.
The virtual clock stands still while a run waits for its pace, or for an injection.
"""

import heapq
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from math import inf

from agent import kernels
from agent.loading import new_ledger
from agent.runtime import Worker
from billboard.board import OVER, RUNNING, Board
from billboard.faults import Transport
from billboard.plan import Command
from billboard.relay import Relay
from billboard.relayed_board import open_board
from billboard.switchboard import Listener
from billboard.updates import Outcome
from launcher.engines import prestart
from launcher.engines.control import BoardHandle, Controller
from launcher.engines.progress import Progress
from launcher.engines.supervisor import Incidents, Supervisor
from launcher.jobs.faults import BILLBOARD, Victim
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job

HOP_SECONDS = 1e-4
IDLE_SECONDS = 0.1  # of real time, between two looks at whether to stop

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
        self._paced_until = 0.0  # in real time
        self._origin: float | None = None
        self._agenda: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._transport: Transport[Board] | None = None
        self._relays: dict[Victim, Relay] = {}
        self._alarms: dict[Victim, float] = {}  # for each relay, its earliest on the agenda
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

    @property
    def job(self) -> Job:
        """The job with its injections so far."""
        return self._supervisor.job

    def hosts(self) -> dict[str, int]:
        return {}

    def _pass_time(self) -> None:
        serving = None if BILLBOARD in self._held else self._transport
        next_action = self._agenda[0][0] if self._agenda else inf
        if not (serving and self._job.plan.stays and serving.caller.is_resting):
            self._now = max(self._now, min(serving.wake_at() if serving else inf, next_action))
        elif next_action > self._now:
            self._handle.look_around(IDLE_SECONDS)
        if self._now == inf:
            raise AssertionError("the simulation has nothing left to do, and has not ended")
        while self._agenda and self._agenda[0][0] <= self._now:
            heapq.heappop(self._agenda)[2]()

    def _serve(self, transport: Transport[Board]) -> None:
        board = transport.caller
        if reason := self._progress.reason_to_stop():
            board.stop(reason, self._now)
        frames = transport.advance(self._now)
        has_begun = board.recorder.origin != self._origin
        self._origin = board.recorder.origin
        if has_begun or board.phase == OVER or self._progress.is_due():
            self._progress.hear(board.status(self._now))
            self._handle.look_around()
        if has_begun or board.updates:
            updates, board.updates = board.updates, []
            self._handle.hear(updates)
        if board.phase == OVER:
            self._outcome = board.outcome
        elif board.phase == RUNNING and board.round != self._supervisor.round:
            self._progress.pass_on_rounds()
            self._keep_pace()
            self._supervisor.cue(board.round)
        if frames and self._transport is transport:
            deliver = self._deliver_to_relays if self._job.plan.relays else self._deliver
            self._to(BILLBOARD, partial(self.later, HOP_SECONDS, partial(deliver, frames)))

    def _keep_pace(self) -> None:
        if pace := self._job.config.clock.pace_ms:
            while (left := self._paced_until - time.monotonic()) > 0:
                self._handle.look_around(min(left, IDLE_SECONDS))
                if self._progress.reason_to_stop():
                    return
            self._paced_until = time.monotonic() + pace / 1000

    def _to(self, victim: Victim, action: Callable[[], None]) -> None:
        if victim in self._held:
            self._held[victim].append(action)
        else:
            action()

    def _deliver(self, frames: Frames, caller: Victim = BILLBOARD) -> None:
        """Hand calls to agent processes, and send their replies back to the caller."""
        replies = []
        for process, frame in frames:
            if self._held and (victim := Victim("process", process)) in self._held:
                self._held[victim].append(partial(self._deliver, [(process, frame)], caller))
            elif process in self._workers and (reply := self._workers[process].handle(frame)):
                replies.append((process, reply))
        self._reply_to(caller, replies)

    def _reply_to(self, caller: Victim, replies: Frames) -> None:
        self.later(HOP_SECONDS, partial(self._to, caller, partial(self._post, caller, replies)))

    def _post(self, caller: Victim, replies: Frames) -> None:
        if listener := self._listener(caller):
            for process, frame in replies:
                listener.receive(process, frame, self._now)
            self._serve_relay(caller)

    def _listener(self, caller: Victim) -> Listener | None:
        return self._transport if caller == BILLBOARD else self._relays.get(caller)

    def _deliver_to_relays(self, frames: Frames) -> None:
        for number, frame in frames:
            relay = Victim("relay", number)
            self._to(relay, partial(self._call_relay, relay, frame))

    def _call_relay(self, relay: Victim, frame: bytes) -> None:
        if relay in self._relays:
            self._relays[relay].hear(frame, self._now)
            self._serve_relay(relay)

    def _serve_relay(self, victim: Victim) -> None:
        """Let a relay act, if this is one that is running, and set its next alarm."""
        if victim not in self._relays or victim in self._held:
            return
        calls, replies = self._relays[victim].advance(self._now)
        if calls:
            self.later(HOP_SECONDS, partial(self._deliver, calls, victim))
        if replies:
            self._reply_to(BILLBOARD, [(int(victim.key), reply) for reply in replies])
        if (alarm := self._relays[victim].wake_at()) < self._alarms.get(victim, inf):
            self._alarms[victim] = alarm
            self._at(alarm, partial(self._ring, victim, alarm))

    def _ring(self, relay: Victim, alarm: float) -> None:
        if self._alarms.get(relay) == alarm:
            del self._alarms[relay]
            self._serve_relay(relay)

    def _caller_of(self, child: Victim) -> Victim:
        plan = self._job.plan
        if child.kind == "process" and plan.relays:
            return Victim("relay", plan.group_of(int(child.key)))
        return BILLBOARD

    def _connect(self, child: Victim) -> None:
        caller = self._caller_of(child)
        is_up = child in self._relays if child.kind == "relay" else child.key in self._workers
        if is_up and (listener := self._listener(caller)):
            listener.connect(int(child.key), self._now)
            self._serve_relay(caller)

    def start(self, victim: Victim) -> None:
        if victim.kind == "host":
            self._supervisor.host_is_ready(str(victim.key))
            return
        if victim.kind == "process":
            self._workers[int(victim.key)] = Worker()
        elif victim.kind == "relay":
            self._relays[victim] = Relay()
            for process in self._job.plan.group(int(victim.key)):
                self._connect(Victim("process", process))
        else:
            self._start_board()
            return
        self._to(self._caller_of(victim), partial(self._connect, victim))

    def _start_board(self) -> None:
        plan, life = self.job.plan, self._supervisor.lives[BILLBOARD]
        board = open_board(new_ledger(plan), self._journal, self._now, life, self._origin)
        self._transport = Transport(board)
        for child in self._relays if plan.relays else [Victim("process", p) for p in self._workers]:
            self._connect(child)
        for process in self._supervisor.lost:
            self.lose(process)
        self._handle.board_started()

    def _parts(self, victim: Victim) -> list[Victim]:
        return self._supervisor.children_of(str(victim.key)) if victim.kind == "host" else [victim]

    def kill(self, victim: Victim) -> None:
        for part in self._parts(victim):
            self._held.pop(part, None)
            if part == BILLBOARD:
                self._transport = None
                self._journal.close()
            elif part.kind == "relay":
                self._relays.pop(part, None)
            else:
                self._workers.pop(int(part.key), None)
        self.later(HOP_SECONDS, partial(self._supervisor.died, victim))

    def pause(self, victim: Victim, paused: bool) -> None:
        for part in self._parts(victim):
            if paused:
                self._held.setdefault(part, [])
                continue
            if part == BILLBOARD and self._transport is not None:
                self._transport.caller.excuse(self._now)
            elif part in self._relays:
                self._relays[part].excuse(self._now)
            for action in self._held.pop(part, ()):
                action()
            self._serve_relay(part)

    def later(self, seconds: float, action: Callable[[], None]) -> None:
        self._at(self._now + seconds, action)

    def _at(self, moment: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (moment, next(self._order), action))

    def lose(self, process: int) -> None:
        if self._transport is not None:
            self._transport.caller.lose(process, self._now)

    def order(self, command: Command) -> None:
        self.later(0, partial(self._to, BILLBOARD, partial(self._obey, command)))

    def _obey(self, command: Command) -> None:
        if self._transport is not None:
            self._transport.caller.order(command, self._now)

    def abandon(self, reason: str) -> None:
        self._outcome = Outcome(reason)
