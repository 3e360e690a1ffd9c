"""Hosts on this machine, and the base of every other launcher."""

import heapq
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from launcher.model.errors import InputError, RunError
from launcher.model.python import BOARD, HOST, python_module
from launcher.model.settings import ClusterSettings

SHELL = "/bin/sh"  # in full, as a scheduler may start a command with no PATH


def find_tool(name: str, package: str) -> str:
    """Network tools live in sbin, which is often not on a user's PATH."""
    if found := shutil.which(
        name, path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"])
    ):
        return found
    raise RunError(f"`{name}` is missing on this machine; install the package {package}")


class Cluster:
    can_partition = False
    is_remote = False
    hello_seconds: float | None = None  # for a host to answer; None: as long as it takes
    most_starting = sys.maxsize  # hosts at once

    def __init__(self, settings: ClusterSettings) -> None:
        self.settings = settings
        self.hosts = settings.hosts or self.unnamed_hosts()

    def unnamed_hosts(self) -> list[str]:
        nodes = self.settings.nodes
        return [f"n{number}" for number in range(1, nodes + 1)] if nodes else ["local"]

    def real_name(self, host: str, reported: str) -> str:
        """Return the name under which a host stands in the result."""
        return host

    @property
    def slots(self) -> list[int] | None:
        """The most agent processes that each host may start with, if that is limited."""
        slots = self.settings.slots
        if isinstance(slots, dict):
            return [slots[host] for host in self.hosts]
        return None if slots is None else [slots] * len(self.hosts)

    def place(self, processes: int, group_size: int = 1) -> list[str]:
        """Return the host of each process: whole groups in turn, in proportion to their slots."""
        groups, slots = -(-processes // group_size), self.slots
        room = [s // group_size for s in slots] if slots else [groups] * len(self.hosts)
        if slots and groups > sum(room):
            grouped = f" in groups of relay_size = {group_size}" if processes <= sum(slots) else ""
            raise InputError(
                f"{processes:,} processes{grouped} do not fit in cluster.slots,"
                f" {sum(slots):,} in all"
            )
        turns = [
            [(taken / most, index) for taken in range(min(most, groups))]
            for index, most in enumerate(room)
        ]
        hosts = [self.hosts[index] for _, index in heapq.merge(*turns)]
        return [hosts[process // group_size] for process in range(processes)]

    @contextmanager
    def opened(self, folder: Path) -> Iterator[None]:
        """Set up whatever the hosts need, for the length of a run."""
        yield

    def host_command(self, host: str) -> list[str]:
        return python_module(HOST)

    def was_turned_away(self, last_words: str) -> bool:
        """Say whether a host failed to start only because a server on the way was too busy."""
        return False

    def board_command(self) -> list[str]:
        return python_module(BOARD)

    def bind_address(self) -> str | None:
        """Return where the board listens on TCP; None for a socket in a private folder."""
        return None

    def advertised_address(self, seen_from_host: str | None) -> str:
        raise NotImplementedError

    def partition(self, host: str, cut: bool) -> None:
        raise NotImplementedError


def tcp_endpoint(address: str, port: int | str) -> str:
    """Write an address and a port as ZeroMQ takes them."""
    return f"tcp://[{address}]:{port}" if ":" in address else f"tcp://{address}:{port}"


def cause_of_death(status: int) -> str:
    """Put a process's exit status in words."""
    return str(signal.strsignal(-status)) if status < 0 else f"exit status {status}"
