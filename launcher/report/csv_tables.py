"""The answer as CSV, for spreadsheets: text is always quoted, and never reads as a formula."""

import logging
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from launcher.jobs.folder import write_atomically
from launcher.jobs.job import FinishedRun, users_code
from launcher.model.bundles import bundle_of
from launcher.model.delays import link_delays
from launcher.model.details import details_of
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Network
from launcher.model.path_text import Words, batches, lines, link_ids, numbers, words
from launcher.model.result import OPTIONAL_OF_LINKS, Link
from launcher.model.routing import Routing
from launcher.model.utilisation import link_utilisation
from launcher.problems.plug_in import objective_kind
from launcher.problems.presentation import Cell, Listing, numbered

log = logging.getLogger("billboard")

USUAL_FILES = ("tunnels.csv", "paths.csv", "links.csv", "probes.csv", "variables.csv")
MOST_HOPS = 10_000_000  # in a table of paths, unless it is asked for: some 150 MB
MOST_TUNNELS = 50_000  # unless they are asked for, or were made to be deployed


def listings_of(run: FinishedRun) -> dict[str, Listing]:
    """Return the tables of an answer by name, but for those of its paths."""
    _, config, problem, instance, result = run
    with users_code(config):
        own = problem.listings(instance, result)
    return (
        {"links": _links(result.links, instance.network.rate_unit)} | own if result.links else own
    )


def tables_of(run: FinishedRun) -> dict[str, Iterator[bytes]]:
    """Return the text of every table that an answer can have, by the name of its file."""
    network, flows = run.instance.network, run.result.flows
    tables = {}
    if len(flows.rate):
        tables = {"tunnels.csv": _tunnels(run), "paths.csv": _paths(network, flows)}
    return tables | {f"{name}.csv": csv_lines(each) for name, each in listings_of(run).items()}


def write_tables(run: FinishedRun, in_full: bool) -> list[str]:
    """Write a table for each part that the answer has, and return the files' names."""
    result, flows, tables = run.result, run.result.flows, tables_of(run)
    is_long = len(flows.rate) > MOST_TUNNELS and "delay" not in details_of(result)
    if not in_full and len(flows.rate) and flows.tree.hops.sum() > MOST_HOPS:
        del tables["tunnels.csv"], tables["paths.csv"]
    elif not run.problem.takes_tunnels:
        tables.pop("tunnels.csv", None)
    elif not in_full and is_long:
        log.warning("tunnels.csv would be long, so `billboard report` writes it")
        del tables["tunnels.csv"]
    for name in set(USUAL_FILES) - tables.keys():  # of an earlier answer, before a resume
        (run.folder.path / name).unlink(missing_ok=True)
    for name, text in tables.items():
        write_csv(run.folder.path / name, text)
    return list(tables)


def write_csv(path: Path, text: Iterable[bytes]) -> None:
    """Write a table, after the mark without which Excel reads UTF-8 as a local code page."""
    write_atomically(path, chain([BOM_UTF8], text))


def csv_lines(listing: Listing) -> Iterator[bytes]:
    """Yield the lines of a listing."""
    heading, rows = listing
    names = (name if name.isidentifier() else _cell(name) for name in heading)
    yield _encoded(f"{','.join(names)}\n")
    yield from map(line_of, rows)


def line_of(row: Sequence[Cell]) -> bytes:
    """Write one row of a table."""
    return _encoded(f"{','.join(map(_cell, row))}\n")


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return f'{_opening(value)}"'
    return "" if value is None else str(value)


def _opening(text: str) -> str:
    """Start a cell with this text, and leave it open. An apostrophe disarms a formula."""
    is_formula = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return ("\"'" if is_formula else '"') + text.replace('"', '""')


def _links(links: list[Link], unit: str) -> Listing:
    columns = ["source", "target", "capacity", "load", "price"]
    columns += [c for c in OPTIONAL_OF_LINKS if any(getattr(k, c) is not None for k in links)]
    units = {"rate_unit": unit} if unit else {}
    rows = (
        [
            *(getattr(link, c) for c in columns),
            link_utilisation(link.load, link.capacity),
            *units.values(),
        ]
        for link in links
    )
    return numbered(["link", *columns, "utilisation", *units], rows)


def _paths(network: Network, flows: Flows) -> Iterator[bytes]:
    unit = network.rate_unit
    yield b"flow,source,target,rate,path,links%b\n" % (b",rate_unit" if unit else b"")
    ending = _encoded(f'",{_cell(unit)}\n' if unit else '"\n')
    names, source, target = flows.ends
    cells, spelling = _cells(names), _spelling(network)
    for _, paths, tree in batches(flows.first_path, flows.tree):
        owner = flows.owner[paths]
        ends = cells[source[owner]].tolist(), cells[target[owner]].tolist()
        rates, text, ids = numbers(flows.rate[paths]), tree.texts(*spelling), link_ids(tree, b" ")
        yield lines(numbers(owner), b",", *ends, rates, b",", text, b'","', ids, ending)


def circuits_of(run: FinishedRun) -> list[str]:
    """Name each arc that has parallel ones as its file does, before any event. Others get "",
    and so does a bundle that has no other link beside it."""
    if not run.instance.network.circuit_names():
        return []
    names = run.folder.read_instance().network.circuit_names()
    bundle = bundle_of(run.instance.network)
    for arcs in run.instance.network.parallel_arcs().values():
        if len(set(bundle[arcs])) == 1:
            names[arcs[0]] = ""
    return [names.get(arc, "") for arc in range(len(run.instance.network))]


def admitted_of(run: FinishedRun, routing: Routing) -> Floats | None:
    """Return the traffic on each tunnel, if the problem decides how much to admit."""
    if objective_kind(run.problem) != "benefit":
        return None
    flows, nodes = run.result.flows, len(run.instance.network.nodes)
    source, target = flows.ends_in(run.instance.network)
    pairs = routing.source * nodes + routing.target
    pair = pairs.searchsorted((source * nodes + target)[flows.owner[flows.rate > 0]])
    of_pairs = np.bincount(pair, flows.rate[flows.rate > 0], len(pairs))
    return routing.fraction * np.repeat(of_pairs, np.diff(routing.first_path))


def _tunnels(run: FinishedRun) -> Iterator[bytes]:
    """Write the routing. The delays are left empty if the network has only weights."""
    network, flows, circuits = run.instance.network, run.result.flows, circuits_of(run)
    routing, delays = Routing.of(network, flows), link_delays(network)
    admitted = admitted_of(run, routing)
    more = b",circuits" if circuits else b"", b"" if admitted is None else b",admitted"
    yield b"source,target,path,share,weight,delay_ms,links%b%b\n" % more
    first = words(_encoded(f'",{_opening(name)}') for name in circuits)
    later = words(_encoded(">" + name.replace('"', '""')) for name in circuits)
    cells, spelling, weights = _cells(network.nodes), _spelling(network), routing.weights()
    for _, paths, tree in batches(routing.first_path, routing.tree):
        ends = (
            cells[tree.sources(network.tail)].tolist(),
            cells[tree.targets(network.head)].tolist(),
        )
        shares = numbers(routing.fraction[paths]), b",", numbers(weights[paths]), b","
        delay = b"" if delays.basis == "weight" else numbers(tree.along(delays.of_arcs).round(9))
        text, ids = tree.texts(*spelling), link_ids(tree, b" ")
        named = tree.texts(first, later) if circuits else b""
        last = (b'"',) if admitted is None else (b'",', numbers(admitted[paths]))
        yield lines(*ends, text, b'",', *shares, delay, b',"', ids, named, *last, b"\n")


def _cells(names: list[str]) -> Words:
    return words(_encoded(f"{_cell(name)},") for name in names)


def _spelling(network: Network) -> tuple[Words, Words]:
    """Spell what each link adds to the open cell of a path, as its first link and as a later."""
    onward = words(_encoded(">" + name.replace('"', '""')) for name in network.nodes)[network.head]
    return words(_encoded(_opening(name)) for name in network.nodes)[network.tail] + onward, onward


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")
