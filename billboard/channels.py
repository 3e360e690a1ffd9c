"""Who may read and write what, and how posts are combined into totals."""

from collections.abc import Iterable, Mapping
from math import inf, isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from billboard.plan import Plan, Seat, Total
from billboard.reading import KEY, NUMBER, WAKE_UP, Letter, listed
from billboard.wire import Refused

Posts = dict[str, tuple[bytes | None, bytes]]  # total: keys (None: all of the writer's), values

MAX_LETTER_ITEMS = 1_000_000
_COMBINE = {"sum": (np.add, 0.0), "min": (np.minimum, np.inf), "max": (np.maximum, -np.inf)}
_SHORT = 2048  # bytes, up to which a loop in C over a memoryview beats a call to numpy


def shape(total: Total, rows: int) -> tuple[int, ...]:
    """Return the shape in which so many rows of a total are read."""
    return (rows,) if total.width == 1 else (rows, total.width)


def blank(total: Total) -> bytes:
    """Return a total before anything is posted to it."""
    return np.full(total.size * total.width, _COMBINE[total.combine][1], NUMBER).tobytes()


def read_totals(plan: Plan, totals: Mapping[str, bytes]) -> dict[str, NDArray[np.float64]]:
    """Return every total of a plan as an array. One that has not been formed yet is blank."""
    return {
        total.name: np.ndarray(
            shape(total, total.size), NUMBER, totals.get(total.name) or blank(total)
        )
        for total in plan.totals
    }


class Channels:
    def __init__(self, plan: Plan, seats: Mapping[int, Seat] | None = None) -> None:
        """`seats` are the readers and writers, in order, if they are not just those of the plan."""
        self.seats = seats = dict(enumerate(plan.seats)) if seats is None else seats
        self._is_free = plan.clock.mode == "free"
        self._totals = {total.name: total for total in plan.totals}
        self._mailboxes = {box.name: box for box in plan.mailboxes}
        self._members = {i: set(s.members.tolist()) for i, s in seats.items() if plan.mailboxes}
        self._everyone = {role.name: range(role.count) for role in plan.roles}
        self._every_key = {t.name: np.arange(t.size, dtype=KEY).tobytes() for t in plan.totals}
        self._writable = {index: self._writable_keys(seat) for index, seat in seats.items()}
        self._writers = {
            name: [seat for seat, keys in self._writable.items() if name in keys]
            for name in self._totals
        }

    def _writable_keys(self, seat: Seat) -> dict[str, bytes]:
        return {
            name: seat.keys[name].astype(KEY).tobytes() if name in seat.keys else keys
            for name, keys in self._every_key.items()
            if self._totals[name].writer == seat.role
        }

    def shapes(self, seat: Seat) -> dict[str, tuple[int, ...]]:
        """Return the shape of each total that a seat may read."""
        return {
            name: shape(total, len(seat.keys[name]) if name in seat.keys else total.size)
            for name, total in self._totals.items()
            if seat.role in total.readers
        }

    def visible(self, seat: Seat, totals: Mapping[str, bytes]) -> dict[str, bytes]:
        """Return the part of the totals that a seat may read."""
        shown = {}
        for name, rows in totals.items():
            total = self._totals[name]
            if seat.role in total.readers:
                if name in seat.keys:
                    table = np.ndarray((len(rows) // 8 // total.width, total.width), NUMBER, rows)
                    rows = table.take(seat.keys[name], 0).tobytes()
                shown[name] = rows
        return shown

    def check_reply(
        self, seat: int, posts: Any, passed: Posts, letters: Any, snapshot: Any
    ) -> None:
        """Refuse a step's outcome, unless its posts, its letters and its snapshot are in order."""
        if not (snapshot is None or type(snapshot) is bytes):
            raise Refused("its snapshot is malformed")
        self.check_posts(seat, posts, passed)
        if letters != ():
            self.check_letters(seat, letters)

    def check_posts(self, seat: int, posts: Any, passed: Posts) -> None:
        """Refuse posts that a seat may not make, or that are malformed.

        `passed` holds posts of this seat that need no second check.
        """
        writable = self._writable[seat]
        for name, post in posts.items():
            keys, values = post
            if post == (before := passed.get(name)):
                continue
            if name not in writable:
                raise self._not_writable(seat, name)
            if keys is None:
                keys = writable[name]
            elif before is None or keys != before[0]:
                self._check_keys(seat, name, keys)
            if len(values) != 2 * len(keys) * self._totals[name].width:
                needed = shape(self._totals[name], len(keys) // KEY.itemsize)
                raise Refused(
                    f"its post to {name!r} has the wrong number of values:"
                    f" {len(values) // NUMBER.itemsize}, where the shape {needed} was expected"
                )
            if not _finite(values):
                raise Refused(f"its post to {name!r} is not finite")

    def _not_writable(self, seat: int, name: str) -> Refused:
        role = self.seats[seat].role
        own = [
            *self._writable[seat],
            *(b.name for b in self._mailboxes.values() if b.writer == role),
        ]
        return Refused(f"it may not write to {name!r:.60}; it may write to {listed(own)}")

    def _check_keys(self, seat: int, name: str, keys: bytes) -> None:
        if len(keys) > len(self._writable[seat][name]):
            raise Refused(f"its post to {name!r} is oversized")
        if (own := self.seats[seat].keys.get(name)) is not None:
            allowed = set(own.tolist()).issuperset(memoryview(keys).cast("i"))
        else:  # read as unsigned, a negative key is too large
            allowed = max(memoryview(keys).cast("I"), default=-1) < self._totals[name].size
        if not allowed:
            last = self._totals[name].size - 1
            rows = f"0 to {last}" if own is None else np.array2string(own, threshold=8)
            raise Refused(f"it may not write to those rows of {name!r}; its rows are {rows}")

    def check_letters(self, seat: int, letters: Iterable[Letter]) -> None:
        role, members = self.seats[seat].role, self._members.get(seat, ())
        for name, sender, recipient, content in letters:
            box = self._mailboxes.get(name)
            if box is None or box.writer != role:
                if (name, sender, recipient) == (WAKE_UP, seat, seat) and self._may_wait(content):
                    continue
                raise self._not_writable(seat, name)
            if not type(sender) is type(recipient) is int or sender not in members:
                raise Refused(
                    f"it may not write as {box.writer}/{sender!r:.20} to {recipient!r:.20}; both"
                    " must be whole numbers, and the sender one of view.members"
                )
            known = box.neighbours
            if recipient not in (self._everyone[box.reader] if known is None else known[sender]):
                raise Refused(f"{box.reader}/{recipient} is no neighbour of {box.writer}/{sender}")
            if type(content) is not bytes or len(content) > MAX_LETTER_ITEMS:
                _check_content(content)

    def _may_wait(self, ms: Any) -> bool:
        return self._is_free and 0 <= ms < inf

    def form(self, standing: Mapping[int, Posts], role: str | None) -> dict[str, bytes]:
        """Form the totals that a role writes, or all. Seat order fixes every bit of the result."""
        return {
            name: _combine(total, total.size, *self._gather(total, self._writers[name], standing))
            for name, total in self._totals.items()
            if role in (total.writer, None)
        }

    def add_up(self, standing: Mapping[int, Posts]) -> Posts:
        """Combine the posts of some seats, in the order given, into the posts of one."""
        posts: Posts = {}
        for name, total in self._totals.items():
            if any(name in own for own in standing.values()):
                keys, values = self._gather(total, standing, standing)
                rows, positions = np.unique(keys, return_inverse=True)
                posts[name] = rows.tobytes(), _combine(total, len(rows), positions, values)
        return posts

    def _gather(
        self, total: Total, seats: Iterable[int], standing: Mapping[int, Posts]
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the keys and the rows of all that these seats have posted to a total."""
        name, all_keys, all_values = total.name, [], []
        for seat in seats:
            if seat in standing and (post := standing[seat].get(name)):
                all_keys.append(self._writable[seat][name] if post[0] is None else post[0])
                all_values.append(post[1])
        values = np.frombuffer(b"".join(all_values), NUMBER).reshape(-1, total.width)
        return np.frombuffer(b"".join(all_keys), KEY), values


def _combine(total: Total, size: int, keys: NDArray[Any], values: NDArray[Any]) -> bytes:
    if total.combine == "sum" and values.nbytes <= _SHORT:  # the same bits, in fewer calls
        width = total.width
        cells = keys if width == 1 else (width * keys[:, None] + np.arange(width)).ravel()
        return np.bincount(cells, values.ravel(), size * width).astype(NUMBER, copy=False).tobytes()
    operation, identity = _COMBINE[total.combine]
    columns = np.full((total.width, size), identity, NUMBER)
    for index, column in enumerate(columns):
        operation.at(column, keys, values[:, index])
    return columns.T.tobytes()


def _finite(values: bytes) -> bool:
    if len(values) <= _SHORT:
        return isfinite(sum(memoryview(values).cast("d")))
    return bool(np.isfinite(np.frombuffer(values, NUMBER)).all())


def _check_content(content: Any) -> None:
    items = [content]
    for item in items:
        if type(item) is tuple:
            items += item
        elif type(item) is dict:
            items += item.items()
        elif type(item) is float and not isfinite(item):
            raise Refused("its letter is not finite")
        if len(items) > MAX_LETTER_ITEMS or (
            type(item) in (str, bytes) and len(item) > 8 * MAX_LETTER_ITEMS
        ):
            raise Refused("its letter is oversized")
