"""Checking a reserved delivery subnetwork, and its bounds, from the instance alone."""

import numpy as np

from launcher.model.details import (
    SectorEstimates,
    details_of,
)
from launcher.model.distances import demand_distances
from launcher.model.errors import Rejected
from launcher.model.instance import Floats, Instance
from launcher.model.result import Result
from launcher.problems.common import checks

SECTORS = (2, 3, 4)


def reservation(load: Floats, margin: float) -> Floats:
    """Return the bandwidth to reserve for each mean load."""
    return load + margin * np.sqrt(load)


def radial_cost(distance: Floats, amount: Floats, margin: float) -> float:
    """Return the cost if all the demand beyond each radius crossed it on one arc.

    It all has to cross, and splitting a flow never lowers its reservation, so no subnetwork costs
    less.
    """
    order = np.argsort(distance)
    beyond = np.cumsum(amount[order][::-1])[::-1]
    return float(np.diff(distance[order], prepend=0) @ reservation(beyond, margin))


def lb_star(instance: Instance, margin: float) -> SectorEstimates:
    """Return the paper's LB*(K): that cost for each of K sectors about the source, the first from
    north.

    Sectors can share arcs, so it may exceed the optimum.
    """
    network, demands = instance.network, instance.demands
    origin = network.position[demands.source[0]]
    east, north = (network.position[demands.target] - origin).T
    if network.geographic:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(origin[1]))
    turn = np.arctan2(east, north) / (2 * np.pi)
    if np.isnan(turn).any():
        return {"is_bound": False, "note": "no bound; it needs node positions", "sectors": {}}
    distance, estimates = demand_distances(instance, network.length), {}
    for count in SECTORS:
        sector = np.floor(turn * count) % count
        estimates[str(count)] = sum(
            radial_cost(distance[sector == one], demands.amount[sector == one], margin)
            for one in range(count)
        )
    return {"is_bound": False, "note": "no bound: it may exceed the optimum", "sectors": estimates}


def subnetwork(instance: Instance, result: Result, margin: float, single_path: bool) -> None:
    """Check that the flows serve every sink within the bandwidths, at the stated cost."""
    network = instance.network
    checks.check_paths(instance, result)
    checks.check_all_routed(instance, result)
    if single_path:
        _check_single_paths(result)
    load = result.flows.loads(len(network))
    checks.check_links(instance, result, load)
    reserved = reservation(load, margin)
    stated = np.array([link.reserved for link in result.links], float)
    if (arc := checks.first(checks.differ(stated, reserved))) is not None:
        checks.require_equal(f"the reservation on {network.name(arc)}", stated[arc], reserved[arc])
    if (arc := checks.first(reserved > network.capacity * (1 + checks.TOLERANCE))) is not None:
        raise Rejected(f"link {network.name(arc)} reserves more than its bandwidth")
    checks.require_equal("the objective", result.objective, float(network.length @ reserved))
    stated_estimates = details_of(result).get("lb_star")
    checks.require_same("details.lb_star", stated_estimates, lb_star(instance, margin))


def _check_single_paths(result: Result) -> None:
    taken: dict[str, list[int]] = {}
    for flow in result.flows:
        for path in flow.paths:
            same = taken.setdefault(flow.target, path.links) == path.links
            checks.require(same, f"sink {flow.target} is on more than one path")
