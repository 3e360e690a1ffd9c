"""From pieces of demands with times to one matrix for each instant, in order of time."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from launcher.formats.names import Directory
from launcher.formats.raw import Origin, Rows
from launcher.formats.tables.grid import SUMMARY, TOTAL, fault_in, listed
from launcher.formats.values.quantities import is_number
from launcher.formats.values.schemas import TIMES, UNHEADED_TIME
from launcher.formats.values.times import DAY, Instant, is_time, is_zone, timeline
from launcher.model.instance import Indices
from launcher.model.notices import unused_columns

Labelled = Iterator[tuple[str, Any]]  # a label, and demands as `NetworkReader.instance` takes them
Item = TypeVar("Item")

_PREFIX = re.compile(r"\d|(?<=[\s_-])(?=[A-Za-z]+$)")  # its end, in "tm-08" and "Traffic May"
_ROUNDING = "network.round_times_s"


class Piece(NamedTuple):
    """The demands whose time is spelt in one way."""

    time: tuple[str, ...]  # a cell for each column of times
    lines: Any
    read: Callable[[], Rows]  # the ends of its rows are positions

    @property
    def label(self) -> str:
        """Return the time as the user wrote it."""
        return " ".join(" ".join(self.time).split())


def by_time(rows: Rows, directory: Directory, origin: Origin) -> Labelled:
    """Split a table of demands by its columns of times. Without any, it is one matrix."""
    rows = directory.locate(rows, origin)
    if not (columns := _columns_of_times(rows, origin)):
        return iter([("", rows)])
    members: dict[tuple[str, ...], int] = {}
    times = zip(*columns.values(), strict=True)
    piece_of = np.fromiter((members.setdefault(time, len(members)) for time in times), np.int64)
    rows = replace(rows, texts={})
    groups = np.split(np.argsort(piece_of, kind="stable"), np.cumsum(np.bincount(piece_of))[:-1])
    pieces = [
        Piece(time, rows.line[group], partial(rows.select, group))
        for time, group in zip(members, groups, strict=True)
    ]
    return in_order(list(columns), pieces, origin, is_long=True)


def _columns_of_times(rows: Rows, origin: Origin) -> dict[str, Sequence[str]]:
    """Pick the columns that give times. A label or a date of order may be about one demand."""
    columns = {name: rows.texts[name] for name in TIMES if any(rows.texts.get(name, ()))}
    label, unheaded = columns.pop("label", None), columns.pop(UNHEADED_TIME, None)

    def tells_apart(cells: Sequence[str]) -> bool:
        keys = list(zip(_pairs(rows).tolist(), *columns.values(), strict=True))
        return len(set(keys)) < len(set(zip(keys, cells, strict=True)))

    if unheaded and tells_apart(unheaded):
        text = f"cells such as {unheaded[0]!r:.60} are read as part of the time after all"
        origin.guess(f"{text}, as they tell the rows of a pair apart", key="network.columns")
        columns["timezone" if is_zone(unheaded[0]) else UNHEADED_TIME] = unheaded
    if label and not columns and tells_apart(label):
        return {"label": label}
    return {} if columns.keys() == {"timezone"} else columns


def by_name(items: Mapping[str, Item], origin: Origin) -> list[tuple[str, Item]]:
    """Sort files, sheets or a dict's items by their names, if all of those hold a time."""
    names = list(items)
    for name in _summaries(names):
        origin.skip(f"left out {name!r}, which sums up the others", (), "a summary")
        names.remove(name)
    prefix = "" if all(map(is_time, names)) else _PREFIX.split(names[0])[0]
    times = [name.removeprefix(prefix) for name in names]
    times = [time if is_time(time) else time.replace("_", "-") for time in times]
    is_clock = all(re.fullmatch(r"\d\d\.\d\d", time) for time in times)  # unlike 1.9 and 1.10
    if all(map(is_time, times)) and (is_clock or not all(is_number(t) and "." in t for t in times)):
        instants = timeline({"time": times}, [0] * len(times), origin).instants
        names = [names[at] for at in _sorted(instants, origin)]
    return [(name, items[name]) for name in names]


def in_order(
    names: list[str], pieces: list[Piece], origin: Origin, is_long: bool = False
) -> Labelled:
    """Join the pieces of each instant, and yield the matrices in order of time.

    A time that comes twice for one pair is two matrices if each piece is a whole row or column.
    If the table `is_long`, nothing tells which rows belong together.
    """
    summaries = set(_summaries([piece.label for piece in pieces]))
    for at in (at for at, name in enumerate(names) if names[1:] and name != "scenario"):
        words = _summaries([piece.time[at] for piece in pieces if piece.time[at]])  # a day's "Avg"
        summaries.update(piece.label for piece in pieces if piece.time[at] in words)
    if lines := [line for piece in pieces if piece.label in summaries for line in piece.lines]:
        text = f"left out what sums up the others, and is no time: {listed(sorted(summaries))}"
        origin.skip(text, sorted(set(lines)), "a summary")
    if not (pieces := [piece for piece in pieces if piece.label not in summaries]):
        return
    for piece in pieces:
        for name, cell in zip(names, piece.time, strict=True):
            if fault := fault_in(cell) if cell else f"the row has no {name}":
                raise origin.error(fault, piece.lines[0])
    columns = dict(zip(names, zip(*(piece.time for piece in pieces), strict=True), strict=True))
    instants, kinds = timeline(columns, [piece.lines[0] for piece in pieces], origin)
    matrices = _gathered(pieces, instants, origin, is_long)
    keys, has_clock = [key for key, _ in matrices], bool(kinds & {"date", "cycle"})
    if is_long and has_clock:
        _refuse_a_repeated_hour(matrices, origin)
    order: Sequence[int] = range(len(keys))
    if len(set(keys)) < len(keys):
        twice = dict(matrices)[Counter(keys).most_common(1)[0][0]][0]
        origin.guess(f"{twice.label!r} comes twice, and is two matrices", twice.lines[0])
    if len(set(keys)) == len(keys) or "date" in kinds:
        order = _sorted(_unfolded(keys), origin)
    earlier, may_be_split = None, "text" not in kinds
    for _, group in map(matrices.__getitem__, order):
        rows = _joined([piece.read() for piece in group])
        if may_be_split and earlier is not None and len(earlier) and not _shares(rows, earlier):
            text = f"each time holds only some pairs: {group[0].label!r} has none of the one before"
            remedy = f"if they are one poll, --set {_ROUNDING}=60 rounds the times to a minute"
            origin.guess(f"{text}; {remedy}", group[0].lines[0], _ROUNDING)
            may_be_split = False
        earlier = _pairs(rows) if may_be_split else None
        yield group[0].label, rows


def is_summary(label: str) -> bool:
    """Say whether a label could be that of a total, an average or a percentile."""
    return bool(SUMMARY.search(label.replace("_", " ")) or TOTAL.match(label)) and not is_time(
        label
    )


def _summaries(labels: list[str]) -> list[str]:
    """Pick out the summaries. Among words such as "night", a "peak" is a matrix like the others."""
    found = [label for label in labels if is_summary(label) and not re.search(r"\d[:/-]\d", label)]
    rest = set(labels) - set(found)
    if rest and all(re.search(r"\d", label) or is_time(label) for label in rest):
        return found
    return [label for label in found if TOTAL.match(label) and rest]


def _gathered(
    pieces: list[Piece], instants: list[Instant], origin: Origin, is_long: bool
) -> list[tuple[Instant, list[Piece]]]:
    """Group the pieces by their instants, once those are rounded."""
    matrices, step = list[tuple[Instant, list[Piece]]](), origin.settings.round_times_s
    latest: dict[Instant, tuple[Instant, list[Piece]]] = {}
    for piece, exact in zip(pieces, instants, strict=True):
        key = exact._replace(seconds=(exact.seconds / step + 0.5) // 1 * step) if step else exact
        first, group = latest.get(key, (exact, []))
        shares = group and _shares(piece.read(), _pairs(_joined([p.read() for p in group])))
        if shares and first != exact:
            cause = f"{_ROUNDING} would add {piece.label!r} to {group[0].label!r} for the same pair"
            raise origin.error(f"{cause}; give it fewer seconds", piece.lines[0])
        if not group or (shares and not is_long):
            latest[key] = exact, (group := [])
            matrices.append((key, group))
        group.append(piece)
    return matrices


def _refuse_a_repeated_hour(matrices: list[tuple[Instant, list[Piece]]], origin: Origin) -> None:
    """Refuse a table whose pairs have more rows in one hour of the day than in any other."""
    pairs = (_pairs(_joined([piece.read() for piece in group])) for _, group in matrices)
    repeats = np.array([len(each) / len(set(each.tolist())) for each in pairs])
    doubled = [matrices[at] for at in np.flatnonzero(repeats > 1.4 * repeats.min())]
    if len({key.seconds % DAY // 3600 for key, _ in doubled}) == 1:
        piece = doubled[0][1][0]
        raise origin.error(
            f"the time {piece.label!r} comes twice for the same pairs, as when clocks go back; give"
            " the times their offsets, as in 02:00+02:00 and 02:00+01:00, or remove one of the two"
            + unused_columns(origin.notices, origin.file),
            piece.lines[-1],
        )


def _unfolded(instants: list[Instant]) -> list[Any]:
    """Make keys by which the second pass of a repeated hour sorts after all of the first."""
    seen, keys, step = Counter[Instant](), [], -1 if instants[0] > instants[-1] else 1
    for instant in instants[::step]:
        seen[instant] += 1
        keys.append((instant.coarse, instant.seconds // 3600, seen[instant], instant))
    return keys[::step]


def _sorted(keys: list[Any], origin: Origin) -> list[int]:
    if (order := sorted(range(len(keys)), key=keys.__getitem__)) != sorted(order):
        origin.notice("the matrices are put in the order of their times")
    return order


def _pairs(rows: Rows) -> Indices:
    return rows.source << 32 | rows.target


def _shares(rows: Rows, pairs: Indices) -> bool:
    return not len(rows.line) or not set(pairs.tolist()).isdisjoint(_pairs(rows).tolist())


def _joined(parts: list[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *(len(part.line) for part in parts)]).tolist()
    return replace(
        parts[0],
        source=np.concatenate([part.source for part in parts]),
        target=np.concatenate([part.target for part in parts]),
        line=np.concatenate([part.line for part in parts]),
        values={name: np.concatenate([p.values[name] for p in parts]) for name in parts[0].values},
        paths={starts[at] + r: path for at, p in enumerate(parts) for r, path in p.paths.items()},
    )
