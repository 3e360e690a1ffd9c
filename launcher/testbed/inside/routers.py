"""Routers in network namespaces, and the wires between them.

Each path has a destination address of its own, routed hop by hop. Packets enter from one more
namespace, the edge: sent from a router itself, those waiting at a full link would block the socket.
A wire with a delay ends at the edge too, where the delay line takes its frames.
"""

import json
from ipaddress import IPv4Address
from typing import Any, NamedTuple

from launcher.testbed.inside.namespace import Namespace
from launcher.testbed.trial import Wire

# These exist only inside the namespaces. Every cable has one far end, so one gateway serves all.
SENDER, GATEWAY, FIRST_DESTINATION = map(IPv4Address, ("10.78.0.1", "10.78.0.2", "10.79.0.0"))
MAC = bytes([2, 0, 0, 0, 0, 1])
DELAYED_MAC = bytes([2, 1])  # followed by the number of the wire


class Tools(NamedTuple):
    ip: str
    tc: str


class Cable(NamedTuple):
    """A veth pair. Its devices' indices are `device` and the next."""

    tail: Namespace
    near: str
    head: Namespace
    far: str
    device: int
    addressed_to: bytes = MAC


class Routers:
    """Wire w is a cable from device out{w} to in{w}. The edge reaches router r by to{r}.

    With `walks`, a packet's address grows by one on each wire, so that a router can tell its
    visits apart. The delay line sees to that.
    """

    def __init__(self, count: int, wires: list[Wire], tools: Tools, walks: bool = False) -> None:
        self.wires, self.walks, self._tools = list(wires), walks, tools
        self.edge = Namespace()
        self.routers = [Namespace() for _ in range(count)]
        self._free_address = FIRST_DESTINATION
        self._entries = [
            Cable(self.edge, f"to{number}", router, "edge", 2 + 2 * number)
            for number, router in enumerate(self.routers)
        ]
        self._cables = [self._cable(number, wire) for number, wire in enumerate(wires)]
        self._lay([*self._entries, *self._cables])
        self.rewire(dict(enumerate(wires)))

    def is_delayed(self, wire: Wire) -> bool:
        return self.walks or wire.delay > 0

    def add_path(self, wires: list[int]) -> str:
        """Route a new address along some wires, and return it."""
        first = address = self._free_address
        entry = self._entries[self.wires[wires[0]].tail]
        self.edge.forward(address.packed, GATEWAY.packed, entry.device)
        for cable in map(self._cables.__getitem__, wires):
            cable.tail.forward(address.packed, GATEWAY.packed, cable.device)
            address += self.walks
        self.routers[self.wires[wires[-1]].head].accept(address.packed)
        self._free_address = address + 1
        return str(first)

    def rewire(self, changes: dict[int, Wire]) -> None:
        """Give some wires new speeds, or take them down.

        A wire goes down at its far end, as its near end would take its routes with it.
        """
        shapers: dict[Namespace, list[str]] = {}
        for number, wire in changes.items():
            cable, self.wires[number] = self._cables[number], wire
            cable.head.switch(cable.device + 1, up=wire.bytes_per_second > 0)
            if wire.bytes_per_second:
                shapers.setdefault(cable.tail, []).append(
                    f"qdisc replace dev {cable.near} root tbf rate {8 * wire.bytes_per_second}bit"
                    f" burst {wire.bucket_bytes} limit {wire.queue_bytes}"
                )
        for router, commands in shapers.items():
            router.run([self._tools.tc], commands, "the kernel's tbf shaper (CONFIG_NET_SCH_TBF)")

    def shaper_counters(self) -> list[dict[str, Any]]:
        """Return the kernel's statistics of each wire."""
        by_device = {
            shaper["dev"]: shaper
            for router in self.routers
            for shaper in json.loads(
                router.run([self._tools.tc, "-s", "-j"], ["qdisc show"], "JSON")
            )
        }
        return [by_device[cable.near] for cable in self._cables]

    def _cable(self, number: int, wire: Wire) -> Cable:
        tail, head = self.routers[wire.tail], self.routers[wire.head]
        index = 2 + 2 * (len(self.routers) + number)
        cable = Cable(tail, f"out{number}", head, f"in{number}", index)
        if self.is_delayed(wire):
            return cable._replace(head=self.edge, addressed_to=DELAYED_MAC + number.to_bytes(4))
        return cable

    def _lay(self, cables: list[Cable]) -> None:
        ip, pairs = [self._tools.ip], []
        scripts = {space: ["link set lo up"] for space in [*self.routers, self.edge]}
        scripts[self.edge].append(f"address add {SENDER}/32 dev lo")
        for tail, near, head, far, index, addressed_to in cables:
            pairs.append(
                f"link add {near} index {index} netns {tail.path} type veth"
                f" peer name {far} index {index + 1} address {MAC.hex(':')} netns {head.path}"
            )
            scripts[tail] += [
                f"link set {near} up",
                f"neighbour add {GATEWAY} lladdr {addressed_to.hex(':')} dev {near} nud permanent",
            ]
        self.edge.run(ip, pairs, "the kernel's veth devices (CONFIG_VETH)")
        for cable in cables:  # a device whose far end is already up can send at once
            cable.head.switch(cable.device + 1, up=True)
        for space, script in scripts.items():
            space.run(ip, script, "IPv4 routing")
