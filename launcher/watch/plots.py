"""The report's charts of a run's course, from its milestones."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from launcher.engines.rounds import Round, round_of
from launcher.jobs.job import Job
from launcher.model.charts import Mark
from launcher.report import convergence, router_values
from launcher.report.charts import draw_plot
from launcher.report.document import Plot
from launcher.watch.course import Course
from launcher.watch.happenings import Happening

MOST_VALUE_ROUNDS = 100  # each is read back from the journal


def draw(job: Job, course: Course, time_line: Sequence[Happening], shown: int | None) -> Markup:
    """Draw the objective, the bound and the gap, or else the routers' values."""
    latest, standings = course.latest.tally, [*course.milestones, course.latest]
    marks = [
        Mark(each.kind, each.round, min(each.last_round or each.round, latest.round))
        for each in time_line
        if each.round <= latest.round
    ]
    if shown:
        marks.append(Mark("the round that is shown", shown, shown))
    table = np.array([round_of(standing.tally) for standing in standings], float)
    rounds = dict(zip(Round._fields, table.T, strict=True))
    along = convergence.Along("round", convergence.BY_ROUND, rounds["round"], marks)
    charts = convergence.objective_and_gap(job.problem, job.config, rounds, along, "bound")
    if np.isnan(rounds["bound"]).all():  # so it seeks no optimum, as far as is known
        some = standings[:: -max(1, len(standings) // MOST_VALUE_ROUNDS)][::-1]
        totals = ((each.tally.round, course.totals(each)) for each in some)
        charts = router_values.chart(job, totals, marks) or charts[0], charts[1]
    drawn = (draw_plot(Plot("", [chart]), for_phones=True) for chart in charts)
    return Markup().join(Markup("<figure>{}</figure>").format(svg) for svg in drawn if svg)
