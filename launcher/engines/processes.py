"""A run as real processes: the billboard, a warm parent on each host, and their agents."""

import logging
import secrets
import signal
import time
from collections.abc import Callable
from functools import partial

from billboard.board import Outcome
from billboard.journal import Tally
from billboard.pipe import Note, unwrap, wrap
from launcher import problems
from launcher.engines.children import Child, Loop
from launcher.engines.supervisor import Incidents, Supervisor
from launcher.errors import RunError
from launcher.faults import BILLBOARD, Victim
from launcher.folder import RunFolder
from launcher.hosts.fitness import check_board, check_host
from launcher.job import Job
from launcher.planning import rehearsal_plan
from launcher.progress import Progress

log = logging.getLogger("billboard")

STOP_SECONDS = 4.0  # after Ctrl-C, until the answer is rebuilt from the journal instead
SIGNAL_SECONDS = 2.0  # for a host to confirm a signal
LEAST_STALL_SECONDS = 30.0


class Launch:
    def __init__(
        self, job: Job, folder: RunFolder, incidents: Incidents, progress: Progress
    ) -> None:
        self._job, self._folder, self._progress = job, folder, progress
        self.supervisor = Supervisor(job, self, incidents)
        self._loop = Loop()
        self._modules = problems.user_modules(job.config.problem)
        self._board: Child | None = None
        self._board_heard = 0.0
        self._hosts: dict[str, Child] = {}
        self._warm: set[str] = set()
        self._endpoint = ""
        self._launched = self._stopping = False
        self._cue: int | None = None  # the round that the board holds back
        self._unconfirmed = 0
        self._outcome: Outcome | None = None

    def run(self) -> Outcome:
        check_board(self._job.plan.processes)
        with self._job.cluster.opened():
            try:
                for host in self.supervisor.hosts:
                    self.start(Victim("host", host))
                self.start(BILLBOARD)
                while self._outcome is None:
                    self._loop.turn(0.1)
                    self._watch()
            finally:
                self._loop.close()
                if self._board is None:  # a board that ends by itself clears up after itself
                    from launcher.engines.board_process import remove_endpoint

                    remove_endpoint(self._endpoint)
        return self._outcome

    def _watch(self) -> None:
        if self._progress.interrupted and not self._stopping:
            self._stopping = True
            self._tell_board("stop", reason="it was interrupted")
            patience = STOP_SECONDS if self._launched else 0
            self.later(patience, partial(self.abandon, "it was interrupted"))
        stall = max(self._job.config.clock.timeout_s, LEAST_STALL_SECONDS)
        if self._board and self._board_heard and time.monotonic() > self._board_heard + stall:
            log.warning("the billboard has stalled for %g s", stall)
            self._board_heard = 0.0
            self.kill(BILLBOARD)

    def _tell_board(self, kind: str, **fields: object) -> None:
        if self._board is not None:
            self._board.tell(kind, **fields)

    # What the supervisor asks for.

    def start(self, victim: Victim) -> None:
        if victim.kind == "process":
            self._start_agent(int(victim.key), self.supervisor.lives[victim])
        elif victim.kind == "host":
            self._start_host(str(victim.key))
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

    def abandon(self, reason: str) -> None:
        self._outcome = self._outcome or Outcome(reason)

    def _signal(self, victim: Victim, sent: signal.Signals) -> None:
        if victim == BILLBOARD:
            if self._board is not None:
                self._board.signal(sent)
            return
        process = int(victim.key) if victim.kind == "process" else None
        host = self._hosts.get(
            str(victim.key) if process is None else self.supervisor.placement[process]
        )
        if host is not None:
            self._unconfirmed += 1
            if process is None and sent == signal.SIGKILL:
                host.tell("die")
            else:
                host.tell("signal", process=process, name=sent.name)

    def _confirmed(self) -> None:
        self._unconfirmed = max(0, self._unconfirmed - 1)
        if not self._unconfirmed:
            self._release(self._cue)

    def _release(self, round: int | None) -> None:
        if round is not None and round == self._cue:
            self._cue, self._unconfirmed = None, 0
            self._tell_board("go")

    # The billboard.

    def _start_board(self) -> None:
        logger = partial(log.info, "billboard: %s")
        command = self._job.cluster.board_command()
        self._board = Child(self._loop, command, self._from_board, logger, self._board_ended)
        self._board.tell(
            "setup",
            plan=wrap(self._job.plan),
            modules=self._modules,
            journal=str(self._folder.journal().path.absolute()),
            endpoint=self._endpoint,
            keys=None,
            life=self.supervisor.lives[BILLBOARD],
            cues=self.supervisor.cues,
        )
        if self._launched:
            self._board.tell("go")
            for process in self.supervisor.lost:
                self.lose(process)

    def _from_board(self, note: Note) -> None:
        kind = note["kind"]
        if kind == "listening":
            self._endpoint = note["endpoint"]
            self._launch_when_ready()
        elif kind == "progress":
            self._board_heard = time.monotonic()
            self._progress.started()
            self._progress.show(tally := Tally(*note["tally"]))
            self.supervisor.round = tally.round
        elif kind == "cue":
            self._cue = note["round"]
            self.supervisor.cue(note["round"])
            self.later(
                SIGNAL_SECONDS if self._unconfirmed else 0, partial(self._release, self._cue)
            )
        elif kind == "log":
            log.log(note["level"], "billboard: %s", note["text"])
        elif kind == "outcome":
            self._outcome = unwrap(note["outcome"])
        elif kind == "failed":
            raise (
                OSError(note["errno"], note["error"])
                if "errno" in note
                else RunError(note["error"])
            )

    def _board_ended(self, status: int) -> None:
        last_words = self._board.last_words if self._board else ()
        self._board, self._board_heard, self._cue = None, 0.0, None
        if self._outcome is None and status >= 0:
            raise RunError(f"the billboard failed: {last_words[-1] if last_words else status}")
        if self._outcome is None:
            self.supervisor.died(BILLBOARD, _cause(status))

    # The hosts.

    def _start_host(self, name: str) -> None:
        self._hosts[name] = Child(
            self._loop,
            self._job.cluster.host_command(name),
            partial(self._from_host, name),
            partial(log.info, "host %s: %s", name),
            partial(self._host_ended, name),
        )

    def _start_agent(self, process: int, life: int) -> None:
        self._hosts[self.supervisor.placement[process]].tell(
            "start",
            process=process,
            life=life,
            title=self._job.title(process),
            endpoint=self._endpoint,
            identity=f"{process}:{life}:{secrets.token_hex(8)}",
        )

    def _from_host(self, name: str, note: Note) -> None:
        kind, job = note["kind"], self._job
        if kind == "hello":
            check_host(name, note, len(self.supervisor.processes_on(name)))
            rehearsal = rehearsal_plan(job.config, job.problem)
            self._hosts[name].tell(
                "setup",
                name=name,
                modules=self._modules,
                programs=[role.program for role in job.plan.roles],
                rehearsal=rehearsal and wrap(rehearsal),
            )
        elif kind == "compiling":
            self._progress.compiling(name)
        elif kind == "warm":
            self._warm.add(name)
            if self._launched:
                self.supervisor.host_is_ready(name)
            self._launch_when_ready()
        elif kind == "signalled":
            self._confirmed()
        elif kind == "exited" and self._outcome is None:
            self.supervisor.died(Victim("process", note["process"]), _cause(note["status"]))
        elif kind == "failed":
            raise RunError(f"host {name} failed: {note['error']}")

    def _host_ended(self, name: str, status: int) -> None:
        last_words = self._hosts.pop(name).last_words
        self._warm.discard(name)
        if not self._launched and status >= 0:
            raise RunError(f"host {name} did not start: {'; '.join(last_words) or status}")
        if self._outcome is None:
            self.supervisor.died(Victim("host", name), _cause(status))
            self._confirmed()

    def _launch_when_ready(self) -> None:
        """Agents start only once the board listens: their retries would slow it down."""
        if not self._launched and self._endpoint and self._warm.issuperset(self.supervisor.hosts):
            self._launched = True
            self._tell_board("go")
            for host in self.supervisor.hosts:
                self.supervisor.host_is_ready(host)


def _cause(status: int) -> str:
    return signal.strsignal(-status) or "" if status < 0 else f"exit status {status}"
