"""The report of the failures: their ranking, a map of each, and the capacities that they need."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from launcher.display.formatting import Table
from launcher.model.charts import Axis, Chart, Level
from launcher.model.study import Step, Study
from launcher.report.baselines import AGENTS, CAPACITY, TODAY, caption
from launcher.report.document import Map, MapScene, Plot, Ranking, Section
from launcher.studies.stepwise import page
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.store import StepRecord

MOST_ROWS, MOST_PRINTED, MOST_NAMED = 1000, 8, 60
MOST_MAPPED = 150_000  # failures × arcs, which keeps the page under 5 MB

COLUMNS = (
    "Percentages are of the busiest link. Until the agents react, each demand uses those of its"
    " paths that survive; traffic with no such path is interrupted, and loads no link. Demand that"
    " is cut off has no route left."
)
NEEDED = (
    "With these capacities, every routing that the agents found would fit. Less may do, as the"
    " agents spare only the links that hold them back."
)


def overview(kind: Kind, study: Study) -> Table:
    """Make a short table of the worst failures, by the study's ranking and by the other."""
    by_today = kind.store.agenda.rank == "today"
    listed = _each_once(kind, study.steps)
    others = kind.worst_first([s for s in listed if not s.lost_demand], not by_today)
    wanted = [*listed[: MOST_PRINTED // 2], *others[: MOST_PRINTED // 2], *listed]
    chosen = list(dict.fromkeys(step.step for step in wanted))[:MOST_PRINTED]
    return page.steps_table(kind, [s for s in listed if s.step in chosen], "", in_full=False)


def sections(kind: Kind, study: Study) -> list[Section]:
    """Chart, map and rank the failures."""
    rankings = {AGENTS: kind.worst_first(study.steps)}
    if any(step.ecmp is not None for step in study.steps):
        today = {TODAY: kind.worst_first(study.steps, on_todays_routing=True)}
        rankings = today | rankings if kind.store.agenda.rank == "today" else rankings | today
    worst = {name: _each_once(kind, steps)[:MOST_ROWS] for name, steps in rankings.items()}
    listed = list({step.step: step for steps in worst.values() for step in steps}.values())
    more = f" {kind.table.name} has all {len(study.steps):,}." if study.steps[len(listed) :] else ""
    table = page.steps_table(kind, listed, COLUMNS + more)
    chart = Section(plots=[Plot("failures", [_chart(kind, study)], wide=True)])
    effort = Section("Rounds and time", figures=page.effort(kind, study.steps), folded=True)
    if not study.peaks:
        return [chart, Section("The failures, worst first", tables=[table]), effort]
    needed = page.peak_table(kind, study, "capacity needed", NEEDED)
    return [
        chart,
        Section("The failures, worst first", map=_map(kind, study, listed, table, rankings)),
        Section("The capacity that each link would need", tables=[needed]),
        effort,
    ]


def _each_once(kind: Kind, steps: Sequence[Step]) -> list[Step]:
    """Keep only the first step of each failure, where it was tried under many matrices."""
    if not kind.store.agenda.matrices:
        return list(steps)
    first: dict[str, Step] = {}
    for step in steps:
        first.setdefault(step.label, step)
    return list(first.values())


def _chart(kind: Kind, study: Study) -> Chart:
    """Chart a dot for each failure and routing, as nothing lies between two failures."""
    if kind.objective_kind(study.steps) == "utilisation":
        by_peak = sorted(study.steps, key=lambda step: -max(step.objective, step.ecmp or 0))
        steps = _each_once(kind, by_peak)
        title, up = "The busiest link after each failure", Axis("utilisation", True, from_zero=True)
        dots, level = page.busiest_links(steps, joined=False)[:2], CAPACITY
    else:
        steps, name = (
            _each_once(kind, kind.worst_first(study.steps)),
            kind.job.problem.objective_name,
        )
        title, up = f"The {name} after each failure", Axis(name)
        dots = [page.line_of(steps, "", "objective", joined=False)]
        level = Level("no failure", (study.intact or steps[0]).objective)
    if len(steps) <= MOST_NAMED:
        across = Axis("", names=[step.label for step in steps])
    else:
        across = Axis("failures, worst first", whole=True, from_zero=True, tight=True)
        dots = [replace(line, x=line.x + 1) for line in dots]
    return Chart(title, across, up, dots, level=level)


def _map(
    kind: Kind, study: Study, listed: list[Step], table: Table, rankings: dict[str, list[Step]]
) -> Map:
    """Let the reader choose a failure and a routing, which then ranks the table too."""
    network, row_of = kind.job.instance.network, {step.step: row for row, step in enumerate(listed)}
    orders = {
        name: [row_of[step.step] for step in steps if step.step in row_of]
        for name, steps in rankings.items()
    }
    if all(step.before is not None for step in listed):
        orders[page.BEFORE] = sorted(row_of.values(), key=lambda row: -(listed[row].before or 0))
    in_turn = dict.fromkeys(np.array(list(orders.values())).T.ravel().tolist())
    mapped = set(list(in_turn)[: MOST_MAPPED // len(network)])
    scenes, usual = [], {}
    for record, scene in zip(kind.store.records(), kind.scenes(), strict=False):
        if scene.step == 0 and not kind.store.agenda.matrices:
            usual = page.loads_of(record) | {page.BEFORE: record.load}
        if row_of.get(scene.step) in mapped:
            down = np.flatnonzero((scene.instance.network.capacity == 0) & (network.capacity != 0))
            shown = _scene(kind, record, list(orders))
            scenes.append(shown._replace(down=down.tolist(), row=row_of[scene.step]))
    scenes.append(page.peak_scene(kind, list(orders)))
    return Map(network, page.by_peaks(study), None, scenes, usual, Ranking(table, orders))


def _scene(kind: Kind, record: StepRecord, routings: list[str]) -> MapScene:
    step, network, known = record.step, kind.job.instance.network, page.loads_of(record)
    loads = {name: known.get(name, np.zeros(len(network))) for name in routings}
    captions = {}
    for name, load in loads.items():
        sentences = [caption(network, load), "A cross marks what has failed."]
        if step.interrupted and name == page.BEFORE:
            sentences.insert(0, f"{kind.amount(step.interrupted)} has no path for now.")
        if step.lost_demand:
            sentences.insert(0, f"{kind.amount(step.lost_demand)} of demand is cut off.")
        captions[name] = " ".join(sentences)
    return MapScene(kind.name_of(step), loads, captions)
