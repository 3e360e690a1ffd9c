"""From a run's answer to two trials of the same traffic: on its paths, and on shortest paths."""

from dataclasses import dataclass, replace
from math import ceil, sqrt

import numpy as np

from launcher.model.errors import InputError
from launcher.model.flows import Flows, Path
from launcher.model.instance import Floats, Indices, Network
from launcher.model.shortest_paths import next_hops
from launcher.problems.common.checks import TOLERANCE
from launcher.problems.interface import Traffic
from launcher.testbed.trial import (
    BUCKET_SECONDS,
    LARGEST_FRAME,
    QUEUE_SECONDS,
    SMALLEST_FRAME,
    Stream,
    Trial,
    Wire,
)

LIMITS = {"routers": 250, "links": 2500, "paths": 20_000}

# Full frames a second, sent in all and crossing links in all: a few per cent of one core.
SENT_PER_SECOND = 2000
CROSSING_PER_SECOND = 6000
SLOWEST_WIRE, FASTEST_WIRE = 20, 10**9  # bytes a second; tbf's own arithmetic ends near these


@dataclass(frozen=True)
class Plan:
    network: Network  # its capacities are what the links are shaped to
    flows: Flows  # at the rates to send
    share: float  # of the answer's rates; below 1 if they do not fit
    scale: float  # bytes a second for each unit of rate
    arcs: Indices  # the arc that each wire stands for
    trials: dict[str, Trial]  # "answer" and "shortest_path"
    remark: str


def make_plan(network: Network, traffic: Traffic, seconds: float) -> Plan:
    network = replace(network, capacity=np.nan_to_num(traffic.capacity, nan=np.inf, posinf=np.inf))
    arcs, flows = np.flatnonzero(network.capacity > 0), traffic.flows
    _require_emulable(network, arcs, flows)
    peak = (flows.loads(len(network))[arcs] / network.capacity[arcs]).max()
    share = float(1 / peak) if peak > 1 + TOLERANCE else 1.0
    flows = replace(flows, rate=flows.rate * share)
    scale = LARGEST_FRAME * min(
        SENT_PER_SECOND / flows.rate.sum(), CROSSING_PER_SECOND / flows.loads(len(network)).sum()
    )
    answer = [
        Stream(commodity, np.searchsorted(arcs, links).tolist(), size)
        for commodity, flow in enumerate(flows)
        for links, size in _in_bytes(flow.paths, scale * seconds)
    ]
    wires = _wires(network, arcs, scale, answer)
    shortest = _on_shortest_paths(network, arcs, answer, traffic.fixed_paths)
    trials = {
        routing: Trial(len(network.nodes), wires, streams, seconds)
        for routing, streams in {"answer": answer, "shortest_path": shortest}.items()
    }
    return Plan(network, flows, share, float(scale), arcs, trials, traffic.remark)


def _require_emulable(network: Network, arcs: Indices, flows: Flows) -> None:
    rate = flows.rate
    if not rate.any():
        raise InputError("the answer carries no traffic to emulate")
    sizes = {"routers": len(network.nodes), "links": len(arcs), "paths": len(rate)}
    if excess := [f"{size:,} {what}" for what, size in sizes.items() if size > LIMITS[what]]:
        limits = ", ".join(f"{most:,} {what}" for what, most in LIMITS.items())
        cause = f"too large to emulate, with {' and '.join(excess)}; the limits are {limits}"
        raise InputError(cause)
    for flow in flows:
        for links, _ in flow.paths:
            joined = (network.head[links[:-1]] == network.tail[links[1:]]).all()
            if not (links and joined and network.capacity[links].all()):
                raise InputError(f"a path of {flow.source} -> {flow.target} is broken")
            if len({network.tail[links[0]], *network.head[links]}) <= len(links):
                raise InputError(
                    f"a path of {flow.source} -> {flow.target} visits a router twice,"
                    " which routing by destination cannot do",
                )


def _in_bytes(paths: list[Path], bytes_per_unit: float) -> list[tuple[list[int], int]]:
    """A commodity's paths with their bytes. Those too thin for one frame join the widest."""
    sizes = sorted((round(rate * bytes_per_unit), links) for links, rate in paths)
    kept = [(links, size) for size, links in sizes[:-1] if size >= SMALLEST_FRAME]
    rest = round(sum(path.rate for path in paths) * bytes_per_unit) - sum(size for _, size in kept)
    return [*kept, (sizes[-1][1], rest)] if rest >= SMALLEST_FRAME else kept


def _wires(network: Network, arcs: Indices, scale: float, streams: list[Stream]) -> list[Wire]:
    rates: Floats = np.clip(network.capacity[arcs] * scale, SLOWEST_WIRE, FASTEST_WIRE)
    sharing = np.bincount([wire for stream in streams for wire in stream.wires], None, len(arcs))
    wires = []
    for arc, rate, crowd in zip(arcs, rates, sharing, strict=True):
        # However slow the link, its streams' frames must be able to coincide as chance has it.
        bucket = max(rate * BUCKET_SECONDS, (1 + 2 * sqrt(crowd)) * LARGEST_FRAME + SMALLEST_FRAME)
        queue = max(rate * QUEUE_SECONDS, LARGEST_FRAME)
        ends = int(network.tail[arc]), int(network.head[arc])
        wires.append(Wire(*ends, ceil(rate), ceil(bucket), ceil(queue)))
    return wires


def _on_shortest_paths(
    network: Network, arcs: Indices, streams: list[Stream], keep_ties: bool
) -> list[Stream]:
    """The same bytes when each router takes the first of its best next hops, as in the report.
    With `keep_ties`, a path that is just as short stays as it is."""
    tail, head, nodes = network.tail[arcs], network.head[arcs], len(network.nodes)
    weight = network.weight[arcs]
    target, arc = next_hops(network, np.arange(nodes))
    next_wire = np.zeros((nodes, nodes), int)
    next_wire[network.tail[arc[::-1]], target[::-1]] = np.searchsorted(arcs, arc[::-1])

    sizes = np.bincount([s.commodity for s in streams], [s.size for s in streams])
    rerouted = []
    for commodity, wires in {stream.commodity: stream.wires for stream in streams}.items():
        path, at, target = [], tail[wires[0]], head[wires[-1]]
        while at != target:
            path.append(int(next_wire[at, target]))
            at = head[path[-1]]
        if keep_ties and weight[wires].sum() <= weight[path].sum() * (1 + TOLERANCE):
            path = wires
        rerouted.append(Stream(commodity, path, int(sizes[commodity])))
    return rerouted
