"""Routers in network namespaces. They have no names, so they last only as long as this process.

Each stream has a destination address of its own, routed hop by hop. Packets enter from one more
namespace, the edge: sent from a router itself, those waiting at a full link would block the socket.
"""

import ctypes
import json
import os
import socket
import subprocess
from ipaddress import IPv4Address
from pathlib import Path
from typing import Any

from launcher.model.errors import RunError
from launcher.testbed.trial import Trial

# These exist only inside the namespaces. Every cable has one far end, so one gateway serves all.
SENDER, GATEWAY, FIRST_DESTINATION = "10.78.0.1", "10.78.0.2", IPv4Address("10.79.0.0")
MAC = "02:00:00:00:00:01"

_CLONE_NEWNET = 0x40000000
_SETTINGS = {
    "ipv4/ip_forward": 1,
    "ipv4/ip_default_ttl": 255,
    "ipv4/conf/all/rp_filter": 0,  # no route leads back to the sender
    "ipv4/conf/default/rp_filter": 0,
    "ipv6/conf/default/disable_ipv6": 1,  # its chatter would show in the counters
}


def destination(stream: int) -> str:
    return str(FIRST_DESTINATION + stream)


class Namespace:
    def __init__(self) -> None:
        _system_call("unshare", _CLONE_NEWNET)
        self._descriptor = os.open("/proc/self/ns/net", os.O_RDONLY)
        self.path = f"/proc/self/fd/{self._descriptor}"
        os.set_inheritable(self._descriptor, True)  # `ip` finds the namespace by that path
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        for name, value in _SETTINGS.items():
            if (setting := Path("/proc/sys/net", name)).exists():
                setting.write_text(str(value))

    def run(self, tool: list[str], commands: list[str], feature: str) -> str:
        _system_call("setns", self._descriptor, _CLONE_NEWNET)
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


class Routers:
    """Wire w is a veth pair, from device out{w} to in{w}. The edge reaches router r by to{r}."""

    def __init__(self, trial: Trial, ip: str, tc: str) -> None:
        self._trial, self._ip, self._tc = trial, [ip], [tc]
        self.edge = Namespace()
        self.routers = [Namespace() for _ in range(trial.routers)]
        # The edge comes last: a device whose far end is already up can send at once.
        self._scripts = {space: ["link set lo up"] for space in [*self.routers, self.edge]}
        self._scripts[self.edge].append(f"address add {SENDER}/32 dev lo")
        self._lay_cables()
        self._add_routes()
        for space, script in self._scripts.items():
            space.run(self._ip, script, "IPv4 routing")
        self._shape()

    def shaper_counters(self) -> list[dict[str, Any]]:
        """The kernel's statistics of each wire."""
        by_device = {
            shaper["dev"]: shaper
            for router in self.routers
            for shaper in json.loads(router.run([*self._tc, "-s", "-j"], ["qdisc show"], "JSON"))
        }
        return [by_device[f"out{number}"] for number in range(len(self._trial.wires))]

    def _lay_cables(self) -> None:
        cables = [(self.edge, f"to{n}", router, "edge") for n, router in enumerate(self.routers)]
        cables += [
            (self.routers[wire.tail], f"out{n}", self.routers[wire.head], f"in{n}")
            for n, wire in enumerate(self._trial.wires)
        ]
        pairs = []
        for tail, near, head, far in cables:
            pairs.append(
                f"link add {near} netns {tail.path} type veth"
                f" peer name {far} address {MAC} netns {head.path}"
            )
            self._scripts[head].append(f"link set {far} up")
            self._scripts[tail] += [
                f"link set {near} up",
                f"neighbour add {GATEWAY} lladdr {MAC} dev {near} nud permanent",
            ]
        self.edge.run(self._ip, pairs, "the kernel's veth devices (CONFIG_VETH)")

    def _add_routes(self) -> None:
        wires = self._trial.wires
        for number, stream in enumerate(self._trial.streams):
            address = destination(number)
            source, target = wires[stream.wires[0]].tail, wires[stream.wires[-1]].head
            hops = [(self.routers[wires[wire].tail], f"out{wire}") for wire in stream.wires]
            for space, device in [(self.edge, f"to{source}"), *hops]:
                route = f"route add {address} via {GATEWAY} dev {device} onlink"
                self._scripts[space].append(route)
            self._scripts[self.routers[target]].append(f"route add local {address} dev lo")

    def _shape(self) -> None:
        for index, router in enumerate(self.routers):
            shapers = [
                f"qdisc add dev out{number} root tbf rate {8 * wire.bytes_per_second}bit"
                f" burst {wire.bucket_bytes} limit {wire.queue_bytes}"
                for number, wire in enumerate(self._trial.wires)
                if wire.tail == index
            ]
            router.run(self._tc, shapers, "the kernel's tbf shaper (CONFIG_NET_SCH_TBF)")


def _system_call(name: str, *arguments: int) -> None:
    """The os module has these only from Python 3.12."""
    if getattr(ctypes.CDLL(None, use_errno=True), name)(*arguments):
        raise RunError(
            "it needs a network namespace for each router (see user.max_net_namespaces),"
            f" but {name} says: {os.strerror(ctypes.get_errno())}"
        )
