"""From the faults in a config to whom they strike."""

from dataclasses import dataclass
from fnmatch import filter as matching
from math import inf
from typing import NamedTuple

import numpy as np

from billboard.benches import Benches
from billboard.plan import MessageFault, Plan
from launcher.jobs.crashes import crash_of
from launcher.jobs.letter_faults import aims_of, travel_ms
from launcher.jobs.targets import Members, choices, members_named, seats_of
from launcher.model.errors import ConfigKeyError, Key
from launcher.model.instance import Floats, Instance, Network
from launcher.model.settings import Config, Fault
from launcher.problems.interface import Deal


class Victim(NamedTuple):
    kind: str  # "process", "relay", "host" or "billboard"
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
    """Sort a config's faults into those on messages and those on processes.

    With `cuts`, the cluster can partition a host for real.
    """
    on_messages, on_processes = {}, []
    for position, fault in enumerate(config.faults):
        key = "faults", position
        members, victims = _targets(fault, key, plan, deal, placement, instance.network.nodes)
        is_real_cut = fault.kind == "partition" and cuts and victims[0].kind == "host"
        if fault.kind in ("kill", "pause") or (is_real_cut and fault.hits_messages):
            ms = fault.restart_after_ms if fault.kind == "kill" else fault.for_ms
            seconds = None if ms is None else ms / 1000
            on_processes.append(
                ProcessFault(
                    fault.kind, fault.at_round, victims, seconds, position, fault.at_seconds
                )
            )
            continue
        if fault.kind == "crash":
            on_messages[position] = crash_of(fault, key, members, victims[0].kind, plan)
            continue
        delay = np.full(len(plan.seats), float(fault.ms))
        if fault.billboard_at is not None:
            at = (*key, "billboard_at")
            delay += _latencies(instance.network, plan, deal, fault.billboard_at, at)
        seats = seats_of(members, plan) if fault.hits_messages else []
        if hits_benches := bool(seats) and victims[0].kind == "relay":
            benches = Benches(plan)
            seats = sorted({benches.of_seat[seat] for seat in seats})
            delay = np.array([delay[own].max() for own in benches.seats])
        letters, carried = aims_of(fault, key, members, deal, instance.network)
        on_messages[position] = MessageFault(
            kind=fault.kind,
            seats=set(seats),
            at_round=fault.at_round,
            until_round=fault.last_round,
            probability=fault.probability,
            direction=fault.direction,
            delay={seat: float(delay[seat]) / 1000 for seat in seats},
            jitter=fault.jitter_ms / 1000,
            distribution=fault.distribution,
            duration=inf if fault.for_rounds else fault.for_ms / 1000,
            burst=fault.burst,
            letters=letters,
            carried=carried,
            hits_benches=hits_benches,
            nth=fault.nth,
            seed=fault.seed,
        )
    return Schedule(on_messages, on_processes)


def _targets(
    fault: Fault, key: Key, plan: Plan, deal: Deal, placement: list[str], nodes: list[str]
) -> tuple[Members, list[Victim]]:
    """Return the agents that a target covers, and the processes that it names."""
    target = fault.target.strip()
    if target.lower() == "billboard":
        return members_named("*", deal, nodes), [BILLBOARD]
    if target.lower().startswith("host/"):
        hosts = matching(dict.fromkeys(placement), target[len("host/") :])
        members = _members_in({p for p, host in enumerate(placement) if host in hosts}, plan)
        victims = [Victim("host", host) for host in hosts]
    elif target.lower().startswith("relay/") and all(role.name != "relay" for role in plan.roles):
        relays = list(map(int, matching(map(str, range(plan.relays)), target[len("relay/") :])))
        if not relays:
            known = f"its relays are 0 to {plan.relays - 1}" if plan.relays else "set relay_size"
            raise ConfigKeyError((*key, "target"), f"this run has no {target}; {known}")
        members = _members_in({process for relay in relays for process in plan.group(relay)}, plan)
        victims = [Victim("relay", relay) for relay in relays]
    else:
        members = members_named(target, deal, nodes)
        processes = sorted({plan.seats[seat].process for seat in seats_of(members, plan)})
        victims = [Victim("process", process) for process in processes]
    if not victims:
        others = [*(f"host/{host}" for host in dict.fromkeys(placement)), "billboard"]
        cause = f"{target!r} matches no agent{choices(target, deal, nodes, *others)}"
        raise ConfigKeyError((*key, "target"), cause)
    return members, victims


def _members_in(processes: set[int], plan: Plan) -> Members:
    members: Members = {role.name: set() for role in plan.roles}
    for seat in plan.seats:
        if seat.process in processes:
            members[seat.role].update(seat.members.tolist())
    return members


def _latencies(network: Network, plan: Plan, deal: Deal, router: str, key: Key) -> Floats:
    """Return each seat's one-way milliseconds to the billboard's router.

    A share has its farthest's.
    """
    places = {agents.role: np.asarray(agents.at) for agents in deal.agents if agents.at is not None}
    if len(places) < len(deal.agents):
        raise ConfigKeyError(key, "the agents of this problem do not sit at routers")
    nodes = np.arange(len(network.nodes))
    away = travel_ms(network, np.full(len(nodes), network.node_named(router, key)), nodes, key)
    latencies = np.array([away[places[seat.role][seat.members]].max() for seat in plan.seats])
    if np.isinf(latencies).any():
        raise ConfigKeyError(key, f"{plan.seats[latencies.argmax()]} has no route to {router}")
    return latencies
