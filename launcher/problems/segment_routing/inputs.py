"""Reading the policies that are in place, from a table such as a run's policies.csv."""

from launcher.formats import ENDS, Schema, read_table
from launcher.model.errors import InputError
from launcher.model.instance import Network
from launcher.model.settings import NetworkSettings
from launcher.problems.segment_routing.policies import Policies

_COLUMNS = {"target": f"endpoint {ENDS['target']}", "waypoints": "waypoints waypoint via"}
_POLICIES = Schema("policies", ENDS | _COLUMNS, needs=("waypoints",))


def read_policies(
    file: str, network: Network, settings: NetworkSettings, max_segments: int, notices: list[str]
) -> Policies:
    """Read each pair's waypoints. A list may start with its source, and end with its target."""
    table = read_table(file, _POLICIES, network, settings, notices)
    policies, seen = Policies(), set()
    nodes = table.nodes(network, ("source", "target"), paths=("waypoints",))
    for line, source, target, stops in zip(table.lines, *nodes.values(), strict=True):
        stops = stops[1:] if stops[:1] == [source] else stops
        stops = stops[:-1] if stops[-1:] == [target] else stops
        policy = f"the policy of {network.nodes[source]} -> {network.nodes[target]}"
        if (source, target) in seen:
            raise InputError(f"{policy} is given twice", file, line)
        if len({source, target, *stops}) < 2 + len(stops):
            raise InputError(f"{policy} names a router twice", file, line)
        if len(stops) >= max_segments:
            cause = f"has {len(stops) + 1} segments, and options.max_segments is {max_segments}"
            raise InputError(f"{policy} {cause}", file, line)
        seen.add((source, target))
        if stops:
            policies[source, target] = tuple(stops)
    return policies
