"""A run as real processes: the billboard, a warm parent on each host, and their agents."""

import logging
import signal
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from agent.system import remove_endpoint
from billboard.journal import Tally
from billboard.pipe import Note, unwrap, wrap
from billboard.plan import Command
from billboard.updates import BoardStatus, Outcome
from launcher.engines.children import Child, Loop
from launcher.engines.control import BoardHandle, Controller
from launcher.engines.fleet import Fleet
from launcher.engines.progress import Progress
from launcher.engines.supervisor import Incidents, Supervisor
from launcher.hosts.local import cause_of_death, tcp_endpoint
from launcher.hosts.preflight import check_board, check_threads
from launcher.jobs.faults import BILLBOARD, Victim
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.jobs.sizing import board_needs
from launcher.model.errors import RunError
from launcher.problems import registry

log = logging.getLogger("billboard")

STOP_SECONDS = 3.0  # after Ctrl-C, until the answer is rebuilt from the journal instead
SIGNAL_SECONDS = 2.0  # for the hosts to confirm a round's signals
ORDER_SECONDS = 0.01  # for an order to be written to its pipe
LEAST_STALL_SECONDS = 30


class Launch:
    def __init__(
        self,
        job: Job,
        folder: RunFolder,
        incidents: Incidents,
        progress: Progress,
        controller: Controller | None = None,
    ) -> None:
        self._job, self._folder, self._progress = job, folder, progress
        self._supervisor = Supervisor(job, self, incidents)
        self._handle = BoardHandle(self, self._supervisor, controller)
        progress.follow(job, folder)
        self._loop = Loop()
        self._fleet = Fleet(job, self._loop, self._supervisor, progress, self._fleet_changed)
        self._board: Child | None = None
        self._board_silent: int | None = None  # seconds; None until it has started its rounds
        self._board_keys: tuple[str, list[str]] | None = None
        self._endpoint = ""
        self._origin: float | None = None  # of the run's seconds, on this machine's steady clock
        self._stopping = False
        self._cue: int | None = None  # the round that the board holds back
        self._answers: dict[int, bytes] = {}
        self._outcome: Outcome | None = None

    def run(self, meanwhile: Callable[[], None]) -> Outcome:
        """Start every process, and follow the run to its end.

        `meanwhile` is work for the time in which the hosts warm up.
        """
        self._meanwhile = meanwhile
        check_board(board_needs(self._job))
        try:
            if (address := self._job.cluster.bind_address()) is not None:
                self._endpoint = tcp_endpoint(address, self._job.config.cluster.port)
                self._make_keys()
            for host in self._supervisor.hosts:
                self._fleet.start_host(host)
            self._fleet_changed()
            self._start_board()
            self._watch_board()
            while self._outcome is None:
                self._loop.turn(0.1)
                self._handle.look_around()
                self._progress.refresh()
                if not self._stopping and (reason := self._progress.reason_to_stop()):
                    self._stop(reason)
        finally:
            self._progress.finished()
            self._loop.close(self._job.plan.processes)
            remove_endpoint(self._endpoint)
        self._progress.pass_on_rounds(is_over=True)
        return self._outcome

    @property
    def job(self) -> Job:
        """The job with its injections so far."""
        return self._supervisor.job

    def hosts(self) -> dict[str, int]:
        """Return how many agent processes each host had at the end."""
        return dict(Counter(self._fleet.real_names.get(h, h) for h in self._supervisor.placement))

    def _make_keys(self) -> None:
        import zmq

        pairs = (
            [key.decode() for key in zmq.curve_keypair()]
            for _ in range(1 + self._job.plan.connections)
        )
        (public, secret), *clients = pairs
        self._board_keys = secret, [client_public for client_public, _ in clients]
        self._fleet.keys = [[public, *pair] for pair in clients]

    def _stop(self, reason: str) -> None:
        self._stopping = True
        self._tell_board("stop", reason=reason)
        self.later(STOP_SECONDS if self._fleet.launched else 0, partial(self.abandon, reason))

    def start(self, victim: Victim) -> None:
        if victim.kind == "process":
            self._fleet.start_agent(int(victim.key), self._supervisor.lives[victim])
        elif victim.kind == "relay":
            self._fleet.start_relay(int(victim.key), self._supervisor.lives[victim])
        elif victim.kind == "host":
            self._fleet.start_host(str(victim.key))
        else:
            self._start_board()

    def kill(self, victim: Victim) -> None:
        self._signal(victim, signal.SIGKILL)

    def pause(self, victim: Victim, paused: bool) -> None:
        self._signal(victim, signal.SIGSTOP if paused else signal.SIGCONT)

    def later(self, seconds: float, action: Callable[[], None]) -> None:
        self._loop.later(seconds, action)

    def lose(self, process: int) -> None:
        self._tell_board("lose", process=process)

    def order(self, command: Command) -> None:
        self._tell_board("order", command=wrap(command), cues=self._supervisor.cues)

    def abandon(self, reason: str) -> None:
        self._outcome = self._outcome or Outcome(reason)

    def _signal(self, victim: Victim, sent: signal.Signals) -> None:
        if victim != BILLBOARD:
            self._fleet.signal(victim, sent)
        elif self._board is not None:
            self._board.signal(sent)

    def _tell_board(self, kind: str, **fields: object) -> None:
        if self._board is not None:
            self._board.tell(kind, **fields)

    def _fleet_changed(self) -> None:
        fleet, hosts = self._fleet, self._supervisor.hosts
        self._progress.await_hosts([h for h in hosts if not fleet.is_ready(h)], len(hosts))
        if not fleet.unconfirmed:
            self._release(self._cue)
        # Agents start only once the board listens, as their retries would slow it down.
        if not fleet.launched and all(map(fleet.is_ready, hosts)):
            fleet.launched = True
            self._tell_board("go")
            for host in hosts:
                self._supervisor.host_is_ready(host)
        elif not fleet.launched and fleet.all_reach_the_board():
            self.later(ORDER_SECONDS, self._meanwhile)

    def _release(self, round: int | None) -> None:
        if round is not None and round == self._cue:
            self._cue, self._fleet.unconfirmed = None, 0
            self._tell_board("go")

    def _start_board(self) -> None:
        handlers = self._hear_board, self._log_board, self._board_ended
        self._board = Child(self._loop, self._job.cluster.board_command(), *handlers)
        self._board.tell(
            "setup",
            plan=wrap(self.job.plan),
            modules=registry.user_modules(self._job.config.problem),
            journal=str(self._folder.journal().path.absolute()),
            endpoint=self._endpoint,
            keys=self._board_keys,
            life=self._supervisor.lives[BILLBOARD],
            origin=self._origin,
            cues=self._supervisor.cues,
        )
        if self._fleet.launched:
            self._board.tell("go")
            for process in self._supervisor.lost:
                self.lose(process)
        self._handle.board_started()

    def _log_board(self, text: str) -> None:
        log.info("billboard: %s", text)
        check_threads("the billboard", text)

    def _hear_board(self, note: Note) -> None:
        kind = note["kind"]
        if kind == "listening":
            self._endpoint = note["endpoint"]
            log.info("the billboard listens on %s", self._endpoint)
            self._fleet.board_listens(self._endpoint)
        elif kind == "progress":
            status = BoardStatus(Tally(*note["status"][0]), *note["status"][1:])
            if not status.starting:
                self._board_silent, self._origin = 0, status.origin
                self._supervisor.round = max(self._supervisor.round, status.tally.round)
                self._handle.rounds_started()
            self._progress.hear(status)
            self._progress.pass_on_rounds()
        elif kind == "updates":
            self._handle.hear(unwrap(note["updates"]))
        elif kind == "cue":
            self._cue = note["round"]
            self._supervisor.cue(note["round"])
            wait = SIGNAL_SECONDS if self._fleet.unconfirmed else 0
            self.later(wait, partial(self._release, self._cue))
        elif kind == "log":
            log.log(note["level"], "billboard: %s", note["text"])
        elif kind == "answer":
            self._answers[note["seat"]] = note["answer"]
        elif kind == "outcome":
            self._outcome = replace(unwrap(note["outcome"]), answers=self._answers)
            self._loop.dismiss()
        elif kind == "failed":
            if "errno" in note:
                raise OSError(note["errno"], note["error"])
            raise RunError(note["error"])

    def _watch_board(self) -> None:
        if self._board_silent is not None:
            self._board_silent += 1
            if self._board_silent > max(self._job.config.clock.timeout_s, LEAST_STALL_SECONDS):
                log.warning("the billboard has stalled for %d s", self._board_silent)
                self.kill(BILLBOARD)
        self.later(1, self._watch_board)

    def _board_ended(self, status: int) -> None:
        last_words = self._board.last_words if self._board else ()
        self._board = self._board_silent = self._cue = None
        if self._progress.interrupted:  # a scheduler signals all of a job's processes at once
            self.abandon(self._progress.reason_to_stop())
        elif status >= 0:
            raise RunError(f"the billboard failed: {last_words[-1] if last_words else status}")
        else:
            self._supervisor.died(BILLBOARD, cause_of_death(status))
