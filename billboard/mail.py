"""Letters that do not simply arrive: best-effort ones that meet a fault, and wake-ups.

The board decides each letter's fate as its tick closes, and the journal holds that. So what an
agent reads still follows from the journal alone. Times are whole microseconds, which add exactly.
"""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf
from operator import countOf, itemgetter

from billboard.fault_model import FaultModel
from billboard.plan import Plan
from billboard.reading import WAKE_UP, Letter

Fates = dict[int, tuple[int, int]]  # a letter's position in its closing: its copies, their delay
ON_TIME = 1, 0


def microseconds(seconds: float) -> int:
    """Turn seconds into whole microseconds."""
    return round(min(seconds, 1e12) * 1e6)


def wake_up(seat: int) -> Letter:
    """Make the letter by which a seat is woken."""
    return WAKE_UP, seat, seat, None


def count_wake_ups(letters: Iterable[Letter]) -> int:
    """Count those letters that are only wake-ups."""
    return countOf(map(itemgetter(0), letters), WAKE_UP)


def fates_of(
    letters: Sequence[Letter], plan: Plan, model: FaultModel, tick: int, round: int, now: float
) -> Fates:
    """Decide the fate of each best-effort letter that does not arrive once and at once."""
    active = [(at, f.letters) for at, f in enumerate(plan.faults) if f.letters and f.lasts(round)]
    fates: Fates = {}
    earlier: dict[tuple[str, int, int], int] = {}
    for position, (mailbox, sender, recipient, _) in enumerate(letters if active else ()):
        aimed = [
            (index, delay)
            for index, aims in active
            if mailbox in aims and (delay := aims[mailbox].delay(sender, recipient)) is not None
            if model.takes_letter(index)
        ]
        stream = mailbox, sender, recipient
        earlier[stream] = earlier.get(stream, 0) + 1
        if not aimed:
            continue
        fate = model.fate(aimed, stream, (*stream, tick, earlier[stream]), 0, now)
        if (kept := (fate.copies - len(fate.damage), microseconds(fate.delay))) != ON_TIME:
            fates[position] = kept
    return fates


@dataclass
class LetterCounts:
    """What has become of a run's letters. The rest are delivered, or on their way."""

    sent: int = 0
    lost: int = 0
    duplicated: int = 0  # the extra copies

    def add(self, letters: Sequence[Letter], fates: Fates | None) -> None:
        """Count the letters of a closing."""
        self.sent += len(letters) - count_wake_ups(letters)
        for copies, _ in (fates or {}).values():
            self.lost += copies == 0
            self.duplicated += max(0, copies - 1)


@dataclass
class Transit:
    """The letters that are held back, and the wake-ups that are awaited."""

    held: list[tuple[int, int, Letter]] = field(default_factory=list)  # a heap: arrival, number
    numbered: int = 0
    wake_ups: dict[int, int] = field(default_factory=dict)  # seat: when

    @property
    def is_empty(self) -> bool:
        return not (self.held or self.wake_ups)

    def carry(self, letters: Sequence[Letter], fates: Fates | None, time: int) -> list[Letter]:
        """Take in the letters that are sent at this time, and return all that arrive by then."""
        is_plain = not (fates or count_wake_ups(letters))
        prompt = letters if is_plain else self._sort_out(letters, fates or {}, time)
        late = []
        while self.held and self.held[0][0] <= time:
            late.append(heapq.heappop(self.held)[2])
        woken = [seat for seat, when in self.wake_ups.items() if when <= time]
        for seat in woken:
            del self.wake_ups[seat]
        return [*late, *prompt, *map(wake_up, woken)]

    def _sort_out(self, letters: Sequence[Letter], fates: Fates, time: int) -> list[Letter]:
        """Keep the wake-ups and the delayed letters, and return those that arrive at once."""
        prompt = []
        for position, letter in enumerate(letters):
            copies, delay = fates.get(position, ON_TIME)
            if letter[0] == WAKE_UP:
                self.wake_ups[letter[1]] = time + microseconds(letter[3] / 1000)
            elif not delay:
                prompt += [letter] * copies
            else:
                for _ in range(copies):
                    self.numbered += 1
                    heapq.heappush(self.held, (time + delay, self.numbered, letter))
        return prompt

    def next_arrival(self) -> float:
        """Return the time of the next letter or wake-up, in seconds."""
        return min(self.held[0][0] if self.held else inf, *self.wake_ups.values(), inf) / 1e6
