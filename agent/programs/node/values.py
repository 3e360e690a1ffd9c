"""A router's value, and its row in the total from which a report shows the values over time."""

from collections.abc import Sequence
from math import inf, isfinite, isnan, nan
from numbers import Integral, Real

import numpy as np

Value = bool | int | float | str | None

# A row starts with its kind. That of a crashed router is all zeros, as its post is withdrawn.
ABSENT, NOTHING, NUMBER, TEXT, INFINITY, NOT_A_NUMBER = range(6)
WIDTH = 5
CELL_BYTES = 6  # of a text, which a float holds exactly
_CELLS = [slice(cell * CELL_BYTES, (cell + 1) * CELL_BYTES) for cell in range(WIDTH - 1)]
_PADDING = [0.0] * (WIDTH - 2)


def plain(value: object) -> Value:
    """Return a value as one of Python's own types, or raise TypeError."""
    if type(value) is float or type(value) is str:  # which is far quicker to ask than `Real`
        return value
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral) and -(2**63) <= int(value) < 2**64:
        return int(value)
    if isinstance(value, Real):
        return float(value)
    raise TypeError(f"`value` must be a number, text or None, not {value!r:.60}")


def differs(value: Value, earlier: Value, tolerance: float) -> bool:
    """Say whether a value has changed, which for a number means by more than the tolerance."""
    if value == earlier:
        return False
    if not (isinstance(value, int | float) and isinstance(earlier, int | float)):
        return True
    if isnan(value) or isnan(earlier):
        return isnan(value) != isnan(earlier)
    return abs(value - earlier) > tolerance


def as_row(value: Value) -> list[float]:
    """Write a value as finite numbers. Of a long text, only the start fits."""
    if value is None:
        return [NOTHING, 0.0, *_PADDING]
    if isinstance(value, str):
        text = value.encode(errors="replace")
        return [TEXT, *[int.from_bytes(text[cell], "little") for cell in _CELLS]]
    if isfinite(value):
        return [NUMBER, value, *_PADDING]
    return [NOT_A_NUMBER if isnan(value) else INFINITY, 1.0 if value > 0 else -1.0, *_PADDING]


def from_row(row: Sequence[float]) -> Value:
    """Read a row that `as_row` has written."""
    kind, number = row[0], row[1]
    if kind == TEXT:
        text = b"".join(int(cell).to_bytes(CELL_BYTES, "little") for cell in row[1:])
        return text.rstrip(b"\0").decode(errors="ignore")
    return {NUMBER: number, INFINITY: number * inf, NOT_A_NUMBER: nan}.get(int(kind))
