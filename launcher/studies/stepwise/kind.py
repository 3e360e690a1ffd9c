"""What sets one kind of study apart from the other."""

from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from launcher.display.formatting import Table, figure
from launcher.jobs.job import Job
from launcher.model.instance import Floats, Instance
from launcher.model.study import Step, Study
from launcher.problems.presentation import utilisation
from launcher.studies.stepwise.store import Store

FULL = 1 + 1e-6  # a utilisation above this overloads a link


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
        """The instance of a step, from its array in changes.bin."""
        raise NotImplementedError

    def ranked(self, steps: list[Step]) -> list[Step]:
        return steps

    def verdict(self, study: Study) -> list[str]:
        """Sentences, of which the first is the headline."""
        raise NotImplementedError

    def overview(self, study: Study, most: int) -> Table:
        """The steps that matter most."""
        raise NotImplementedError

    def sections(self, study: Study) -> dict[str, Any]:
        """The values for its template, with its SVG under "plots"."""
        raise NotImplementedError

    def scenes(self) -> Iterator[Scene]:
        for step, (label, values) in enumerate(self.store.entries()):
            yield Scene(step, label, self.changed(values))

    def basis(self, step: int) -> int:
        """The step whose routing is in use as another begins."""
        return 0 if self.rewinds else step - 1

    def badness(self, steps: list[Step]) -> Floats:
        """The objectives, with the sign that makes a larger one worse."""
        maximises = self.job.problem.maximises(self.job.instance)
        if maximises is None:
            maximises = any(s.bound is not None and s.bound > s.objective for s in steps)
        return np.array([-s.objective if maximises else s.objective for s in steps])

    def amount(self, value: float) -> str:
        return f"{figure(value)} {self.job.instance.network.rate_unit}".rstrip()


def is_about_utilisation(study: Study) -> bool:
    """Whether the objective is the utilisation of the busiest link, whatever the problem."""
    steps = [*study.steps, *filter(None, [study.intact])]
    return all(s.utilisation is not None and np.isclose(s.objective, s.utilisation) for s in steps)


def shown(value: float | None, as_utilisation: bool = True) -> str:
    return "" if value is None else utilisation(value) if as_utilisation else figure(value)
