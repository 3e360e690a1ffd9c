"""The journal: a header, then one record for each closed tick, for each change that was not
planned for a round, for each time that agents crash or come back, and for each injection.

A record is its length, its CRC-32 and a msgpack array. It is written before the next tick is
published, so whatever an agent has read survives a crash. A torn last record is dropped. A large
total that has not changed may be left out of a record, so a reader keeps those it has seen.

Beside it lies a checkpoint, which only saves time: without one, the journal is read from its start.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple
from zlib import crc32

from billboard import __version__, codec, wire
from billboard.ledger import Ledger
from billboard.plan import Change
from billboard.state import Closing

FORMAT = 3  # format 2 lacks only what is said of crashes and faults, and format 1 the changes too
_RELEASE = f"{__version__}/{FORMAT}".encode()  # a checkpoint serves only the one that wrote it
_LARGE = 2048  # bytes
_HEAD = struct.Struct("<II")


class UnreadableJournal(Exception):
    pass


class Tally(NamedTuple):
    """Where a run stood when a tick closed."""

    round: int = 0
    objective: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    messages: int = 0
    bytes: int = 0
    fired: tuple[int, ...] = ()  # for each message fault


class Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.checkpoint_path = path.with_suffix(".checkpoint")
        self._end = 0  # of the last whole record
        self._file: BinaryIO | None = None
        self._written: dict[str, bytes] = {}  # each total, as this object last wrote it

    @property
    def position(self) -> int:
        """Where the record ends that was last read, from which `records` can start."""
        return self._end

    def records(self, start: int = 0) -> Iterator[tuple[Closing, Tally]]:
        self._end = start
        if not self.path.exists():
            return
        size = self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(start)
            while (payload := _read_record(file, size - start)) is not None:
                is_header = start == 0
                self._end = start = start + _HEAD.size + len(payload)
                record = wire.unpack(payload)
                if not is_header:
                    closing = Closing(*record[0])
                    if closing.change:
                        closing = closing._replace(change=Change(*closing.change))
                    yield closing, Tally(*record[1])
                elif record["format"] > FORMAT:
                    raise UnreadableJournal(
                        f"{self.path} has format {record['format']}; this release reads {FORMAT}"
                    )

    def new_records(self) -> Iterator[tuple[Closing, Tally]]:
        """Yield the records that have been written since this object last read."""
        return self.records(self._end)

    def recover(self, ledger: Ledger) -> Tally:
        """Bring a new ledger up to the journal's end."""
        start, tally = self._restore_checkpoint(ledger)
        if start == 0:  # one that lies past a torn end would look right once the journal regrew
            self.checkpoint_path.unlink(missing_ok=True)
        for closing, latest in self.records(start):
            ledger.close(closing)
            tally = latest
        return tally

    def append(self, closing: Closing, tally: Tally) -> None:
        if self._file is None:
            self._file = self.path.open("ab", buffering=0)
            self._file.truncate(self._end)
        data = _record(wire.pack((self._without_repeats(closing), tally)))
        if self._end == 0:
            data = _record(wire.pack({"format": FORMAT})) + data
        written = 0
        while written < len(data):  # a disk that is nearly full takes only a part
            written += self._file.write(data[written:])
        self._end += written

    def _without_repeats(self, closing: Closing) -> Closing:
        """Leave out the large totals that stand as they were last written."""
        if closing.change:  # which may rewind them
            self._written = {}
        if closing.totals is None:
            return closing
        news = {
            name: rows
            for name, rows in closing.totals.items()
            if len(rows) < _LARGE or rows != self._written.get(name)
        }
        self._written |= news
        return closing._replace(totals=news)

    def checkpoint(self, ledger: Ledger, tally: Tally) -> None:
        try:
            content = codec.pack([self._end, tally, ledger.state, ledger.judge.save()])
        except TypeError:  # a user's referee holds something that cannot be packed
            return
        partial = self.checkpoint_path.with_suffix(".partial")
        try:
            partial.write_bytes(_record(_RELEASE) + _record(content))
            partial.replace(self.checkpoint_path)
        finally:
            partial.unlink(missing_ok=True)

    def _restore_checkpoint(self, ledger: Ledger) -> tuple[int, Tally]:
        if not (self.checkpoint_path.exists() and self.path.exists()):
            return 0, Tally()
        size = self.checkpoint_path.stat().st_size
        with self.checkpoint_path.open("rb") as file:
            release, content = _read_record(file, size), _read_record(file, size)
        if release != _RELEASE or content is None:
            return 0, Tally()
        end, tally, state, referee = codec.unpack(content)
        if end > self.path.stat().st_size:
            return 0, Tally()
        ledger.state = state
        ledger.judge.restore(referee)
        return end, tally

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None


def _record(payload: bytes) -> bytes:
    return _HEAD.pack(len(payload), crc32(payload)) + payload


def _read_record(file: BinaryIO, left: int) -> bytes | None:
    """Return the next payload, unless it is torn or damaged. The file has at most `left` bytes."""
    head = file.read(_HEAD.size)
    if len(head) < _HEAD.size:
        return None
    length, checksum = _HEAD.unpack(head)
    if not 0 < length <= left - _HEAD.size:
        return None
    payload = file.read(length)
    return payload if crc32(payload) == checksum else None
