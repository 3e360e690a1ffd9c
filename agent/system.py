"""The operating system's part in starting processes that never outlive their parent."""

import contextlib
import ctypes
import errno
import os
import select
import signal
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

LONGEST_IPC_PATH = 100

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_MADV_COLLAPSE = 25
_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4
_libc = ctypes.CDLL(None)


def on_parent_death(sent: signal.Signals, parent: int) -> None:
    """Have Linux signal this process when its parent ends, even by SIGKILL."""
    if sys.platform == "linux":
        _libc.prctl(_PR_SET_PDEATHSIG, int(sent))
    if os.getppid() != parent:
        os.kill(os.getpid(), sent)


def adopt_orphans() -> bool:
    """Have this process inherit the children of its children that end, and say whether it will."""
    return sys.platform == "linux" and _libc.prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1)) == 0


def set_title(title: str) -> None:
    """Name this process for `ps`. Python 3.12 counts threads from /proc/self/stat, which it
    misreads if the short name there has a space, and then warns at every fork.
    On macOS, setproctitle calls a system library that kills a forked child."""
    if sys.platform == "linux":
        from setproctitle import setproctitle, setthreadtitle

        setproctitle(title)
        setthreadtitle(title.partition(" ")[0])


def make_forks_cheap() -> None:
    """Prepare this process for forking many agents.

    A fork takes time for each page that its parent holds, so gather the heap into huge ones. Where
    the kernel cannot, nothing changes.
    """
    if sys.platform == "linux":
        for region, mode, _, _, inode, *_ in map(
            str.split, Path("/proc/self/maps").read_text().splitlines()
        ):
            start, end = (int(address, 16) for address in region.split("-"))
            if (mode, inode) == ("rw-p", "0"):
                _libc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(end - start), _MADV_COLLAPSE)


def wait_for_turns() -> None:
    """Keep this process and its children from interrupting others whenever they wake.

    Else every call would stop its sender to run the agent, and every reply that agent's neighbour.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def reuse_freed_memory() -> None:
    """Have the allocator keep the memory that is freed.

    A share frees and allocates the same large arrays in every step. Have glibc keep them, as fresh
    pages from the kernel would take a third of the step.
    """
    if sys.platform == "linux" and hasattr(_libc, "mallopt"):
        _libc.mallopt(_M_MMAP_MAX, 0)
        _libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)


def private_folder() -> str:
    """Make a folder for local sockets, which only this user can enter."""
    room = LONGEST_IPC_PATH - len("/billboard-12345678/board")
    for parent in (os.environ.get("TMPDIR"), "/tmp", "/var/tmp", "/dev/shm", "."):
        # ZeroMQ takes an address as UTF-8, which a path need not be.
        if parent and (path := str(Path(parent).absolute())).isascii() and len(path) < room:
            with contextlib.suppress(OSError):
                return tempfile.mkdtemp(prefix="billboard-", dir=path)
    raise OSError(errno.ENOENT, "no folder takes a local socket; set TMPDIR to one")


def remove_endpoint(endpoint: str) -> None:
    """Remove a local socket and its private folder."""
    if endpoint.startswith("ipc://"):
        socket = Path(endpoint.removeprefix("ipc://"))
        with contextlib.suppress(OSError):
            socket.unlink(missing_ok=True)
            socket.parent.rmdir()


@contextlib.contextmanager
def ending_with_input() -> Iterator[None]:
    """Exit when standard input closes, even in the midst of long work and with no thread."""
    watch = select.poll()
    watch.register(0, select.POLLHUP | getattr(select, "POLLRDHUP", 0))
    signal.signal(signal.SIGALRM, lambda *_: watch.poll(0) and os._exit(0))
    signal.setitimer(signal.ITIMER_REAL, 0.2, 0.2)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
