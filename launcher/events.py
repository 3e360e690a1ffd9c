"""The network as events leave it. The events of one round start a new epoch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from launcher.config import KeyProblem
from launcher.errors import did_you_mean
from launcher.instance import Exclusion, Instance, Network
from launcher.problem import Problem
from launcher.settings import Config, Event


def change_rounds(config: Config) -> list[int]:
    return sorted({event.at_round for event in config.events})


def epochs(instance: Instance, config: Config, problem: Problem) -> Iterator[Instance]:
    """The instance at the start, and then after each round that has events."""
    yield instance
    network, demands = instance.network, instance.demands
    capacity, amount = network.capacity.copy(), demands.amount.copy()
    down = np.zeros(len(network), bool)
    for round in change_rounds(config):
        for index, event in enumerate(config.events):
            if event.at_round != round:
                continue
            hit = _affected(instance, config, index, event)
            if event.kind == "demand":
                amount[hit] = event.demand / hit.sum()
            elif event.kind == "capacity":
                capacity[hit] = event.capacity
            else:
                down[hit] = event.kind == "link-down"
        changed = replace(
            instance,
            network=replace(network, capacity=np.where(down, 0.0, capacity)),
            demands=replace(demands, amount=amount.copy()),
        )
        yield problem.after_events(changed, config)


def final_instance(
    instance: Instance, config: Config, problem: Problem, epoch: int, dead: list[str]
) -> Instance:
    """What an answer is about: the network of its epoch, less the demands of dead agents."""
    instance = list(epochs(instance, config, problem))[epoch]
    if not dead:
        return instance
    rows = [int(name.rpartition("/")[2]) for name in dead]
    amount = instance.demands.amount.copy()
    amount[rows] = 0
    lost = [
        Exclusion(f"demand {instance.demand_name(row)} of {name}", "its agent died")
        for row, name in zip(rows, dead, strict=True)
    ]
    demands = replace(instance.demands, amount=amount)
    return replace(instance, demands=demands, excluded=instance.excluded + lost)


def node_named(network: Network, name: str, key: tuple[str | int, ...]) -> int:
    """The node that a config names, in any case if that leaves no doubt."""
    for spell in (str, str.casefold):
        found = [index for index, node in enumerate(network.nodes) if spell(node) == spell(name)]
        if len(found) == 1:
            return found[0]
    raise KeyProblem(key, f"no node is named {name!r}{did_you_mean(name, network.nodes)}")


def _affected(instance: Instance, config: Config, index: int, event: Event) -> np.ndarray:
    network, demands = instance.network, instance.demands
    source = node_named(network, event.source, ("events", index, "source"))
    target = node_named(network, event.target, ("events", index, "target"))
    if event.kind == "demand":
        hit = (demands.source == source) & (demands.target == target)
    else:
        hit = (network.tail == source) & (network.head == target)
        if not config.network.directed:
            hit |= (network.tail == target) & (network.head == source)
    if not hit.any():
        what = "demand" if event.kind == "demand" else "link"
        raise KeyProblem(("events", index), f"there is no {what} {event.source} -> {event.target}")
    if event.at_round > config.options.max_rounds:
        raise KeyProblem(("events", index, "at_round"), "it comes after options.max_rounds")
    return hit
