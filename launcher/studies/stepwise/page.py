"""A study's report.html, and the parts that both kinds show."""

from statistics import median
from typing import Any

import numpy as np

from billboard import __version__
from launcher.display.formatting import Table, as_utilisation, counted, duration, figure, in_unit
from launcher.model.flows import Flows
from launcher.model.instance import Network
from launcher.model.study import Peak, Study
from launcher.model.utilisation import link_utilisation
from launcher.problems.presentation import Presentation
from launcher.report import headlines
from launcher.report.explorer import explorer
from launcher.report.network_map import draw_map, is_drawable
from launcher.report.rendering import render, save
from launcher.studies.stepwise.kind import Kind

MOST_LINKS = 25
WIDE = 1080  # a chart across the page


def write_page(kind: Kind, study: Study) -> None:
    """Write a study's report.html and its plots."""
    job, folder = kind.job, kind.store.folder
    sections = kind.sections(study) if study.steps else {"plots": {}}
    html = render(
        f"{kind.name}.html" if study.steps else "study.html",
        version=__version__,
        subject=[kind.name, *headlines.subject(job.config, job.instance)],
        study=study,
        figures=_figures(kind, study) if study.steps else [],
        table_name=kind.table.name,
        config=folder.config.read_text(encoding="utf-8"),
        **sections,
    )
    save(folder.report, html, sections["plots"])


def _figures(kind: Kind, study: Study) -> list[tuple[str, str]]:
    rounds, is_simulated = [s.rounds for s in study.steps], kind.job.config.engine == "sim"
    where = "simulated" if is_simulated else f"in {counted(kind.job.plan.processes, 'process')}"
    usual = duration(median(step.seconds for step in study.steps))
    return [
        (f"{len(rounds):,}", kind.plural),
        (f"{median(rounds):,g}", "rounds in the median"),
        (f"{max(rounds):,}", "rounds at most"),
        (usual, f"{'of simulated time ' * is_simulated}in the median"),
        (f"{kind.job.agents:,}", f"agents {where}"),
    ]


def peak_map(network: Network, study: Study) -> dict[str, Any] | None:
    """Draw each link by its highest utilisation. `order` has the arcs as they are drawn."""
    if not study.peaks or not is_drawable(network):
        return None
    values = np.array(list(map(_use, study.peaks)))
    busiest = np.argsort(-values, kind="stable")[:5].tolist()
    tips = [f"its peak, at {peak.label}" for peak in study.peaks]
    drawn = draw_map(
        network, Presentation("utilisation", values, as_utilisation, 1.0, tips, busiest)
    )
    return {
        "svg": drawn.svg,
        "note": drawn.note,
        "data": explorer(network, drawn, Flows.from_json([]), 0).data,
        "order": np.argsort(values, kind="stable").tolist(),
    }


def peak_table(kind: Kind, study: Study, load: str, note: str) -> Table:
    """Make a table of the links with the highest peaks."""
    unit, peaks = kind.job.instance.network.rate_unit, study.peaks
    rows = [
        [
            f"{peak.source} → {peak.target}",
            peak.label,
            figure(peak.load),
            "unlimited" if peak.capacity is None else figure(peak.capacity),
            as_utilisation(_use(peak)),
        ]
        for peak in sorted(peaks, key=_use, reverse=True)[:MOST_LINKS]
    ]
    heading = ["Link", kind.noun, in_unit(load, unit), in_unit("capacity", unit), "utilisation"]
    rest = f" links.csv has all {len(peaks):,} arcs." if len(peaks) > len(rows) else ""
    return Table(heading, rows, note + rest, text_columns=2)


def _use(peak: Peak) -> float:
    return link_utilisation(peak.load, peak.capacity) or 0.0
