"""The `[cluster]` table."""

import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    model_validator,
)

from launcher.model.settings.section import Count, Section


def _host_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.@:-]*", name, re.ASCII):
        raise ValueError(f"{name!r} is no host name: use letters, digits and . @ : - _")
    return name


def _not_an_option(path: str) -> str:
    if not path or path.startswith("-") or not path.isprintable():
        raise ValueError(f"{path!r} is no path of a program")
    return path


HostName = Annotated[str, AfterValidator(_host_name)]
_REMOTE = ("ssh", "slurm", "manual")


class ClusterSettings(Section):
    launcher: Literal["local", "ssh", "slurm", "manual", "namespaces"] = "local"
    hosts: list[HostName] = []
    nodes: Annotated[int, Field(ge=1, le=1000)] | None = None  # how many hosts, if not named
    slots: Count | dict[str, Count] | None = None
    max_restarts: Annotated[int, Field(ge=0)] = 5
    python: Annotated[str, AfterValidator(_not_an_option)] | None = None
    bind: HostName | None = None
    advertise: HostName | None = None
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
        if len(set(self.hosts)) < len(self.hosts):
            raise ValueError("a host is listed twice; give it more slots instead")
        if self.hosts and self.nodes not in (None, len(self.hosts)):
            raise ValueError("nodes is not the number of hosts; give only one of them")
        if isinstance(self.slots, dict) and not set() < self.slots.keys() == set(self.hosts):
            raise ValueError("a table of slots needs one entry for each of hosts")
        return self
