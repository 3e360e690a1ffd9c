"""From the faults in a config to whom they strike."""

from dataclasses import dataclass
from fnmatch import filter as matching
from typing import NamedTuple

import numpy as np

from billboard.plan import MessageFault, Plan
from launcher.model.errors import ConfigKeyError
from launcher.model.instance import Floats, Instance, Network
from launcher.model.settings import Config, Fault
from launcher.model.shortest_paths import distances
from launcher.problems.interface import Deal

FIBRE_KM_PER_MS = 200.0
EARTH_RADIUS_KM = 6371.0


class Victim(NamedTuple):
    kind: str  # "process", "host" or "billboard"
    key: int | str = ""


BILLBOARD = Victim("billboard")


@dataclass(frozen=True)
class ProcessFault:
    kind: str  # "kill", "pause", or a host's real "partition"
    at_round: int
    victims: list[Victim]
    seconds: float | None  # until it is undone; None: never
    position: int  # in the config
    at_seconds: float | None = None  # in place of at_round


@dataclass(frozen=True)
class Schedule:
    on_messages: dict[int, MessageFault]  # by position in the config
    on_processes: list[ProcessFault]


def schedule(
    config: Config, instance: Instance, plan: Plan, deal: Deal, placement: list[str], cuts: bool
) -> Schedule:
    """With `cuts`, the cluster can partition a host for real."""
    on_messages, on_processes = {}, []
    for position, fault in enumerate(config.faults):
        seats, victims = _targets(fault, position, plan, deal, placement)
        is_real_cut = fault.kind == "partition" and cuts and victims[0].kind == "host"
        if fault.kind in ("kill", "pause") or is_real_cut:
            ms = fault.restart_after_ms if fault.kind == "kill" else fault.for_ms
            seconds = None if ms is None else ms / 1000
            on_processes.append(
                ProcessFault(
                    fault.kind, fault.at_round, victims, seconds, position, fault.at_seconds
                )
            )
            continue
        delay = np.full(len(plan.seats), float(fault.ms))
        if fault.billboard_at is not None:
            key = ("faults", position, "billboard_at")
            delay += _latencies(instance.network, plan, deal, fault.billboard_at, key)
        on_messages[position] = MessageFault(
            kind=fault.kind,
            seats=set(seats),
            at_round=fault.at_round,
            until_round=fault.until_round,
            probability=fault.probability,
            direction=fault.direction,
            delay={seat: float(delay[seat]) / 1000 for seat in seats},
            jitter=fault.jitter_ms / 1000,
            distribution=fault.distribution,
            duration=fault.for_ms / 1000,
        )
    return Schedule(on_messages, on_processes)


def _targets(
    fault: Fault, position: int, plan: Plan, deal: Deal, placement: list[str]
) -> tuple[list[int], list[Victim]]:
    """The seats whose messages a target covers, and the processes that it names."""
    target, everyone = fault.target.strip(), range(len(plan.seats))
    if target.lower() == "billboard":
        return list(everyone), [BILLBOARD]
    if target.lower().startswith("host/"):
        hosts = matching(dict.fromkeys(placement), target[len("host/") :])
        seats = [seat for seat in everyone if placement[plan.seats[seat].process] in hosts]
        victims = [Victim("host", host) for host in hosts]
    else:
        pattern = target.lower()
        for agents in deal.agents:
            if agents.alias:
                pattern = pattern.replace(f"{agents.alias}/", f"{agents.role}/")
        seats = [
            index
            for index, seat in enumerate(plan.seats)
            if matching((f"{seat.role}/{i}".lower() for i in seat.members), pattern)
        ]
        processes = sorted({plan.seats[seat].process for seat in seats})
        victims = [Victim("process", process) for process in processes]
    if not seats:
        known = [f"{each.role}/0 to {each.role}/{each.count - 1}" for each in deal.agents]
        known += [f"host/{host}" for host in dict.fromkeys(placement)]
        cause = f"{target!r} matches no agent; there are {', '.join(known)} and billboard"
        raise ConfigKeyError(("faults", position, "target"), cause)
    return seats, victims


def _latencies(
    network: Network, plan: Plan, deal: Deal, router: str, key: tuple[str | int, ...]
) -> Floats:
    """Each seat's one-way milliseconds to the billboard's router. A share has its farthest's."""

    places = {agents.role: agents.at for agents in deal.agents if agents.at is not None}
    if len(places) < len(deal.agents):
        raise ConfigKeyError(key, "the agents of this problem do not sit at routers")
    delay = _link_delays(network)
    if np.isnan(delay).all():
        raise ConfigKeyError(key, "the network has no delays, lengths or geographic coordinates")
    delay[np.isnan(delay)] = np.nanmedian(delay)
    nodes = np.arange(len(network.nodes))
    origin = np.full(len(nodes), network.node_named(router, key))
    tail, head = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
    away = distances(len(nodes), tail, head, np.r_[delay, delay], origin, nodes)
    latencies = np.array([away[places[seat.role][seat.members]].max() for seat in plan.seats])
    if np.isinf(latencies).any():
        raise ConfigKeyError(key, f"{plan.seats[latencies.argmax()].name} has no route to {router}")
    return latencies


def _link_delays(network: Network) -> Floats:
    """As stated; else light in fibre over the great circle, or over the length in km."""
    km = np.full(len(network), np.nan) if (network.length == 1).all() else network.length
    if network.geographic:
        (x1, y1), (x2, y2) = (
            np.radians(network.position[end].T) for end in (network.tail, network.head)
        )
        chord = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
        km = np.where(np.isnan(chord), km, 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord)))
    return np.where(np.isnan(network.delay_ms), km / FIBRE_KM_PER_MS, network.delay_ms)
