"""What sets one kind of study apart from the other."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from launcher.display.formatting import Table, as_utilisation, figure
from launcher.jobs.job import Job
from launcher.model.instance import Floats, Instance
from launcher.model.study import Step, Study
from launcher.problems.plug_in import maximises, objective_kind
from launcher.studies.stepwise.store import Store


class Scene(NamedTuple):
    """What one step is about. Its instance still has the demands that are cut off."""

    step: int
    label: str
    instance: Instance


class Kind:
    """A study in its folder."""

    name: ClassVar[str]
    noun: ClassVar[str]  # for one step
    plural: ClassVar[str]
    columns: ClassVar[dict[str, str]]  # of its table, each with its field of a `Step`
    rewinds: ClassVar[bool] = False  # each later step starts where the first ended, and is no row

    def __init__(self, job: Job, store: Store) -> None:
        self.job, self.store = job, store
        self.table = store.folder.path / f"{self.name}.csv"

    def changed(self, values: Floats) -> Instance:
        """Return the instance of a step, from its array in changes.bin."""
        raise NotImplementedError

    def ranked(self, steps: list[Step]) -> list[Step]:
        return steps

    def verdict(self, study: Study) -> list[str]:
        """Sentences, of which the first is the headline."""
        raise NotImplementedError

    def overview(self, study: Study, most: int) -> Table:
        """Make a table of the steps that matter most."""
        raise NotImplementedError

    def sections(self, study: Study) -> dict[str, Any]:
        """Return the values for its template, with its SVG under "plots"."""
        raise NotImplementedError

    def scenes(self) -> Iterator[Scene]:
        for step, (label, values) in enumerate(self.store.entries()):
            yield Scene(step, label, self.changed(values))

    def basis(self, step: int) -> int:
        """Return the step whose routing is in use as another begins."""
        return 0 if self.rewinds else step - 1

    def badness(self, steps: list[Step]) -> Floats:
        """Return the objectives, with the sign that makes a larger one worse."""
        intervals = ((step.objective, step.bound) for step in steps)
        sign = -1 if maximises(self.job.problem, self.job.instance, intervals) else 1
        return np.array([sign * step.objective for step in steps])

    def is_about_utilisation(self, study: Study) -> bool:
        """Say whether the objective is the utilisation of the busiest link."""
        steps = [*study.steps, *filter(None, [study.intact])]
        return objective_kind(self.job.problem, steps) == "utilisation"

    def amount(self, value: float) -> str:
        return f"{figure(value)} {self.job.instance.network.rate_unit}".rstrip()


def shown(value: float | None, is_utilisation: bool = True) -> str:
    """Write a figure of a step for a table, or nothing if it has none."""
    return "" if value is None else as_utilisation(value) if is_utilisation else figure(value)
