"""Failures: each strikes the routing of the intact network, whatever was tried before it."""

from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from launcher.display.formatting import Table, duration, in_unit, shorten
from launcher.formats import Given
from launcher.jobs.config import Source, resolve
from launcher.jobs.job import Job, blaming
from launcher.model.instance import Floats, Instance
from launcher.model.study import Step, Study
from launcher.model.utilisation import FULL
from launcher.studies.failures.listing import What, failures_of
from launcher.studies.series.matrices import Matrices, read_matrices
from launcher.studies.stepwise.kind import Kind, shown
from launcher.studies.stepwise.stepper import create, require_fit
from launcher.studies.stepwise.store import Agenda

INTACT = "no failure"

_FIELDS = "objective bound rounds before lost_demand interrupted moved gap seconds utilisation"
_FIELDS += " shortest_paths ecmp converged"


class Failures(Kind):
    name, noun, plural, rewinds = "failures", "failure", "failures", True
    columns: ClassVar[dict[str, str]] = {"failure": "label"} | {f: f for f in _FIELDS.split()}

    @classmethod
    def prepare(
        cls, source: Source, out: Path | None, given: Given | None = None, what: What = "links"
    ) -> "Failures":
        config, problem = resolve(source)
        with blaming(source, config):
            require_fit(config, problem)
            with read_matrices(config, given) as matrices:
                instance, remark = _at_its_peak(matrices)
            notices = [*instance.notices, *filter(None, [remark])]
            failures = failures_of(what, instance.network, config.network, notices)
            job = Job.of(
                config, problem, problem.prepare(replace(instance, notices=notices), config)
            )
        entries = [(name, arcs.astype(float)) for name, arcs in [(INTACT, np.zeros(0)), *failures]]
        return cls(job, create(job, out, Agenda(cls.name, len(entries), remark), iter(entries)))

    def changed(self, values: Floats) -> Instance:
        network = self.job.instance.network
        capacity = network.capacity.copy()
        capacity[values.astype(int)] = 0
        return replace(self.job.instance, network=replace(network, capacity=capacity))

    def ranked(self, steps: list[Step]) -> list[Step]:
        """Put the worst failure first.

        Less traffic makes for a better objective, so the demand that is lost counts first.
        """
        lost = -np.array([step.lost_demand for step in steps])
        return [steps[at] for at in np.lexsort((-self.badness(steps), lost))]

    def verdict(self, study: Study) -> list[str]:
        steps, count, is_use = (
            study.steps,
            f"{len(study.steps):,}",
            self.is_about_utilisation(study),
        )
        cutting = sum(step.lost_demand > 0 for step in steps)
        counts = [f"{cutting:,} of {count} cut{'s' * (cutting == 1)} off demand"] * bool(cutting)
        if is_use:
            over = sum(step.objective > FULL for step in steps)
            of_all = "" if cutting else f" of {count}"
            counts.append(f"{over or 'none':}{of_all} overload{'s' * (over < 2)} a link")
        worst = f"The worst failure is {self._in_words(steps[0], is_use)}"
        lines = [f"{worst}; {', and '.join(counts)}." if counts else f"{worst}."]
        if 0 < cutting < len(steps):
            other = self._in_words(steps[cutting], is_use)
            lines.append(f"Of those that cut off nothing, the worst is {other}.")
        if is_use and (unsure := sum((s.bound or 0) <= 1 < s.objective / FULL for s in steps)):
            lines.append(
                f"For {unsure:,} of the overloads, a smaller gap may find a routing that fits."
            )
        if intact := study.intact:
            words = self.job.problem.in_words(intact.objective, intact.bound)
            lines.append(f"With no failure, {words}.")
        return lines

    def _in_words(self, step: Step, is_use: bool) -> str:
        if step.lost_demand:
            part = f"{shown(step.lost_demand / step.demand)} of all demand"
            return f"{step.label}, which cuts off {self.amount(step.lost_demand)} ({part})"
        if is_use:
            return f"{step.label}, at {shown(step.objective)}"
        return f"{step.label}, where {self.job.problem.in_words(step.objective, step.bound)}"

    def overview(self, study: Study, most: int) -> Table:
        """Make a table of the worst failures.

        Failures that cut off demand may be many, so the others get half of the rows.
        """
        steps, is_use = study.steps, self.is_about_utilisation(study)
        cutting = sum(step.lost_demand > 0 for step in steps)
        first = min(cutting, max(most // 2, most - (len(steps) - cutting)))
        unit = self.job.instance.network.rate_unit
        rows = [
            [
                shorten(step.label, 60),
                shown(step.lost_demand or None, False),
                shown(step.objective, is_use) + " of the rest" * bool(step.lost_demand and is_use),
                shown(step.bound, is_use),
                shown(step.before),
                shown(step.interrupted or None, False),
                f"{step.rounds:,}",
                duration(step.seconds),
            ]
            for step in islice([*steps[:first], *steps[cutting:]], most)
        ]
        name = "after" if is_use else self.job.problem.objective_name
        heading = ["Failure", in_unit("lost demand", unit), name, "bound", "before"]
        note = (
            "Lost demand has no route left. Before is the utilisation of the busiest link until the"
            " agents react, while each demand uses those of its paths that survive. Traffic with no"
            " such path is interrupted for that time, and loads no link."
        )
        return Table([*heading, in_unit("interrupted", unit), "rounds", "time"], rows, note)

    def sections(self, study: Study) -> dict[str, Any]:
        from launcher.studies.failures.page import sections

        return sections(self, study)


def _at_its_peak(matrices: Matrices) -> tuple[Instance, str]:
    if len(matrices.labels) == 1:
        return matrices.first, ""
    union, peak = matrices.union(), int(np.argmax(matrices.totals))
    label, amount = next(islice(matrices.amounts(union.demands), peak, None))
    demands = replace(union.demands, amount=amount).select(amount != 0)
    remark = (
        f"The demands are the peak matrix of the series, {label}, which has the most traffic of all"
        f" {len(matrices.labels):,}."
    )
    return replace(union, demands=demands), remark
