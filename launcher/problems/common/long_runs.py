"""Telling the user, before it starts, that a run of a `paper` method will be very long.

The estimates are fitted to measured runs, as the papers' worst cases are thousands of times higher.
"""

from collections.abc import Callable
from math import log
from typing import NamedTuple

from launcher.model.instance import Instance
from launcher.model.settings import Config, LinearOptions
from launcher.problems.interface import options_of

LONG, QUICK = 60.0, 20.0  # seconds
EPSILONS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0)
# Seconds that a round takes: in any case, for each process, and for each arc or entry visited.
ROUND, PROCESS, VISIT = 3e-4, 8e-5, 2e-8
MOST_PROCESSES = 256  # that are counted, as larger runs are usually dealt out in shares


class Effort(NamedTuple):
    """What a method will take on an instance."""

    rounds: Callable[[float], float]  # given ε
    agents: int
    visits: float  # to arcs or entries in a round, by all agents together


def of_blocking_flows(
    instance: Instance, rounds: float, searches: float, spread: float = 1.0
) -> Effort:
    """Estimate the effort of a method that pushes blocking flows.

    Such a method takes a multiple of the `rounds` in which a flow can grow from its pre-flow to an
    arc's capacity. In each, a commodity makes some `searches` of the network.
    """
    arcs, commodities = len(instance.network), len(instance.demands)
    log_m = max(1.0, log(arcs * spread))
    return Effort(
        lambda epsilon: rounds * log_m * max(1.0, log(commodities / epsilon)) / epsilon**2,
        arcs + commodities,
        searches * commodities * arcs,
    )


def notices(config: Config, effort: Effort) -> list[str]:
    """Return a notice if the run will take minutes, or more rounds than it may."""
    if config.method != "paper":
        return []
    epsilon, most = options_of(config, LinearOptions).epsilon, config.options.max_rounds
    processes = config.processes if isinstance(config.processes, int) else MOST_PROCESSES
    each = ROUND + PROCESS * min(processes, effort.agents) + VISIT * effort.visits
    rounds = effort.rounds(epsilon)
    if rounds * each < LONG and rounds <= most:
        return []

    def described(epsilon: float) -> str:
        rounds = effort.rounds(epsilon)
        return f"about {_rough(rounds)} rounds (very roughly {duration(rounds * each)})"

    notice = f"at epsilon = {epsilon:g} this run will take {described(epsilon)}"
    if rounds > most:
        notice += f", and so may stop short at options.max_rounds = {most:,}"
    larger = [other for other in EPSILONS if other > epsilon]
    if quick := [other for other in larger if effort.rounds(other) <= min(most, QUICK / each)]:
        return [f"{notice}; --epsilon {quick[0]:g} would take {described(quick[0])}"]
    least = f"; even --epsilon 1 would take {described(1)}" if larger else ""
    return [f"{notice}{least}, so consider --method fast"]


def _rough(number: float) -> str:
    return f"{float(f'{number:.2g}'):,.0f}"


def duration(seconds: float) -> str:
    """Write a time to two digits, in a unit that suits it."""
    for name, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{_rough(seconds / length)} {name}"
    return f"{_rough(max(seconds, 1))} s"
