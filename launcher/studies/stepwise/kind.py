"""What sets one kind of study apart from the other."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import ClassVar, NamedTuple

import numpy as np

from launcher.display.formatting import Table, amount
from launcher.jobs.job import Job
from launcher.model.instance import Floats, Instance
from launcher.model.study import Step, Study
from launcher.problems.interface import ObjectiveKind
from launcher.problems.plug_in import maximises, objective_kind
from launcher.report.document import Section
from launcher.studies.stepwise.store import Store


class Scene(NamedTuple):
    """What one step is about. Its instance still has the demands that are cut off."""

    step: int
    label: str
    instance: Instance
    matrix: str = ""  # of a series, under which a failure is tried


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

    def scenes(self) -> Iterator[Scene]:
        """Yield what each step is about, in the order of the run."""
        entries = islice(self.store.entries(), self.store.agenda.steps)
        for step, (label, values) in enumerate(entries):
            yield Scene(step, label, self.changed(values), self.store.agenda.peak)

    def basis(self, step: int) -> int:
        """Return the step whose routing is in use as another begins."""
        return 0 if self.rewinds else step - 1

    def in_order(self, steps: list[Step]) -> list[Step]:
        """Put the steps in the order of the study's table."""
        return steps

    def cases(self, steps: Sequence[Step]) -> int:
        """Count the matrices or the failures that some steps are about."""
        return len(steps)

    def name_of(self, step: Step) -> str:
        """Name a step in a sentence or in a row."""
        return step.label

    def overview(self, study: Study) -> Table:
        """Make a short table of the steps that matter most."""
        raise NotImplementedError

    def sections(self, study: Study) -> list[Section]:
        """Make the sections of the report that answer this kind's question."""
        raise NotImplementedError

    def objective_kind(self, steps: Sequence[Step]) -> ObjectiveKind:
        """Say what the objective of some steps measures."""
        return objective_kind(self.job.problem, steps)

    def worst_first(self, steps: Sequence[Step], on_todays_routing: bool = False) -> list[Step]:
        """Rank some steps by what the problem declares to be bad.

        Less traffic makes for a lower utilisation or cost, so lost demand then counts first.
        """
        lost = [step.lost_demand for step in steps]
        if on_todays_routing:
            keys = [[step.ecmp or 0 for step in steps], lost]
        elif self.objective_kind(steps) == "benefit":
            keys = [[(step.benefit_offered or 0) - step.objective for step in steps]]
        else:
            intervals = ((step.objective, step.bound) for step in steps)
            sign = -1 if maximises(self.job.problem, self.job.instance, intervals) else 1
            keys = [[sign * step.objective for step in steps], lost]
        return [steps[at] for at in np.lexsort(-np.array(keys, float))]

    def amount(self, value: float) -> str:
        """Write an amount of traffic with its unit."""
        return amount(value, self.job.instance.network.rate_unit)
