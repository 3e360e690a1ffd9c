"""Failures: each strikes the routing of the intact network, whatever was tried before it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, count, islice
from pathlib import Path
from typing import ClassVar

import numpy as np

from launcher.display.formatting import Table
from launcher.formats import Given
from launcher.jobs.config import Source, resolve
from launcher.jobs.job import Job, blaming
from launcher.model.errors import ConfigKeyError, InputError
from launcher.model.instance import Floats, Instance
from launcher.model.study import Step, Study
from launcher.report.document import Section
from launcher.studies.failures import page
from launcher.studies.failures.listing import What, failures_of
from launcher.studies.series.matrices import Matrices, read_matrices
from launcher.studies.series.study import with_amounts
from launcher.studies.stepwise.kind import Kind, Scene
from launcher.studies.stepwise.stepper import create, require_fit
from launcher.studies.stepwise.store import Agenda, Entry

INTACT = "no failure"
RANKINGS = ("agents", "today")

_FIELDS = "objective bound rounds before lost_demand interrupted moved gap seconds utilisation"
_FIELDS += " shortest_paths ecmp converged matrix dead_demand turned_away"


class Failures(Kind):
    """Its changes are the intact network, each failure, and then each matrix to try them under."""

    name, noun, plural, rewinds = "failures", "failure", "failures", True
    columns: ClassVar[dict[str, str]] = {"failure": "label"} | {f: f for f in _FIELDS.split()}

    @classmethod
    def prepare(
        cls,
        source: Source,
        out: Path | None,
        given: Given | None = None,
        what: What = "links",
        every_matrix: bool = False,
        rank: str = "agents",
    ) -> "Failures":
        """Read the input, list the failures, and make the study's folder."""
        if rank not in RANKINGS:
            raise InputError(f"failures are ranked by {' or '.join(RANKINGS)}, not by {rank!r}")
        config, problem = resolve(source)
        with blaming(source, config):
            require_fit(config, problem)
            with read_matrices(config, given) as matrices:
                agenda = _agenda(matrices, every_matrix)._replace(rank=rank)
                instance = matrices.union() if every_matrix else _at_its_peak(matrices)
                notices = [*instance.notices, *filter(None, [agenda.remark])]
                failures = failures_of(what, instance.network, config.network, notices)
                instance = problem.prepare(replace(instance, notices=notices), config)
                entries: Iterator[Entry] = (
                    (name, arcs.astype(float)) for name, arcs in [(INTACT, np.zeros(0)), *failures]
                )
                if every_matrix:
                    instance = with_amounts(instance, _peak_amounts(matrices, instance))
                    entries = chain(entries, matrices.amounts(instance.demands))
                job = Job.of(config, problem, instance)
                agenda = agenda._replace(steps=1 + len(failures) * (agenda.matrices or 1))
                return cls(job, create(job, out, agenda, entries))

    def changed(self, values: Floats) -> Instance:
        network = self.job.instance.network
        capacity = network.capacity.copy()
        capacity[values.astype(int)] = 0
        return replace(self.job.instance, network=replace(network, capacity=capacity))

    def scenes(self) -> Iterator[Scene]:
        agenda = self.store.agenda
        if not agenda.matrices:
            yield from super().scenes()
            return
        entries, numbers = self.store.entries(), count(1)
        _, *failures = islice(entries, 1 + (agenda.steps - 1) // agenda.matrices)
        yield Scene(0, INTACT, self.job.instance, agenda.peak)
        for matrix, amounts in islice(entries, agenda.matrices):
            for label, arcs in failures:
                instance = with_amounts(self.changed(arcs), amounts.copy())
                yield Scene(next(numbers), label, instance, matrix)

    def in_order(self, steps: list[Step]) -> list[Step]:
        return self.worst_first(steps, on_todays_routing=self.store.agenda.rank == "today")

    def cases(self, steps: Sequence[Step]) -> int:
        return len({step.label for step in steps}) if self.store.agenda.matrices else len(steps)

    def name_of(self, step: Step) -> str:
        return f"{step.label} under {step.matrix}" if self.store.agenda.matrices else step.label

    def overview(self, study: Study) -> Table:
        return page.overview(self, study)

    def sections(self, study: Study) -> list[Section]:
        return page.sections(self, study)


def _agenda(matrices: Matrices, every_matrix: bool) -> Agenda:
    """Settle which matrices the failures are tried under. The steps are yet to be counted."""
    number = len(matrices.labels)
    if number == 1 and every_matrix:
        cause = "trying every matrix needs a series, and these demands are one matrix"
        raise ConfigKeyError(("network", "demands"), cause)
    if number == 1:
        return Agenda(Failures.name, 0)
    peak = matrices.labels[int(np.argmax(matrices.totals))]
    if every_matrix:
        return Agenda(Failures.name, 0, peak=peak, matrices=number)
    remark = (
        f"This holds only for the peak matrix of the series, {peak}, which has the most traffic of"
        f" all {number:,}. Another may load some link more; --every-matrix tries them all."
    )
    return Agenda(Failures.name, 0, remark, peak=peak)


def _peak_amounts(matrices: Matrices, instance: Instance) -> Floats:
    peak = int(np.argmax(matrices.totals))
    return next(islice(matrices.amounts(instance.demands), peak, None))[1]


def _at_its_peak(matrices: Matrices) -> Instance:
    if len(matrices.labels) == 1:
        return matrices.first
    union = matrices.union()
    amounts = _peak_amounts(matrices, union)
    return replace(union, demands=with_amounts(union, amounts).demands.select(amounts != 0))
