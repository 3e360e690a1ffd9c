"""Whether the machines can hold a run, asked before any agent starts, and what to do if not."""

import errno
import os
from typing import NamedTuple

from agent.limits import raise_descriptor_limit
from billboard import __version__, wire
from billboard.pipe import Note
from launcher.model.errors import RunError

_REMEDIES = {
    ("No module named", "Error while finding module"): "install billboard-net there, or set"
    " cluster.python to a Python that has it",
    ("not found", "No such file", "Unknown option: -P"): "set cluster.python to a Python 3.11 or"
    " later that has billboard-net",
    ("Permission denied", "Host key verification"): "make `ssh` to it work without a prompt",
}


class Needs(NamedTuple):
    """What a part of a run takes of its machine."""

    processes: int  # of agents
    relays: int
    memory: int  # bytes in all
    threads: int  # in all
    descriptors: int  # in the process that has the most


def check_board(needs: Needs) -> None:
    """Refuse a run whose billboard could not hold all its connections."""
    if needs.descriptors > (limit := raise_descriptor_limit()):
        raise RunError(
            f"the billboard needs {needs.descriptors:,} file descriptors, and may have {limit:,};"
            " raise `ulimit -Hn` or relay_size, or give --processes N"
        )


def check_host(name: str, hello: Note, needs: Needs) -> None:
    """Refuse a host that does not match the launcher, or has no room for its processes."""
    version, wire_format = hello.get("version"), hello.get("wire")
    if (version, wire_format) != (__version__, wire.VERSION):
        raise RunError(
            f"host {name} has billboard-net version {version} (wire format {wire_format}) and the"
            f" launcher {__version__} (wire format {wire.VERSION}); install the same on both"
        )
    fewer, its = "give --processes N, or add hosts", f"its {needs.processes:,} processes need"
    if hello["descriptors"] < needs.descriptors:
        raise RunError(
            f"host {name} allows {hello['descriptors']:,} open files, and {its}"
            f" {needs.descriptors:,}; raise `ulimit -Hn` there"
        )
    if hello["threads"] is not None and hello["threads"] < needs.threads:
        raise RunError(
            f"host {name} allows {hello['threads']:,} more threads, and {its} {needs.threads:,};"
            f" raise `ulimit -u` or the container's limit there, {fewer}"
        )
    if hello["memory"] < needs.memory:
        raise RunError(
            f"host {name} has {hello['memory'] >> 20:,} MiB of memory free, and {its} about"
            f" {needs.memory >> 20:,}; {fewer}"
        )


def check_threads(who: str, words: str) -> None:
    """Explain the line with which ZeroMQ aborts a process that can start no thread.

    Other programs may have taken the threads that were free as the run was checked.
    """
    if os.strerror(errno.EAGAIN) in words and "thread.cpp" in words:
        raise out_of_threads(who)


def out_of_threads(who: str) -> RunError:
    """Make the error for a process that could start no more threads."""
    return RunError(
        f"{who} may start no more threads; raise `ulimit -u` or the container's limit, or give"
        " --processes N"
    )


def did_not_start(name: str, last_words: str) -> RunError:
    """Make the error for a host that never said hello, from its last words."""
    remedies = (
        remedy for signs, remedy in _REMEDIES.items() if any(s in last_words for s in signs)
    )
    remedy = next(remedies, "check that it is up and reachable, or take it out of cluster.hosts")
    return RunError(f"host {name} did not start ({last_words}); {remedy}")
