"""Numbers as people write them: with grouped digits, decimal commas, or a unit behind."""

import re
import unicodedata
from datetime import timedelta
from math import inf, isinf, nan
from typing import Any

from launcher.formats.values.units import named_speed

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
