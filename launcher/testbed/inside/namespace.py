"""A network namespace. It has no name, so it lasts only as long as this process."""

import ctypes
import os
import socket
import struct
import subprocess
from pathlib import Path

from launcher.model.errors import RunError

_CLONE_NEWNET = 0x40000000
_SETTINGS = {
    "ipv4/ip_forward": 1,
    "ipv4/ip_default_ttl": 255,
    "ipv4/conf/all/rp_filter": 0,  # no route leads back to the sender
    "ipv4/conf/default/rp_filter": 0,
    "ipv6/conf/default/disable_ipv6": 1,  # its chatter would show in the counters
}

# From rtnetlink(7). Routes change in the midst of traffic, when starting `ip` would take too long.
_NEW_LINK, _NEW_ROUTE = 16, 24
_REQUEST, _ACK, _CREATE = 0x1, 0x4, 0x400
_DESTINATION, _DEVICE, _GATEWAY = 1, 4, 5
_MAIN_TABLE, _LOCAL_TABLE, _STATIC, _HOST_SCOPE, _UNICAST, _LOCAL = 254, 255, 4, 254, 1, 2
_ON_LINK, _UP, _LOOPBACK = 4, 1, 1
_HEADER, _ROUTE, _LINK, _ATTRIBUTE = map(struct.Struct, ("=IHHII", "=8BI", "=4xiII", "=HH4s"))


class Namespace:
    def __init__(self) -> None:
        _system_call("unshare", _CLONE_NEWNET)
        self._descriptor = os.open("/proc/self/ns/net", os.O_RDONLY)
        self.path = f"/proc/self/fd/{self._descriptor}"
        os.set_inheritable(self._descriptor, True)  # `ip` finds the namespace by that path
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._netlink = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        for name, value in _SETTINGS.items():
            if (setting := Path("/proc/sys/net", name)).exists():
                _change(setting, value)

    def enter(self) -> None:
        _system_call("setns", self._descriptor, _CLONE_NEWNET)

    def run(self, tool: list[str], commands: list[str], feature: str) -> str:
        self.enter()
        done = subprocess.run(
            [*tool, "-batch", "-"],
            input="".join(f"{command}\n" for command in commands),
            capture_output=True,
            text=True,
            close_fds=False,
        )
        if done.returncode:
            complaint = " ".join(done.stderr.split())
            raise RunError(f"it needs {feature}, but `{Path(tool[0]).name}` says: {complaint}")
        return done.stdout

    def forward(self, address: bytes, gateway: bytes, device: int) -> None:
        """Do `ip route add ADDRESS via GATEWAY dev DEVICE onlink`."""
        route = _ROUTE.pack(socket.AF_INET, 32, 0, 0, _MAIN_TABLE, _STATIC, 0, _UNICAST, _ON_LINK)
        self._add_route(route + _ATTRIBUTE.pack(8, _GATEWAY, gateway), address, device)

    def accept(self, address: bytes) -> None:
        """Do `ip route add local ADDRESS dev lo`."""
        route = _ROUTE.pack(socket.AF_INET, 32, 0, 0, _LOCAL_TABLE, _STATIC, _HOST_SCOPE, _LOCAL, 0)
        self._add_route(route, address, _LOOPBACK)

    def switch(self, device: int, up: bool) -> None:
        """Do `ip link set DEVICE up`, or down."""
        self._request(_NEW_LINK, 0, _LINK.pack(device, _UP * up, _UP))

    def _add_route(self, route: bytes, address: bytes, device: int) -> None:
        route += _ATTRIBUTE.pack(8, _DESTINATION, address)
        route += _ATTRIBUTE.pack(8, _DEVICE, struct.pack("=i", device))
        self._request(_NEW_ROUTE, _CREATE, route)

    def _request(self, kind: int, flags: int, body: bytes) -> None:
        size = _HEADER.size + len(body)
        self._netlink.send(_HEADER.pack(size, kind, _REQUEST | _ACK | flags, 0, 0) + body)
        if error := struct.unpack_from("=i", self._netlink.recv(4096), _HEADER.size)[0]:
            raise RunError(f"the kernel refused to change a router: {os.strerror(-error)}")


def _change(setting: Path, value: int) -> None:
    try:
        setting.write_text(str(value))
    except OSError as error:
        raise RunError(
            f"each router needs {setting} set to {value}, which fails: {error.strerror}; /proc/sys"
            " must be writable (in Docker, --privileged or --security-opt systempaths=unconfined)"
        ) from None


def _system_call(name: str, *arguments: int) -> None:
    """Call `unshare` or `setns`.

    The os module has these only from Python 3.12.
    """
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise RunError(
            "it needs a network namespace for each router (see user.max_net_namespaces),"
            f" but {name} says: {os.strerror(ctypes.get_errno())}"
        )
