"""From a run's answer to two trials of the same traffic: on its paths, and on shortest paths."""

from dataclasses import dataclass, replace

import numpy as np

from launcher.model.errors import InputError
from launcher.model.flows import Flows, Path
from launcher.model.instance import Indices, Network
from launcher.model.utilisation import peak_utilisation
from launcher.problems.common.checks import TOLERANCE
from launcher.problems.interface import Traffic
from launcher.testbed import wiring
from launcher.testbed.trial import BUCKET_SECONDS, SMALLEST_FRAME, Stream, Trial
from launcher.testbed.wiring import LinkDelays


@dataclass(frozen=True)
class TrafficPlan:
    network: Network  # its capacities are what the links are shaped to
    delays: LinkDelays
    flows: Flows  # at the rates to send
    share: float  # of the answer's rates; below 1 if they do not fit
    scale: float  # bytes a second for each unit of rate
    arcs: Indices  # the arc that each wire stands for
    trials: dict[str, Trial]  # by the name of the routing: the answer's, then shortest paths
    remark: str


def make_plan(
    network: Network, traffic: Traffic, seconds: float, delays: LinkDelays
) -> TrafficPlan:
    """Scale an answer's traffic to what the machine can send, on its paths and on shortest ones."""
    network = replace(network, capacity=np.nan_to_num(traffic.capacity, nan=np.inf, posinf=np.inf))
    arcs, flows = np.flatnonzero(network.capacity > 0), traffic.flows
    if not flows.rate.any():
        raise InputError("the answer carries no traffic to emulate")
    wiring.require_room(routers=len(network.nodes), links=len(arcs), paths=len(flows.rate))
    wiring.require_paths(network, flows, traffic.walks)
    peak = peak_utilisation(flows.loads(len(network)), network.capacity) or 0.0
    share = float(1 / peak) if peak > 1 + TOLERANCE else 1.0
    flows = replace(flows, rate=flows.rate * share)
    scale = wiring.bytes_per_unit(flows.rate.sum(), flows.loads(len(network)).sum())
    answer = [
        Stream(commodity, np.searchsorted(arcs, links).tolist(), size)
        for commodity, flow in enumerate(flows)
        for links, size in _in_bytes(flow.paths, scale * seconds)
    ]
    crowd = np.bincount([wire for stream in answer for wire in stream.wires], None, len(arcs))
    wires = wiring.shaped_wires(network, arcs, scale, delays.emulated, crowd, BUCKET_SECONDS)
    routings = {
        "this run's paths": answer,
        "shortest paths": _on_shortest_paths(network, arcs, answer, traffic.fixed_paths),
    }
    trials = {}
    for name, streams in routings.items():
        walks = any(wiring.revisits(network, arcs[stream.wires].tolist()) for stream in streams)
        trials[name] = Trial(len(network.nodes), wires, streams, seconds, walks)
    return TrafficPlan(network, delays, flows, share, scale, arcs, trials, traffic.remark)


def _in_bytes(paths: list[Path], bytes_per_unit: float) -> list[tuple[list[int], int]]:
    """Return a commodity's paths with their bytes. Those too thin for one frame join the widest."""
    sizes = sorted((round(rate * bytes_per_unit), links) for links, rate in paths)
    kept = [(links, size) for size, links in sizes[:-1] if size >= SMALLEST_FRAME]
    rest = round(sum(path.rate for path in paths) * bytes_per_unit) - sum(size for _, size in kept)
    return [*kept, (sizes[-1][1], rest)] if rest >= SMALLEST_FRAME else kept


def _on_shortest_paths(
    network: Network, arcs: Indices, streams: list[Stream], fixed: bool
) -> list[Stream]:
    sizes = np.bincount([s.commodity for s in streams], [s.size for s in streams])
    own = {stream.commodity: arcs[stream.wires].tolist() for stream in streams}
    first, last = np.array([(path[0], path[-1]) for path in own.values()]).T
    ends = network.tail[first], network.head[last]
    paths = wiring.baseline_paths(network, *ends, list(own.values()) if fixed else ())
    return [
        Stream(commodity, np.searchsorted(arcs, path).tolist(), int(sizes[commodity]))
        for commodity, path in zip(own, paths, strict=True)
    ]
