"""How agents are dealt to processes. It follows from the config alone, never from the machine,
because shares change the order of additions and so the last bits of the answer."""

from launcher.model.errors import InputError

ONE_EACH_LIMIT = 1000  # agents, up to which `auto` gives each its own process
AUTO_SHARES = 8


def process_count(agents: int, processes: int | str = "auto") -> int:
    """Return how many agent processes a run starts, at most."""
    if isinstance(processes, int):
        return min(processes, agents)
    if processes not in ("auto", "each"):
        raise InputError(f"processes must be auto, each or a number, not {processes!r}")
    return agents if processes == "each" or agents <= ONE_EACH_LIMIT else AUTO_SHARES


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
