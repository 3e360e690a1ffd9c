"""An axis: its range, its round-numbered ticks, and where along it a value falls."""

from math import ceil, floor, log10
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from launcher.model.charts import Axis
from launcher.model.instance import Floats

TINY = 1e-100  # smaller values are drawn as 0
STEPS = 5  # about this many between the ends
LOG_MARGIN = 1.25  # beyond the values, at each end of a tight logarithmic axis
WIDE_RATIO = 30  # of the largest value to the smallest, beyond which an axis is logarithmic


class Scale(NamedTuple):
    low: float
    high: float
    log: bool
    ticks: dict[float, str]

    def fraction(self, values: ArrayLike) -> Floats:
        """Place values from 0 at the low end to 1 at the high. Zero is at a log scale's foot."""
        inside = np.clip(np.asarray(values, float), self.low, self.high)
        if self.log:
            return np.log(inside / self.low) / np.log(self.high / self.low)
        return (inside - self.low) / (self.high - self.low)


def fit(axis: Axis, values: Floats) -> Scale:
    """Choose a range and ticks that cover some values."""
    if axis.names:
        return Scale(-0.5, len(axis.names) - 0.5, False, dict(enumerate(axis.names)))
    values = np.where(abs(values) < TINY, 0.0, values)[np.isfinite(values)]
    if log := axis.log and bool((values > 0).any()):
        values = values[values > 0]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    log |= axis.log_if_wide and low > 0 and high > WIDE_RATIO * low
    if not log and low > 0:  # a line on the foot of the plot would pass for the axis
        low = 0.0 if axis.from_zero else max(low - 0.03 * (high - low), 0.0)
    ticks = _powers(low, high) if log else _multiples(low, high, axis.whole)
    inside = [tick for tick in ticks if low / LOG_MARGIN <= tick <= high * LOG_MARGIN]
    if axis.tight and log and len(inside) > 1:
        low, high, ticks = low / LOG_MARGIN, high * LOG_MARGIN, inside
    elif axis.tight and not log and high > ticks[1]:
        low = ticks[0]
        ticks = [tick for tick in ticks if tick <= high * (1 + 1e-9)]
    else:
        low, high = ticks[0], ticks[-1]
    labels = {tick: f"{short(100 * tick)}%" if axis.percent else short(tick) for tick in ticks}
    return Scale(low, high, log, labels)


def short(value: float) -> str:
    """Write a round number in few characters."""
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(value) < 1e15:
            return f"{value / size:.6g}{suffix}"
    return f"{value:,.6g}"


def _multiples(low: float, high: float, whole: bool) -> list[float]:
    if high - low <= 1e-4 * abs(high):
        margin = 0.05 * abs(high)
        low, high = (low - margin, high + margin) if margin else (0.0, 1.0)
    rough = max((high - low) / (STEPS + 1), 1.0 if whole else 0.0)
    power = 10.0 ** floor(log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough * (1 - 1e-9))
    return [n * step for n in range(floor(low / step + 1e-9), ceil(high / step - 1e-9) + 1)]


def _powers(low: float, high: float) -> list[float]:
    first, last = floor(log10(low) + 1e-9), ceil(log10(high) - 1e-9)
    last = max(last, first + 1)
    stride = ceil((last - first) / (STEPS + 1))
    return [10.0**exponent for exponent in range(first, last + stride, stride)]
