"""Hosts that the user starts, under any scheduler, with a command that the launcher prints."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from launcher.hosts.remote import Remote
from launcher.model.python import python_module


class Manual(Remote):
    @contextmanager
    def opened(self, folder: Path) -> Iterator[None]:
        self._folder = folder.absolute()
        yield

    def host_command(self, host: str) -> list[str]:
        ticket = str(self._folder / f"{host}.ticket")
        addresses = self.bind_address(), self.advertised_address()
        return [*python_module("launcher.hosts.joining"), ticket, *addresses]
