"""Times as instants: in any usual spelling, with zones, and over several columns."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from math import isfinite
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from launcher.formats.raw import Origin
from launcher.formats.values.quantities import TIME, is_number, quantity
from launcher.model.instance import loosely
from launcher.model.notices import Evidence

DAY = 86_400  # seconds
_UNDATED = datetime(1912, 1, 1, tzinfo=UTC)  # for what a time leaves out: a leap year's Monday
_EXCEL = datetime(1899, 12, 30)
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_ZONES = {
    "UTC GMT Z WET": 0,
    "BST WEST CET MEZ": 1,
    "CEST MESZ EET SAST": 2,
    "EEST MSK": 3,
    "IST": 5.5,
}
_ZONES |= {"SGT HKT AWST": 8, "JST KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
_ZONES |= {"EDT": -4, "EST CDT": -5, "CST MDT": -6, "MST PDT": -7, "PST": -8}
_OFFSETS = {name: int(3600 * hours) for names, hours in _ZONES.items() for name in names.split()}
_LOOKS_LIKE = re.compile(
    r"(?i)\d[:h]\d\d|\d ?[ap]\.?m\b|\d[./-]\d+[./-]\d|\d/\d|\d{4}-\d\d\b|\d{8}T\d\d|(\b|(?<=\d))"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)"
)
_DAY_AND_MONTH = re.compile(
    r"(?<![\d:./+-])(\d\d?)([./-])(\d\d?)(?:\2\d{2,4}\b|(?<=/\d)|(?<=/\d\d))"
)
DATE_OR_CLOCK = re.compile(
    r"(?<![\d:])\d\d?:\d\d\b|\b\d{4}[-/]\d\d[-/]\d\d|^\d\d?[./-]\w+[./-]\d{4}"
)
_HAS_TIME = re.compile(r"\d:\d\d|\b20\d\d\b")
_ORDER, _REMEDY = "date order", "--set network.date_order=day-first or month-first"


class Instant(NamedTuple):
    """A time that sorts. Parts that are no seconds, such as a scenario or a step, go around it."""

    coarse: tuple[float, ...]
    seconds: float
    fine: tuple[float, ...]


class Timeline(NamedTuple):
    instants: list[Instant]
    kinds: set[str]  # of its columns


class _Scale(NamedTuple):
    kind: Literal["text", "number", "cycle", "date"]  # a cycle has no year, as "08:00" or "May"
    values: list[float]


def is_time(text: str) -> bool:
    """Say whether a text is a number, a date or a time of day."""
    return _number(text) is not None or _moment(text, True) is not None


def is_zone(text: str) -> bool:
    """Say whether a text is a time zone's abbreviation or offset."""
    return text in _OFFSETS or bool(re.fullmatch(r"(UTC|GMT)?[+-]\d\d:?\d\d", text))


def timeline(
    columns: Mapping[str, Sequence[str]], lines: Sequence[int], origin: Origin
) -> Timeline:
    """Read the columns that together give times, which come from the coarsest to the finest."""
    scales = {name: _scale(name, cells, lines, origin) for name, cells in columns.items()}
    seconds, coarse, fine = None, list[list[float]](), list[list[float]]()
    for name in sorted(scales, key=lambda name: (name != "scenario", scales[name].kind != "date")):
        kind, values = scales[name]
        whole = {"timezone": 1e-3, "second": 60, "minute": 3600}.get(name, DAY)
        is_clock = kind == "cycle" and max(values) <= DAY and name not in ("day", "month")
        if seconds is None and (kind == "date" or is_clock or len(scales) == 1):
            seconds = _unwrapped(values) if kind == "cycle" and len(scales) == 1 else values
        elif seconds and is_clock and (whole < 1 or not any(s % whole for s in seconds)):
            seconds = [start + more for start, more in zip(seconds, values, strict=True)]
        else:
            (coarse if seconds is None else fine).append(values)
    instants = [
        Instant(tuple(c[at] for c in coarse), second, tuple(c[at] for c in fine))
        for at, second in enumerate(seconds or [0.0] * len(lines))
    ]
    return Timeline(instants, {scale.kind for scale in scales.values()})


def _scale(name: str, cells: Sequence[str], lines: Sequence[int], origin: Origin) -> _Scale:
    """Read one column as numbers or as seconds, or else rank its texts as they first appear."""
    distinct = list(dict.fromkeys(cells))
    numbers: dict[str, Any] = {cell: _number(cell) for cell in distinct}
    if name != "timezone" and None not in numbers.values():
        values = [numbers[cell] * _SECONDS.get(name, 1) for cell in cells]
        if all(1e12 < value < 2e12 for value in values):  # Unix time in milliseconds
            values = [value / 1000 for value in values]
        return _Scale("cycle" if name in _SECONDS and max(values) <= DAY else "number", values)
    prefix = "00:00 " if name == "timezone" else ""
    day_first = _is_day_first(distinct, origin)
    moments = {cell: _moment(prefix + cell, day_first) for cell in distinct}
    known = {cell: moment for cell, moment in moments.items() if moment}
    if 2 * len(known) <= len(distinct) or all(numbers[cell] is not None for cell in known):
        if odd := next(
            (c for c in distinct if c not in known and (known or _HAS_TIME.search(c))), ""
        ):
            origin.guess(f"{odd!r:.60} is no time that we know, so the times keep the file's order")
        rank = {word: float(at) for at, word in enumerate(dict.fromkeys(map(loosely, distinct)))}
        return _Scale("text", [rank[loosely(cell)] for cell in cells])
    is_dated = any(moment.year != _UNDATED.year for moment in known.values())
    for cell in distinct:
        if cell not in known or (is_dated and known[cell].year == _UNDATED.year):
            cause = f"{cell!r:.60} is no time like the others; write it as in 2025-03-01 08:00"
            raise origin.error(cause, lines[cells.index(cell)])
    if len({moment.tzinfo is None for moment in known.values()}) > 1:
        origin.guess("only some times have a zone, and the others are taken as UTC")
    start = 0 if is_dated else _UNDATED.timestamp()
    return _Scale(
        "date" if is_dated else "cycle", [_seconds(known[cell]) - start for cell in cells]
    )


def _is_day_first(cells: list[str], origin: Origin) -> bool:
    """Settle whether 01/02 is in February. Refuse if nothing tells, and the order depends on it."""
    if not (dates := list(filter(None, map(_DAY_AND_MONTH.search, cells)))):
        return False
    fields = [re.findall(r"\d+", date[0]) for date in dates]
    if all(len(each) == 3 and len(each[2]) == 2 and int(each[0]) > 12 for each in fields):
        firsts, _, lasts = map(set, zip(*fields, strict=True))
        if len(firsts) < len(lasts) and sorted(fields) != sorted(fields, key=lambda f: f[::-1]):
            raise origin.error(
                f"{dates[0][0]!r} may start with its year; write it with four digits"
            )
    places = ("day-first", 1), ("month-first", 3)
    proofs = {order: date[0] for date in dates for order, day in places if int(date[day]) > 12}
    settled: tuple[str, Evidence, str]
    if chosen := origin.settings.date_order:
        settled = chosen, Evidence.SET, "network.date_order"
    elif len(proofs) > 1:
        raise origin.error(f"{' and '.join(proofs.values())} differ in the order of day and month")
    elif proofs:
        [(order, date)] = proofs.items()
        settled = order, Evidence.PROVEN, f"by {date!r}"
    elif all(date[2] == "." for date in dates):
        settled = "day-first", Evidence.STATED, "as dates with dots are"
    elif _ranks(cells, True) == _ranks(cells, False):
        settled = "day-first", Evidence.GUESSED, "either way, the times have the same order"
    else:
        unclear = next((date[0] for date in dates if int(date[1]) != int(date[3])), dates[0][0])
        raise origin.error(f"in {unclear!r}, day and month cannot be told apart; give {_REMEDY}")
    origin.settle(_ORDER, *settled)
    return settled[0] == "day-first"


def _ranks(cells: list[str], day_first: bool) -> list[int]:
    seconds = [_seconds(moment) for cell in cells if (moment := _moment(cell, day_first))]
    rank = {second: at for at, second in enumerate(sorted(set(seconds)))}
    return [rank[second] for second in seconds]


def _seconds(moment: datetime) -> float:
    return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), 2)  # as Excel is inexact


def _number(text: str) -> float | None:
    """Parse a plain number, or a duration such as "5 min" as seconds."""
    with suppress(ValueError):
        amount, unit = quantity(text, "," if "," in text else ".")
        if isfinite(amount) and (size := TIME.size(unit or "s")):
            return amount * (size / 1e9)
    return None


def _moment(text: str, day_first: bool) -> datetime | None:
    midnight = _UNDATED.replace(tzinfo=None)
    if (number := _number(text)) is not None:  # among other times
        if not is_number(text):  # a duration, such as "9h"
            return midnight + timedelta(seconds=number) if 0 <= number < 300 * DAY else None
        if 1e9 < number < 1e10:
            return datetime.fromtimestamp(number, UTC)
        if 20_000 < number < 80_000 or 0 < number < 1:  # days, as Excel counts them
            return (_EXCEL if number > 1 else midnight) + timedelta(seconds=round(number * DAY))
        return midnight + timedelta(hours=number) if number in range(25) else None
    if clock := re.fullmatch(r"(\d{1,3})[:h]([0-5]\d)(?::([0-5]\d))?", text):  # also past 24:00
        hours, minutes, seconds = map(int, clock.groups("0"))
        return midnight + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    if not _LOOKS_LIKE.search(text):
        return None
    from dateutil import parser  # type: ignore[import-untyped]

    text = re.sub(r"^(\d\d?:\d\d) ?[-–] ?\d\d?:\d\d$", r"\1", text)  # an interval, by its start
    text = re.sub(r"^([A-Za-z]{3})-(\d\d)$", r"\1 20\2", text)  # a month, as Excel shows it
    text = re.sub(r"(UTC|GMT)(?=[+-])", "", text)  # which dateutil would read as POSIX does
    text, is_midnight = re.subn(r"(?<![\d:])24:00", "00:00", text)
    place = re.search(r"\[?([A-Z][a-z]+(/[A-Za-z_-]+)+)\]?$", text)
    with suppress(ValueError, OverflowError, KeyError, OSError):
        moment = parser.parse(
            text[: place.start()] if place else text,
            default=midnight,
            dayfirst=day_first and bool(_DAY_AND_MONTH.search(text)),
            tzinfos=lambda name, offset: _OFFSETS[name] if name and offset is None else offset,
        )
        zone = moment.tzinfo or (ZoneInfo(place[1]) if place else None)
        return moment.replace(tzinfo=zone) + timedelta(days=is_midnight)
    return None


def _unwrapped(seconds: list[float]) -> list[float]:
    """Keep the order of undated times that run over the end of a day, a week or a year."""
    order = list(dict.fromkeys(seconds))
    period = next(days * DAY for days in (1, 7, 366, 1e9) if max(order) - min(order) <= days * DAY)
    drops = [later + period - last for last, later in pairwise(order) if later < last]
    if len(drops) == 1 and 0 < drops[0] <= order[0] - order[-1]:
        return [second + period if second < order[0] else second for second in seconds]
    return seconds
