"""A run's report.html, section by section. Each shows only if the answer has its parts."""

from typing import Any

import numpy as np

from billboard import __version__
from launcher.display.formatting import split_tables
from launcher.jobs.job import FinishedRun, users_code
from launcher.model.instance import Network
from launcher.model.result import Result
from launcher.model.shortest_paths import forwarded_loads
from launcher.problems.presentation import Presentation
from launcher.report import baselines, convergence, emulation, headlines
from launcher.report.charts import draw_all
from launcher.report.explorer import explorer
from launcher.report.network_map import draw_map, is_drawable
from launcher.report.rendering import render, save
from launcher.report.summary import summarise

ROOM = 4_400_000  # bytes for the map and its paths, which keeps the page under 5 MB
LEAST_ROOM = 500_000  # for the paths, however large the map

Section = dict[str, Any]


def write_page(run: FinishedRun, files: list[str]) -> None:
    folder, config, problem, instance, result = run
    network, rounds = instance.network, convergence.read_rounds(folder.rounds)
    with users_code(config):
        headline, proof, *lines, _cost, _files = summarise(run)
        shown = problem.present(instance, result)
    progress = draw_all(convergence.convergence(rounds, config, problem, result))
    costs = draw_all(convergence.costs(rounds, config, result))
    comparison = _comparison(network, result) if shown.against_shortest_paths else {}
    picture = _picture(network, result, shown) if is_drawable(network) else {}
    emulations = emulation.sections(folder.path, result.rounds)
    html = render(
        "run.html",
        version=__version__,
        subject=headlines.subject(config, instance),
        status=result.status,
        verdict={"headline": headline, "proof": proof, "remarks": split_tables(lines)[0]},
        figures=headlines.headline_figures(result, problem, rounds["seconds"].max(initial=0)),
        picture=picture,
        too_large=len(network) > 0 and not is_drawable(network),
        comparison=comparison,
        emulations=emulations,
        own_tables=shown.tables,
        answer_tables=headlines.answer_tables(result),
        convergence=progress,
        costs=costs,
        slowest=headlines.slowest(result),
        tables=files,
        config=folder.config.read_text(encoding="utf-8"),
    )
    plots = progress | costs | comparison.get("plots", {}) | picture.get("plots", {})
    for section in emulations:
        plots |= section["plots"]
    save(folder.report, html, plots)


def _picture(network: Network, result: Result, shown: Presentation) -> Section:
    drawn = draw_map(network, shown)
    room = max(ROOM - len(drawn.svg.encode()), LEAST_ROOM)
    return {
        "plots": {"map": drawn.svg},
        "note": drawn.note,
        "explorer": explorer(network, drawn, result.flows, room),
        "has_paths": len(result.flows.rate) > 0,
    }


def _comparison(network: Network, result: Result) -> Section:
    if not len((flows := result.flows).rate):
        return {}
    load = np.array([link.load for link in result.links])
    routed = forwarded_loads(network, *flows.ends_in(network), flows.totals())
    table, chart = baselines.compare(network, load, routed)
    return {"table": table, "plots": draw_all({"utilisation": chart})}
