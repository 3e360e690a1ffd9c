"""All that a billboard is told about a run. Programs and views are opaque to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Total:
    """A table of `size` rows of `width` numbers, each combined over what the writers post.

    A post stands until its writer replaces it. The referee reads every total.
    """

    name: str
    writer: str
    readers: tuple[str, ...] = ()
    size: int = 1
    width: int = 1
    combine: Literal["sum", "min", "max"] = "sum"


@dataclass(frozen=True)
class Mailbox:
    """Private letters. Each arrives once, and those of one sender arrive in order.

    With `best_effort`, faults may instead lose, delay or duplicate them.
    """

    name: str
    writer: str
    reader: str
    # For each writer, whom it may write to
    neighbours: list[list[int]] | Mapping[int, list[int]] | None = None
    best_effort: bool = False
    packed: bool = False  # its contents are bytes from `codec.pack`, which a report opens


# When an agent crashes: the method cannot take that; no answer counts until it is back; or the
# others find one without it.
OnCrash = Literal["refuse", "wait", "go on"]


@dataclass(frozen=True)
class Role:
    name: str
    program: str
    view: bytes  # what all of the role know at first
    expendable: bool = False  # under a deadline, the run outlives such an agent
    count: int = 0  # of its agents
    on_crash: OnCrash = "refuse"


@dataclass(frozen=True)
class Seat:
    """One agent's place: a single commodity, link or router, or a share of them."""

    name: str
    role: str
    process: int
    members: NDArray[np.int64]
    view: bytes  # what it alone knows at first
    keys: dict[str, NDArray[np.int32]]  # total: the only rows of it that this seat may touch
    description: str = ""  # its name in the network's words, for people

    def __str__(self) -> str:
        return self.description or self.name


@dataclass(frozen=True)
class Clock:
    mode: Literal["lockstep", "deadline", "free"] = "lockstep"
    deadline: float = 0.0  # seconds, like all times here
    timeout: float = 60.0
    max_rounds: int = 100_000
    snapshot_rounds: int = 200
    repeat: float | None = None  # until a call is repeated; None follows the round trips
    round: float = 0.01  # what a lock-step round counts as, for a letter that is delayed
    pace: float = 0.0  # the least time from the start of one round to that of the next
    min_rounds: int = 0  # before which the run goes on, even if it has converged


@dataclass(frozen=True)
class Aim:
    """The letters in a mailbox that a fault hits: those from some agents, and those to some."""

    senders: set[int]
    recipients: set[int]
    seconds: float = 0.0  # of a delay
    pairs: dict[tuple[int, int], float] | None = None  # only these, each with its own seconds

    def delay(self, sender: int, recipient: int) -> float | None:
        """Return the delay of such a letter, or None if it is not hit."""
        if sender not in self.senders and recipient not in self.recipients:
            return None
        return self.seconds if self.pairs is None else self.pairs.get((sender, recipient))


@dataclass(frozen=True)
class MessageFault:
    """A fault that the board injects, or a relay for it."""

    kind: str  # delay, drop, duplicate, corrupt, partition or crash
    seats: set[int]
    at_round: int = 1
    until_round: int | None = None
    probability: float = 1.0
    direction: str = "both"
    delay: dict[int, float] = field(default_factory=dict)  # for each of the seats
    jitter: float = 0.0
    distribution: str = "uniform"
    duration: float = inf  # of a partition or a crash, from when it first strikes
    burst: float | None = None  # the mean number of losses in a row
    letters: dict[str, Aim] = field(default_factory=dict)  # by best-effort mailbox
    # For each reliable mailbox, the letters that are hit. The fault strikes the message that
    # carries them.
    carried: dict[str, Aim] = field(default_factory=dict)
    hits_benches: bool = False  # it is aimed at relays, and its seats are their benches
    crashes: tuple[int, ...] = ()  # the seats
    nth: int | None = None  # it hits only this one of its letters, counted from 1
    seed: int | None = None  # of its luck, in place of its position

    def lasts(self, round: int) -> bool:
        return self.at_round <= round <= (self.until_round or round)

    @property
    def hits_messages(self) -> bool:
        return bool(self.seats or self.carried)

    @property
    def loses_messages(self) -> bool:
        is_lossy = self.kind in ("drop", "corrupt", "partition") and self.probability > 0
        return is_lossy and self.hits_messages


class Change(NamedTuple):
    """What starts an epoch: revisions of those of the first views that no longer hold."""

    epoch: int
    common: dict[str, bytes]  # by role
    own: dict[int, bytes]  # by seat
    referee: bytes
    round: int | None = None  # None: when the launcher orders it, or else once the last is proven
    rewinds: bool = False  # all go back to the state in which they met the first such change
    seconds: float = 0.0  # into the run, as the board made it


class Hold(NamedTuple):
    """The launcher's order to close no tick for now, so that it can amend the plan, or to go on."""

    is_on: bool


class Amendment(NamedTuple):
    """The parts of a plan that an injection replaces. They differ only in rounds yet to come."""

    words: str  # for the journal
    clock: Clock
    changes: list[Change]
    faults: list[MessageFault]


Command = Change | Hold | Amendment | None  # what the launcher can order; None lets the run end


@dataclass(frozen=True)
class Control:
    """An epoch lasts until it is proven, or else for just so many rounds or seconds."""

    rounds: int | None = None
    seconds: float | None = None
    watched: bool = False  # each post carries its agent's current answer


@dataclass(frozen=True)
class Plan:
    roles: list[Role]  # in the order of their ticks
    seats: list[Seat]
    totals: list[Total]
    mailboxes: list[Mailbox]
    referee: Role
    clock: Clock = Clock()
    changes: list[Change] = field(default_factory=list)  # those that are known in advance
    control: Control | None = None  # the launcher gives changes as the run goes, and ends it
    faults: list[MessageFault] = field(default_factory=list)
    seed: int = 0
    dual: bool = False  # the agents solve the dual, so their bound is the objective
    group_size: int = 0  # processes for each relay; 0: they talk to the billboard directly
    stays: bool = False  # once it has converged, it rests until an amendment or the end is ordered

    @property
    def processes(self) -> int:
        return len(self._seats_by_process)

    @property
    def relays(self) -> int:
        return -(-self.processes // self.group_size) if self.group_size else 0

    @property
    def connections(self) -> int:
        """How many processes talk to the billboard."""
        return self.relays or self.processes

    def group(self, relay: int) -> range:
        """Return the processes that a relay stands for."""
        return range(relay * self.group_size, min((relay + 1) * self.group_size, self.processes))

    def group_of(self, process: int) -> int:
        return process // self.group_size

    def role(self, name: str) -> Role:
        return next(role for role in self.roles if role.name == name)

    def seats_of(self, process: int) -> list[int]:
        return self._seats_by_process[process]

    @cached_property
    def _seats_by_process(self) -> dict[int, list[int]]:
        seats: dict[int, list[int]] = {}
        for index, seat in enumerate(self.seats):
            seats.setdefault(seat.process, []).append(index)
        return seats
