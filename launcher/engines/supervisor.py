"""Injects process faults and restarts what has died. Both engines follow it."""

import json
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from billboard.updates import Crashed
from launcher.jobs.faults import BILLBOARD, ProcessFault, Victim
from launcher.jobs.job import Job
from launcher.model.result import Incident

log = logging.getLogger("billboard")

SHOWN = {"shown": True}  # on the terminal too


class Engine(Protocol):
    def start(self, victim: Victim) -> None: ...
    def kill(self, victim: Victim) -> None: ...
    def pause(self, victim: Victim, paused: bool) -> None: ...
    def later(self, seconds: float, action: Callable[[], None]) -> None: ...

    def lose(self, process: int) -> None:
        """Tell the board that a process will not be back."""

    def abandon(self, reason: str) -> None:
        """End a run whose board will not be back."""


class Incidents:
    """What has befallen a run's processes, in a file that outlives the launcher."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.all: list[Incident] = []
        self.fired: set[int] = set()  # positions of faults in the config
        for line in path.read_text().split("\n") if path.exists() else ():
            try:
                entry = json.loads(line)
            except ValueError:  # torn by a crash
                continue
            self._remember(entry["kind"], entry["target"], entry["round"], entry["fault"])

    def add(self, kind: str, target: str, round: int, fault: int | None = None) -> None:
        self._remember(kind, target, round, fault)
        entry = {"format": 1, "kind": kind, "target": target, "round": round, "fault": fault}
        with self._path.open("a") as file:
            file.write(f"\n{json.dumps(entry)}")  # the line end first, to close a torn line

    def _remember(self, kind: str, target: str, round: int, fault: int | None) -> None:
        self.all.append(Incident(kind=kind, target=target, round=round))
        if fault is not None:
            self.fired.add(fault)


class Supervisor:
    def __init__(self, job: Job, engine: Engine, incidents: Incidents) -> None:
        self.job, self._engine, self._incidents = job, engine, incidents
        unfired = [f for f in job.schedule.on_processes if f.position not in incidents.fired]
        self._pending = [fault for fault in unfired if fault.at_seconds is None]
        self._timed = [fault for fault in unfired if fault.at_seconds is not None]
        self._restart_after: dict[Victim, float | None] = {}  # seconds, for those that we killed
        self._pauses: Counter[tuple[str, Victim]] = Counter()
        self._down: set[Victim] = set()
        self._crashed: set[Victim] = set()  # which are to be dead until the board says otherwise
        self._felled: set[Victim] = set()  # by a crash, and not started since
        self._crashes: Counter[Victim] = Counter()  # whose restarts are free
        self.placement = list(job.placement)
        self.hosts = list(dict.fromkeys(job.placement))  # those that have not been lost
        self.lives: Counter[Victim] = Counter()  # restarts so far
        self.lost: dict[int, None] = {}  # agent processes, in the order of their loss
        self.round = 0

    @property
    def cues(self) -> list[int]:
        return sorted({fault.at_round for fault in self._pending})

    def amend(self, job: Job) -> None:
        """Take over a job with one more injection. A fault that has seconds is due at once."""
        known, self.job = len(self.job.config.faults), job
        self._pending += [fault for fault in job.schedule.on_processes if fault.position >= known]

    def roll_call(self, late: Iterable[int]) -> dict[str, Any]:
        """Say in a word what is wrong with each that is not at work, and which processes moved."""
        troubles = {Victim("process", process): "late" for process in late}
        for (kind, victim), count in self._pauses.items():
            if count:
                troubles[victim] = "paused" if kind == "pause" else "cut off"
        troubles |= dict.fromkeys([*self._down, *self._restart_after], "dead")
        troubles |= dict.fromkeys(self._crashed, "crashed")
        hosts = enumerate(zip(self.job.placement, self.placement, strict=True))
        return {
            "troubles": {self.name(victim): word for victim, word in sorted(troubles.items())},
            "moved": {process: host for process, (first, host) in hosts if host != first},
        }

    def processes_on(self, host: str) -> list[Victim]:
        on_host = (process for process, name in enumerate(self.placement) if name == host)
        return [Victim("process", process) for process in on_host if process not in self.lost]

    def children_of(self, host: str) -> list[Victim]:
        """List a host's relays that have agents left, and then its agent processes."""
        plan, processes = self.job.plan, self.processes_on(host)
        relays = {plan.group_of(int(process.key)) for process in processes if plan.relays}
        return [Victim("relay", relay) for relay in sorted(relays)] + processes

    def host_of(self, victim: Victim) -> str:
        if victim.kind == "host":
            return str(victim.key)
        return self.placement[self._processes_of(victim)[0]]

    def _processes_of(self, child: Victim) -> Sequence[int]:
        return self.job.plan.group(int(child.key)) if child.kind == "relay" else [int(child.key)]

    def name(self, victim: Victim) -> str:
        if victim.kind == "process":
            return self.job.title(int(victim.key))
        return "billboard" if victim == BILLBOARD else f"{victim.kind}/{victim.key}"

    def describe(self, victim: Victim) -> str:
        if victim.kind != "process":
            return self.name(victim)
        plan = self.job.plan
        return ", ".join(plan.seats[seat].description for seat in plan.seats_of(int(victim.key)))

    def _announce(self, what: str, victim: Victim) -> None:
        log.info("round %d: %s %s", self.round, what, self.describe(victim), extra=SHOWN)

    def cue(self, round: int) -> None:
        """Inject the faults that are due as this round opens."""
        self.round = round
        due = [fault for fault in self._pending if fault.at_round <= round]
        self._pending = [fault for fault in self._pending if fault.at_round > round]
        for fault in due:
            self._strike(fault)

    def time_faults(self) -> None:
        """Let the seconds of the faults that have them count from now."""
        for fault in self._timed:
            self._engine.later(fault.at_seconds or 0, partial(self._strike, fault))

    def follow_crashes(self, crashed: Crashed) -> None:
        """Kill the processes of the agents that have crashed, and start those that are back."""
        seats = self.job.plan.seats
        since = {Victim("process", seats[s].process): round for s, round in crashed.since.items()}
        earlier, self._crashed = self._crashed, set(since)
        for victim in sorted(self._crashed - earlier):
            self._note("crash", "injecting a crash of", victim, since[victim])
            self._felled.add(victim)
            if victim not in self._down and victim not in self._restart_after:
                self._restart_after[victim] = 0.0
                self._crashes[victim] += 1
                self._engine.kill(victim)
        for victim in sorted(earlier - self._crashed):
            self._note("return", "bringing back", victim, crashed.round)
            if victim.key not in self.lost:
                self._restart(victim)

    def _note(self, kind: str, words: str, victim: Victim, round: int) -> None:
        """Record a crash or a return, unless the run has done so before it was resumed."""
        if Incident(kind=kind, target=self.name(victim), round=round) not in self._incidents.all:
            log.info("round %d: %s %s", round, words, self.describe(victim), extra=SHOWN)
            self._incidents.add(kind, self.name(victim), round)

    def _strike(self, fault: ProcessFault) -> None:
        for victim in fault.victims:
            if victim not in self._down and victim not in self._restart_after:
                self._inject(fault, victim)

    def _inject(self, fault: ProcessFault, victim: Victim) -> None:
        self._announce(f"injecting a {fault.kind} of", victim)
        self._incidents.add(fault.kind, self.name(victim), self.round, fault.position)
        if fault.kind == "kill":
            self._restart_after[victim] = fault.seconds
            self._engine.kill(victim)
        else:
            self._suspend(fault.kind, victim, +1)
            self._engine.later(fault.seconds or 0, partial(self._suspend, fault.kind, victim, -1))

    def _suspend(self, kind: str, victim: Victim, change: int) -> None:
        """Begin or end a pause or a partition.

        Pauses and partitions may overlap, and then the last to end lifts them.
        """
        self._pauses[kind, victim] += change
        if kind == "pause":
            self._engine.pause(victim, self._pauses[kind, victim] > 0)
        else:
            self.job.cluster.partition(str(victim.key), self._pauses[kind, victim] > 0)

    def died(self, victim: Victim, cause: str = "") -> None:
        """Restart, move or give up what has died.

        A kill from outside is treated like an injected one that restarts at once.
        """
        self._down.add(victim)
        injected = victim in self._restart_after
        delay = self._restart_after.pop(victim, 0.0)
        if not injected:
            log.warning("%s died%s", self.describe(victim), f" ({cause})" if cause else "")
            self._incidents.add("death", self.name(victim), self.round)
        if victim.kind == "host":
            self._down.update(self.children_of(str(victim.key)))
            others = [host for host in self.hosts if Victim("host", host) not in self._down]
            if others and (delay is None or not injected):
                self._move_away(str(victim.key), others)
                return
        restarts = self.lives[victim] - self._crashes[victim]
        if delay is not None and restarts >= self.job.config.cluster.max_restarts:
            log.warning("%s has used up cluster.max_restarts", self.describe(victim))
            delay = None
        if delay is None:
            self._give_up(victim)
        else:
            self._engine.later(delay, partial(self._restart, victim))

    def host_is_ready(self, host: str) -> None:
        self._down.discard(Victim("host", host))
        for child in self.children_of(host):
            self._revive(child)

    def _revive(self, child: Victim) -> None:
        if self._restart_after.pop(child, 0.0) is None:  # killed for good along with its host
            self._give_up(child)
        else:
            self._start(child)

    def _restart(self, victim: Victim) -> None:
        if victim.kind in ("process", "relay"):
            host = Victim("host", self.host_of(victim))
            if victim not in self._down or host in self._down:
                return  # its host's restart sees to it
        if victim not in self._felled:
            self._announce("restarting", victim)
            self._incidents.add("restart", self.name(victim), self.round)
        self._start(victim)

    def _start(self, victim: Victim) -> None:
        if victim in self._crashed:
            return
        self._felled.discard(victim)
        self.lives[victim] += victim in self._down
        if victim.kind != "host":
            self._down.discard(victim)
        self._engine.start(victim)

    def _move_away(self, host: str, others: list[str]) -> None:
        log.warning("moving the agents of %s to %s", host, ", ".join(others))
        self.hosts.remove(host)
        load, children = Counter(self.placement), self.children_of(host)
        for child in children:
            if self.host_of(child) == host:  # or else it has moved along with its relay
                target = min(others, key=load.__getitem__)
                for process in self._processes_of(child):
                    self.placement[process] = target
                    load[target] += 1
        for child in children:
            self._revive(child)

    def _give_up(self, victim: Victim) -> None:
        if victim == BILLBOARD:
            self._engine.abandon("the billboard died and was not restarted")
            return
        children = self.processes_on(str(victim.key)) if victim.kind == "host" else [victim]
        for process in (process for child in children for process in self._processes_of(child)):
            if process not in self.lost:
                self.lost[process] = None
                self._engine.lose(process)
