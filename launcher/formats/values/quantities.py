"""Numbers as people write them: with grouped digits, decimal commas, or a unit behind."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import timedelta
from math import inf, isinf, nan
from typing import Any

from launcher.formats.values.units import named_speed

BLANK = {"", "-", "--", "–", "—"}
MISSING = BLANK | {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "\\n", "?"}
INFINITE = {
    "inf",
    "+inf",
    ".inf",
    "infinity",
    "+infinity",
    "infinite",
    "∞",
    "unlimited",
    "unbounded",
}

_BUNDLE = re.compile(r"(\d{1,4}) ?[x×*] ?(\d.*[a-zA-Z])")  # such as 4x10G
_NUMBER = re.compile(r"([+-]?[\d.,]*\d[.,]?(?:[eE][+-]?\d+)?) ?(.*)", re.ASCII)
_GROUPING = re.compile(r"(?<=\d)[ '’_\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{2,3}})*\{mark}\d{{3}}") for mark in ".,"
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
OTHER = {".": ",", ",": "."}


class Typed(str):
    """The text of a number that a workbook or a frame held as a number. Its point is a point."""


def split_unit(text: str) -> tuple[str, str]:
    """The digits, without spaces or apostrophes between groups, and what follows them."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    match = _NUMBER.fullmatch(_GROUPING.sub("", text))
    return (match[1], match[2].strip()) if match else ("", text)


def is_number(cell: str) -> bool:
    digits, unit = split_unit(cell)
    return bool(digits) and not unit


def number(digits: str, decimal: str) -> float:
    """Raises ValueError unless any thousands separators stand where they belong."""
    whole, point, fraction = digits.partition(decimal)
    if OTHER[decimal] in whole and _GROUPED[OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(OTHER[decimal], "")
    if OTHER[decimal] in whole + fraction:
        raise ValueError
    return float(whole + "." * len(point) + fraction)


def quantity(value: Any, decimal: str = ".") -> tuple[float, str]:
    """A number, which is NaN if it is missing, and the unit that is written behind it.
    Raises ValueError if it is neither."""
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
    if isinf(amount := int(count) * number(digits, "." if isinstance(value, Typed) else decimal)):
        raise ValueError
    return amount, unit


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
