"""Results and studies in a notebook: shown as their documents, and taken apart as data frames."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from launcher.jobs.folder import RunFolder
from launcher.jobs.job import FinishedRun
from launcher.model.delays import link_delays
from launcher.model.errors import BillboardError, InputError
from launcher.model.instance import Network
from launcher.model.path_text import one_by_one
from launcher.model.path_tree import PathTree
from launcher.model.result import Result
from launcher.model.routing import Routing
from launcher.model.study import Study
from launcher.problems.presentation import Listing
from launcher.report import as_html, csv_tables, page
from launcher.report.convergence import read_rounds
from launcher.report.frames import data_frame
from launcher.runs.verification import verified
from launcher.studies.api import reopen
from launcher.studies.stepwise import outcome
from launcher.studies.stepwise import page as study_page


def show(record: Result | Study) -> dict[str, str]:
    """Render a result or a study by media type. Without its folder, it has only a line of text."""
    with suppress(BillboardError, OSError):
        if isinstance(record, Result):
            return as_html.for_notebook(page.document_of(_run_of(record)))
        return as_html.for_notebook(study_page.document_of(reopen(_folder_of(record)), record))
    return {"text/plain": f"<{type(record).__name__} of {record.problem}: {record.status}>"}


def frame_of_result(result: Result, table: str) -> Any:
    """Make a data frame of one of a run's tables."""
    if table == "rounds":
        columns = read_rounds(RunFolder(_folder_of(result)).rounds)
        rounds = data_frame({table: (list(columns), zip(*columns.values(), strict=True))}, table)
        return rounds.astype(dict.fromkeys(["round", "messages", "bytes"], "int64"))
    run = _run_of(result)
    listings = csv_tables.listings_of(run)
    listings["rounds"] = (), ()  # to be named among the choices
    if len(result.flows.rate):
        listings |= {"paths": _paths(run), "tunnels": _tunnels(run)}
    return data_frame(listings, table)


def frame_of_study(study: Study, table: str) -> Any:
    """Make a data frame of one of a study's tables."""
    listings = outcome.listings_of(reopen(_folder_of(study)), study)
    return data_frame({"steps": listings[study.kind]} | listings, table)


def _folder_of(record: Result | Study) -> Path:
    if record.folder is None:
        raise InputError(f"this {type(record).__name__} belongs to no folder")
    return record.folder


def _run_of(result: Result) -> FinishedRun:
    run = verified(_folder_of(result))
    if run.result.rounds != result.rounds:
        raise InputError("the run has gone on since; `launcher.verify` returns it", result.folder)
    return run


def _paths(run: FinishedRun) -> Listing:
    flows = run.result.flows
    rated = zip(flows.owner, flows.rate, _spelled(run.instance.network, flows.tree), strict=True)
    rows = ([flow, *ends, rate, path, links] for flow, rate, (*ends, path, links) in rated)
    return ["flow", "source", "target", "rate", "path", "links"], rows


def _tunnels(run: FinishedRun) -> Listing:
    network = run.instance.network
    routing, delays = Routing.of(network, run.result.flows), link_delays(network)
    delay = routing.tree.along(delays.of_arcs)
    has_delays = delays.basis != "weight"
    columns = _spelled(network, routing.tree), routing.fraction, routing.weights(), delay
    rows = (
        [*ends_and_path, share, weight, ms if has_delays else None, links]
        for (*ends_and_path, links), share, weight, ms in zip(*columns, strict=True)
    )
    heading = ["source", "target", "path", "share", "weight", "delay_ms", "links"]
    if circuits := csv_tables.circuits_of(run):
        heading.append("circuits")
        rows = ([*row, ">".join(circuits[int(k)] for k in str(row[-1]).split())] for row in rows)
    if (admitted := csv_tables.admitted_of(run, routing)) is not None:
        heading.append("admitted")
        rows = ([*row, traffic] for row, traffic in zip(rows, admitted, strict=True))
    return heading, rows


def _spelled(network: Network, tree: PathTree) -> Iterator[tuple[str, str, str, str]]:
    """Yield each path's source, its target, its routers and its links, as the tables have them."""
    for names, links in one_by_one(network, tree):
        yield names[0], names[-1], ">".join(names), " ".join(map(str, links))
