"""From a run's answer to two trials of the same traffic: on its paths, and on shortest paths."""

from dataclasses import dataclass, replace
from math import ceil, sqrt

import numpy as np

from launcher.checks import TOLERANCE, distances
from launcher.emulation.trial import (
    BUCKET_SECONDS,
    LARGEST_FRAME,
    QUEUE_SECONDS,
    SMALLEST_FRAME,
    Stream,
    Trial,
    Wire,
)
from launcher.errors import InputError
from launcher.flows import Flows, Path
from launcher.instance import Floats, Indices, Network
from launcher.result import Result

PROBLEMS = ("concurrent-flow", "benefit-flow", "flow-control", "reserved-delivery")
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


def make_plan(network: Network, result: Result, seconds: float) -> Plan:
    if result.problem == "reserved-delivery":
        reserved = np.array([link.reserved or 0.0 for link in result.links])
        network = replace(network, capacity=reserved)
    arcs, flows = np.flatnonzero(network.capacity > 0), result.flows
    _require_emulable(network, arcs, result)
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
    shortest = _on_shortest_paths(network, arcs, answer)
    trials = {
        routing: Trial(len(network.nodes), wires, streams, seconds)
        for routing, streams in {"answer": answer, "shortest_path": shortest}.items()
    }
    return Plan(network, flows, share, float(scale), arcs, trials)


def _require_emulable(network: Network, arcs: Indices, result: Result) -> None:
    rate = result.flows.rate
    if not rate.any():
        raise InputError("the answer carries no traffic to emulate", result.folder)
    sizes = {"routers": len(network.nodes), "links": len(arcs), "paths": len(rate)}
    if excess := [f"{size:,} {what}" for what, size in sizes.items() if size > LIMITS[what]]:
        limits = ", ".join(f"{most:,} {what}" for what, most in LIMITS.items())
        cause = f"too large to emulate, with {' and '.join(excess)}; the limits are {limits}"
        raise InputError(cause, result.folder)
    for flow in result.flows:
        for links, _ in flow.paths:
            if len({network.tail[links[0]], *network.head[links]}) <= len(links):
                raise InputError(
                    f"a path of {flow.source} -> {flow.target} visits a router twice,"
                    " which routing by destination cannot do",
                    result.folder,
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


def _on_shortest_paths(network: Network, arcs: Indices, streams: list[Stream]) -> list[Stream]:
    """The same bytes when each router takes the first of its best next hops, as in the report."""
    tail, head, nodes = network.tail[arcs], network.head[arcs], len(network.nodes)
    # Traffic could circle for ever on arcs of weight 0.
    weight = np.maximum(network.weight[arcs], 1e-9 * (network.weight.max() or 1))
    here, there = np.indices((nodes, nodes)).reshape(2, -1)
    away = distances(nodes, tail, head, weight, here, there).reshape(nodes, nodes)
    is_best = (away[head] < away[tail]) & (away[head] + weight[:, None] <= away[tail] * (1 + 1e-12))
    next_wire = np.zeros((nodes, nodes), int)
    for wire in reversed(range(len(arcs))):
        next_wire[tail[wire], is_best[wire]] = wire

    sizes = np.bincount([s.commodity for s in streams], [s.size for s in streams])
    rerouted = []
    for commodity, wires in {stream.commodity: stream.wires for stream in streams}.items():
        path, at, target = [], tail[wires[0]], head[wires[-1]]
        while at != target:
            path.append(int(next_wire[at, target]))
            at = head[path[-1]]
        rerouted.append(Stream(commodity, path, int(sizes[commodity])))
    return rerouted
