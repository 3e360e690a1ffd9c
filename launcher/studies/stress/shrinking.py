"""From a schedule that fails to the fewest and smallest faults that fail in the same way.

It is a greedy search: it tries simpler schedules in a fixed order, and goes on from the first that
still fails. A fault has a seed of its own, so it hits the same letters when the others have gone.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from launcher.jobs.correspondence import Passage
from launcher.jobs.job import Job
from launcher.model.settings import Event, Fault
from launcher.studies.stress.pool import Pool
from launcher.studies.stress.schedules import Schedule, splits_the_network
from launcher.studies.stress.trial import Trial

MOST_ROUNDS = 40_000  # of all trials, after which it only removes faults; not seconds, to repeat
MOST_AIMS, MOST_LETTERS = 30, 300  # that are tried for one fault
FEW = 2  # faults; up to so many, single letters are better than one fault that hits many
AIMS = "target", "only", "between", "side", "sender", "recipient", "direction"

Keys = dict[str, Any]


class Shrinker:
    def __init__(self, job: Job, pool: Pool, failed: Trial, on_trial: Callable[[Trial], None]):
        """`on_trial` gets the smallest failure so far, after each trial."""
        self._job, self._pool, self._on_trial = job, pool, on_trial
        self.smallest, self.trials, self._rounds = failed, 0, 0
        self._tried = {repr(failed.schedule)}
        self._was_split = splits_the_network(job, failed.schedule)

    def shrink(self) -> Trial:
        """Return the smallest failure that it finds."""
        before = None
        while before is not self.smallest:
            before = self.smallest
            self._remove_entries()
            for position in range(len(self.smallest.schedule.entries)):
                self._simplify(position)
            if before is self.smallest:
                self._adopt(self._fewer_but_harder())
            for position in reversed(range(len(self.smallest.schedule.entries))):
                self._pin_to_letters(position)
        return self.smallest

    def _first_failure(
        self, schedules: Iterable[Schedule], at_any_cost: bool = False
    ) -> Trial | None:
        if self._rounds > MOST_ROUNDS and not at_any_cost:
            return None
        assert self.smallest.failure
        # Without repeats, it makes no difference how far more cores let the pool look ahead.
        unique = {repr(schedule): schedule for schedule in schedules}.values()
        for trial in self._pool.trials(filter(self._is_worth_trying, unique)):
            self._tried.add(repr(trial.schedule))
            self.trials, self._rounds = self.trials + 1, self._rounds + trial.rounds
            self._on_trial(self.smallest)
            if trial.failure and trial.failure.way == self.smallest.failure.way:
                return trial
        return None

    def _is_worth_trying(self, schedule: Schedule) -> bool:
        if repr(schedule) in self._tried:
            return False
        return self._was_split or not splits_the_network(self._job, schedule)

    def _adopt(self, schedules: Iterable[Schedule], at_any_cost: bool = False) -> bool:
        found = self._first_failure(schedules, at_any_cost)
        self.smallest = found or self.smallest
        return found is not None

    def _remove_entries(self) -> None:
        while self._adopt(map(Schedule, _parts(self.smallest.schedule.entries)), at_any_cost=True):
            pass

    def _simplify(self, position: int) -> None:
        while True:
            schedule = self.smallest.schedule
            entry = schedule.entries[position]
            simpler = _revised(entry, _simplifications(entry, self._struck_by(entry)))
            if not self._adopt(schedule.replacing(position, each) for each in simpler):
                return

    def _fewer_but_harder(self) -> Iterator[Schedule]:
        """Yield the schedule without one entry, and with another that may make up for it."""
        schedule = self.smallest.schedule
        for gone in range(len(schedule.entries)):
            rest = schedule.replacing(gone)
            for position, entry in enumerate(rest.entries):
                for harder in _revised(entry, _aggravations(entry, schedule.entries[gone])):
                    yield rest.replacing(position, harder)

    def _pin_to_letters(self, position: int) -> None:
        """Put in place of a fault the few single letters that matter, of those that it hit."""
        schedule = self.smallest.schedule
        fault = schedule.entries[position]
        if not isinstance(fault, Fault) or fault.nth is not None:
            return
        letters = tuple(_for_one_letter(fault, passage) for passage in self._struck_by(fault))
        subsets: Iterable[Sequence[Fault]] = [letters] if 0 < len(letters) <= MOST_LETTERS else []
        pinned, others = None, len(schedule.entries) - 1
        while found := self._first_failure(schedule.replacing(position, *s) for s in subsets):
            pinned, count = found, len(found.schedule.entries) - others
            letters = tuple(Schedule(found.schedule.entries[position:][:count]).faults)
            # If only a few letters matter, some quarter has none of them.
            subsets = filter(None, _parts(letters, least=len(letters) // (2 * FEW)))
        if pinned and len(pinned.schedule.entries) <= max(FEW, others + 1):
            self.smallest = pinned

    def _struck_by(self, entry: Fault | Event) -> list[Passage]:
        """List the letters that met this kind of fate while the fault lasted."""
        if not isinstance(entry, Fault):
            return []
        return [
            passage
            for passage in self.smallest.struck
            if passage.met(entry.kind)
            if entry.sender in (None, passage.sender)
            and entry.recipient in (None, passage.recipient)
            if entry.at_round <= passage.round <= (entry.last_round or passage.round)
        ]


def _parts(items: tuple[Any, ...], least: int = 1) -> Iterator[tuple[Any, ...]]:
    """Yield what is left without all the items, without each half, and so on down to `least`."""
    size = len(items)
    while size >= max(least, 1):
        for start in range(0, len(items), size):
            yield items[:start] + items[start + size :]
        size = (size + 1) // 2 if size > 1 else 0


def _revised(entry: Any, revisions: Iterable[Keys]) -> Iterator[Any]:
    """Yield the entry with each revision that is valid. A key of None is taken out."""
    keys = entry.model_dump(exclude_unset=True, exclude_none=True)
    for revision in revisions:
        revised = {name: value for name, value in (keys | revision).items() if value is not None}
        if revised != keys:
            with suppress(ValidationError):
                yield type(entry).model_validate(revised)


def _below(value: float, least: int) -> list[int]:
    """List smaller whole numbers to try: the least, and then ever nearer to the value."""
    found, distance = [], int(value) - least
    while distance > 0:
        found.append(int(value) - distance)
        distance //= 2
    return found


def _simplifications(entry: Fault | Event, struck: list[Passage]) -> Iterator[Keys]:
    if isinstance(entry, Event):
        yield from ({"at_round": round} for round in _below(entry.at_round or 0, 2))
        return
    if entry.nth is None:
        yield from _shorter(entry)
        yield from _narrower(entry, struck)
        if entry.probability < 1 and not entry.hits_messages:
            yield {"probability": 1, "burst": None, "seed": None}
        yield {"burst": None}
    if entry.jitter_ms:
        yield {"jitter_ms": None, "distribution": None, "ms": entry.ms + entry.jitter_ms}
    for name in ("ms", "jitter_ms", "for_ms", "restart_after_ms"):
        yield from ({name: ms} for ms in _below(getattr(entry, name) or 0, 1)[:4])


def _shorter(fault: Fault) -> Iterator[Keys]:
    start = fault.at_round
    if fault.until_round is not None:
        for rounds in _below(fault.until_round - start + 1, 1):
            yield {"until_round": start + rounds - 1}
            yield {"at_round": fault.until_round - rounds + 1}
    for rounds in _below(fault.for_rounds or 0, 1):
        yield {"for_rounds": rounds}
        yield {"for_rounds": rounds, "at_round": start + (fault.for_rounds or 0) - rounds}
    if fault.kind in ("crash", "kill", "pause"):
        yield from ({"at_round": round} for round in _below(start, 1))


def _narrower(fault: Fault, struck: list[Passage]) -> Iterator[Keys]:
    if fault.side:
        yield from ({"side": list(side)} for side in _parts(tuple(fault.side)) if side)
        return
    if fault.hits_messages:
        return
    unaimed: Keys = dict.fromkeys(AIMS) | {"sender": fault.sender, "recipient": fault.recipient}
    for end in ("recipient", "sender"):
        if getattr(fault, end) is None:
            names = list(dict.fromkeys(getattr(passage, end) for passage in struck))
            yield from (unaimed | {end: name} for name in names[:MOST_AIMS])


def _aggravations(entry: Fault | Event, gone: Fault | Event) -> Iterator[Keys]:
    if isinstance(entry, Event):
        return
    if entry.hits_messages:
        yield from ({"for_rounds": (entry.for_rounds or 0) * times} for times in (4, 16))
        return
    start = min(entry.at_round, gone.at_round or entry.at_round)
    end = max(entry.last_round or start, getattr(gone, "last_round", None) or start)
    wider: Keys = dict.fromkeys((*AIMS, "nth", "burst")) | {"only": "letters"}
    wider |= {"at_round": start, "until_round": end}
    yield wider | {"probability": 1}
    yield from (wider | {"probability": 0.5, "seed": seed} for seed in range(3))


def _for_one_letter(fault: Fault, passage: Passage) -> Fault:
    keys: Keys = {"kind": "drop", "probability": 1}
    if fault.kind == "duplicate":
        keys["kind"] = "duplicate"
    elif fault.kind == "delay":
        keys = {"kind": "delay", "ms": passage.delay_ms}
    keys |= {"sender": passage.sender, "recipient": passage.recipient, "nth": passage.nth}
    return Fault.model_validate(keys | {"at_round": passage.round, "until_round": passage.round})
