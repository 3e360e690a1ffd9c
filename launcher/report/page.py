"""The document of a run. Each section is there only if the answer has its parts."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from launcher.display.formatting import (
    Table,
    as_bound,
    as_gap,
    as_utilisation,
    counted,
    duration,
    figure,
    in_unit,
    shorten,
)
from launcher.jobs.job import FinishedRun, Job, users_code
from launcher.model.bundles import by_bundle
from launcher.model.flows import Flows
from launcher.model.instance import Network
from launcher.model.path_text import one_by_one
from launcher.model.path_tree import runs
from launcher.model.utilisation import FULL
from launcher.problems.plug_in import is_plug_in, objective_kind, own_words
from launcher.problems.presentation import Presentation
from launcher.problems.registry import BUILT_IN
from launcher.report import (
    as_html,
    baselines,
    convergence,
    emulation,
    letters,
    router_values,
    summary,
)
from launcher.report.document import Document, Figure, Map, Plot, Section, plots_of

MOST_ROWS, MOST_AGENTS, MOST_DEMANDS, LONGEST_VALUE = 40, 8, 10, 200


def write_page(run: FinishedRun, files: Sequence[str]) -> None:
    """Write a run's report.html, which names these files of its answer."""
    as_html.write_page(run.folder.report, document_of(run, files))


def document_of(run: FinishedRun, files: Sequence[str] = ()) -> Document:
    """Make the whole document of a run: the answer first, and how it was found last."""
    folder, config, problem, instance, result = run
    with users_code(config):
        shown = problem.present(instance, result)
        laid_out = own_words(problem, instance, result)[1]
    compares = baselines.apply_to(run, shown)
    sections = [
        Section(map=_map(run, shown, compares)),
        Section(plots=plots_of(shown.charts, wide=len(shown.charts) == 1)),
        *_among_neighbours(run),
        *emulation.sections(folder.path, result.rounds),
        *(Section(heading, tables=[table]) for heading, table in shown.tables.items()),
        Section("The answer in detail", verbatim=laid_out),
    ]
    if compares:
        sections.append(baselines.section(run))
    if problem.takes_tunnels and len(result.flows.rate):
        sections.append(Section("Tunnels", tables=[_tunnels(instance.network, result.flows)]))
    left_out = _capped(["What", "why"], ([e.what, e.reason] for e in result.excluded), 2)
    sections.append(Section("Left out", tables=[left_out]))
    sections += _how_it_was_found(run)
    return Document(
        summary.subject(config, instance),
        summary.conclude(run, shown),
        _figures(run, shown, compares),
        sections,
        [f"The answer is in {', '.join(files)}."] if files else [],
    )


def _figures(run: FinishedRun, shown: Presentation, compares: bool) -> list[Figure]:
    result, is_utilisation = run.result, objective_kind(run.problem) == "utilisation"
    if is_utilisation:
        value, name = as_utilisation(result.objective), f"busiest link with {baselines.AGENTS}"
        figures = [Figure(value, name, "bad" if result.objective > FULL else "plain")]
    else:
        figures = [Figure(figure(result.objective), run.problem.objective_name)]
    if compares:
        figures += baselines.figures(run)
    if result.bound is not None:
        bound = as_bound(result.bound, result.objective, is_utilisation)
        figures.append(Figure(bound, f"{convergence.bound_name(run)} on the optimum"))
    return figures + [Figure(value, name) for name, value in shown.figures.items()]


def _map(run: FinishedRun, shown: Presentation, compares: bool) -> Map:
    routes = run.result.flows if shown.routes is None else shown.routes
    scenes = [baselines.scene(run)] if compares and shown.metric == "utilisation" else []
    return Map(run.instance.network, shown, routes, scenes)


def _among_neighbours(run: FinishedRun) -> list[Section]:
    """Show the routers' values over time, and the letters around the first fault."""
    folder, config, _, _, result = run
    journal = folder.journal()
    if not (result.letters and journal.path.exists()) or config.problem in BUILT_IN:
        return []
    job, sections = Job.to_read(folder), []
    course = router_values.course_of(journal)
    if chart := router_values.chart(job, course, convergence.marks_of(config, result)):
        sections.append(Section(plots=[Plot("values", [chart], wide=True)]))
    if any(box.best_effort for box in job.plan.mailboxes):
        span = letters.spans_around(letters.moments_of(config), config)[0]
        sections.append(letters.section(job, folder, span))
    return sections


def _tunnels(network: Network, flows: Flows) -> Table:
    """Make a table of the paths of a few demands: the split ones first, and the largest."""
    flows = by_bundle(network, flows)
    totals, counts = flows.totals(), np.diff(flows.first_path)
    weight = totals + np.where(counts > 1, totals.max(), 0)
    first = np.argpartition(-weight, min(MOST_DEMANDS, len(weight) - 1))[:MOST_DEMANDS]
    first = first[np.lexsort((first, -weight[first]))]
    paths = runs(flows.first_path[first], counts[first])
    place = np.repeat(np.arange(len(first)), counts[first])
    paths = paths[np.lexsort((-flows.rate[paths], place))][:MOST_ROWS]
    paths = paths[flows.rate[paths] > 0]
    spelled = one_by_one(network, flows.tree.select(paths))
    rows = [
        [f"{names[0]} → {names[-1]}", " > ".join(names), as_utilisation(rate / total), figure(rate)]
        for (names, _), rate, total in zip(
            spelled, flows.rate[paths], totals[flows.owner[paths]], strict=True
        )
    ]
    note = (
        f"Split demands come first, and then the largest. tunnels.csv has all {len(flows.rate):,}."
    )
    heading = ["Demand", "path", "share", in_unit("rate", network.rate_unit)]
    return Table(heading, rows, note, text_columns=2)


def _how_it_was_found(run: FinishedRun) -> list[Section]:
    """Make the sections of the solver's figures. A plug-in's author wants its course in view."""
    folder, config, problem, _, result = run
    rounds = convergence.read_rounds(folder.rounds)
    is_simulated = result.seconds.simulated is not None
    where = "simulated" if is_simulated else f"in {counted(result.processes, 'process')}"
    seconds = duration(rounds["seconds"].max(initial=0))
    figures = [
        Figure(f"{result.rounds:,}", "rounds"),
        Figure(f"{result.agents:,}", f"agents {where}"),
        Figure(seconds, "of simulated time" if is_simulated else "for the rounds"),
        Figure(f"{result.messages:,}", f"messages, {result.bytes / 1e6:,.1f} MB"),
    ]
    if result.gap is not None:
        figures.insert(0, Figure(as_gap(result.gap), "gap"))
    slowest = [
        [result.names.get(agent.agent, agent.agent), f"{agent.mean_ms:,.2f} ms"]
        for agent in result.slowest[:MOST_AGENTS]
    ]
    details = _flattened(result.details if is_plug_in(problem) else {})
    return [
        Section(
            "Convergence",
            figures=figures,
            plots=plots_of(convergence.convergence(rounds, run)),
            folded=not is_plug_in(problem),
        ),
        Section("The plug-in's details", tables=[_capped(["Name", "value"], details)], folded=True),
        Section(
            "Time and traffic",
            plots=plots_of(convergence.costs(rounds, config, result)),
            tables=[Table(["Slowest agent", "mean time from call to post"], slowest)],
            folded=True,
        ),
        Section("The config", verbatim=folder.config.read_text(encoding="utf-8"), folded=True),
    ]


def _capped(heading: list[str], rows: Iterator[list[str]], text_columns: int = 1) -> Table:
    shown = list(islice(rows, MOST_ROWS))
    note = "result.json has the rest." if next(rows, None) else ""
    return Table(heading, shown, note, text_columns)


def _flattened(details: Mapping[str, Any], within: str = "") -> Iterator[list[str]]:
    for key, value in details.items():
        name = within + str(key).replace("_", " ")
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{name}: ")
        else:
            yield [name, shorten(_in_words(value), LONGEST_VALUE)]


def _in_words(value: Any) -> str:
    if isinstance(value, list | tuple) or (hasattr(value, "ndim") and value.ndim):
        return ", ".join(map(_in_words, value)) if len(value) <= 8 else f"{len(value):,} entries"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return figure(value)
    return "none" if value is None else str(value)
