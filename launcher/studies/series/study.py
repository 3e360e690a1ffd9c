"""A series: the demands change at every step, and the agents go on from where they are."""

from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any, ClassVar

import numpy as np

from launcher.display.formatting import Table, shorten
from launcher.formats import Given
from launcher.jobs.config import Source, resolve
from launcher.jobs.job import Job, blaming
from launcher.model.errors import ConfigKeyError, InputError
from launcher.model.instance import Floats, Instance
from launcher.model.study import Study
from launcher.model.utilisation import FULL
from launcher.studies.series.matrices import read_matrices
from launcher.studies.stepwise.kind import Kind, shown
from launcher.studies.stepwise.stepper import create, require_fit
from launcher.studies.stepwise.store import Agenda

_FIELDS = "step label objective bound rounds before moved gap seconds utilisation shortest_paths"
_FIELDS += " ecmp demand lost_demand converged"


class Series(Kind):
    name, noun, plural = "series", "matrix", "matrices"
    columns: ClassVar[dict[str, str]] = {field: field for field in _FIELDS.split()}

    @classmethod
    def prepare(
        cls,
        source: Source,
        out: Path | None,
        given: Given | None = None,
        rounds: int | None = None,
        seconds: float | None = None,
    ) -> "Series":
        if rounds is not None and seconds is not None:
            raise InputError("give each matrix a number of rounds or of seconds, and not both")
        if not all(budget is None or 0 < budget < np.inf for budget in (rounds, seconds)):
            raise InputError("the rounds or seconds for each matrix should be above 0")
        config, problem = resolve(source)
        with blaming(source, config):
            require_fit(config, problem)
            with read_matrices(config, given) as matrices:
                if matrices.labels == [""]:
                    raise ConfigKeyError(
                        ("network", "demands"),
                        "a series needs many matrices: a table with a time column, a folder, a"
                        " pattern such as 'day/*.csv', one matrix a line, or a 3-D array",
                    )
                union = matrices.prepared(problem, config)
                _, first = next(matrices.amounts(union.demands))
                notice = (
                    f"there are {len(matrices.labels):,} matrices; that total is the first one's"
                )
                union = replace(union, notices=[notice, *union.notices])
                job = Job.of(config, problem, _with_amounts(union, first))
                agenda = Agenda(cls.name, len(matrices.labels), "", rounds, seconds)
                return cls(job, create(job, out, agenda, matrices.amounts(union.demands)))

    def changed(self, values: Floats) -> Instance:
        return _with_amounts(self.job.instance, values.copy())

    def verdict(self, study: Study) -> list[str]:
        steps, problem = study.steps, self.job.problem
        worst, count = steps[int(self.badness(steps).argmax())], f"{len(steps):,}"
        if self.is_about_utilisation(study):
            over = sum(step.objective > FULL for step in steps)
            lines = [
                f"The worst matrix is {worst.label}, at {shown(worst.objective)};"
                f" {over or 'none':} of {count} overload{'s' * (over < 2)} a link."
            ]
            rivals = {"before": "Before the agents reacted", "ecmp": "On shortest paths with ECMP"}
            lines += [
                f"{when}, the busiest link was at {shown(max(values))} at the worst."
                for field, when in rivals.items()
                if (values := [v for step in steps if (v := getattr(step, field)) is not None])
            ]
        else:
            words = problem.in_words(worst.objective, worst.bound)
            lines = [f"The worst of {count} matrices is {worst.label}, where {words}."]
        if moved := [step.moved for step in steps if step.moved is not None]:
            lines.append(f"The median matrix moved {shown(median(moved))} of the traffic.")
        if lost := sum(step.lost_demand > 0 for step in steps):
            lines.append(f"In {lost:,} matrices, the demands of dead agents are left out.")
        return lines

    def overview(self, study: Study, most: int) -> Table:
        is_use = self.is_about_utilisation(study)
        order = np.argsort(-self.badness(study.steps), kind="stable")[:most]
        rows = [
            [
                shorten(step.label, 48),
                shown(step.objective, is_use),
                shown(step.bound, is_use),
                shown(step.before),
                shown(step.ecmp),
                shown(step.moved),
                f"{step.rounds:,}",
            ]
            for step in (study.steps[at] for at in order)
        ]
        name = "busiest link" if is_use else self.job.problem.objective_name
        heading = ["Worst matrices", name, "bound", "earlier routing", "ECMP", "moved", "rounds"]
        note = "The columns for the earlier routing and for ECMP give their busiest link."
        return Table(heading, rows, note)

    def sections(self, study: Study) -> dict[str, Any]:
        from launcher.studies.series.page import sections

        return sections(self, study)


def _with_amounts(instance: Instance, amount: Floats) -> Instance:
    return replace(instance, demands=replace(instance.demands, amount=amount))
