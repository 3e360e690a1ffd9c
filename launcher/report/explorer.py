"""What the page's script needs to show a commodity's paths, packed to fit a budget."""

from base64 import b64encode
from typing import Any, NamedTuple

import numpy as np

from launcher.flows import Flows, offsets
from launcher.instance import Indices, Network
from launcher.report.network_map import Map
from launcher.terminal import plain

# Bytes before base64. Nodes and arcs take two each, as a map has fewer than 65,536 of them.
PER_FLOW, PER_PATH, PER_HOP = 8, 8, 2


class Explorer(NamedTuple):
    data: dict[str, Any]
    note: str


def ends_of(network: Network, flows: Flows) -> tuple[Indices, Indices]:
    index = {name: node for node, name in enumerate(network.nodes)}.__getitem__
    source, target = (
        np.fromiter(map(index, names), np.int64, len(flows))
        for names in (flows.source, flows.target)
    )
    return source, target


def explorer(network: Network, drawn: Map, flows: Flows, room: int) -> Explorer:
    """With too little room for all the flows that have paths, the largest go in."""
    paths, hops = np.diff(flows.first_path), np.diff(flows.first_link)
    size = PER_FLOW + PER_PATH * paths + PER_HOP * np.diff(flows.first_link[flows.first_path])
    ranked = np.argsort(-flows.totals(), kind="stable")
    ranked = ranked[paths[ranked] > 0]
    kept = np.zeros(len(flows), bool)
    kept[ranked[np.cumsum(size[ranked]) <= room * 3 // 4]] = True
    kept_paths = np.repeat(kept, paths)
    source, target = ends_of(network, flows)
    data = {
        "names": [plain(name) for name in network.nodes],
        "points": _packed(drawn.points, "<f4"),
        "bends": _packed(drawn.bends, "<f4"),
        "tail": _packed(network.tail, "<u2"),
        "head": _packed(network.head, "<u2"),
        "source": _packed(source[kept], "<u2"),
        "target": _packed(target[kept], "<u2"),
        "firstPath": _packed(offsets(paths[kept]), "<u4"),
        "firstLink": _packed(offsets(hops[kept_paths]), "<u4"),
        "links": _packed(flows.links[np.repeat(kept_paths, hops)], "<u2"),
        "rate": _packed(flows.rate[kept_paths], "<f4"),
    }
    note = ""
    if kept.sum() < len(ranked):
        note = f"This page holds the {kept.sum():,} largest of {len(ranked):,}; paths.csv has all."
    elif len(ranked) < len(flows):
        note = f"{len(flows) - len(ranked):,} of {len(flows):,} pairs carry nothing."
    return Explorer(data, note)


def _packed(values: np.ndarray, kind: str) -> str:
    return b64encode(values.astype(kind).tobytes()).decode()
