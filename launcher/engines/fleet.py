"""The launcher's side of the hosts: starting and checking each, and having it start agents."""

import logging
import random
import secrets
import shutil
import signal
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from billboard.pipe import Note, wrap
from billboard.switchboard import signed_name
from launcher.engines.children import Child, Loop
from launcher.engines.progress import Progress
from launcher.engines.supervisor import Supervisor
from launcher.hosts.local import cause_of_death, tcp_endpoint
from launcher.hosts.preflight import check_host, check_threads, did_not_start, out_of_threads
from launcher.jobs.faults import Victim
from launcher.jobs.job import Job
from launcher.jobs.planning import warm_up_plan
from launcher.jobs.sizing import host_needs
from launcher.model.errors import RunError
from launcher.problems import registry

log = logging.getLogger("billboard")

BEAT_SECONDS = 2.0
LEAST_LOST_SECONDS, MOST_LOST_SECONDS = 10.0, 30.0
MOST_RETRIES, RETRY_SECONDS = 5, 0.5  # the wait doubles each time


@dataclass
class Host:
    child: Child
    hello: Note | None = None
    endpoint: str = ""  # the board's, as this host reaches it
    reached: bool = False
    warm: bool = False
    missed_beats: int = 0
    fate: str = ""  # why the launcher killed it
    sockets: str | None = None  # the folder there for those of its relays

    def relay_endpoint(self, relay: int) -> str:
        return f"ipc://{self.sockets}/{relay}"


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
        self._queue: deque[str] = deque()  # hosts that await their turn to start
        self._retries: Counter[str] = Counter()
        # A host is given up in time for its agents to move before the board gives up on them.
        half_timeout = job.config.clock.timeout_s / 2
        self._lost_seconds = min(max(half_timeout, LEAST_LOST_SECONDS), MOST_LOST_SECONDS)
        self._board_endpoint = ""
        self.keys: list[list[str]] = []  # for each of the board's connections, on TCP
        self._secrets = [secrets.token_hex(16) for _ in range(job.plan.relays)]
        self.real_names: dict[str, str] = {}
        self.launched = False
        self.unconfirmed = 0
        loop.later(BEAT_SECONDS, self._beat)

    def start_host(self, name: str) -> None:
        self._queue.append(name)
        self._start_waiting()

    def _start_waiting(self) -> None:
        cluster = self._job.cluster
        starting = sum(host.hello is None for host in self._hosts.values())
        for _ in range(min(len(self._queue), cluster.most_starting - starting)):
            name = self._queue.popleft()
            handlers = (
                partial(self._hear, name),
                partial(self._log, name),
                partial(self._ended, name),
            )
            child = Child(self._loop, cluster.host_command(name), *handlers)
            self._hosts[name] = host = Host(child)
            if seconds := cluster.settings.start_timeout_s or cluster.hello_seconds:
                self._loop.later(seconds, partial(self._expect_hello, host, seconds))

    def _expect_hello(self, host: Host, seconds: float) -> None:
        if host.hello is None:
            self._give_up(host, f"no answer in {seconds:g} s, which is cluster.start_timeout_s")

    def _give_up(self, host: Host, why: str) -> None:
        host.fate = why
        host.child.signal(signal.SIGKILL)

    def _log(self, name: str, text: str) -> None:
        log.info("host %s: %s", name, text)
        check_threads(f"host {name}", text)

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
            host.endpoint = tcp_endpoint(address, port)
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
        return all(h in self._hosts and self._hosts[h].reached for h in self._supervisor.hosts)

    def start_agent(self, process: int, life: int) -> None:
        plan, victim = self._job.plan, Victim("process", process)
        title = f"agent {self._job.title(process)}"
        if not plan.relays:
            self._start(victim, title, self._way_to_board(victim, life))
        elif host := self._host_of(victim):
            relay = plan.group_of(process)
            identity = signed_name(self._secrets[relay], process, life)
            way = {"endpoint": host.relay_endpoint(relay), "identity": identity, "keys": None}
            self._start(victim, title, way)

    def start_relay(self, relay: int, life: int) -> None:
        victim, group = Victim("relay", relay), self._job.plan.group(relay)
        if host := self._host_of(victim):
            ticket = self._way_to_board(victim, life) | {
                "own_endpoint": host.relay_endpoint(relay),
                "group": [group.start, group.stop],
                "secret": self._secrets[relay],
            }
            self._start(victim, f"relay {relay}", ticket)

    def _host_of(self, victim: Victim) -> Host | None:
        """Return the victim's host, unless that has ended along with an interrupted run."""
        return self._hosts.get(self._supervisor.host_of(victim))

    def _way_to_board(self, victim: Victim, life: int) -> Note:
        host, client = self._host_of(victim), int(victim.key)
        return {
            "endpoint": host and host.endpoint,
            "identity": f"{client}:{life}:{secrets.token_hex(8)}",
            "keys": self.keys[client] if self.keys else None,
        }

    def _start(self, victim: Victim, title: str, ticket: Note) -> None:
        if host := self._host_of(victim):
            host.child.tell("start", child=victim, title=title, **ticket)

    def signal(self, victim: Victim, sent: signal.Signals) -> None:
        name, child = self._supervisor.host_of(victim), None if victim.kind == "host" else victim
        if self.is_ready(name):
            self.unconfirmed += 1
            if child is None and sent == signal.SIGKILL:
                self._hosts[name].child.tell("die")
            else:
                self._hosts[name].child.tell("signal", child=child, name=sent.name)

    def _confirmed(self) -> None:
        self.unconfirmed = max(0, self.unconfirmed - 1)
        self._changed()

    def _beat(self) -> None:
        """Ask each host for a sign of life, and give up on the silent.

        Beats are counted and not timed, so that a suspended launcher blames nobody.
        """
        for host in self._hosts.values():
            if host.warm:
                host.missed_beats += 1
                host.child.tell("beat")
                if host.missed_beats * BEAT_SECONDS > self._lost_seconds:
                    self._give_up(host, f"silent for {self._lost_seconds:g} s")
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
        elif kind == "warm":
            host.warm, host.sockets = True, note["sockets"]
            self._got_further(name)
        elif kind == "reached":
            host.reached = True
            self._got_further(name)
        elif kind == "signalled":
            self._confirmed()
        elif kind == "exited" and not self._progress.interrupted:
            self._supervisor.died(Victim(*note["child"]), cause_of_death(note["status"]))
        elif kind == "out_of_threads":
            raise out_of_threads(f"host {name}")
        elif kind == "failed":
            raise RunError(f"host {name} failed: {note['error']}")

    def _set_up(self, name: str, hello: Note) -> None:
        job, host = self._job, self._hosts[name]
        needs = host_needs(job, [int(part.key) for part in self._supervisor.processes_on(name)])
        check_host(name, hello, needs)
        host.hello, self.real_names[name] = hello, job.cluster.real_name(name, hello["name"])
        warm_up = warm_up_plan(job.config, job.problem)
        host.child.tell(
            "setup",
            name=name,
            processes=needs.processes,
            has_relays=bool(job.plan.relays),
            modules=registry.user_modules(job.config.problem),
            programs=[role.program for role in job.plan.roles],
            warm_up=warm_up and wrap(warm_up),
            lost_seconds=self._lost_seconds + 2 * BEAT_SECONDS if job.cluster.is_remote else None,
        )
        self._introduce(name)
        self._start_waiting()

    def _ended(self, name: str, status: int) -> None:
        host = self._hosts.pop(name)
        if host.sockets and not self._job.cluster.is_remote:  # its relays were killed with it
            shutil.rmtree(host.sockets, ignore_errors=True)
        if self._progress.interrupted:  # a scheduler signals all of a job's processes at once
            return
        words = "; ".join(filter(None, [*host.child.last_words, host.fate]))
        was_turned_away = host.hello is None and self._job.cluster.was_turned_away(words)
        if was_turned_away and self._retries[name] < MOST_RETRIES:
            wait = RETRY_SECONDS * 2 ** self._retries[name] * random.uniform(0.5, 1.5)
            log.info("host %s was turned away; trying again in %.1f s", name, wait)
            self._retries[name] += 1
            self._loop.later(wait, partial(self.start_host, name))
        elif not self.launched:
            raise did_not_start(name, words or cause_of_death(status))
        else:
            del self._retries[name]
            # ssh and srun have exit statuses of their own, which say little.
            cause = host.fate or (words if status >= 0 else cause_of_death(status))
            self._supervisor.died(Victim("host", name), cause)
            self._confirmed()
        self._start_waiting()
