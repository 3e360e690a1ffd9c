"""Small networks, and short ways to run them."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import strategies as st

import launcher

PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"

# Two routes from A to D, and a demand that competes for one of them.
DIAMOND_LINKS = [("A", "B", 10), ("B", "D", 10), ("A", "C", 5), ("C", "D", 5), ("B", "C", 2)]
DIAMOND_DEMANDS = [("A", "D", 9), ("B", "D", 3), ("C", "B", 1), ("D", "A", 4)]


def write_tables(folder, links=DIAMOND_LINKS, demands=DIAMOND_DEMANDS):
    """Write links.csv and demands.csv, and return the [network] table that names them."""
    tables = {"links": ("capacity", links), "demands": ("demand", demands)}
    for name, (column, rows) in tables.items():
        lines = [f"source,target,{column}", *(",".join(map(str, row)) for row in rows)]
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return {"source": str(folder / "links.csv"), "demands": str(folder / "demands.csv")}


def simulate(folder, config=None, **arguments):
    """A run on the sim engine, in a new run folder below `folder`."""
    out = Path(tempfile.mkdtemp(dir=folder))
    return launcher.run(config, **{"engine": "sim", "quiet": True, "out": out} | arguments)


def tamper(result, change):
    """Apply `change` to the JSON of a stored result."""
    path = result.folder / "result.json"
    stored = json.loads(path.read_text())
    change(stored)
    path.write_text(json.dumps(stored))


@st.composite
def networks(draw):
    """A small strongly connected graph with demands: one-way and parallel arcs, capacities over
    four orders of magnitude, and from one commodity up."""
    size = draw(st.integers(2, 6))
    pairs = st.sampled_from([(u, v) for u in range(size) for v in range(size) if u != v])
    amounts = st.floats(-2, 2).map(lambda exponent: 10**exponent)
    ring = [(node, (node + 1) % size) for node in range(size)]
    graph = nx.MultiDiGraph()
    for tail, head in ring + draw(st.lists(pairs, max_size=10)):
        graph.add_edge(f"n{tail}", f"n{head}", capacity=draw(amounts))
    demands = draw(st.lists(pairs, min_size=1, max_size=5))
    graph.graph["demands"] = [(f"n{s}", f"n{t}", draw(amounts)) for s, t in demands]
    return graph


def require_tools(*tools):
    if missing := [tool for tool in tools if not shutil.which(tool, path=PATH)]:
        pytest.skip(f"needs {', '.join(missing)}")
