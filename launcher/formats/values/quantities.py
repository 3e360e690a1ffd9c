"""Numbers and units as people write them: rates, times and lengths, wherever they stand."""

import re
import unicodedata
from collections.abc import Callable
from datetime import timedelta
from functools import lru_cache
from math import inf, isinf, nan
from typing import Any, NamedTuple

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "p": 1e15}
_BINARY_PREFIXES = {"ki": 2.0**10, "mi": 2.0**20, "gi": 2.0**30, "ti": 2.0**40}
_RATE = re.compile(
    r"(?i)(?P<prefix>kilo|mega|giga|tera|peta|[kmgt]i?|p|)[ -]?(?P<what>bits?|bytes?|octets?|b)"
    r"(?P<per>ps|[ .·]?s(?:ec)?(?:-1)?|(?: ?/ ?| ?per ?)(?P<count>\d{0,4}) ?(?P<time>[a-z]+))?"
)
# A lower-case m alone is a metre.
_SHORT_RATES = {"k": 1e3, "K": 1e3, "M": 1e6, "T": 1e12}
_ETHERNET = {"meg": 1e6} | dict.fromkeys(("g", "ge", "gbe", "gig", "gige"), 1e9)
_SONET = re.compile(r"(?i)(OC|STS|STM)[- ]?(\d{1,4})c?\b")
_OC1 = 51.84e6
_CARRIERS = {"T1": 1.544e6, "DS1": 1.544e6, "T3": 44.736e6, "DS3": 44.736e6}
_CARRIERS |= {"E1": 2.048e6, "E3": 34.368e6}

_NANOSECONDS = {
    "ns nsec nanosec nanosecond nano": 1.0,
    "us μs usec μsec microsec microsecond micro": 1e3,
    "ms msec millisec millisecond milli": 1e6,
    "s sec second": 1e9,
    "min minute": 60e9,
    "h hr hour": 3600e9,
    "day": 86400e9,
}
_MILLIMETRES = {
    "mm millimetre millimeter": 1.0,
    "cm centimetre centimeter": 10.0,
    "m metre meter": 1e3,
    "km kilometre kilometer": 1e6,
    "ft foot feet": 304.8,
    "yd yard": 914.4,
    "mi mile": 1_609_344.0,
    "nmi nauticalmile": 1_852_000.0,
}
_FACTOR = re.compile(r"(?i)(?:[x×*] ?|units? of )(\d{1,15}) ?(.+)|(10{0,15}) ?(\D.*)")
_WORDY_FACTOR = re.compile(r"(?ai)\b(?:(thousand|million|billion)s?(?: of)?|(?:10\^|1e)(1?\d)\b)")
_ZEROS = {"thousand": 3, "million": 6, "billion": 9}
# Units that we cannot convert, but can tell from a heading such as "capacity_used".
FOREIGN = r"(?i)[kmg]?pps|erl(angs?)?|([kmgt]i?)?(b|bytes?)|bits|packets|pkts|vph|lambdas|slots"
_ASKED = r"(?i)in[\s_]+(?=\S)|units?\s*[:=]\s*"

BLANK = {"", "-", "--", "–", "—"}
MISSING = BLANK | {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "\\n", "?"}
INFINITE = {"inf", "+inf", ".inf", "infinity", "+infinity", "infinite", "∞"}
INFINITE |= {"unlimited", "unbounded"}

_BUNDLE = re.compile(r"(\d{1,4}) ?[x×*] ?(\d.*[a-zA-Z])")  # such as 4x10G
_NUMBER = re.compile(r"([+-]?[\d.,]*\d[.,]?(?:[eE][+-]?\d+)?) ?(.*)", re.ASCII)
_GROUPING = re.compile(r"(?<=\d)[ '’_\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"
}
OTHER = {".": ",", ",": "."}


def with_plain_factors(text: str) -> str:
    """Write "thousands of Mbps" and "10^3 Mbps" as "1000 Mbps"."""
    return _WORDY_FACTOR.sub(lambda m: "1" + "0" * int(m[2] or _ZEROS[m[1].casefold()]), text)


def _rate(text: str) -> float | None:
    """Return the bit/s in a unit such as "Gbps", "Mbit/s", "MB/s", "bytes per 5 min" or "G"."""
    if not (match := _RATE.fullmatch(text)):
        return _SHORT_RATES.get(text) or _ETHERNET.get(text.lower())
    prefix, what, per = match["prefix"].lower(), match["what"], match["per"]
    in_bytes = what.lower().startswith(("by", "oc")) or (what == "B" and per != "PS")
    if not per and (in_bytes or not prefix):  # an amount of data, and no rate
        return None
    period = _time(match["time"]) if match["time"] else 1e9
    if not period or not (count := int(match["count"] or 1)):
        return None
    bits = (_BINARY_PREFIXES.get(prefix) or _PREFIXES[prefix[:1]]) * (8 if in_bytes else 1)
    return bits / (count * period / 1e9)


def _time(text: str) -> float | None:
    return _look_up(text, _NANOSECONDS)


def _length(text: str) -> float | None:
    return _look_up(text, _MILLIMETRES)


def _look_up(text: str, sizes: dict[str, float]) -> float | None:
    word = re.sub("[ .-]", "", text.lower())
    forms = {word, word.removesuffix("s")} if len(word) > 2 else {word}
    return next((size for words, size in sizes.items() if forms & set(words.split())), None)


class Dimension(NamedTuple):
    name: str
    parse: Callable[[str], float | None]
    kept_as: str  # the unit in an instance, unless a whole column may keep its own

    def size(self, unit: str) -> float | None:
        """Return a unit's size, with any factor before it, or None if it is of another kind."""
        return _size(self.parse, unit) if 0 < len(unit) < 60 else None


RATE = Dimension("rate", _rate, "bit/s")
TIME = Dimension("time", _time, "ms")
LENGTH = Dimension("length", _length, "km")
DIMENSIONS = {"capacity": RATE, "demand": RATE, "delay_ms": TIME, "length": LENGTH}


@lru_cache(1024)
def _size(parse: Callable[[str], float | None], unit: str) -> float | None:
    unit = " ".join(unicodedata.normalize("NFKC", unit).replace("_", " ").split())
    unit = with_plain_factors(unit)
    if (factor := _FACTOR.fullmatch(unit)) and (size := parse(factor[2] or factor[4])):
        return int(factor[1] or factor[3]) * size or None
    return parse(unit)


def is_unit(text: str) -> bool:
    """Say whether a text is a unit of rate, time or length."""
    return any(dimension.size(text) for dimension in (RATE, TIME, LENGTH))


def unit_behind(column: str, rest: str) -> str | None:
    """Find the unit in what follows a heading's word. None means that it is another heading."""
    text = rest.strip(" \t\n_-.,:/")
    is_remark = text.startswith(("(", "[", "{", "<")) or bool(re.match(_ASKED, text))
    if column not in DIMENSIONS:
        return "" if is_remark and len(rest) > 2 else None
    if text == rest and len(text) < 2:  # "delays" are not delays in seconds
        return None
    pieces = filter(None, map(str.strip, re.split(r"[()\[\]{}<>,;]", text)))
    units = [re.sub(rf"{_ASKED}|^In(?=[A-Z])", "", piece, count=1) for piece in pieces]
    known = list(filter(DIMENSIONS[column].size, units))
    if not known and is_remark:  # as in "(Gbps per direction)", but not "(thousands of Gbps)"
        known = list(filter(DIMENSIONS[column].size, (unit.split()[0] for unit in units if unit)))
    if known and (is_remark or known[0] == units[0]):
        return known[0]
    return ", ".join(units) if is_remark or re.fullmatch(FOREIGN, text) else None


def unit_ending(heading: str, column: str = "demand") -> tuple[str, str]:
    """Split a heading in words that we do not know, such as "A->B (Mbit/s)", from its unit."""
    cuts = [cut.start() for cut in re.finditer(r"(?<=\S)[\s_(\[]", heading)]
    units = [(heading[:cut], unit_behind(column, heading[cut:]) or "") for cut in cuts]
    stated = [(bare, unit) for bare, unit in units if len(unit) > 1]
    return next(
        (pair for pair in stated if is_unit(pair[1])), stated[0] if stated else (heading, "")
    )


def ratio_of_volumes(unit: str, other: str) -> float | None:
    """Return how many of `other` make one `unit`, if both are amounts of data such as "GB"."""
    size, other_size = RATE.size(f"{unit}/s"), RATE.size(f"{other}/s")
    return size / other_size if size and other_size else None


def named_speed(text: str) -> float | None:
    """Return the bit/s of "OC-192c", "OC48/STM16" or "T3". "OC3 and below" is no single speed."""
    if sonet := _SONET.fullmatch(text.partition("/")[0].strip()):
        return _OC1 * int(sonet[2]) * (3 if sonet[1].upper() == "STM" else 1)
    return _CARRIERS.get(text.upper().replace("-", ""))


def rate_name(size: float | None) -> str:
    """Name the unit that is so many bit/s, or return "" if there is no unit."""
    if size is None:
        return ""
    prefixes = ("", "k", "M", "G", "T", "P", "Ki", "Mi", "Gi", "Ti")
    names = (f"{prefix}{what}/s" for what in ("bit", "B") for prefix in prefixes)
    return next((name for name in names if RATE.size(name) == size), f"× {size:,.10g} bit/s")


class Typed(str):
    """The text of a number that a workbook or a frame held as a number. Its point is a point."""


class Money(Typed):
    """A number that a workbook shows with a currency."""


def split_unit(text: str) -> tuple[str, str]:
    """Split a cell into its digits, with no spaces between their groups, and what follows."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    match = _NUMBER.fullmatch(_GROUPING.sub("", text))
    return (match[1], match[2].strip()) if match else ("", text)


def is_number(cell: str) -> bool:
    """Say whether a cell is a number and nothing else."""
    digits, unit = split_unit(cell)
    return bool(digits) and not unit


def is_amount(cell: str) -> bool:
    """Say whether a cell is a number, with or without a unit of rate."""
    digits, unit = split_unit(cell)
    is_number = digits and (not unit or RATE.size(unit))
    return bool(is_number or cell.lower() in INFINITE or named_speed(cell))


def _number(digits: str, decimal: str) -> float:
    """Parse digits, and raise ValueError if a thousands separator is out of place."""
    whole, point, fraction = digits.partition(decimal)
    if OTHER[decimal] in whole and _GROUPED[OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(OTHER[decimal], "")
    if OTHER[decimal] in whole + fraction:
        raise ValueError
    return float(whole + "." * len(point) + fraction)


def quantity(value: Any, decimal: str = ".") -> tuple[float, str]:
    """Parse a number, which is NaN if it is missing, and its unit. Or raise ValueError."""
    if value is None:
        return nan, ""
    if isinstance(value, bool):
        raise ValueError
    if isinstance(value, timedelta):
        return value / timedelta(milliseconds=1), "ms"
    if isinstance(value, dict) and value.keys() == {"value", "unit"}:
        value = Typed(f"{value['value']} {value['unit']}")
    if not isinstance(value, str):
        try:
            return float(value), ""
        except (TypeError, OverflowError):
            raise ValueError from None
    text = value.partition(" #")[0].strip()
    if text.lower() in MISSING or text.lower() in INFINITE:
        return (inf if text.lower() in INFINITE else nan), ""
    if speed := named_speed(text):
        return speed, "bit/s"
    count, each = bundle.groups() if (bundle := _BUNDLE.fullmatch(text)) else (1, text)
    digits, unit = split_unit(each)
    if isinf(amount := int(count) * _number(digits, "." if isinstance(value, Typed) else decimal)):
        raise ValueError
    return amount, unit
