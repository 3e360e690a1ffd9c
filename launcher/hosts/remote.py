"""What the launchers for other machines share: addresses, and finding Python there."""

import socket
import sys

from launcher.hosts.local import Cluster, python_module

EVERYWHERE, LOOPBACK = "0.0.0.0", "127.0.0.1"

# The launcher's own Python if the host has it at the same path, as with a shared or cloned home.
_SAME_OR_DEFAULT = 'if [ -x "$0" ]; then exec "$0" "$@"; else exec python3 "$@"; fi'


class Remote(Cluster):
    is_remote = True

    def remote_command(self) -> list[str]:
        if self.settings.python is not None:
            return python_module("agent.host", self.settings.python)
        return ["sh", "-c", _SAME_OR_DEFAULT, *python_module("agent.host", sys.executable)]

    def bind_address(self) -> str:
        is_here = all(host.rpartition("@")[2] in ("localhost", LOOPBACK) for host in self.hosts)
        return self.settings.bind or (LOOPBACK if is_here else EVERYWHERE)

    def advertised_address(self, seen_from_host: str | None) -> str:
        """Through a jump host or NAT, the address that a host sees is not this machine's."""
        import psutil

        if self.settings.advertise or self.bind_address() != EVERYWHERE:
            return self.settings.advertise or self.bind_address()
        interfaces = psutil.net_if_addrs().values()
        own = {
            a.address for addresses in interfaces for a in addresses if a.family == socket.AF_INET
        }
        return seen_from_host if seen_from_host in own else socket.gethostname()
