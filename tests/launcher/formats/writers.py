"""One network with its demands, written in every format, direction, unit and naming."""

import csv
import io
import json
from dataclasses import dataclass

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd

RATES = {"bit/s": 1, "kbps": 1e3, "Mbit/s": 1e6, "Gbps": 1e9, "MB/s": 8e6}
TIMES = {"ms": 1, "usec": 1e-3, "s": 1e3}
LENGTHS = {"km": 1, "m": 1e-3, "miles": 1.609344}
WORDINGS = ["{} ({})", "{} [{}]", "{} in {}", "{}_{}", "Link {} (in {})", None]  # None: in cells


@dataclass
class Style:
    direction: str  # "once", "both ways", "arcs" or "marked"
    wording: str | None
    link_rate: str
    demand_rate: str
    time: str
    length: str
    by_id: bool  # the demands name nodes by id, where the network has ids
    as_floats: bool  # the demands spell numbered nodes as 1.0


@dataclass
class Sample:
    """Two-way links with a capacity in bit/s, a delay in ms and a length in km."""

    names: list[str]
    links: dict[tuple[int, int], tuple[float, float, float]]
    demands: dict[tuple[int, int], float]
    style: Style

    def measured(self, name, value, unit, sizes):
        wording, number = self.style.wording, value / sizes[unit]
        return {wording.format(name, unit): number} if wording else {name: f"{number!r} {unit}"}

    def edges(self, direction=None):
        """Each row's ends and attributes. If they are "marked", every other link is two arcs."""
        style, direction = self.style, direction or self.style.direction
        for at, ((u, v), (capacity, delay, length)) in enumerate(self.links.items()):
            values = self.measured("capacity", capacity, style.link_rate, RATES)
            values |= self.measured("delay", delay, style.time, TIMES)
            values |= self.measured("length", length, style.length, LENGTHS)
            is_split = direction in ("both ways", "arcs") or (direction == "marked" and at % 2)
            if direction == "marked":
                values["type"] = "Directed" if is_split else "Undirected"
            yield from [(u, v, values), (v, u, values)][: 1 + is_split]

    def link_records(self):
        arcs = {"directed": True} if self.style.direction == "arcs" else {}
        names = self.names
        return [{"source": names[u], "target": names[v], **x, **arcs} for u, v, x in self.edges()]

    def graph(self, keys):
        is_directed = self.style.direction in ("both ways", "arcs")
        graph = nx.DiGraph() if is_directed else nx.Graph()
        graph.add_nodes_from((key, {"name": n}) for key, n in zip(keys, self.names, strict=True))
        edges = self.edges("arcs" if is_directed else "once")
        graph.add_edges_from((keys[u], keys[v], values) for u, v, values in edges)
        return graph

    @property
    def ids(self):
        return [f"id{node}" for node in range(len(self.names))]

    def spelt(self, has_ids):
        if has_ids and self.style.by_id:
            return self.ids
        return [f"{n}.0" if n.isdigit() and self.style.as_floats else n for n in self.names]

    def demand_records(self, names):
        unit = self.style.demand_rate
        return [
            {"from": names[u], "to": names[v], **self.measured("demand", amount, unit, RATES)}
            for (u, v), amount in self.demands.items()
        ]

    def matrix(self, unit):
        amounts = np.zeros((len(self.names),) * 2)
        for pair, amount in self.demands.items():
            amounts[pair] = amount / RATES[unit]
        return amounts

    def named_matrix(self, names):
        rows = zip(names, self.matrix(self.style.demand_rate).tolist(), strict=True)
        return [[self.style.demand_rate, *names], *([name, *row] for name, row in rows)]


def table(records):
    return [list(records[0]), *(list(record.values()) for record in records)]


def delimited(rows, delimiter=","):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


def gml(sample):
    """Its keys are single words, so the units stand in the values."""
    plain = Sample(sample.names, sample.links, {}, Style(**vars(sample.style) | {"wording": None}))
    lines = ["graph [", "directed 1" * (sample.style.direction == "arcs")]
    lines += [f'node [ id "id{at}" label "{name}" ]' for at, name in enumerate(sample.names)]
    for u, v, values in plain.edges():
        attributes = " ".join(f'{key} "{value}"' for key, value in values.items())
        lines.append(f'edge [ source "id{u}" target "id{v}" {attributes} ]')
    return "\n".join([*lines, "]"])


def node_link(sample):
    nodes = [{"id": id, "name": name} for id, name in zip(sample.ids, sample.names, strict=True)]
    links = [{"source": f"id{u}", "target": f"id{v}", **values} for u, v, values in sample.edges()]
    arcs = {"directed": True} if sample.style.direction == "arcs" else {}
    return json.dumps({"nodes": nodes, "links": links, **arcs})


def edge_list(sample):
    rows = ((sample.names[u], sample.names[v], values) for u, v, values in sample.edges())
    return "\n".join(f"{u} {v} {values}" for u, v, values in rows)


def sndlib(sample):
    names, unit = sample.names, sample.style.link_rate
    capacity = {pair: values[0] / RATES[unit] for pair, values in sample.links.items()}
    pairs = sample.edges("once" if sample.style.direction == "once" else "arcs")
    links = [
        f"L ( {names[u]} {names[v]} ) {capacity[min(u, v), max(u, v)]} 0 0 0 ( )"
        for u, v, _ in pairs
    ]
    lines = ["META (", f"unit = {unit}", ")", "NODES (", *names, ")", "LINKS (", *links, ")"]
    return "\n".join(lines)


def sndlib_demands(sample, names):
    unit = sample.style.demand_rate
    demands = "".join(
        f"<demand><source>{names[u]}</source><target>{names[v]}</target><routingUnit>2"
        f"</routingUnit><demandValue>{amount / RATES[unit] / 2}</demandValue></demand>"
        for (u, v), amount in sample.demands.items()
    )
    return f"<network><meta><unit>{unit}</unit></meta><demands>{demands}</demands></network>"


def repetita(sample):
    lines = [f"NODES {len(sample.names)}", "label x y", *(f"{name} 1 1" for name in sample.names)]
    lines += [f"EDGES {2 * len(sample.links)}", "label src dest weight bw delay"]
    for (u, v), (capacity, delay, _) in sample.links.items():
        lines += [f"e {a} {b} 1 {capacity / 1e3} {delay * 1e3}" for a, b in ((u, v), (v, u))]
    return "\n".join(lines)


# Each gives a file's content, or a Python object in a list.
NETWORKS = {
    "csv": lambda sample: delimited(table(sample.link_records())),
    "tsv": lambda sample: "# " + delimited(table(sample.link_records()), "\t"),
    "xlsx": lambda sample: workbook(Notes=[["Our network"]], Sheet2=table(sample.link_records())),
    "records": lambda sample: json.dumps(sample.link_records()),
    "frame": lambda sample: [pd.DataFrame(sample.link_records())],
    "networkx": lambda sample: [sample.graph(sample.names)],
    "graphml": lambda sample: "\n".join(nx.generate_graphml(sample.graph(sample.ids))),
    "gml": gml,
    "node-link": node_link,
    "edge list": edge_list,
    "sndlib": sndlib,
    "repetita": repetita,
}
WITH_IDS = {"graphml", "gml", "node-link"}
DEMANDS = {
    "csv": lambda sample, names: delimited(table(sample.demand_records(names))),
    "xlsx": lambda sample, names: workbook(Traffic=table(sample.demand_records(names))),
    "records": lambda sample, names: json.dumps(sample.demand_records(names)),
    "frame": lambda sample, names: [pd.DataFrame(sample.demand_records(names))],
    "dict": lambda s, names: [
        {(names[u], names[v]): f"{x} bps" for (u, v), x in s.demands.items()}
    ],
    "matrix": lambda sample, names: delimited(sample.named_matrix(names)),
    "matrix sheet": lambda sample, names: workbook(March=sample.named_matrix(names)),
    "sndlib": sndlib_demands,
}
# These have neither names nor a unit, so they go by node number and are in the links' unit.
BARE_DEMANDS = {
    "text": lambda amounts: delimited(amounts.tolist(), " "),
    "npy": npy,
    "array": lambda amounts: [amounts],
}
