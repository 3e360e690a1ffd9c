"""What this machine, this user and this container have room for."""

import contextlib
import os
import resource
from collections.abc import Iterator
from pathlib import Path

MACOS_OPEN_MAX = 10240
CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
STATUS, USER_MAP = Path("/proc/self/status"), Path("/proc/self/uid_map")
CAP_NET_ADMIN, CAP_SYS_ADMIN, CAP_SYS_RESOURCE = 12, 21, 24


def resources() -> dict[str, int | None]:
    """Return what is left for agents: open files for each, and threads and bytes for all."""
    import psutil

    memory = [
        psutil.virtual_memory().available,
        *_cgroup_room("memory", "memory.max", "memory.current"),
        *_cgroup_room("memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
    ]
    threads = list(_cgroup_room("pids", "pids.max", "pids.current"))
    allowed = _raise(resource.RLIMIT_NPROC, resource.getrlimit(resource.RLIMIT_NPROC)[1])
    if allowed != resource.RLIM_INFINITY and not _is_exempt():
        threads.append(max(0, allowed - _own_threads()))
    return {
        "descriptors": raise_descriptor_limit(),
        "threads": min(threads, default=None),
        "memory": min(memory),
    }


def raise_descriptor_limit() -> int:
    """Allow as many open files as this user may have, and return that number."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = max(soft, 1 << 16) if hard == resource.RLIM_INFINITY else hard
    return _raise(resource.RLIMIT_NOFILE, wanted, max(soft, MACOS_OPEN_MAX))


def _raise(limit: int, *choices: int) -> int:
    """Raise the soft limit on open files.

    macOS may refuse a soft limit that is within the hard one.
    """
    soft, hard = resource.getrlimit(limit)
    for choice in choices:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(limit, (choice, hard))
            return choice
    return soft


def has_capability(capability: int) -> bool:
    """Say whether Linux grants this process a capability. Root may lack one, as in a container."""
    with contextlib.suppress(OSError):
        for line in STATUS.read_bytes().splitlines():
            if line.startswith(b"CapEff:"):
                return bool(int(line.split()[1], 16) >> capability & 1)
    return False


def _is_exempt() -> bool:
    """Say whether Linux lets this process pass `ulimit -u`.

    It lets the machine's root, and those with either of two capabilities, but not in a namespace.
    """
    with contextlib.suppress(OSError):
        if USER_MAP.read_text().split()[:2] == ["0", "0"]:
            return os.getuid() == 0 or any(map(has_capability, (CAP_SYS_ADMIN, CAP_SYS_RESOURCE)))
    return False


def _own_threads() -> int:
    """Count this user's threads.

    `ulimit -u` counts every thread of the user, and not only those of a run.
    """
    threads, user = 0, os.getuid()
    with contextlib.suppress(OSError):
        for process in Path("/proc").iterdir():
            with contextlib.suppress(OSError):
                if process.name.isdecimal() and (tasks := (process / "task").stat()).st_uid == user:
                    threads += tasks.st_nlink - 2  # a folder for each, besides . and ..
    return threads


def _cgroup_room(controller: str, limit: str, usage: str) -> Iterator[int]:
    """Return what is left under each limit of a container or a Slurm job, in cgroups v1 and v2."""
    for group in _cgroups(controller):
        with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
            room = int((group / limit).read_text()) - int((group / usage).read_text())
            yield max(0, room + (_cached_bytes(group) if controller == "memory" else 0))


def _cgroups(controller: str) -> Iterator[Path]:
    """Return this process's group, and those above it, whose limits hold too."""
    with contextlib.suppress(OSError):
        for line in OWN_CGROUPS.read_text(errors="surrogateescape").splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(name.lstrip("/"))
                yield from (CGROUPS / controllers / group for group in (own, *own.parents))


def _cached_bytes(group: Path) -> int:
    """Return the size of a group's cached files.

    Cached files count as used, but the kernel gives them up when it must.
    """
    stat = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
    kinds = ("active_file", "inactive_file")
    return sum(int(stat.get(f"total_{kind}", stat.get(kind, 0))) for kind in kinds)
