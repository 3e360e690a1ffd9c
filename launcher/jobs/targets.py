"""Finding agents by their numbers, or by the routers at which they sit."""

import re
from collections.abc import Callable, Iterable, Iterator
from fnmatch import translate

from billboard.plan import Plan
from launcher.model.errors import did_you_mean
from launcher.problems.interface import Agents, Deal

Members = dict[str, set[int]]  # for each role

MOST_SUGGESTED = 2000  # names of one role, among which the nearest is sought


def members_named(target: str, deal: Deal, nodes: list[str]) -> Members:
    """Find the agents that a target's pattern fits.

    A number wins over a router that has a number for its name.
    """
    pattern = re.sub(r"\s*(->|→)\s*", "->", target.strip().lower())
    for agents in deal.agents:
        if agents.alias and pattern.startswith(f"{agents.alias}/"):
            pattern = agents.role.lower() + pattern.removeprefix(agents.alias)
    fits = re.compile(f"{translate(pattern)}|{re.escape(pattern)}$").match
    by_number = _matching(deal, fits, lambda a: ((i, f"{a.role}/{i}") for i in range(a.count)))
    if any(by_number.values()):
        return by_number
    return _matching(deal, fits, lambda agents: _names(agents, deal, nodes))


def seats_of(members: Members, plan: Plan) -> list[int]:
    """List the seats that run any of these agents."""
    seats = enumerate(plan.seats)
    return [index for index, seat in seats if not members[seat.role].isdisjoint(seat.members)]


def choices(target: str, deal: Deal, nodes: list[str], *others: str) -> str:
    """Return the end of a message about a target that matches no agent."""
    named = [
        name
        for agents in deal.agents
        for _, (_, name) in zip(range(MOST_SUGGESTED), _names(agents, deal, nodes), strict=False)
    ]
    known = [f"{each.role}/0 to {each.role}/{each.count - 1}" for each in deal.agents]
    known += [f"names such as {name}" for name in named[:1]]
    is_name = not target.rpartition("/")[2].isdecimal()
    nearest = did_you_mean(target, named) if is_name else ""
    return nearest or f"; there are {', '.join([*known, *others])}"


def _matching(
    deal: Deal, fits: Callable[[str], object], names: Callable[[Agents], Iterable[tuple[int, str]]]
) -> Members:
    return {a.role: {i for i, name in names(a) if fits(name.lower())} for a in deal.agents}


def _names(agents: Agents, deal: Deal, nodes: list[str]) -> Iterator[tuple[int, str]]:
    """Yield each agent's names.

    Unless a role is called so, "router" stands for all agents at one.
    """
    has_routers = any(each.role == "router" for each in deal.agents)
    prefixes = [agents.role, "at"] if has_routers else [agents.role, "at", "router"]
    for member, node in enumerate(() if agents.at is None else agents.at):
        yield from ((member, f"{prefix}/{nodes[node]}") for prefix in prefixes)
        if agents.to is not None:
            yield member, f"{agents.role}/{nodes[node]}->{nodes[agents.to[member]]}"
