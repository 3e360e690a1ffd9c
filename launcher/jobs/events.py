"""The network as events leave it. The events of one round start a new epoch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from launcher.model.errors import ConfigKeyError
from launcher.model.instance import Exclusion, Instance
from launcher.model.settings import Config, Event
from launcher.problems.interface import Problem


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


def _affected(instance: Instance, config: Config, index: int, event: Event) -> np.ndarray:
    network, demands = instance.network, instance.demands
    source = network.node_named(event.source, ("events", index, "source"))
    target = network.node_named(event.target, ("events", index, "target"))
    if event.kind == "demand":
        hit = (demands.source == source) & (demands.target == target)
    else:
        hit = (network.tail == source) & (network.head == target)
        if not config.network.directed:
            hit |= (network.tail == target) & (network.head == source)
    if not hit.any():
        what = "demand" if event.kind == "demand" else "link"
        raise ConfigKeyError(
            ("events", index), f"there is no {what} {event.source} -> {event.target}"
        )
    if event.at_round > config.options.max_rounds:
        raise ConfigKeyError(("events", index, "at_round"), "it comes after options.max_rounds")
    return hit
