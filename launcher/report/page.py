"""A run's report.html, section by section. Each shows only if the answer has its parts."""

from typing import Any

import numpy as np

from billboard import __version__
from launcher.folder import RunFolder
from launcher.instance import Instance, Network
from launcher.job import users_code
from launcher.problem import Problem
from launcher.report import baselines, course, facts
from launcher.report.charts import draw_all
from launcher.report.explorer import ends_of, explorer
from launcher.report.lens import Lens, bottlenecks, lens_for
from launcher.report.network_map import draw_map, is_drawable
from launcher.report.rendering import render, save
from launcher.result import Link, Result
from launcher.settings import Config

ROOM = 4_400_000  # bytes for the map and its paths, which keeps the page under 5 MB
LEAST_ROOM = 500_000  # for the paths, however large the map

Section = dict[str, Any]


def write_page(
    folder: RunFolder,
    config: Config,
    problem: Problem,
    instance: Instance,
    result: Result,
    tables: list[str],
) -> None:
    network, rounds = instance.network, course.read_rounds(folder.rounds)
    lens = lens_for(result)
    heading, notable, links = bottlenecks(result, lens)
    convergence = draw_all(course.convergence(rounds, config, problem, result))
    costs = draw_all(course.costs(rounds, config, result))
    comparison = _comparison(network, result, lens)
    picture = _picture(network, result, lens, notable)
    with users_code(config):
        verdict = facts.verdict(result, problem, instance)
    html = render(
        "run.html",
        version=__version__,
        subject=facts.subject(config, instance),
        status=result.status,
        verdict=verdict,
        figures=facts.headline_figures(result, problem, rounds["seconds"].max(initial=0)),
        picture=picture,
        too_large=len(network) > 0 and not is_drawable(network),
        # A plain ranking adds nothing to a problem's own table.
        links=(heading, links) if links.note or not verdict.tables else None,
        comparison=comparison,
        answer_tables=facts.answer_tables(result, with_variables=not verdict.tables),
        convergence=convergence,
        costs=costs,
        slowest=facts.slowest(result),
        tables=tables,
        config=folder.config.read_text(encoding="utf-8"),
    )
    plots = convergence | costs | comparison.get("plots", {}) | picture.get("plots", {})
    save(folder.report, html, plots)


def _lists_the_arcs(network: Network, result: Result) -> bool:
    """A user's own problem may list other links than the network's, or none."""
    names = network.nodes
    arcs = [(names[t], names[h]) for t, h in zip(network.tail, network.head, strict=True)]
    return arcs == [(link.source, link.target) for link in result.links]


def _picture(network: Network, result: Result, lens: Lens, notable: list[int]) -> Section:
    if not is_drawable(network):
        return {}
    if not _lists_the_arcs(network, result):
        links = Link.each_of(network, result.flows.loads(len(network)))
        result = result.model_copy(update={"links": links})
        lens, notable = lens_for(result), []
    drawn = draw_map(network, result, lens, notable)
    room = max(ROOM - len(drawn.svg.encode()), LEAST_ROOM)
    return {
        "plots": {"map": drawn.svg},
        "lens": lens.name,
        "note": drawn.note,
        "explorer": explorer(network, drawn, result.flows, room),
        "has_paths": len(result.flows.rate) > 0,
    }


def _comparison(network: Network, result: Result, lens: Lens) -> Section:
    flows = result.flows
    if lens.name != "utilisation" or not len(flows.rate) or not _lists_the_arcs(network, result):
        return {}
    load = np.array([link.load for link in result.links])
    routed = baselines.route(network, *ends_of(network, flows), flows.totals())
    table, chart = baselines.compare(network, load, routed)
    return {"table": table, "plots": draw_all({"utilisation": chart})}
