"""What became of each letter of a run, and who was down meanwhile, from its journal."""

from collections import Counter
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from billboard import codec
from billboard.journal import Journal
from billboard.mail import ON_TIME
from billboard.reading import WAKE_UP, Letter
from launcher.jobs.job import Job
from launcher.jobs.walk import JournalWalk, Tick


class Passage(NamedTuple):
    """One letter. Its times are rounds, or milliseconds under the free clock."""

    round: int
    sender: str  # a router, or else an agent that sits at none
    recipient: str
    nth: int  # of the best-effort letters between those routers in this round; 0 if it is none
    content: Any
    copies: int  # that the faults left of it
    delay_ms: float
    sent: float
    read: list[float]  # once for each copy that was

    @property
    def is_struck(self) -> bool:
        return self.copies != 1 or self.delay_ms > 0

    def met(self, kind: str) -> bool:
        """Say whether a fault of some kind could have done to it what was done."""
        if kind == "delay":
            return self.delay_ms > 0
        if kind == "duplicate":
            return self.copies > 1
        return kind in ("drop", "corrupt", "partition") and self.copies == 0


class Outage(NamedTuple):
    """The time for which an agent was down."""

    place: str
    start: float
    end: float  # infinite if it was not back


@dataclass
class Correspondence:
    """The letters that were sent in some rounds."""

    passages: list[Passage] = field(default_factory=list)
    under_way: set[int] = field(default_factory=set)  # the positions of those that outlast the run
    outages: list[Outage] = field(default_factory=list)
    starts: dict[int, float] = field(default_factory=dict)  # the time of each round


def correspondence(
    job: Job, journal: Journal, first: int = 1, last: float = inf, most: float = inf
) -> Correspondence:
    """Follow the letters of a span of rounds. It ends early once it has more than `most`."""
    return _Follower(job, journal).follow(first, last, most)


class _Follower:
    def __init__(self, job: Job, journal: Journal) -> None:
        self._job, self._walk = job, JournalWalk(job.plan, journal)
        self._boxes = {box.name: box for box in job.plan.mailboxes}
        self._at = {agents.role: agents.at for agents in job.deal.agents}
        self._found, self._now = Correspondence(), 0.0
        # The ledger hands on the very objects that it was given, so they are known by identity.
        self._positions: dict[int, tuple[int, Letter]] = {}
        self._counts: Counter[tuple[int, str, str]] = Counter()
        self._down_since: dict[int, float] = {}

    def follow(self, first: int, last: float, most: float) -> Correspondence:
        found = self._found
        for tick in self._walk.ticks():
            round = tick.turn.round
            if round not in found.starts and len(found.passages) > most:
                last = min(last, round - 1)
            self._now = self._time_of(tick)
            if round <= last:
                found.starts.setdefault(round, self._now)
            if tick.closing.down is not None:
                self._note_outages(tick.closing.down, self._now)
            elif tick.closing.is_of_tick:
                self._note_reading(tick)
                if first <= round <= last:
                    self._note_sending(tick)
                elif round > last and not self._under_way():
                    break
        self._note_outages((), inf)
        found.under_way = self._under_way()
        return found

    def _time_of(self, tick: Tick) -> float:
        if tick.turn.role is None:
            return self._now if tick.closing.time is None else tick.closing.time / 1000
        roles = [role.name for role in self._job.plan.roles]
        return tick.turn.round + roles.index(tick.turn.role) / len(roles)

    def _place(self, role: str, member: int) -> str:
        at = self._at[role]
        return f"{role}/{member}" if at is None else self._job.instance.network.nodes[at[member]]

    def _note_sending(self, tick: Tick) -> None:
        passages, round = self._found.passages, tick.turn.round
        for position, letter in enumerate(tick.closing.letters):
            if letter[0] == WAKE_UP:
                continue
            box, nth = self._boxes[letter[0]], 0
            ends = self._place(box.writer, letter[1]), self._place(box.reader, letter[2])
            is_placed = self._at[box.writer] is not None and self._at[box.reader] is not None
            if box.best_effort and is_placed:
                self._counts[round, *ends] += 1
                nth = self._counts[round, *ends]
            content = codec.unpack(letter[3]) if box.packed else letter[3]
            copies, delay = (tick.closing.fates or {}).get(position, ON_TIME)
            self._positions[id(letter)] = len(passages), letter
            passages.append(Passage(round, *ends, nth, content, copies, delay / 1e3, self._now, []))

    def _note_reading(self, tick: Tick) -> None:
        for letters in tick.turn.letters.values():
            for letter in letters:
                if known := self._positions.get(id(letter)):
                    self._found.passages[known[0]].read.append(self._now)

    def _note_outages(self, down: tuple[int, ...], now: float) -> None:
        for index in sorted(self._down_since.keys() - down):
            seat, start = self._job.plan.seats[index], self._down_since.pop(index)
            places = {self._place(seat.role, member) for member in seat.members.tolist()}
            self._found.outages += [Outage(place, start, now) for place in sorted(places)]
        self._down_since = dict.fromkeys(down, now) | self._down_since

    def _under_way(self) -> set[int]:
        state = self._walk.ledger.state
        held = [letter for _, _, letter in state.transit.held] if state.transit else []
        boxes = [held, *state.inbox.values(), *self._walk.ledger.turn.letters.values()]
        known = (self._positions.get(id(letter)) for letters in boxes for letter in letters)
        return {entry[0] for entry in known if entry}
