"""The `[cluster]` table."""

import re
from ipaddress import IPv6Address
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    Field,
    model_validator,
)

from launcher.model.settings.section import Count, Positive, Section


class Login(NamedTuple):
    """The parts of a host's name: [USER@]MACHINE[:PORT], with an IPv6 address in brackets."""

    user: str
    machine: str
    port: int | None

    @classmethod
    def of(cls, name: str) -> "Login":
        user, _, rest = name.rpartition("@")
        if found := re.fullmatch(r"\[(.+)\](?::(\d+))?", rest) or re.fullmatch(
            r"([^:]+):(\d+)", rest
        ):
            return cls(user, found[1], int(found[2]) if found[2] else None)
        return cls(user, rest, None)


def _host_name(name: str) -> str:
    bare = re.sub(r"\[([0-9a-fA-F:.]+)\]", r"\1", name, count=1)
    if not re.fullmatch(r"(\w|::)[\w.@:-]*", bare, re.ASCII):
        raise ValueError(f"{name!r} is no host name: use letters, digits and . @ : - _")
    return name


def _address(name: str) -> str:
    user, machine, port = Login.of(_host_name(name))
    if user or port is not None:
        raise ValueError(f"{name!r} is more than an address; the port has its own key, port")
    return _machine(machine, name)


def _machine(machine: str, name: str) -> str:
    try:
        if re.search(r"[:\[\]]", machine) or not re.match(r"[\w:]", machine):
            IPv6Address(machine)
    except ValueError:
        forms = "NAME, NAME:PORT, an IPv6 ADDRESS or [ADDRESS]:PORT"
        raise ValueError(f"{name!r} is not {forms}") from None
    return machine


def _not_an_option(path: str) -> str:
    if not path or path.startswith("-") or not path.isprintable():
        raise ValueError(f"{path!r} is no path of a program")
    return path


HostName = Annotated[str, AfterValidator(_host_name)]
Address = Annotated[str, AfterValidator(_address)]
_REMOTE = ("ssh", "slurm", "manual")


class ClusterSettings(Section):
    launcher: Literal["local", "ssh", "slurm", "manual", "namespaces"] = "local"
    hosts: list[HostName] = []
    nodes: Annotated[int, Field(ge=1, le=1000)] | None = None  # how many hosts, if not named
    slots: Count | dict[str, Count] | None = None
    max_restarts: Annotated[int, Field(ge=0)] = 5
    start_timeout_s: Positive | None = None
    python: Annotated[str, AfterValidator(_not_an_option)] | None = None
    bind: Address | None = None
    advertise: Address | None = None
    port: Annotated[int, Field(ge=0, le=65535)] = 0
    ssh_options: list[str] = []
    slurm_options: list[str] = []
    rate_mbit: Annotated[float, Field(ge=0.01, le=1e5)] | None = None

    only_for: ClassVar[dict[str, tuple[str, ...]]] = {
        "python": ("ssh", "slurm"),
        "bind": _REMOTE,
        "advertise": _REMOTE,
        "port": (*_REMOTE, "namespaces"),
        "ssh_options": ("ssh",),
        "slurm_options": ("slurm",),
        "rate_mbit": ("namespaces",),
    }

    @model_validator(mode="after")
    def _hosts_add_up(self) -> Self:
        if self.launcher in ("ssh", "manual") and not self.hosts:
            raise ValueError(f"launcher {self.launcher!r} needs hosts")
        for name in self.hosts if self.launcher == "ssh" else ():
            _, machine, port = Login.of(name)
            _machine(machine, name)
            if port is not None and not 0 < port < 2**16:
                raise ValueError(f"{name!r} has no port between 1 and 65535")
        if len(set(self.hosts)) < len(self.hosts):
            raise ValueError("a host is listed twice; give it more slots instead")
        if self.hosts and self.nodes not in (None, len(self.hosts)):
            raise ValueError("nodes is not the number of hosts; give only one of them")
        if isinstance(self.slots, dict) and not set() < self.slots.keys() == set(self.hosts):
            raise ValueError("a table of slots needs one entry for each of hosts")
        return self
