"""The network as events leave it. The events of one moment start a new epoch."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from launcher.model.errors import ConfigKeyError
from launcher.model.instance import Exclusion, Instance
from launcher.model.settings import Config, Event
from launcher.model.shortest_paths import forwarded_loads
from launcher.model.utilisation import utilisation
from launcher.problems.interface import Problem


class Epoch(NamedTuple):
    events: list[Event]
    instance: Instance  # before the problem's `after_events`, so with the demands that are cut off


class DeadAgent(NamedTuple):
    """An agent that the run went on without."""

    role: str
    number: int
    has_demand: bool = True  # that of its number

    def __str__(self) -> str:
        return f"{self.role}/{self.number}"


def moments(config: Config) -> list[float]:
    """List the rounds, or the seconds, at which epochs begin."""
    return sorted({event.moment for event in config.events})


def epochs(instance: Instance, config: Config) -> Iterator[Epoch]:
    """Yield each epoch but the first."""
    conditions = _Conditions(instance, config)
    for moment in moments(config):
        due = {index: event for index, event in enumerate(config.events) if event.moment == moment}
        for index, event in due.items():
            conditions.meet(index, event)
        yield Epoch(list(due.values()), conditions.now())


def with_links_named(instance: Instance, config: Config) -> Config:
    """Return the config with the ends of the links that its events call "busiest" or "random"."""
    conditions, named = _Conditions(instance, config), list(config.events)
    failed: dict[str, list[dict[str, str]]] = {"busiest": [], "random": []}
    for index, event in sorted(enumerate(named), key=lambda entry: entry[1].moment):
        if event.link:
            if event.kind != "link-up":
                ends = conditions.choose(index, event.link)
            elif failed[event.link]:
                ends = failed[event.link].pop()
            else:
                cause = f"no earlier link-down has link = {event.link!r}, so none can come back"
                raise ConfigKeyError(("events", index, "link"), cause)
            if event.kind == "link-down":
                failed[event.link].append(ends)
            keys = event.model_dump(exclude_unset=True, exclude={"link"})
            named[index] = Event.model_validate(keys | ends)
        conditions.meet(index, named[index])
    return config.model_copy(update={"events": named})


def final_instance(
    instance: Instance, config: Config, problem: Problem, epoch: int, dead: list[DeadAgent]
) -> Instance:
    """Return what an answer is about: the network of its epoch, less the demands of dead agents."""
    if epoch:
        instance = problem.after_events(list(epochs(instance, config))[epoch - 1].instance, config)
    return without_the_dead(instance, dead)


def without_the_dead(instance: Instance, dead: list[DeadAgent]) -> Instance:
    """Set the demands of dead agents to zero, and list them as excluded."""
    if not (dead := [agent for agent in dead if agent.has_demand]):
        return instance
    amount = instance.demands.amount.copy()
    amount[[agent.number for agent in dead]] = 0
    lost = [
        Exclusion(f"demand {instance.demand_name(agent.number)} of {agent}", "its agent died")
        for agent in dead
    ]
    demands = replace(instance.demands, amount=amount)
    return replace(instance, demands=demands, excluded=instance.excluded + lost)


class _Conditions:
    """A link works while it is up, and so are both of its nodes."""

    def __init__(self, instance: Instance, config: Config) -> None:
        self._instance, self._config, network = instance, config, instance.network
        self._capacity, self._amount = network.capacity.copy(), instance.demands.amount.copy()
        self._link_down = np.zeros(len(network), bool)
        self._node_down = np.zeros(len(network.nodes), bool)

    def now(self) -> Instance:
        network, demands = self._instance.network, self._instance.demands
        down = self._link_down | self._node_down[network.tail] | self._node_down[network.head]
        return replace(
            self._instance,
            network=replace(network, capacity=np.where(down, 0.0, self._capacity)),
            demands=replace(demands, amount=self._amount.copy()),
        )

    def meet(self, index: int, event: Event) -> None:
        if (event.at_round or 0) > self._config.options.max_rounds:
            raise ConfigKeyError(("events", index, "at_round"), "it comes after options.max_rounds")
        if (event.at_round is None) != (self._config.events[0].at_round is None):
            raise ConfigKeyError(("events", index), "give every event at_round, or all at_seconds")
        if event.kind in ("node-down", "node-up"):
            node = self._instance.network.node_named(event.node, ("events", index, "node"))
            self._node_down[node] = event.kind == "node-down"
            return
        hit = self._affected(index, event)
        if event.kind == "demand":
            self._amount[hit] = event.demand / hit.sum()
        elif event.kind == "capacity":
            self._capacity[hit] = event.capacity
        else:
            self._link_down[hit] = event.kind == "link-down"

    def choose(self, index: int, word: str) -> dict[str, str]:
        """Choose the ends of a link that works.

        Shortest paths say which is the busiest, so that runs which differ only in their method or
        their faults lose the same link.
        """
        network, demands = (now := self.now()).network, now.demands
        working = np.flatnonzero(network.capacity != 0)
        if not len(working):
            raise ConfigKeyError(("events", index, "link"), "no link is left to choose")
        if word == "random":
            arc = np.random.default_rng([self._config.seed, index]).choice(working)
        else:
            amount = np.nan_to_num(demands.amount, nan=1.0)
            load = forwarded_loads(network, demands.source, demands.target, amount).ecmp
            arc = working[
                utilisation(load, np.nan_to_num(network.capacity, nan=1))[working].argmax()
            ]
        ends = network.nodes[network.tail[arc]], network.nodes[network.head[arc]]
        return dict(zip(("source", "target"), ends, strict=True))

    def _affected(self, index: int, event: Event) -> np.ndarray:
        network, demands = self._instance.network, self._instance.demands
        source = network.node_named(event.source, ("events", index, "source"))
        target = network.node_named(event.target, ("events", index, "target"))
        if event.kind == "demand":
            hit = (demands.source == source) & (demands.target == target)
        else:
            hit = (network.tail == source) & (network.head == target)
            if not self._config.network.directed:
                hit |= (network.tail == target) & (network.head == source)
        if not hit.any():
            what = "demand" if event.kind == "demand" else "link"
            cause = f"there is no {what} {event.source} -> {event.target}"
            raise ConfigKeyError(("events", index), cause)
        return hit
