"""The probes of an assignment, as the testbed sends them."""

from collections.abc import Iterable

from launcher.model.instance import Network
from launcher.model.result import Result
from launcher.model.shortest_paths import arcs_between
from launcher.problems.interface import Probing
from launcher.problems.probe_assignment.survey import Spot, Survey


def probing(network: Network, survey: Survey, result: Result) -> Probing:
    """List the probes to send, and those of a simple assignment to compare with.

    Each probe goes down its station's tree, and its echo comes back the same way.
    """
    place = {
        (network.nodes[nodes[0]], network.nodes[node]): (station, at)
        for station, nodes in enumerate(survey.nodes)
        for at, node in enumerate(nodes)
    }
    sent = [place[probe.station, probe.target] for probe in result.probes]
    candidates, position = survey.candidates(), {spot: at for at, spot in enumerate(sent)}
    measuring = [
        next(s for s in found if network.nodes[survey.stations[s[0]]] == result.links[arc].station)
        for arc, found in zip(survey.first_arcs, candidates, strict=True)
    ]
    cheapest = [min(found, key=lambda spot: survey.cost_of([spot])) for found in candidates]
    simple = sorted({end for spot in cheapest for end in (spot, _above(survey, spot)) if end[1]})
    return Probing(
        _walks(network, survey, sent),
        _walks(network, survey, simple),
        "Each link at its cheapest station",
        [(position[spot], position.get(_above(survey, spot))) for spot in measuring],
    )


def _above(survey: Survey, spot: Spot) -> Spot:
    station, node = spot
    return station, survey.trees[station].parent[node]


def _walks(
    network: Network, survey: Survey, spots: Iterable[Spot]
) -> list[tuple[list[int], float]]:
    """Turn probes into walks.

    Where some link is one-way there are no echoes, and probes are timed as they arrive.
    """
    between = arcs_between(network)
    echoes = all((head, tail) in between for tail, head in between)
    walks = []
    for spot in spots:
        nodes, down, back = survey.nodes[spot[0]], [], []
        while spot[1]:
            lower, upper = nodes[spot[1]], nodes[(spot := _above(survey, spot))[1]]
            down.append(between[upper, lower])
            back += [between[lower, upper]] if echoes else []
        walks.append((down[::-1] + back, 1.0))
    return walks
