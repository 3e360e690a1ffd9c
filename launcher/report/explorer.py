"""What the page's script needs to show a commodity's paths, packed to fit a budget."""

from base64 import b64encode
from typing import Any, NamedTuple

import numpy as np

from launcher.display.terminal import plain
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Indices, Network
from launcher.model.path_tree import offsets
from launcher.report.network_map import Map

RATE_BITS = 32


class Explorer(NamedTuple):
    data: dict[str, Any]
    note: str


def explorer(network: Network, drawn: Map, flows: Flows, room: int) -> Explorer:
    """With too little room for all the flows that have paths, the largest go in."""
    paths, hops = np.diff(flows.first_path), flows.tree.hops
    source, target = flows.ends_in(network)
    turn = _turns(network)
    per_flow, per_path = 2 * _bits(network.head) + _bits(paths), RATE_BITS + _bits(hops)
    bits, carrying = 6 * room, int(np.count_nonzero(paths))  # base64 has 6 bits to a byte
    ranked = _largest(np.where(paths > 0, flows.totals(), -1), min(carrying, bits // per_path))
    hops_before = offsets(hops)
    all_hops = hops_before[flows.first_path[ranked + 1]] - hops_before[flows.first_path[ranked]]
    size = per_flow + per_path * paths[ranked] + _bits(turn) * all_hops
    kept = np.zeros(len(flows), bool)
    kept[ranked[np.cumsum(size) <= bits]] = True
    kept_paths = np.repeat(kept, paths)
    numbers = {
        "tail": network.tail,
        "head": network.head,
        "source": source[kept],
        "target": target[kept],
        "paths": paths[kept],
        "hops": hops[kept_paths],
        "turns": turn.take(flows.tree.select(kept_paths).spelled()[1]),
    }
    floats = {"points": drawn.points, "bends": drawn.bends, "rate": flows.rate[kept_paths]}
    data = {
        "names": [plain(name) for name in network.nodes],
        **{name: _packed(values) for name, values in numbers.items()},
        **{name: _text(values.astype("<f4")) for name, values in floats.items()},
    }
    note = ""
    if kept.sum() < carrying:
        note = f"This page holds the {kept.sum():,} largest of {carrying:,}; the result has all."
    elif carrying < len(flows):
        note = f"{len(flows) - carrying:,} of {len(flows):,} pairs carry nothing."
    return Explorer(data, note)


def _largest(values: Floats, count: int) -> Indices:
    """Their positions, largest first, without sorting millions."""
    least = np.partition(values, -count)[-count] if count else np.inf
    some = np.flatnonzero(values >= least)
    return some[np.argsort(-values[some], kind="stable")]


def _turns(network: Network) -> np.ndarray:
    """Each arc's rank among those that leave its tail: a path is short when told turn by turn."""
    order = np.argsort(network.tail, kind="stable")
    tails, turn = network.tail[order], np.empty(len(order), np.uint16)
    turn[order] = np.arange(len(order)) - np.searchsorted(tails, tails)
    return turn


def _bits(values: np.ndarray) -> int:
    return int(values.max(initial=1)).bit_length()


def _packed(values: np.ndarray) -> dict[str, Any]:
    """Whole numbers as planes of bits, the lowest first, and no more than the largest needs."""
    planes = [_text(np.packbits(values & (1 << bit) != 0)) for bit in range(_bits(values))]
    return {"length": len(values), "planes": planes}


def _text(values: np.ndarray) -> str:
    return b64encode(values.tobytes()).decode()
