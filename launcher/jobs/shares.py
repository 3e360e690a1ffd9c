"""How agents are dealt to processes, and those to relays. It follows from the config alone, never
from the machine, because both change the order of additions and so the last bits of the answer."""

from math import isqrt

from launcher.model.errors import InputError

ONE_EACH_LIMIT = 1000  # agents, up to which `auto` gives each its own process
AUTO_SHARES = 8
RELAYS_FROM = 256  # processes
SMALLEST_GROUP, LARGEST_GROUP = 8, 256  # that `auto` chooses


def process_count(agents: int, processes: int | str = "auto") -> int:
    """Return how many agent processes a run starts, at most."""
    if isinstance(processes, int):
        return min(processes, agents)
    if processes not in ("auto", "each"):
        raise InputError(f"processes must be auto, each or a number, not {processes!r}")
    return agents if processes == "each" or agents <= ONE_EACH_LIMIT else AUTO_SHARES


def group_size(processes: int, slots: list[int] | None) -> int:
    """Return the processes for each relay that `auto` stands for, or 0 for no relays.

    A few times the square root balances the billboard's work with each relay's. Hosts get whole
    groups, so slots may call for smaller ones.
    """
    if processes < RELAYS_FROM:
        return 0
    sizes = range(min(3 * isqrt(processes), LARGEST_GROUP), SMALLEST_GROUP - 1, -1)
    return next((n for n in sizes if not slots or sum(s - s % n for s in slots) >= processes), 0)


def deal_out(counts: list[int], processes: int) -> list[list[int]]:
    """Return, for each role, the process of each of its seats.

    Roles take turns, so a process with a share of each is always at work. Only when there are more
    processes than any role has members do the roles get processes of their own.
    """
    if processes <= max(counts):
        return [list(range(min(count, processes))) for count in counts]
    seats = [min(count, 1) for count in counts]
    while sum(seats) < processes:
        fullest = max(range(len(counts)), key=lambda role: counts[role] / (seats[role] or 1))
        seats[fullest] += 1
    return [list(range(sum(seats[:role]), sum(seats[: role + 1]))) for role in range(len(counts))]
