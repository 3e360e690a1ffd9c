"""What the faults do to one message or letter.

Each decision is a hash of the seed, the fault and the item's identity, so timing has no say.
Loss, duplication and damage befall each attempt anew. A delay belongs to the item: repeating a
call does not overtake whatever holds it up.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from hashlib import blake2b
from math import inf
from typing import NamedTuple

from billboard import wire
from billboard.plan import MessageFault, Plan

PARETO_SHAPE = 1.5  # a finite mean, and an infinite variance


class Fate(NamedTuple):
    copies: int = 1  # that arrive
    delay: float = 0.0
    damage: tuple[float, ...] = ()  # how far along the first copy a bit is flipped


class FaultModel:
    def __init__(self, plan: Plan, fired: list[int]) -> None:
        self._faults, self._seed, self._fired = plan.faults, plan.seed, fired
        self._is_free = plan.clock.mode == "free"
        # What fired for a time before the board restarted is over.
        self._heals_at = {
            index: inf if self._faults[index].duration == inf else -inf
            for index, times in enumerate(fired)
            if times
        }
        self._letters_seen = Counter[int]()  # by each fault that waits for its nth
        self._lost_last: dict[tuple[int, Hashable], bool] = {}

    def amend(self, plan: Plan) -> None:
        """Go by an amended plan, in which each earlier fault has kept its position."""
        self._faults = plan.faults

    def fate(
        self,
        aimed: Iterable[tuple[int, float]],
        stream: Hashable,
        identity: tuple[int | str, ...],
        attempt: int,
        now: float,
    ) -> Fate:
        """Decide how many copies of an item arrive, how late, and how damaged.

        `aimed` has the position and the fixed delay of each fault that covers the item. A burst of
        losses stays within one `stream`, such as the letters from one agent to another.
        """
        copies, delay, damage = Fate()
        for index, fixed in aimed:
            fault = self._faults[index]
            if fault.kind == "partition":
                if self._is_cut(index, now):
                    return Fate(0)
                continue
            own = index if fault.seed is None else f"seed {fault.seed}"
            luck, size = _draw(self._seed, own, *identity, attempt * (fault.kind != "delay"))
            if not self._hits(index, stream, luck):
                continue
            self._fired[index] += 1
            if fault.kind == "drop":
                return Fate(0)
            if fault.kind == "delay":
                delay += fixed + _jitter(fault, size)
            elif fault.kind == "duplicate":
                copies += 1
            else:
                damage = (size,)
        return Fate(copies, delay, damage)

    def takes_letter(self, index: int) -> bool:
        """Count a letter that a fault is aimed at, and say whether the fault applies to it."""
        if (nth := self._faults[index].nth) is None:
            return True
        self._letters_seen[index] += 1
        return self._letters_seen[index] == nth and not self._fired[index]

    def crashed(self, round: int, now: float) -> set[int]:
        """Return the seats that the faults want to be down as a round starts."""
        seats: set[int] = set()
        for index, fault in enumerate(self._faults):
            if fault.crashes and fault.lasts(round) and self._is_cut(index, now):
                seats.update(fault.crashes)
        return seats

    def next_return(self, now: float) -> float:
        """Return the next time at which a crash ends, or else now."""
        ends = (time for at, time in self._heals_at.items() if self._faults[at].crashes)
        return min((time for time in ends if now < time < inf), default=now)

    def unfinished(self, round: int, now: float) -> list[MessageFault]:
        """List the faults that have yet to start or to end, of those that a program can notice.

        One that goes on for ever is part of the conditions, once it has started.
        """
        found = []
        for index, fault in enumerate(self._faults):
            is_felt = fault.letters or fault.crashes or self._is_free
            last, heals_at = fault.until_round or fault.at_round, self._heals_at.get(index, now)
            if is_felt and (round <= last or now < heals_at < inf):
                found.append(fault)
        return found

    def cuts(self, now: float) -> dict[int, float]:
        """Return the partitions that have begun, each with its seconds left."""
        begun = self._heals_at.items()
        return {at: heals - now for at, heals in begun if self._faults[at].kind == "partition"}

    def learn(self, cuts: Mapping[int, float], now: float) -> None:
        """Take over the partitions that began elsewhere, so that each happens only once."""
        for index, fault in enumerate(self._faults if cuts else ()):
            if index in cuts and index not in self._heals_at:
                self._heals_at[index] = now + min(cuts[index], fault.duration)
                self._fired[index] += 1

    def add(self, times: Sequence[int]) -> None:
        """Count how often each fault has fired elsewhere. Partitions count as they are learnt."""
        for index, count in enumerate(times):
            if self._faults[index].kind != "partition":
                self._fired[index] += count

    def _hits(self, index: int, stream: Hashable, luck: float) -> bool:
        """Say whether a fault strikes this time.

        Bursts follow Gilbert's chain of two states, with the given mean and overall rate.
        """
        rate, burst = self._faults[index].probability, self._faults[index].burst
        if burst is None:
            return luck < rate
        chances = {None: rate, True: 1 - 1 / burst, False: rate / (1 - rate) / burst}
        lost = self._lost_last[index, stream] = luck < chances[self._lost_last.get((index, stream))]
        return lost

    def _is_cut(self, index: int, now: float) -> bool:
        if index not in self._heals_at:
            self._heals_at[index] = now + self._faults[index].duration
            self._fired[index] += len(self._faults[index].crashes) or 1
        return now < self._heals_at[index]


def _draw(*identity: int | str) -> tuple[float, float]:
    """Draw two independent numbers in [0, 1) that depend on nothing but the identity."""
    digest = blake2b(wire.pack(identity), digest_size=12).digest()
    return int.from_bytes(digest[:6]) / 2**48, int.from_bytes(digest[6:]) / 2**48


def _jitter(fault: MessageFault, size: float) -> float:
    """Uniform up to `jitter`, or heavy-tailed with that mean."""
    if fault.distribution == "pareto":
        return fault.jitter * (PARETO_SHAPE - 1) * ((1 - size) ** (-1 / PARETO_SHAPE) - 1)
    return fault.jitter * size
