"""The routers' values over the rounds of a run, from the totals in its journal."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import isfinite

import numpy as np

from billboard.channels import read_totals
from billboard.journal import Journal
from launcher.jobs.job import Job, users_code
from launcher.model.charts import Axis, Chart, Line, Mark
from launcher.model.result import Value
from launcher.report.convergence import BY_ROUND

MOST_LINES, MOST_NAMED, MOST_TEXTS = 60, 14, 20

Course = Iterable[tuple[int, Mapping[str, bytes]]]  # some rounds, each with its totals


def course_of(journal: Journal) -> Iterator[tuple[int, Mapping[str, bytes]]]:
    """Yield the round and the totals after each review."""
    totals: dict[str, bytes] = {}
    for closing, tally in journal.records():
        if closing.totals is not None:
            totals |= closing.totals
            yield tally.round, totals


def chart(job: Job, course: Course, marks: Sequence[Mark]) -> Chart | None:
    """Chart each router's value by round. Its line breaks while it is down or has no value."""
    rounds: dict[int, Mapping[str, Value]] = {}
    routers: dict[str, None] = {}  # the first that had a value
    with users_code(job.config):
        if (presenter := job.problem.present_totals(job.instance, job.config)) is None:
            return None
        for round, totals in course:
            values = presenter(read_totals(job.plan, totals)).node_values
            for name in values:
                if len(routers) < MOST_LINES:
                    routers[name] = None
            rounds[round] = {name: values.get(name) for name in routers}
    if not routers:
        return None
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
