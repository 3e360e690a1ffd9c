"""From a source to an instance. A file's reader is chosen by its content, not by its name."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from launcher.formats import (
    connectivity,
    generators,
    gml,
    graphml,
    linear_programs,
    node_link,
    repetita,
    sndlib,
    tables,
    traffic,
    xml,
)
from launcher.formats.attributes import demand_rows
from launcher.formats.normalise import Normaliser
from launcher.formats.raw import RawNetwork, Rows
from launcher.formats.text import read_text
from launcher.model.errors import InputError
from launcher.model.instance import Demands, Instance, LinearProgram, Network
from launcher.model.settings import NetworkSettings

__all__ = ["is_file", "read_instance"]

_START = 1 << 16  # characters in which a format must show itself


def _scheme(source: str) -> str:
    return source.partition(":")[0].strip().lower()


def is_file(source: str) -> bool:
    return _scheme(source) not in ("topohub", "networkx", *generators.NETWORKS, *traffic.MODELS)


def read_instance(settings: NetworkSettings, *, seed: int = 0, graph: Any = None) -> Instance:
    """What the sources hold. Whether that is enough, each problem decides for itself."""
    notices: list[str] = []
    with _no_collection():
        raw = _read_network(settings, seed, graph, notices)
        if isinstance(raw, LinearProgram):
            if settings.demands is not None:
                raise InputError("a linear program takes no demands", settings.source)
            return Instance(*_nothing(raw.file), raw, notices=notices)
        normaliser = Normaliser(raw, notices)
        network, demands = (
            normaliser.network(settings.default_capacity),
            _nothing(raw.links.file)[1],
        )
        is_generated = _scheme(settings.demands or "") in traffic.MODELS
        if not is_generated and (rows := _read_demands(raw, settings, notices)):
            demands = normaliser.demands(rows, network)
    if parts := connectivity.describe_parts(network):
        notices.append(parts)
    instance = Instance(network, demands, excluded=normaliser.excluded, notices=notices)
    if settings.disconnected == "largest":
        instance = connectivity.largest_component(instance)
    if is_generated:
        generated = traffic.generate(
            str(settings.demands), instance.network, seed, instance.notices
        )
        instance = replace(instance, demands=generated)
    return instance


def _read_network(
    settings: NetworkSettings, seed: int, graph: Any, notices: list[str]
) -> RawNetwork | LinearProgram:
    file, scheme = settings.source, _scheme(settings.source)
    if graph is not None:
        return node_link.read_networkx(graph, notices)
    if scheme == "topohub":
        return node_link.read_topohub(file.partition(":")[2], notices)
    if scheme in generators.NETWORKS:
        return generators.NETWORKS[scheme](file, seed)
    if not is_file(file):
        raise InputError(
            f"this is no network; the generators are {', '.join(generators.NETWORKS)}", file
        )
    text = read_text(file, settings.encoding, notices)
    start = text[:_START].lstrip()
    if _is_xml(start):
        root = xml.parse(text, file)
        if root.tag not in ("graphml", "network"):
            raise InputError(f"<{root.tag}> is neither GraphML nor SNDlib's XML", file, root.line)
        return (
            graphml.read(root, file, notices)
            if root.tag == "graphml"
            else sndlib.parse_xml(root, file).raw(notices)
        )
    if start.startswith(("{", "[")):
        return node_link.read(node_link.parse(text, file), file, notices)
    if sndlib.SIGN.match(start):
        return sndlib.parse_native(text, file).raw(notices)
    if repetita.GRAPH.match(start):
        raw = repetita.read_graph(text, file, notices)
        if settings.demands is None and (beside := repetita.demands_beside(file)):
            notices.append(f"the demands are those in {beside.name}")
            raw.demands = repetita.read_demands(read_text(beside), str(beside), len(raw.nodes))
        return raw
    if repetita.DEMANDS.match(start):
        raise InputError("this file holds demands; give it as --demands", file)
    if gml.SIGN.search(start):
        return gml.read(text, file, notices)
    if linear_programs.MPS.search(start):
        return linear_programs.read_mps(text, file, notices)
    if heading := tables.find_heading(text, tables.LINK_COLUMNS, file):
        return tables.read_links(text, heading, file, settings, notices)
    if linear_programs.SET_COVER.match(start):
        return linear_programs.read_set_cover(text, file)
    if repetita.ROCKETFUEL.match(start):
        return repetita.read_rocketfuel(text, file, notices)
    raise InputError(
        "the format is not known; a table needs a heading with source and target", file, 1
    )


def _read_demands(raw: RawNetwork, settings: NetworkSettings, notices: list[str]) -> Rows | None:
    if (file := settings.demands) is None:
        return raw.demands
    if not is_file(file):
        raise InputError(f"demands come from a file, or from {' or '.join(traffic.MODELS)}", file)
    text = read_text(file, settings.encoding, notices)
    start = text[:_START].lstrip()
    if _is_xml(start):
        return sndlib.parse_xml(xml.parse(text, file), file).demand_rows(notices)
    if start.startswith(("{", "[")):
        return demand_rows(node_link.parse(text, file), raw, file)
    if sndlib.SIGN.match(start):
        return sndlib.parse_native(text, file).demand_rows(notices)
    if repetita.DEMANDS.match(start):
        return repetita.read_demands(text, file, len(raw.nodes))
    if heading := tables.find_heading(text, tables.DEMAND_COLUMNS, file):
        return tables.read_rows(text, heading, tables.DEMAND_COLUMNS, file, settings, notices)
    if matrix := tables.read_matrix(text, file, raw.nodes, settings, notices):
        return matrix
    cause = (
        "the format is not known; give a table headed source, target, demand, or a square matrix"
    )
    raise InputError(cause, file, 1)


def _is_xml(start: str) -> bool:
    return start.startswith("<") and not start.startswith("</")


def _nothing(file: str) -> tuple[Network, Demands]:
    none, zero = np.zeros(0, np.int64), np.zeros(0)
    network = Network([], none, none, zero, zero, zero, zero, np.zeros((0, 2)), False, file, none)
    return network, Demands(none, none, zero, zero, zero, file, none)


@contextmanager
def _no_collection() -> Iterator[None]:
    """The collector would walk the rows read so far again and again, and find nothing to free."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
