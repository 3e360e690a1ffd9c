"""Hosts on this machine, and the base of every other launcher."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from launcher.settings import ClusterSettings


def python_module(module: str, python: str = sys.executable) -> list[str]:
    """-P keeps an agent.py or launcher.py in the working folder from shadowing the packages."""
    return [python, "-P", "-m", module]


class Cluster:
    can_partition = False

    def __init__(self, settings: ClusterSettings) -> None:
        self.settings = settings
        self.hosts = settings.hosts or ["local"]

    def place(self, processes: int) -> list[str]:
        """The host of each process."""
        return [self.hosts[process % len(self.hosts)] for process in range(processes)]

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Set up whatever the hosts need, for the length of a run."""
        yield

    def host_command(self, host: str) -> list[str]:
        return python_module("agent.host")

    def board_command(self) -> list[str]:
        return python_module("launcher.engines.board_process")

    def partition(self, host: str, cut: bool) -> None:
        raise NotImplementedError
