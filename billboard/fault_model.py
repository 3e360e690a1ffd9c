"""What the faults do to one message or letter.

Each decision is a hash of the seed, the fault and the item's identity, so timing has no say.
Loss, duplication and damage befall each attempt anew. A delay belongs to the item: repeating a
call does not overtake whatever holds it up.
"""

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
        # A partition that fired before the board restarted is over.
        self._heals_at = {index: -inf for index, times in enumerate(fired) if times}
        self._lost_last: dict[tuple[int, Hashable], bool] = {}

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
            luck, size = _draw(self._seed, index, *identity, attempt * (fault.kind != "delay"))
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
        for index, fault in enumerate(self._faults):
            if fault.kind != "partition":
                self._fired[index] += times[index]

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
            self._fired[index] += 1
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
