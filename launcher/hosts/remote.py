"""What the launchers for other machines share: addresses, and finding Python there."""

import re
import shlex
import socket
import sys

from launcher.hosts.local import SHELL, Cluster
from launcher.model.python import python_module
from launcher.model.settings.cluster import Login

EVERYWHERE, LOOPBACK = "0.0.0.0", "127.0.0.1"
EVERYWHERE_6, LOOPBACK_6 = "::", "::1"  # the first takes IPv4 too

# The launcher's own Python if the host has it at the same path, as with a shared or cloned home.
_SAME_OR_DEFAULT = 'if [ -x "$0" ]; then exec "$0" "$@"; else exec python3 "$@"; fi'


class Remote(Cluster):
    is_remote = True

    def host_script(self, python: str | None) -> str:
        """Return a line for any shell on the host.

        A relative path starts at the home folder there.
        """
        if python is None:
            words = [SHELL, "-c", _SAME_OR_DEFAULT, *python_module("agent.host", sys.executable)]
            return f"exec {shlex.join(words)}"
        if home := re.match(r"~[\w.-]*/", python, re.ASCII):
            start, python = home[0], python[home.end() :]
        else:
            start = "~/" if "/" in python and not python.startswith("/") else ""
        return f"exec {start}{shlex.join(python_module('agent.host', python))}"

    def bind_address(self) -> str:
        machines = [Login.of(host).machine for host in self.hosts]
        if self.settings.bind:
            return self.settings.bind
        if set(machines) <= {"localhost", LOOPBACK, LOOPBACK_6}:
            return LOOPBACK
        has_ipv6 = any(":" in address for address in [*machines, self.settings.advertise or ""])
        return EVERYWHERE_6 if has_ipv6 else EVERYWHERE

    def advertised_address(self, seen_from_host: str | None = None) -> str:
        """Through a jump host or NAT, the address that a host sees is not this machine's."""
        import psutil

        bound = self.bind_address()
        if self.settings.advertise or bound not in (EVERYWHERE, EVERYWHERE_6):
            return self.settings.advertise or bound
        families = [socket.AF_INET] + ([socket.AF_INET6] if bound == EVERYWHERE_6 else [])
        interfaces = psutil.net_if_addrs().values()
        own = {a.address for addresses in interfaces for a in addresses if a.family in families}
        return seen_from_host if seen_from_host in own else socket.gethostname()
