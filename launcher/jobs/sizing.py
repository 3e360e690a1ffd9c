"""What a job takes of each machine, worked out before anything starts.

The memory is an estimate from measured runs. A program that keeps much state needs more.
"""

from collections.abc import Sequence

from launcher.hosts.preflight import Needs
from launcher.jobs.job import Job

MIB = 2**20
PROCESS_THREADS = 3  # its own, and ZeroMQ's two
SPARE_THREADS = 8  # for the billboard, which may start after a host has counted
SPARE_DESCRIPTORS = 64
AGENT_BYTES, RELAY_BYTES = 4 * MIB, 16 * MIB


def host_needs(job: Job, processes: Sequence[int]) -> Needs:
    """Return what these agent processes and their relays need, beside the host process itself."""
    plan = job.plan
    relays = len({plan.group_of(process) for process in processes}) if plan.relays else 0
    return Needs(
        processes=len(processes),
        relays=relays,
        memory=AGENT_BYTES * len(processes) + RELAY_BYTES * relays,
        threads=PROCESS_THREADS * (len(processes) + relays) + SPARE_THREADS,
        descriptors=min(plan.group_size, len(processes)) + SPARE_DESCRIPTORS,
    )


def board_needs(job: Job) -> Needs:
    """Return what the billboard needs, on the launcher's machine."""
    return Needs(0, 0, 0, PROCESS_THREADS, job.plan.connections + SPARE_DESCRIPTORS)
