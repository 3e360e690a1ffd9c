"""The routers' values over the rounds of a run, from the totals in its journal."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import isfinite

import numpy as np

from billboard.journal import Journal
from launcher.model.charts import Axis, Chart, Line, Mark
from launcher.model.result import Value
from launcher.problems.interface import Deal
from launcher.report.convergence import BY_ROUND

MOST_LINES, MOST_NAMED, MOST_TEXTS = 60, 14, 20


def chart(deal: Deal, journal: Journal, marks: Sequence[Mark]) -> Chart | None:
    """Chart each router's value by round. Its line breaks while it is down or has no value."""
    if deal.router_values is None:
        return None
    totals: dict[str, bytes] = {}
    rounds: dict[int, Mapping[str, Value]] = {}
    routers: dict[str, None] = {}  # the first that had a value
    for closing, tally in journal.records():
        if closing.totals is not None:
            totals |= closing.totals
            values = deal.router_values(totals)
            for name, value in values.items():
                if value is not None and len(routers) < MOST_LINES:
                    routers[name] = None
            rounds[tally.round] = {name: values.get(name) for name in routers}
    seen = Counter(value for values in rounds.values() for value in values.values())
    texts = []
    if any(isinstance(value, str) for value in seen):
        common = [value for value, _ in seen.most_common(MOST_TEXTS) if value is not None]
        texts = sorted(common, key=str, reverse=True)
    x = np.array(list(rounds), float)
    lines = [
        Line(
            name if len(routers) <= MOST_NAMED else "",
            x,
            np.array([_height(values.get(name), texts) for values in rounds.values()]),
        )
        for name in routers
    ]
    whose = "The routers' values" if len(routers) < MOST_LINES else f"{MOST_LINES} routers' values"
    y = Axis("" if texts else "value", names=list(map(str, texts)))
    return Chart(f"{whose}, by round", BY_ROUND, y, lines, marks)


def _height(value: Value, texts: Sequence[Value]) -> float:
    if texts:
        return texts.index(value) if value in texts else np.nan
    return value if isinstance(value, int | float) and isfinite(value) else np.nan
