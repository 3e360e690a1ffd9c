"""Checking policies from the instance alone, with an ECMP that shares no code with the programs."""

from typing import Any

from launcher.model.details import details_of
from launcher.model.instance import Instance
from launcher.model.result import Result
from launcher.model.utilisation import utilisation
from launcher.problems.common import checks
from launcher.problems.common.checks import require, require_same
from launcher.problems.segment_routing import policies
from launcher.problems.segment_routing.deal import SegmentOptions


def check_policies(instance: Instance, options: SegmentOptions, result: Result) -> None:
    """Check that the policies keep to the limits, and give the loads and the peak as stated."""
    network, details = instance.network, details_of(result)
    entries, names = details.get("policies"), set(network.nodes)
    is_readable = isinstance(entries, list) and all(_is_policy(entry, names) for entry in entries)
    require(is_readable, "details.policies is not a list of policies between the network's nodes")
    require(not len(result.flows), "the policies stand for the flows, which must be empty")
    found, given = policies.of_answer(network, result), policies.in_place(instance)
    require(len(found) == len(details["policies"]), "a pair has two policies")
    require(len(found) <= options.most_policies, "there are more policies than max_policies")
    rows, broken = policies.rows_of(instance, [*found]), policies.broken(instance, found)
    for (pair, waypoints), row in zip(found.items(), rows, strict=True):
        policy = f"the policy of {network.nodes[pair[0]]} -> {network.nodes[pair[1]]}"
        require(row >= 0 or given.get(pair) == waypoints, f"{policy} is for no demand")
        require(len(waypoints) < options.max_segments, f"{policy} has too many segments")
        require(len({*pair, *waypoints}) == 2 + len(waypoints), f"{policy} names a router twice")
        require(pair not in broken, f"{policy} has a segment with no route")
    load = policies.loads(instance, found)
    checks.check_links(instance, result, load)
    checks.require_equal(
        "the objective", result.objective, utilisation(load, network.capacity).max()
    )
    changed = len(policies.changed(given, found))
    require_same("details.changed_policies", details.get("changed_policies"), changed)
    require_same("the details", sorted(details), ["changed_policies", "policies"])


def _is_policy(entry: Any, names: set[str]) -> bool:
    if not (isinstance(entry, dict) and entry.keys() == {"source", "target", "waypoints"}):
        return False
    if not (isinstance(entry["waypoints"], list) and entry["waypoints"]):
        return False
    nodes = entry["source"], entry["target"], *entry["waypoints"]
    return all(isinstance(node, str) and node in names for node in nodes)
