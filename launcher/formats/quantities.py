"""Numbers as people write them: grouped digits, decimal commas, and speeds such as "10 Gbps"."""

import re
from collections.abc import Iterable
from math import isfinite, nan
from typing import Any

MISSING = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_UNIT = r"([kKmMgGtT]?) ?(?:(b|B)(?:its?|ytes?)?(?:ps|/s|/sec|s)?|PS|bE|igE|E)?"
_SONET = re.compile(r"(?i)(OC|STS|STM)[- ]?(\d{1,4})c?\b")
_OC1 = 51.84e6
_CARRIERS = {
    "T1": 1.544e6,
    "DS1": 1.544e6,
    "E1": 2.048e6,
    "E3": 34.368e6,
    "T3": 44.736e6,
    "DS3": 44.736e6,
}
_NUMBER = re.compile(r"([+-]?[\d.,]*\d[.,]?(?:[eE][+-]?\d+)?) ?(.*)", re.ASCII)
_GROUPING = re.compile(r"(?<=\d)[ '’_\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
OTHER = {".": ",", ",": "."}


def rate_unit(text: str) -> float | None:
    """The bit/s in one of a unit such as "Gbps", "Mbit/s", "MB/s" or "G"."""
    text = text.strip()
    match = re.fullmatch(_UNIT, text) or re.fullmatch(_UNIT, text.lower())
    if not text or not match:
        return None
    in_bytes = "yte" in text.lower() or bool(re.search("B(ps|/s)", text))
    return _PREFIXES[match[1].lower()] * (8 if in_bytes else 1)


def named_speed(text: str) -> float | None:
    """The bit/s of "OC-192c", "OC48/STM16" or "T3". "OC3 and below" is no single speed."""
    if sonet := _SONET.fullmatch(text.partition("/")[0].strip()):
        return _OC1 * int(sonet[2]) * (3 if sonet[1].upper() == "STM" else 1)
    return _CARRIERS.get(text.upper().replace("-", ""))


def split_unit(text: str) -> tuple[str, str]:
    """The digits, without spaces or apostrophes between groups, and what follows them."""
    text = _GROUPING.sub("", text.replace("−", "-")).replace("\u00a0", " ")
    match = _NUMBER.fullmatch(text)
    return (match[1], match[2]) if match else ("", text)


def number(digits: str, decimal: str) -> float:
    """Raises ValueError unless any thousands separators stand where they belong."""
    whole, point, fraction = digits.partition(decimal)
    if OTHER[decimal] in whole and _GROUPED[OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(OTHER[decimal], "")
    if OTHER[decimal] in whole + fraction:
        raise ValueError
    return float(whole + "." * len(point) + fraction)


def quantity(value: Any, decimal: str = ".") -> tuple[float, bool]:
    """A number (NaN if it is missing), and whether it stated a speed and so is now in bit/s.
    Raises ValueError, saying what is wrong, unless it is finite and not negative."""
    amount, is_speed = nan, False
    if value is None or (isinstance(value, str) and value.strip().lower() in MISSING):
        return amount, is_speed
    try:
        if not isinstance(value, str):
            amount = float(value)
            if amount != amount:
                return amount, is_speed
        elif (speed := named_speed(value.strip())) is not None:
            amount, is_speed = speed, True
        else:
            digits, unit = split_unit(value.strip())
            amount, is_speed = number(digits, decimal), bool(unit)
            amount *= (rate_unit(unit) or nan) if unit else 1
    except (ValueError, TypeError, OverflowError):
        amount = nan
    if not isfinite(amount):
        raise ValueError(f"{value!r:.40} is not a finite number")
    if amount < 0:
        raise ValueError(f"{value!r:.40} is negative")
    return amount, is_speed


def decimal_mark_shown(columns: Iterable[Iterable[str]]) -> tuple[str | None, str | None]:
    """The decimal mark that some cell gives away, and a cell like "1,234" that tells nothing."""
    hinted = doubtful = None
    for column in columns:
        unsure, whole_digits = [], []
        for digits in filter(None, (split_unit(cell)[0] for cell in column)):
            marks = re.findall("[.,]", digits)
            if not marks:
                whole_digits.append(len(digits))
            elif _EITHER.fullmatch(digits):
                unsure.append(digits)
            else:
                return (
                    OTHER[marks[0]] if marks[0] == marks[-1] and len(marks) > 1 else marks[-1]
                ), None
        if unsure:
            doubtful, mark = doubtful or unsure[0], unsure[0][-4]
            if max(whole_digits, default=0) > 3:  # this column does not group its thousands
                hinted = hinted or mark
            elif whole_digits and any(digits.endswith("0") for digits in unsure):
                hinted = hinted or OTHER[mark]  # nor does it pad its decimals with zeros
    return hinted, doubtful
