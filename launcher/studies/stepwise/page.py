"""The document of a study, and the parts that both kinds show."""

from collections.abc import Iterable, Sequence
from statistics import median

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
from launcher.model.charts import Line
from launcher.model.instance import Floats
from launcher.model.study import Peak, Step, Study
from launcher.model.utilisation import FULL, link_utilisation
from launcher.problems.common.checks import TOLERANCE
from launcher.problems.presentation import Presentation
from launcher.report import as_text, summary
from launcher.report.baselines import AGENTS, TODAY, caption
from launcher.report.document import Document, Figure, MapScene, Section
from launcher.studies.stepwise import verdict
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.store import StepRecord

MOST_LINKS, LONGEST_NAME = 15, 60
BEFORE = "the earlier routing, until the agents react"


def summarise(kind: Kind, study: Study) -> list[str]:
    """Return the lines that end a study in the terminal."""
    closing = summary.faults_in_words(study.faults)
    if rounds := [step.rounds for step in study.steps]:
        effort = f"{median(rounds):,g} rounds in the median and {max(rounds):,} at most"
        closing.append(f"A {kind.noun} took {effort}; {duration(study.seconds)} in all.")
    closing.append(f"Files: {study.folder} ({kind.table.name}, report.html)")
    sections = [Section(tables=[kind.overview(study)])] if study.steps else []
    return as_text.lines_of(Document([], verdict.conclude(kind, study), [], sections, closing))


def document_of(kind: Kind, study: Study) -> Document:
    """Make the whole document of a study."""
    job, text = kind.job, kind.store.folder.config.read_text(encoding="utf-8")
    config = Section("The config", verbatim=text, folded=True)
    return Document(
        [kind.name, *summary.subject(job.config, job.instance)],
        verdict.conclude(kind, study),
        verdict.figures(kind, study.steps) if study.steps else [],
        [*kind.sections(study), config] if study.steps else [config],
        [f"All figures are in {kind.table.name}.", *summary.faults_in_words(study.faults)],
    )


def effort(kind: Kind, steps: Sequence[Step]) -> list[Figure]:
    """Return the solver's figures."""
    rounds, is_simulated = [step.rounds for step in steps], kind.job.config.engine == "sim"
    where = "simulated" if is_simulated else f"in {counted(kind.job.plan.processes, 'process')}"
    clock = "of simulated time in the median" if is_simulated else "in the median"
    gaps = [step.gap for step in steps if step.gap is not None]
    return [
        *([Figure(as_gap(max(gaps)), "gap at most")] if gaps else []),
        Figure(f"{median(rounds):,g}", "rounds in the median"),
        Figure(f"{max(rounds):,}", "rounds at most"),
        Figure(duration(median(step.seconds for step in steps)), clock),
        Figure(f"{kind.job.agents:,}", f"agents {where}"),
    ]


def steps_table(kind: Kind, steps: Sequence[Step], note: str, in_full: bool = True) -> Table:
    """Make a table of some steps, without the columns in which none has anything to say."""
    unit = kind.job.instance.network.rate_unit
    is_utilisation = kind.objective_kind(steps) == "utilisation"

    def amounts(field: str) -> list[str]:
        found = ((getattr(step, field) or 0, TOLERANCE * step.demand) for step in steps)
        return [figure(value) if value > rounding else "" for value, rounding in found]

    columns = {kind.noun.capitalize(): [shorten(kind.name_of(s), LONGEST_NAME) for s in steps]}
    columns[in_unit("cut off", unit)] = amounts("lost_demand")
    columns[in_unit("turned away", unit)] = amounts("turned_away")
    busiest = {"today": "ecmp", "agents": "objective", "before they react": "before"}
    if not is_utilisation:
        columns[kind.job.problem.objective_name] = [figure(step.objective) for step in steps]
        busiest = {"busiest link today": "ecmp", "before the agents react": "before"}
    values = {name: [getattr(step, field) for step in steps] for name, field in busiest.items()}
    columns |= {name: _percentages(column) for name, column in values.items()}
    for name in dict.fromkeys(name for step in steps for name in step.figures):
        own = (step.figures.get(name) for step in steps)
        columns[name.replace("_", " ")] = ["" if value is None else figure(value) for value in own]
    if in_full:
        columns[in_unit("interrupted", unit)] = amounts("interrupted")
        columns["moved"] = ["" if s.moved is None else f"{s.moved:.1%}" for s in steps]
        columns["bound"] = [
            "" if s.bound is None else as_bound(s.bound, s.objective, is_utilisation) for s in steps
        ]
    heading = [name for name, cells in columns.items() if any(cells)]
    alarms = {(row, 1) for row, step in enumerate(steps) if step.lost_demand}
    for name, column in values.items():
        alarms |= {
            (row, heading.index(name)) for row, use in enumerate(column) if (use or 0) > FULL
        }
    rows = [list(row) for row in zip(*(columns[name] for name in heading), strict=True)]
    return Table(heading, rows, note, alarms=alarms)


def _percentages(values: Iterable[float | None]) -> list[str]:
    return ["" if value is None else as_utilisation(value) for value in values]


def line_of(steps: Sequence[Step], name: str, field: str, joined: bool = True) -> Line:
    """Make a line of one field of some steps, by their places."""
    heights = np.array([getattr(step, field) for step in steps], float)
    return Line(name, np.arange(float(len(steps))), heights, joined=joined)


def busiest_links(steps: Sequence[Step], joined: bool) -> list[Line]:
    """Make a line of the busiest link for each routing, in the same colours as everywhere."""
    fields = {AGENTS: "utilisation", TODAY: "ecmp", BEFORE: "before"}
    return [line_of(steps, name, field, joined) for name, field in fields.items()]


def by_peaks(study: Study) -> Presentation:
    """Show each link by its highest utilisation on the agents' routing."""
    values = np.array(list(map(_use, study.peaks)))
    busiest = np.argsort(-values, kind="stable")[:5].tolist()
    tips = [f"its peak, at {peak.label}" for peak in study.peaks]
    return Presentation("utilisation", values, as_utilisation, 1.0, tips, busiest)


def loads_of(record: StepRecord) -> dict[str, Floats]:
    """Return a step's loads for each routing that it has."""
    loads = {AGENTS: record.load, TODAY: record.load_today, BEFORE: record.load_before}
    return {name: load for name, load in loads.items() if load is not None and len(load)}


def peak_scene(kind: Kind, routings: Sequence[str]) -> MapScene:
    """Make the scene in which each link has its highest load of all steps."""
    network = kind.job.instance.network
    highest = {name: np.zeros(len(network)) for name in routings}
    for loads in map(loads_of, kind.store.records()):
        highest = {name: np.maximum(load, loads.get(name, 0)) for name, load in highest.items()}
    lead = f"Each link has its highest load of any {kind.noun}."
    captions = {name: f"{lead} {caption(network, load)}" for name, load in highest.items()}
    return MapScene("each link at its worst", highest, captions)


def peak_table(kind: Kind, study: Study, load: str, note: str) -> Table:
    """Make a table of the links with the highest peaks."""
    unit = kind.job.instance.network.rate_unit
    peaks = sorted(study.peaks, key=_use, reverse=True)[:MOST_LINKS]
    rows = [
        [
            f"{peak.source} → {peak.target}",
            peak.label,
            as_utilisation(_use(peak)),
            figure(peak.load),
            "unlimited" if peak.capacity is None else figure(peak.capacity),
        ]
        for peak in peaks
    ]
    heading = ["Link", kind.noun, "utilisation", in_unit(load, unit), in_unit("capacity", unit)]
    rest = f" links.csv has all {len(study.peaks):,} arcs." if len(study.peaks) > len(rows) else ""
    alarms = [(row, 2) for row, peak in enumerate(peaks) if _use(peak) > FULL]
    return Table(heading, rows, note + rest, text_columns=2, alarms=alarms)


def _use(peak: Peak) -> float:
    return link_utilisation(peak.load, peak.capacity) or 0.0
