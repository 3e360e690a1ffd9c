"""Random schedules of faults that a job can take.

Each schedule uses only some of the kinds, as one kind often hides what another would show. Every
fault ends, and no link stays down that would split the network, so a sound algorithm recovers.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from random import Random
from typing import Any, NamedTuple

import numpy as np

from launcher.formats.connectivity import components
from launcher.jobs import events
from launcher.jobs.job import Job
from launcher.jobs.targets import members_named, seats_of
from launcher.model.errors import InputError, did_you_mean
from launcher.model.settings import Config, Event, Fault
from launcher.problems.node.options import NodeOptions

KINDS = (
    *("drop", "duplicate", "delay", "partition", "crash", "link-down"),
    *("corrupt", "pause", "kill", "crash-stop"),
)
# A best-effort letter that is corrupt is just lost, and its sender notices no pause and no kill.
USUAL_ON_LETTERS, USUAL_ON_MESSAGES = KINDS[:6], KINDS[:9]
OTHER_NAMES = {"loss": "drop", "burst": "drop", "reorder": "delay", "link": "link-down"}
LONGEST_BEATS = 40  # of a fault or a delay, which outlasts an algorithm's usual time-outs
SETTLED_BEATS = 6  # after the last change of a value, within which most faults start

Keys = dict[str, Any]


class Schedule(NamedTuple):
    """All the faults and events of one run."""

    entries: tuple[Fault | Event, ...]

    @classmethod
    def of(cls, config: Config) -> "Schedule":
        """Return the schedule that a config has."""
        return cls((*config.faults, *config.events))

    @property
    def faults(self) -> list[Fault]:
        return [entry for entry in self.entries if isinstance(entry, Fault)]

    @property
    def events(self) -> list[Event]:
        return [entry for entry in self.entries if isinstance(entry, Event)]

    def within(self, config: Config) -> Config:
        """Return a config with this schedule in place of its own."""
        return config.model_copy(update={"faults": self.faults, "events": self.events})

    def replacing(self, position: int, *entries: Fault | Event) -> "Schedule":
        """Return the schedule with these entries, or with none, in place of one."""
        return Schedule((*self.entries[:position], *entries, *self.entries[position + 1 :]))


def splits_the_network(job: Job, schedule: Schedule) -> bool:
    """Say whether the events of a schedule leave the network in more parts than it had."""
    if not schedule.events:
        return False
    *_, last = events.epochs(job.instance, schedule.within(job.config))
    networks = job.instance.network, last.instance.network
    before, after = (len(np.unique(components(network, "strong"))) for network in networks)
    return after > before


class Dealer:
    """It draws the schedules for one job. Each follows from the job's seed and its own number."""

    def __init__(self, job: Job, kinds: Iterable[str] | None, rounds: int) -> None:
        """Faults start within so many rounds. Without `kinds`, the problem's own are used."""
        self._job, self._network = job, job.instance.network
        self._boxes = [box for box in job.plan.mailboxes if box.best_effort]
        roles = {role for box in self._boxes for role in (box.writer, box.reader)}
        self._are_placed = all(a.at is not None for a in job.deal.agents if a.role in roles)
        self.kinds = self._chosen(kinds)
        # Without a global clock, each letter is a step, so a beat takes several rounds.
        is_free = job.config.clock.mode == "free"
        steps = 1 + len(self._network) // max(1, len(self._network.nodes)) if is_free else 1
        self._latest, self._longest = max(rounds, 2), LONGEST_BEATS * steps
        self._settled, self._latest_crash = self._latest, 2 * self._latest
        if isinstance(options := job.config.options, NodeOptions):  # which only waits at the end
            self._settled = max(2, rounds - steps * (options.patience - SETTLED_BEATS))
        if "max_rounds" in job.config.options.model_fields_set:
            room = max(1, (job.config.options.max_rounds - rounds) // 4)
            self._latest, self._longest = min(self._latest, room + 1), min(self._longest, room)
            self._latest_crash = min(self._latest_crash, room + 1)

    @property
    def last_round(self) -> int:
        """The round by which every fault has ended, and every letter that it held has arrived."""
        return self._latest_crash + 4 * self._longest

    @property
    def hits_letters(self) -> bool:
        """Whether the faults reach the algorithm itself, and not just the billboard's calls."""
        return bool(self._boxes)

    def _chosen(self, kinds: Iterable[str] | None) -> list[str]:
        if kinds is None:
            usual = USUAL_ON_LETTERS if self._boxes else USUAL_ON_MESSAGES
            claimed = _known(self._job.deal.survives or usual)
            if not (chosen := [kind for kind in claimed if not self._obstacle(kind)]):
                raise InputError(f"no faults can be drawn: {self._obstacle(claimed[0])}")
            return chosen
        for kind in (chosen := _known(kinds)):
            if obstacle := self._obstacle(kind):
                raise InputError(f"--kinds {kind}: {obstacle}")
        return chosen

    def _obstacle(self, kind: str) -> str:
        """Say why the job cannot take a kind of fault, if it cannot."""
        job = self._job
        if kind == "link-down":
            if not (job.problem.follows_events(job.config) and self._links):
                return "this method cannot follow the failure of a link"
            if any(event.at_round is None for event in job.config.events):
                return "the config's own events need at_round"
        if kind in ("crash", "crash-stop"):
            if job.config.clock.mode == "deadline":
                return "a crash needs the clock 'lockstep' or 'free'"
            if not self._crashable(for_good=kind == "crash-stop"):
                return "it needs a method that survives that, and a process for each agent"
        return ""

    def _crashable(self, for_good: bool) -> list[int]:
        plan, allowed = self._job.plan, ("go on",) if for_good else ("go on", "wait")
        return [
            index
            for index, seat in enumerate(plan.seats)
            if plan.role(seat.role).on_crash in allowed
            if len(seat.members) == len(plan.seats_of(seat.process)) == 1
        ]

    @cached_property
    def _links(self) -> list[Keys]:
        network, up = self._network, self._network.capacity != 0
        ends = zip(network.tail[up].tolist(), network.head[up].tolist(), strict=True)
        return [{"source": network.nodes[u], "target": network.nodes[v]} for u, v in ends]

    def draw(self, number: int) -> Schedule:
        """Draw a schedule, and add it to the config's own."""
        random = Random(f"{self._job.config.seed}/{number}")
        kinds = [kind for kind in self.kinds if random.random() < 0.4]
        schedule = Schedule.of(self._job.config)
        for kind in kinds or [random.choice(self.kinds)]:
            for _ in range(random.choice([1, 1, 2, 3])):
                if kind == "link-down":
                    schedule = self._with_link_failure(random, schedule)
                else:
                    fault = Fault.model_validate(self._fault(random, kind, schedule))
                    schedule = Schedule((*schedule.entries, fault))
        return schedule

    def _start(self, random: Random) -> int:
        """Draw an early round, in which much happens only once, or one in which all has settled."""
        soon = min(self._settled, self._latest)
        choices = _up_to(random, soon), random.randint(1, soon), random.randint(1, self._latest)
        return random.choices(choices, [3, 5, 2])[0]

    def _with_link_failure(self, random: Random, schedule: Schedule) -> Schedule:
        link, start = random.choice(self._links), max(2, self._start(random))
        down = Event.model_validate(link | {"kind": "link-down", "at_round": start})
        for_good = Schedule((*schedule.entries, down))
        if random.random() < 0.5 and not splits_the_network(self._job, for_good):
            return for_good
        up = down.model_copy(
            update={"kind": "link-up", "at_round": start + _up_to(random, self._longest)}
        )
        return Schedule((*for_good.entries, up))

    def _fault(self, random: Random, kind: str, schedule: Schedule) -> Keys:
        if kind in ("crash", "crash-stop"):
            return self._crash(random, kind == "crash-stop", schedule)
        start, rounds = self._start(random), _up_to(random, self._longest)
        if random.random() < 0.4:
            start = 1
        keys: Keys = {"kind": kind, "at_round": start}
        # Only in lock-step does a long wait cost no rounds.
        long_ms = 2000 if self._job.config.clock.mode == "lockstep" else 200
        if kind == "kill":
            keys["restart_after_ms"] = random.choice([0, 5, long_ms])
        elif kind == "pause" or (kind == "partition" and not self._boxes):
            keys["for_ms"] = random.choice([1, 50, long_ms])
        elif kind == "partition":
            return keys | {"for_rounds": rounds} | self._cut(random)
        else:
            keys |= {"until_round": start + rounds - 1, "seed": random.randrange(10**6)}
            keys |= self._strength(random, kind)
            if self._boxes:
                return keys | self._some_letters(random)
        return keys | {"target": self._some_target(random)}

    def _crash(self, random: Random, may_be_for_good: bool, schedule: Schedule) -> Keys:
        """Draw a crash. Some come late, when an agent has much to forget."""
        seats = self._crashable(for_good=may_be_for_good)
        earlier = [fault for fault in schedule.faults if fault.kind == "crash"]
        is_late = random.random() < 0.15
        start = random.randint(self._latest, self._latest_crash) if is_late else self._start(random)
        keys = {"kind": "crash", "at_round": start, "target": self._victim(random, seats, earlier)}
        # Some agent must be left at the end.
        is_for_good = may_be_for_good and sum(f.is_for_good for f in earlier) + 1 < len(seats)
        return keys if is_for_good else keys | {"for_rounds": _up_to(random, self._longest)}

    def _victim(self, random: Random, seats: list[int], earlier: list[Fault]) -> str:
        """Draw an agent to crash.

        It is often one that has crashed before, or the first or the last by name, which
        algorithms like to make their root or their leader.
        """
        plan, targets = self._job.plan, {fault.target for fault in earlier}
        ends = [extreme(seats, key=lambda seat: str(plan.seats[seat])) for extreme in (min, max)]
        again = [seat for seat in seats if targets & {str(plan.seats[seat]), plan.seats[seat].name}]
        return self._name(random.choice(random.choice([seats, seats, ends, again or seats])))

    def _strength(self, random: Random, kind: str) -> Keys:
        # A call is repeated until it gets through, so not all of them may be lost.
        chances = [0.05, 0.2, 0.5, 1.0] if self._boxes or kind == "delay" else [0.02, 0.1, 0.3]
        keys: Keys = {"probability": random.choice(chances)}
        if kind == "delay":
            ms = _up_to(random, LONGEST_BEATS // 2) * self._job.config.clock.round_ms
            keys[random.choice(["ms", "jitter_ms"])] = ms
        if kind == "drop" and keys["probability"] < 1 and random.random() < 0.3:
            keys["burst"] = random.choice([2, 5] if self._boxes else [2])
        return keys

    def _some_letters(self, random: Random) -> Keys:
        if random.random() < 0.6:
            return {"only": "letters"}
        return {"only": "letters", "target": self._name(random.choice(self._correspondents))}

    def _cut(self, random: Random) -> Keys:
        """Split off some routers that hang together, as a real partition would."""
        if not (self._are_placed and self._links):
            return {"only": "letters", "target": self._name(random.choice(self._correspondents))}
        side = [random.choice(self._links)["source"]]
        for _ in range(random.randrange(max(1, len(self._network.nodes) // 2))):
            near = [link["target"] for link in self._links if link["source"] in side]
            side += _one_of(random, [name for name in near if name not in side])
        return {"side": sorted(side)}

    @cached_property
    def _correspondents(self) -> list[int]:
        roles = {role for box in self._boxes for role in (box.writer, box.reader)}
        return [index for index, seat in enumerate(self._job.plan.seats) if seat.role in roles]

    def _some_target(self, random: Random) -> str:
        job = self._job
        targets = ["*", "billboard", self._name(random.randrange(len(job.plan.seats)))]
        targets.append(f"host/{random.choice(job.placement)}")
        if job.plan.relays:
            targets += 2 * [f"relay/{random.randrange(job.plan.relays)}"]
        return random.choice(targets)

    def _name(self, index: int) -> str:
        """Name a seat as a target: by its router, if that leaves no doubt."""
        job, seat = self._job, self._job.plan.seats[index]
        named = members_named(str(seat), job.deal, self._network.nodes)
        is_clear = seats_of(named, job.plan) == [index]
        return str(seat) if is_clear else f"{seat.role}/{seat.members[0]}"


def _known(kinds: Iterable[str]) -> list[str]:
    """Return some kinds by their usual names and in the usual order, or raise InputError."""
    given = [kind.strip().lower().replace("_", "-") for kind in kinds]
    named = [OTHER_NAMES.get(kind, kind) for kind in given]
    for kind in named or [""]:
        if kind not in KINDS:
            choices = did_you_mean(kind, KINDS) or f"; choose from {', '.join(KINDS)}"
            raise InputError(f"{kind!r} is no kind of fault that stress draws{choices}")
    return [kind for kind in KINDS if kind in named]


def _up_to(random: Random, most: int) -> int:
    """Draw a number from 1 up, as likely in each octave as in the next."""
    return int((most + 1) ** random.random())


def _one_of(random: Random, names: Sequence[str]) -> list[str]:
    return [random.choice(names)] if names else []
