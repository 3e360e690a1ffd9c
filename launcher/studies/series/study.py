"""A series: the demands change at every step, and the agents go on from where they are."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from launcher.display.formatting import Table, in_unit
from launcher.formats import Given
from launcher.jobs.config import Source, resolve
from launcher.jobs.job import Job, blaming
from launcher.model.charts import Axis, Chart
from launcher.model.errors import ConfigKeyError, InputError
from launcher.model.instance import Floats, Instance
from launcher.model.study import Study
from launcher.report.baselines import AGENTS, CAPACITY, TODAY
from launcher.report.convergence import seconds_label
from launcher.report.document import Map, Section, plots_of
from launcher.studies.series.matrices import read_matrices
from launcher.studies.stepwise import page
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.stepper import create, require_fit
from launcher.studies.stepwise.store import Agenda

MOST_PRINTED, MOST_MATRICES = 8, 10
COLUMNS = "Percentages are of the busiest link, but for the traffic that moved to another path."
PEAKS = "The highest load of each link in the routings that the agents found."

_FIELDS = "step label objective bound rounds before moved gap seconds utilisation shortest_paths"
_FIELDS += " ecmp demand lost_demand converged dead_demand turned_away"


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
        """Read the matrices, and make the study's folder."""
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
                job = Job.of(config, problem, with_amounts(union, first))
                agenda = Agenda(cls.name, len(matrices.labels), "", rounds, seconds)
                return cls(job, create(job, out, agenda, matrices.amounts(union.demands)))

    def changed(self, values: Floats) -> Instance:
        return with_amounts(self.job.instance, values.copy())

    def overview(self, study: Study) -> Table:
        worst = self.worst_first(study.steps)[:MOST_PRINTED]
        return page.steps_table(self, worst, "", in_full=False)

    def sections(self, study: Study) -> list[Section]:
        steps, network = study.steps, self.job.instance.network
        time = Axis("", names=[step.label for step in steps])

        def chart(title: str, axis: Axis, field: str) -> Chart:
            return Chart(title, time, axis, [page.line_of(steps, "", field)])

        demand = Axis(in_unit("demand", network.rate_unit), from_zero=True)
        part = Axis("part of all traffic", percent=True, from_zero=True)
        seconds = Axis(seconds_label(self.job.config.engine == "sim"), from_zero=True)
        traffic = {
            "demand": chart("All demand", demand, "demand"),
            "moved": chart("Traffic that changed path", part, "moved"),
        }
        solver = {
            "rounds": chart("Rounds", Axis("rounds", whole=True, from_zero=True), "rounds"),
            "seconds": chart("Time", seconds, "seconds"),
            "gap": chart("Gap", Axis("gap", percent=True, from_zero=True), "gap"),
        }
        worst = page.steps_table(self, self.worst_first(steps)[:MOST_MATRICES], COLUMNS)
        effort = page.effort(self, steps)
        return [
            Section(plots=plots_of(self._course(study, time), wide=True)),
            Section("The worst matrices", tables=[worst]),
            *self._peaks(study),
            Section("The traffic", plots=plots_of(traffic)),
            Section("Rounds and time", figures=effort, plots=plots_of(solver), folded=True),
        ]

    def _course(self, study: Study, time: Axis) -> dict[str, Chart]:
        """Chart what the problem is about, and the busiest link, from matrix to matrix."""
        steps, charts = study.steps, {}
        if any(step.turned_away is not None for step in steps):
            lines = [page.line_of(steps, "all demand", "demand")]
            lines.append(page.line_of(steps, "turned away", "turned_away"))
            lines = [replace(line, colour=at) for at, line in enumerate(lines, 3)]
            up = Axis(in_unit("traffic", self.job.instance.network.rate_unit), from_zero=True)
            charts["turned-away"] = Chart("Demand that is turned away", time, up, lines)
        if self.objective_kind(steps) != "utilisation":
            name, line = self.job.problem.objective_name, page.line_of(steps, "", "objective")
            charts["objective"] = Chart(name.capitalize(), time, Axis(name), [line])
        lines = page.busiest_links(steps, joined=True)
        use = Axis("utilisation", percent=True, from_zero=True, log_if_wide=True)
        full = CAPACITY if any((line.y > 0.5).any() for line in lines) else None
        return charts | {"utilisation": Chart("The busiest link", time, use, lines, level=full)}

    def _peaks(self, study: Study) -> list[Section]:
        if not study.peaks:
            return []
        has_today = any(step.ecmp is not None for step in study.steps)
        scene = page.peak_scene(self, [AGENTS, TODAY] if has_today else [AGENTS])
        picture = Map(self.job.instance.network, page.by_peaks(study), scenes=[scene])
        table = page.peak_table(self, study, "peak load", PEAKS)
        return [Section("Each link's peak", map=picture, tables=[table])]


def with_amounts(instance: Instance, amount: Floats) -> Instance:
    """Return an instance whose demands have other amounts."""
    return replace(instance, demands=replace(instance.demands, amount=amount))
