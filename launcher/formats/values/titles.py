"""The units that titles, comments and metadata state for a file's columns."""

import re
from collections.abc import Container, Iterable, Mapping
from typing import Any

from launcher.formats.values.quantities import (
    DIMENSIONS,
    FOREIGN,
    RATE,
    is_unit,
    with_plain_factors,
)
from launcher.formats.values.schemas import plain

_SUBJECTS = {
    "capacity": r"capacit|speed",
    "demand": r"demand|traffic",
    "delay_ms": r"delay|latenc",
    "length": r"length|distance",
}
_WORD = r"[^\W\d_]+(?:(?: ?/ ?| per )\d* ?[^\W\d_]+)?"
_STATED = re.compile(
    r"(?i)(?P<lead>\bunits?\b(?: ?[:=]| are| is| of| in)* ?|\b(?:in|are) |[(\[:=] ?"
    r"|(?<![\w/])(?<!\d ))(?!in |are |units?\b)"
    rf"(?P<factor>(?:(?<=of )|(?<=in )|(?<=unit: )|(?<=units: )|(?<=\()x?)\d+ ?)?(?P<unit>{_WORD})"
)


def units_stated(lines: Iterable[str]) -> dict[str, str]:
    """Find the units in titles or comments, such as "Capacities in Gbps" or "unit: Mbit/s"."""
    units: dict[str, str] = {}
    for line in lines:
        text, since = with_plain_factors(" ".join(line[:500].replace("_", " ").split())), 0
        for match in _STATED.finditer(text):
            unit, lead, factor = match["unit"], match["lead"].lower(), match["factor"] or ""
            is_declared = bool(re.match(r"unit.*[:=]|unit ", lead))
            is_declared |= bool(lead and len(unit) > 1 and re.fullmatch(FOREIGN, unit))
            is_plain_rate = RATE.size(unit) and re.search("(?i)ps$|/|per", unit)
            is_announced = lead and is_unit(unit) and (lead != "are " or len(unit) > 1)
            if not (is_plain_rate or is_announced or is_declared):
                continue
            is_scale = lead.startswith("unit") or (lead == "in " and is_plain_rate)
            if factor and not (is_scale or factor[0] == "x"):
                continue  # "(10 Gbps)" and "in 40G steps" are sizes
            unit = f"x{factor.lstrip('x')}{unit}" if factor else unit
            before, since = text[since : match.start("unit")].lower(), match.end()
            units |= dict.fromkeys(_measured_in(unit, before, is_declared, units), unit)
    return units


def _measured_in(unit: str, before: str, is_declared: bool, taken: Container[str]) -> list[str]:
    """Return the columns that the words before a unit name, or else all that it could fit."""
    named = [name for name, word in _SUBJECTS.items() if re.search(word, before)]
    if fitting := [name for name in named if DIMENSIONS[name].size(unit)]:
        return fitting
    if RATE.size(unit) or (is_declared and not is_unit(unit)):
        return named or [name for name in ("capacity", "demand") if name not in taken]
    return [name for name, kind in DIMENSIONS.items() if is_declared and kind.size(unit)]


def metadata_lines(metadata: Mapping[Any, Any]) -> list[str]:
    """Write the attributes that could state a unit as lines for `units_stated`."""
    lines = []
    for key, value in metadata.items():
        word = re.sub("(?i)(?<=[a-z])(?=units?$)", " ", str(key))
        if isinstance(value, Mapping) and plain(word) in ("unit", "units"):
            lines += [f"{name} unit: {unit}" for name, unit in value.items()]
        elif isinstance(value, Mapping) and plain(word) in ("meta", "metadata"):
            lines += metadata_lines(value)
        elif isinstance(value, str) and re.search("(?i)units?$|comment|desc|note", word):
            lines.append(f"{word}: {value}")
    return lines
