"""A testbed on one Linux machine: each host in a network namespace, on a bridge in another.

The namespaces have no names. Each lives only while a process of this run is in it, so nothing is
left however the run ends, and the machine's own network is never touched.
"""

import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import ip_network
from pathlib import Path

from agent.limits import CAP_NET_ADMIN, CAP_SYS_ADMIN, has_capability
from launcher.hosts.lease import lease
from launcher.hosts.local import Cluster, find_tool
from launcher.model.errors import RunError

NETWORK = ip_network("10.77.0.0/16")  # reachable only from within these namespaces
BRIDGE = NETWORK[1]

CUT = """table inet cut {
    chain in { type filter hook input priority 0; policy drop; }
    chain out { type filter hook output priority 0; policy drop; }
}"""
APPARMOR = Path("/proc/sys/kernel/apparmor_restrict_unprivileged_userns")


def is_privileged() -> bool:
    """Say whether this process may make network namespaces with no user namespace around them."""
    return has_capability(CAP_SYS_ADMIN) and has_capability(CAP_NET_ADMIN)


def what_namespaces_need() -> str:
    """Say what this user lacks for making network namespaces."""
    if is_privileged():
        return "it has the privileges, so see user.max_net_namespaces and any seccomp profile"
    privileges = "root"
    if os.geteuid() == 0:
        privileges = "the capabilities CAP_SYS_ADMIN and CAP_NET_ADMIN (in Docker, --cap-add)"
    with suppress(OSError):
        if APPARMOR.read_text().strip() == "1":
            return (
                f"this needs {privileges}, or"
                " `sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0`,"
                " as AppArmor restricts user namespaces here"
            )
    return f"this needs Linux, and {privileges} or user namespaces allowed"


class Namespaces(Cluster):
    can_partition = True

    def unnamed_hosts(self) -> list[str]:
        return [f"n{number}" for number in range(1, (self.settings.nodes or 2) + 1)]

    @contextmanager
    def opened(self, folder: Path) -> Iterator[None]:
        unshare = [find_tool("unshare", "util-linux"), "--net"]
        failure = f"cannot make a network namespace; {what_namespaces_need()}"
        with ExitStack() as held:
            as_root = [] if is_privileged() else ["--map-root-user"]
            self._switch = held.enter_context(lease([*unshare, *as_root], "$$", failure))
            self._pids = {
                host: held.enter_context(lease([*_inside(self._switch), *unshare], "$$", failure))
                for host in self.hosts
            }
            self._wire_up()
            yield

    def _wire_up(self) -> None:
        prefix = NETWORK.prefixlen
        bridge = ["link add br0 type bridge", f"addr add {BRIDGE}/{prefix} dev br0"]
        _batch(self._switch, "ip", [*bridge, "link set br0 up"])
        for index, pid in enumerate(self._pids.values()):
            port = f"port{index}"
            cable = f"link add {port} type veth peer name eth0 netns {pid}"
            _batch(self._switch, "ip", [cable, f"link set {port} master br0 up"])
            address = f"addr add {BRIDGE + 1 + index}/{prefix} dev eth0"
            _batch(pid, "ip", [address, "link set eth0 up"])
            if rate := self.settings.rate_mbit:
                burst = max(3000, round(rate * 1e6 / 8 / 250))  # 4 ms, and at least two packets
                limit = f"root tbf rate {round(rate * 1e6)}bit burst {burst} latency 500ms"
                _batch(self._switch, "tc", [f"qdisc add dev {port} {limit}"])
                _batch(pid, "tc", [f"qdisc add dev eth0 {limit}"])

    def host_command(self, host: str) -> list[str]:
        return [*_inside(self._pids[host]), *super().host_command(host)]

    def board_command(self) -> list[str]:
        return [*_inside(self._switch), *super().board_command()]

    def bind_address(self) -> str:
        return str(BRIDGE)

    def advertised_address(self, seen_from_host: str | None) -> str:
        return str(BRIDGE)

    def partition(self, host: str, cut: bool) -> None:
        nft = [find_tool("nft", "nftables"), "-f", "-"]
        _run(self._pids[host], nft, CUT if cut else "flush ruleset")


def _inside(pid: str) -> list[str]:
    user = [] if is_privileged() else ["--user", "--preserve-credentials"]
    return [find_tool("nsenter", "util-linux"), f"--target={pid}", *user, "--net"]


def _batch(pid: str, tool: str, commands: list[str]) -> None:
    _run(pid, [find_tool(tool, "iproute2"), "-batch", "-"], "\n".join(commands))


def _run(pid: str, command: list[str], script: str) -> None:
    done = subprocess.run(
        [*_inside(pid), *command], input=script + "\n", capture_output=True, text=True
    )
    if done.returncode:
        raise RunError(
            f"{Path(command[0]).name} failed in the testbed: {done.stderr.strip()}; the kernel"
            " needs veth, bridge, and for rate limits and partitions tbf and nftables"
        )
