"""Input that is too large, too odd, or in a format that we do not read."""

import bz2
import json
import pickle

import networkx as nx
import numpy as np
import pytest

from launcher.formats import limits, sources
from launcher.model.errors import InputError
from tests.launcher.formats import samples
from tests.launcher.formats.samples import read
from tests.launcher.formats.writers import npy, workbook

GRAPH = nx.path_graph(9)
# Each ends in a fault, which a reader would meet first if it counted only after parsing.
TOO_MANY = {
    "table": "source,target\n" + "a,b\n" * 9 + "a",
    "table nodes": "source,target\n" + "".join(f"a{n},b{n}\n" for n in range(5)) + "a",
    "edge list": "a b 1\n" * 9 + "a",
    "graphml": "<graphml><graph>" + '<edge source="a" target="b"/>' * 9,
    "graphml nodes": "<graphml><graph>" + '<node id="a"/>' * 9,
    "gml": "graph [" + " edge [ source 0 target 1 ]" * 9,
    "gml nodes": "graph [" + " node [ id 0 ]" * 9,
    "json": '{"nodes": [], "edges": [' + '{"source": "],", "target": 1},' * 9,
    "json nodes": '{"nodes": [' + "0," * 9,
    "json demands": '{"demands": {"a": {' + '"b": 1,' * 9,
    "sndlib": "NODES (\n)\nLINKS (\n" + "x\n" * 9,
    "sndlib xml": "<network><demands>" + "<demand/>" * 9,
    "repetita": "NODES 9\n",
    "workbook": workbook(Links=[["source", "target"], *[["a", None]] * 9]),
    "workbook nodes": workbook(Links=[["to", "from"], *([f"a{n}", f"b{n}"] for n in range(6))]),
    "workbook matrix": workbook(Traffic=[[-1] * 600] * 2),
    "npy": npy(-np.ones((4, 4))),
    "networkx": [GRAPH],
}


@pytest.mark.parametrize("content", TOO_MANY.values(), ids=TOO_MANY)
def test_limits_are_counted_before_parsing(tmp_path, monkeypatch, content):
    monkeypatch.setattr(limits, "MOST", dict.fromkeys(limits.MOST, 8))
    with pytest.raises(InputError, match="past the limit of 8"):
        read(tmp_path, content)


@pytest.mark.parametrize("network", [*samples.NETWORKS[:-1]], ids=range(6))
def test_input_at_the_limits_is_read(tmp_path, monkeypatch, network):
    monkeypatch.setattr(limits, "MOST", {"nodes": 3, "links": 3, "demands": 2})
    assert len(read(tmp_path, network, samples.DEMANDS).network) == 6


def test_lack_of_memory_is_an_error_about_the_file(tmp_path, monkeypatch):
    def exhausted(_):
        raise MemoryError

    monkeypatch.setattr(sources, "read_bytes", exhausted)
    with pytest.raises(InputError, match="source: it does not fit in memory"):
        read(tmp_path, samples.LINKS)


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (json.dumps([{"source": "\ud800", "target": "B"}]), "lone surrogate"),
        ([nx.Graph([("\udc80", "B")])], "lone surrogate"),
        (f'[{{"source": "A", "target": "B", "capacity": {"9" * 400}}}]', "not a finite number"),
        (f'[{{"source": {"9" * 5000}, "target": "B"}}]', "too large"),
        (f"source,target,capacity\nA,B,{'9' * 5000}", "line 2: capacity .* not a finite number"),
        ([nx.Graph([(10**5000, "B")])], "too large"),
        ([nx.Graph([("A", "B", {"capacity": 10**5000})])], "too large"),
    ],
    ids=range(7),
)
def test_odd_text_and_huge_integers(tmp_path, network, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, network)


FOREIGN = {
    "GEXF": "\n".join(nx.generate_gexf(GRAPH)),
    "Pajek": "\n".join(nx.generate_pajek(GRAPH)),
    "Graphviz DOT": "digraph net {\n graph [rankdir=LR]\n A -> B\n}",
    "Matrix Market": "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 5",
    "DIMACS": "c roads\np sp 2 1\na 1 2 7",
    "YAML": "links:\n  - source: A\n    target: B",
    "Mermaid": "graph LR\nA --> B",
    "TGF": "1 A\n2 B\n#\n1 2 link",
    "GeoJSON": '{"type": "FeatureCollection", "features": []}',
    "CPLEX LP": "\\ toy\nMaximize\n obj: x\nSubject To\n c: x <= 1\nEnd",
    "HTML": "<!DOCTYPE html>\n<html><br></html>",
    "pickle": pickle.dumps(GRAPH),
    "bzip2": bz2.compress(b"source,target"),
    "Parquet": b"PAR1\x15\x04",
    r"\.xls": b"\xd0\xcf\x11\xe0\xa1\xb1",
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_format_that_is_not_read_is_refused_by_its_name(tmp_path, name):
    for inputs in ([FOREIGN[name]], [samples.LINKS, FOREIGN[name]]):
        with pytest.raises(InputError, match=f"this is .*{name}"):
            read(tmp_path, *inputs)
