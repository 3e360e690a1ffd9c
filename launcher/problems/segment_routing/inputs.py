"""Reading the policies that are in place, from a table such as a run's policies.csv."""

from launcher.formats.names import Directory
from launcher.formats.tables import read_columns
from launcher.model.errors import InputError
from launcher.model.instance import Network
from launcher.model.settings import NetworkSettings
from launcher.problems.segment_routing.policies import Policies

_COLUMNS = {"source": "headend", "target": "endpoint", "waypoints": "waypoints waypoint via"}


def read_policies(
    file: str, network: Network, settings: NetworkSettings, max_segments: int, notices: list[str]
) -> Policies:
    """Read each pair's waypoints. A list may start with its source, and end with its target."""
    lines, cells = read_columns(file, _COLUMNS, settings, notices)
    if "waypoints" not in cells:
        raise InputError("the table needs the headings source, target, waypoints", file, 1)
    directory, policies, seen = Directory(network.nodes, {}, notices), Policies(), set()
    for line, *ends, listed in zip(lines, *(cells[name] for name in _COLUMNS), strict=True):
        names = [listed] if listed in directory else listed.split(">")
        source, target, *stops = (
            directory.find(name if name in directory else name.removeprefix("'"), file, line)
            for name in map(str.strip, [*ends, *names])
            if name
        )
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
