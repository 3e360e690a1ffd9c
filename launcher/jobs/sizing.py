"""What a job takes of each machine, worked out before anything starts.

Threads and descriptors are counted. Memory is an estimate from the built-in problems, and a program
that keeps much state needs more.
"""

from collections.abc import Sequence

from launcher.hosts.preflight import Needs
from launcher.jobs.job import Job

MIB = 2**20
ZEROMQ_THREADS = 3  # of a process that uses the library: its own, and two more
SPARE_THREADS = 8  # for the billboard, which may start after a host has counted
SPARE_DESCRIPTORS = 64
HOST_BYTES, AGENT_BYTES, RELAY_BYTES = 128 * MIB, 3 * MIB, 16 * MIB
LAUNCHER_BYTES = 192 * MIB  # with the billboard
VIEW_COPIES = 4  # packed, unpacked, in the program's own form, and in a snapshot


def host_needs(job: Job, processes: Sequence[int]) -> Needs:
    """Return what a host needs for these agent processes and their relays."""
    plan, count = job.plan, len(processes)
    relays = len({plan.group_of(process) for process in processes}) if plan.relays else 0
    is_on_tcp = not relays and job.cluster.bind_address() is not None
    memory = HOST_BYTES + AGENT_BYTES * count + RELAY_BYTES * relays
    return Needs(
        processes=count,
        relays=relays,
        memory=memory + VIEW_COPIES * _view_bytes(job, processes),
        threads=(ZEROMQ_THREADS if is_on_tcp else 1) * count
        + ZEROMQ_THREADS * relays
        + SPARE_THREADS,
        descriptors=min(plan.group_size, count) + SPARE_DESCRIPTORS,
    )


def board_needs(job: Job) -> Needs:
    """Return what the launcher and the billboard need, on the machine where they run."""
    memory = LAUNCHER_BYTES + VIEW_COPIES * _view_bytes(job, range(job.plan.processes))
    return Needs(0, 0, memory, SPARE_THREADS, job.plan.connections + SPARE_DESCRIPTORS)


def needs_by_host(job: Job) -> dict[str, Needs]:
    """Return what each host that has work needs at the start."""
    processes: dict[str, list[int]] = {}
    for process, host in enumerate(job.placement):
        processes.setdefault(host, []).append(process)
    return {host: host_needs(job, own) for host, own in processes.items()}


def _view_bytes(job: Job, processes: Sequence[int]) -> int:
    plan, common = job.plan, {role.name: len(role.view) for role in job.plan.roles}
    seats = (plan.seats[seat] for process in processes for seat in plan.seats_of(process))
    return sum(common[seat.role] + len(seat.view) for seat in seats)
