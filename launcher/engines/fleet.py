"""The launcher's side of the hosts: starting and checking each, and having it start agents."""

import logging
import secrets
import signal
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from billboard.pipe import Note, wrap
from launcher.engines.children import Child, Loop
from launcher.engines.progress import Progress
from launcher.engines.supervisor import Supervisor
from launcher.hosts.local import cause_of_death
from launcher.hosts.preflight import check_host, did_not_start
from launcher.jobs.faults import Victim
from launcher.jobs.job import Job
from launcher.jobs.planning import warm_up_plan
from launcher.model.errors import RunError
from launcher.problems import registry

log = logging.getLogger("billboard")

BEAT_SECONDS = 2.0
LOST_SECONDS = 30.0  # of silence, until the launcher and a remote host give each other up


@dataclass
class Host:
    child: Child
    hello: Note | None = None
    endpoint: str = ""  # the board's, as this host reaches it
    reached: bool = False
    warm: bool = False
    missed_beats: int = 0


class Fleet:
    def __init__(
        self,
        job: Job,
        loop: Loop,
        supervisor: Supervisor,
        progress: Progress,
        changed: Callable[[], None],
    ) -> None:
        self._job, self._loop, self._supervisor, self._progress = job, loop, supervisor, progress
        self._changed = changed  # a host has become ready, or has confirmed a signal
        self._hosts: dict[str, Host] = {}
        self._board_endpoint = ""
        self.keys: list[list[str]] = []  # for each process, on TCP
        self.real_names: dict[str, str] = {}
        self.launched = False
        self.unconfirmed = 0
        loop.later(BEAT_SECONDS, self._beat)

    def start_host(self, name: str) -> None:
        cluster = self._job.cluster
        handlers = (
            partial(self._hear, name),
            partial(log.info, "host %s: %s", name),
            partial(self._ended, name),
        )
        self._hosts[name] = host = Host(Child(self._loop, cluster.host_command(name), *handlers))
        if cluster.hello_seconds is not None:
            self._loop.later(cluster.hello_seconds, partial(self._expect_hello, name, host))

    def _expect_hello(self, name: str, host: Host) -> None:
        if host.hello is None and self._hosts.get(name) is host:
            host.child.last_words.append(f"no answer in {self._job.cluster.hello_seconds:g} s")
            host.child.signal(signal.SIGKILL)

    def board_listens(self, endpoint: str) -> None:
        self._board_endpoint = endpoint
        for name in self._hosts:
            self._introduce(name)

    def _introduce(self, name: str) -> None:
        """Once a host and the board are both up, see that the one can reach the other."""
        host, endpoint = self._hosts[name], self._board_endpoint
        if host.hello is None or not endpoint or host.endpoint:
            return
        if endpoint.startswith("ipc://"):
            host.endpoint, host.reached = endpoint, True
            self._got_further(name)
        else:
            address = self._job.cluster.advertised_address(host.hello["launcher"])
            port = int(endpoint.rpartition(":")[2])
            host.endpoint = f"tcp://{address}:{port}"
            host.reached = self.launched  # a host that restarts has reached it before
            if not self.launched:
                host.child.tell("reach", address=address, port=port)

    def _got_further(self, name: str) -> None:
        if self.launched and self.is_ready(name):
            self._supervisor.host_is_ready(name)
        self._changed()

    def is_ready(self, name: str) -> bool:
        return name in self._hosts and self._hosts[name].warm and self._hosts[name].reached

    def all_reach_the_board(self) -> bool:
        return all(host.reached for host in self._hosts.values())

    def start_agent(self, process: int, life: int) -> None:
        host = self._hosts[self._supervisor.placement[process]]
        host.child.tell(
            "start",
            process=process,
            life=life,
            title=self._job.title(process),
            endpoint=host.endpoint,
            identity=f"{process}:{life}:{secrets.token_hex(8)}",
            keys=self.keys[process] if self.keys else None,
        )

    def signal(self, victim: Victim, sent: signal.Signals) -> None:
        process = int(victim.key) if victim.kind == "process" else None
        name = str(victim.key) if process is None else self._supervisor.placement[process]
        if self.is_ready(name):
            self.unconfirmed += 1
            if process is None and sent == signal.SIGKILL:
                self._hosts[name].child.tell("die")
            else:
                self._hosts[name].child.tell("signal", process=process, name=sent.name)

    def _confirmed(self) -> None:
        self.unconfirmed = max(0, self.unconfirmed - 1)
        self._changed()

    def _beat(self) -> None:
        """Beats are counted and not timed, so that a suspended launcher blames nobody."""
        for host in self._hosts.values():
            if host.warm:
                host.missed_beats += 1
                host.child.tell("beat")
                if host.missed_beats * BEAT_SECONDS > LOST_SECONDS:
                    host.child.signal(signal.SIGKILL)
        self._loop.later(BEAT_SECONDS, self._beat)

    def _hear(self, name: str, note: Note) -> None:
        kind, host = note["kind"], self._hosts[name]
        host.missed_beats = 0
        if kind == "join":
            self._progress.say(f"waiting for host {name}; run there: {note['command']}")
        elif kind == "hello":
            self._set_up(name, note)
        elif kind == "compiling":
            self._progress.compiling(name)
        elif kind in ("warm", "reached"):
            setattr(host, kind, True)
            self._got_further(name)
        elif kind == "signalled":
            self._confirmed()
        elif kind == "exited":
            self._supervisor.died(
                Victim("process", note["process"]), cause_of_death(note["status"])
            )
        elif kind == "failed":
            raise RunError(f"host {name} failed: {note['error']}")

    def _set_up(self, name: str, hello: Note) -> None:
        job, host = self._job, self._hosts[name]
        check_host(name, hello, len(self._supervisor.processes_on(name)))
        host.hello, self.real_names[name] = hello, job.cluster.real_name(name, hello["name"])
        warm_up = warm_up_plan(job.config, job.problem)
        host.child.tell(
            "setup",
            name=name,
            processes=len(self._supervisor.processes_on(name)),
            modules=registry.user_modules(job.config.problem),
            programs=[role.program for role in job.plan.roles],
            warm_up=warm_up and wrap(warm_up),
            lost_seconds=LOST_SECONDS if job.cluster.is_remote else None,
        )
        self._introduce(name)

    def _ended(self, name: str, status: int) -> None:
        host = self._hosts.pop(name)
        if not self.launched:
            raise did_not_start(name, "; ".join(host.child.last_words) or cause_of_death(status))
        self._supervisor.died(Victim("host", name), cause_of_death(status))
        self._confirmed()
