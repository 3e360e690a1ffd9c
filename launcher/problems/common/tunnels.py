"""Paths from files: the only ones that demands may take, and those of a routing in place."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from launcher.display.formatting import counted
from launcher.model.bundles import bundle_of, pooled
from launcher.model.distances import demand_distances
from launcher.model.errors import InputError
from launcher.model.flows import Flows, demand_flows
from launcher.model.instance import Floats, Instance, Network, Tunnels
from launcher.model.path_tree import PathTree, offsets
from launcher.model.routing import Routing, given_routing
from launcher.model.settings import Config

UNUSED = 1e-100  # a share below this was stated as 0


def with_tunnels(instance: Instance, config: Config) -> Instance:
    """Return the instance with the tunnels that the config names, if it names any."""
    if config.network.tunnels is None:
        return instance
    notices = list(instance.notices)
    tunnels = _read(config.network.tunnels, instance.network, config, notices)
    return replace(instance, tunnels=tunnels, notices=notices)


def with_routing_in_place(instance: Instance, config: Config, file: str) -> Instance:
    """Return the instance with the routing that a run starts from."""
    notices = list(instance.notices)
    in_place = _read(file, instance.network, config, notices)
    if instance.tunnels is not None and (count := strays(instance, in_place).sum()):
        raise InputError(f"network.tunnels lacks {counted(count, 'path')} of this routing", file)
    return replace(instance, in_place=in_place, notices=notices)


def _read(file: str, network: Network, config: Config, notices: list[str]) -> Tunnels:
    """Read some tunnels. A circuit of a bundle stands for the whole bundle."""
    from launcher.formats.tunnels import read_tunnels

    tunnels = read_tunnels(file, network, config.network, notices)
    return replace(tunnels, links=bundle_of(network)[tunnels.links].astype(np.int32))


def cheapest(instance: Instance, length: Floats, max_hops: int | None) -> Floats:
    """Return each demand's distance over the paths that it may take; infinite if it has none."""
    if instance.tunnels is None:
        return demand_distances(instance, length, max_hops)
    routing, distance = given_routing(instance, max_hops), np.full(len(instance.demands), np.inf)
    owner, paths = routing.paths_for(instance)
    cost = routing.tree.along(np.where(pooled(instance).network.capacity == 0, np.inf, length))
    np.minimum.at(distance, owner, cost[paths])
    return distance


def own_data(instance: Instance, max_hops: int | None) -> dict[str, list[bytes]]:
    """Pack the arcs of each commodity's tunnels, with −1 after each tunnel."""
    if instance.tunnels is None:
        return {}
    return {"tunnels": _packed_paths(_shares(instance, given_routing(instance, max_hops)))}


def shares_in_place(instance: Instance, max_hops: int | None = None) -> Flows:
    """Give each demand its pair's paths in the routing in place, with their shares as rates."""
    routing = given_routing(replace(instance, tunnels=instance.in_place), max_hops)
    shares = _shares(instance, routing)
    return shares.with_rates(np.where(shares.rate > UNUSED, shares.rate, 0.0))


def admitted_in_place(instance: Instance, cap: Floats) -> Floats:
    """Return the traffic of each demand in the routing in place, which is all if that states none.

    The demands of one pair divide its traffic by their caps.
    """
    network, demands, given = instance.network, instance.demands, instance.in_place
    assert given is not None
    if not len(given.admitted):
        return cap
    source = np.r_[demands.source, network.tail[given.links[given.first_link[:-1]]]]
    target = np.r_[demands.target, network.head[given.links[given.first_link[1:] - 1]]]
    pairs, pair = np.unique(source * len(network.nodes) + target, return_inverse=True)
    own, of_tunnels = pair[: len(demands)], pair[len(demands) :]
    caps = np.bincount(own, cap, len(pairs))[own]
    part = np.divide(cap, caps, out=np.zeros(len(cap)), where=caps > 0)
    return part * np.bincount(of_tunnels, given.admitted, len(pairs))[own]


def packed_routing(flows: Flows) -> dict[str, list[bytes]]:
    """Pack each commodity's paths in place, and their rates."""
    rates, cuts = flows.rate.astype("<f8").tobytes(), 8 * flows.first_path
    return {
        "given": _packed_paths(flows),
        "given_rates": [rates[start:end] for start, end in pairwise(cuts.tolist())],
    }


def _shares(instance: Instance, routing: Routing) -> Flows:
    owner, paths = routing.paths_for(instance)
    return demand_flows(instance, owner, routing.tree.select(paths), routing.fraction[paths])


def _packed_paths(flows: Flows) -> list[bytes]:
    packed = np.insert(flows.links, flows.first_link[1:], -1).astype("<i4").tobytes()
    cuts = 4 * (flows.first_link[flows.first_path] + flows.first_path)
    return [packed[start:end] for start, end in pairwise(cuts.tolist())]


def largest(instance: Instance) -> list[list[int]]:
    """Return, for each demand, the arcs of its tunnel with the largest share."""
    routing = given_routing(instance)
    owner, paths = routing.paths_for(instance)
    first_link, links = routing.tree.select(paths[np.diff(owner, prepend=-1) > 0]).spelled()
    return [links[start:end].tolist() for start, end in pairwise(first_link.tolist())]


def strays(instance: Instance, paths: Flows | Tunnels) -> np.ndarray:
    """Mark the paths that are none of the tunnels."""
    tunnels = instance.tunnels
    assert tunnels is not None
    hops = np.r_[np.diff(paths.first_link), np.diff(tunnels.first_link)]
    end = PathTree.of(offsets(hops), np.r_[paths.links, tunnels.links]).end
    count = len(paths.first_link) - 1
    return ~np.isin(end[:count], end[count:])


def lp_columns(instance: Instance, max_hops: int | None) -> Any:
    """Build a central solver's `FlowColumns` for the paths that the demands may take."""
    from scipy import sparse

    from launcher.problems.common.highs import FlowColumns, flow_columns

    if instance.tunnels is None:
        return flow_columns(instance, max_hops)
    routing, count = given_routing(instance, max_hops), len(instance.demands)
    owner, paths = routing.paths_for(instance)
    first_link, links = routing.tree.select(paths).spelled()
    serves = -np.ones(len(paths)), (owner, np.arange(len(paths)))
    crosses = np.ones(len(links)), links, first_link
    return FlowColumns(
        conservation=sparse.csr_array(serves, (count, len(paths))),
        delivery=sparse.eye_array(count, format="csr"),
        load=sparse.csc_array(crosses, (len(instance.network), len(paths))),
    )
