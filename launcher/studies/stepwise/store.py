"""What a study adds to a run folder. The first two are streams of msgpack values.

changes.bin   the agenda, and then labels, each with an array that says what changes
steps.bin     for each step that has passed its check: its figures, and the loads of the arcs
epoch-N.bin   while the study is under way, the agents' answers for the steps that it still needs
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
import numpy as np
from pydantic import ValidationError

from billboard import __version__, codec
from billboard.updates import EpochResult
from launcher.jobs.folder import RunFolder, write_atomically
from launcher.model.errors import InputError, Rejected, require_known
from launcher.model.instance import Floats
from launcher.model.study import Step, Study

FORMAT = 2  # of changes.bin and study.json; 1 lacks the last three fields of the agenda
NUMBER = np.dtype("<f8")

Entry = tuple[str, Floats]


class Agenda(NamedTuple):
    kind: str
    steps: int
    remark: str = ""  # on the input, for the verdict
    rounds: int | None = None  # the budget of each step
    seconds: float | None = None
    peak: str = ""  # the matrix of a series under which the intact network is routed
    matrices: int = 0  # under each of which every failure is tried; 0: under that one alone
    rank: str = "agents"  # or "today": the routing by which the failures are ranked


class StepRecord(NamedTuple):
    step: Step
    load: Floats
    load_before: Floats  # until the agents react; empty where it is not kept
    load_today: Floats | None = None  # on shortest paths with ECMP; None in a record of 0.2

    @property
    def loads(self) -> list[Floats]:
        return [load for load in (self.load, self.load_before, self.load_today) if load is not None]


def packed_changes(agenda: Agenda, entries: Iterable[Entry]) -> Iterator[bytes]:
    """Yield the contents of changes.bin."""
    rows = ((label, _raw(values)) for label, values in entries)
    return map(msgpack.packb, chain([{"format": FORMAT, **agenda._asdict()}], rows))


class Store:
    def __init__(self, folder: RunFolder) -> None:
        self.folder, self._steps = folder, folder.path / "steps.bin"
        self.summary = folder.path / "study.json"
        head: Any = next(_values(folder.changes), (None, 0))[0]
        if isinstance(head, dict) and "format" in head:
            require_known("format", head.pop("format"), FORMAT, folder.changes)
        try:
            self.agenda = Agenda(**head)
        except TypeError:
            raise InputError("it is damaged", folder.changes) from None

    def entries(self) -> Iterator[Entry]:
        """Yield the changes. The agenda tells how many there are, so one more is an error."""
        values = _values(self.folder.changes)
        next(values)
        while True:
            match next(values, (None, 0))[0]:
                case [str(label), bytes(raw)]:
                    yield label, np.frombuffer(raw, NUMBER)
                case _:
                    raise InputError("it is damaged or cut short", self.folder.changes)

    def is_of_release_0_2(self) -> bool:
        """Say whether the steps are recorded as that release did it."""
        return any(record.load_today is None for record in islice(self.records(), 1))

    def records(self) -> Iterator[StepRecord]:
        for (fields, *loads), _ in _values(self._steps):
            try:
                yield StepRecord(Step(**fields), *(np.frombuffer(raw, NUMBER) for raw in loads))
            except (ValidationError, TypeError):
                raise InputError("it is damaged", self._steps) from None

    def mend(self, most: int) -> int:
        """Keep at most so many records, and none that was only half written. Return how many."""
        count = end = 0
        for _, reached in islice(_values(self._steps), most):
            count, end = count + 1, reached
        with self._steps.open("ab") as file:
            file.truncate(end)
        return count

    def append(self, record: StepRecord) -> None:
        with self._steps.open("ab") as file:
            file.write(_packed(record))

    def replace_records(self, records: Iterable[StepRecord]) -> None:
        """Store these records in place of the old, unless an error comes before the last."""
        write_atomically(self._steps, map(_packed, records))

    def keep_result(self, result: EpochResult) -> None:
        write_atomically(self._result(result.best.epoch), [codec.pack([__version__, result])])

    def kept_result(self, step: int) -> EpochResult | None:
        """Load the agents' answers for a step, if they were kept.

        Like a checkpoint it only saves time, so one that cannot be read is passed over.
        """
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            release, result = codec.unpack(self._result(step).read_bytes())
            return result if release == __version__ else None
        return None

    def drop_result(self, step: int) -> None:
        self._result(step).unlink(missing_ok=True)

    def drop_results(self, first: int = 0) -> None:
        for step in range(first, self.agenda.steps):
            self.drop_result(step)

    def _result(self, step: int) -> Path:
        return self.folder.path / f"epoch-{step}.bin"

    def write_summary(self, study: Study) -> None:
        write_atomically(self.summary, [study.model_dump_json(indent=1).encode(), b"\n"])

    def require_summary(self) -> Study:
        if not self.summary.exists():
            cause = "this study has not ended; `billboard resume` continues it"
            raise InputError(cause, self.folder.path)
        try:
            study = Study.model_validate_json(self.summary.read_bytes())
        except ValidationError as invalid:
            error = invalid.errors()[0]
            if error["loc"] == ("format",):
                require_known("format", error["input"], FORMAT, self.summary)
            key = ".".join(map(str, error["loc"]))
            raise Rejected(f"{self.summary}: {key or 'it is damaged'}: {error['msg']}") from None
        return study.model_copy(update={"folder": self.folder.path})


def _packed(record: StepRecord) -> bytes:
    return msgpack.packb([record.step.model_dump(), *map(_raw, record.loads)])


def _raw(values: Floats) -> bytes:
    return np.asarray(values, NUMBER).tobytes()


def _values(path: Path) -> Iterator[tuple[Any, int]]:
    """Yield each whole value in a file, and where it ends."""
    if path.exists():
        with path.open("rb") as file:
            unpacker = msgpack.Unpacker(file, max_buffer_size=0, read_size=1 << 16)
            try:
                yield from ((value, unpacker.tell()) for value in unpacker)
            except (ValueError, msgpack.UnpackException):
                raise InputError("it is damaged", path) from None
