"""The data for the map's scripts, packed to fit a page: paths to choose from, and scenes."""

from base64 import b64encode
from typing import Any, NamedTuple

import numpy as np

from launcher.display.terminal import plain
from launcher.model.flows import Flows
from launcher.model.instance import Floats, Indices, Network
from launcher.model.path_tree import offsets
from launcher.report.document import Map
from launcher.report.network_map import DrawnMap

RATE_BITS = 32


class Routes(NamedTuple):
    data: dict[str, Any]
    note: str


def scenes_data(picture: Map) -> dict[str, Any]:
    """Pack the scenes of a map for scenes.js."""
    network = picture.network
    return {
        "unit": network.rate_unit,
        "arcs": [plain(network.name(arc).replace(" -> ", " → ")) for arc in range(len(network))],
        "capacity": _floats(np.nan_to_num(network.capacity, nan=np.inf, posinf=np.inf)),
        "routings": list(picture.scenes[0].loads),
        "usual": {routing: _floats(load) for routing, load in picture.usual.items()},
        "orders": dict(picture.ranking.orders) if picture.ranking else {},
        "scenes": [
            {
                "name": plain(scene.name),
                "loads": {routing: _floats(load) for routing, load in scene.loads.items()},
                "captions": dict(scene.captions),
                "down": list(scene.down),
                "row": scene.row,
            }
            for scene in picture.scenes
        ],
    }


def routes_data(picture: Map, flows: Flows, drawn: DrawnMap, room: int) -> Routes:
    """Pack some flows for routes.js. With too few bytes of room for all, the largest go in."""
    network, notes = picture.network, picture.shown.route_notes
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
        "notes": [plain(notes[flow]) for flow in np.flatnonzero(kept).tolist()] if notes else [],
        **{name: _floats(values) for name, values in floats.items()},
    }
    note = ""
    if kept.sum() < carrying:
        note = f"This page holds the {kept.sum():,} largest of {carrying:,}; the result has all."
    elif carrying < len(flows) and picture.shown.routes is None:
        note = f"{len(flows) - carrying:,} of {len(flows):,} pairs carry nothing."
    return Routes(data, note)


def _largest(values: Floats, count: int) -> Indices:
    """Return the positions of the largest values, in order, without sorting millions."""
    least = np.partition(values, -count)[-count] if count else np.inf
    some = np.flatnonzero(values >= least)
    return some[np.argsort(-values[some], kind="stable")]


def _turns(network: Network) -> np.ndarray:
    """Rank each arc among those that leave its tail: a path is short when told turn by turn."""
    order = np.argsort(network.tail, kind="stable")
    tails, turn = network.tail[order], np.empty(len(order), np.uint16)
    turn[order] = np.arange(len(order)) - np.searchsorted(tails, tails)
    return turn


def _bits(values: np.ndarray) -> int:
    return int(values.max(initial=1)).bit_length()


def _packed(values: np.ndarray) -> dict[str, Any]:
    """Pack whole numbers as planes of bits, the lowest first, and as few as the largest needs."""
    planes = [_text(np.packbits(values & (1 << bit) != 0)) for bit in range(_bits(values))]
    return {"length": len(values), "planes": planes}


def _floats(values: Floats) -> str:
    return _text(values.astype("<f4"))


def _text(values: np.ndarray) -> str:
    return b64encode(values.tobytes()).decode()
