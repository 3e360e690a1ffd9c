"""Forking thousands of children from one warm parent.

A fork copies the parent's page tables, and often waits for a lock that the kernel holds as it scans
shared pages. One process that forks them all would leave the cores idle, so a few helpers share a
large batch. The parent adopts their children, which from then on are like those that it has forked
itself.
"""

import contextlib
import ctypes
import os
import signal
import struct
import sys
import traceback
from collections.abc import Callable, Sequence
from typing import NoReturn

from agent.system import adopt_orphans, on_parent_death

HELPERS, LEAST_FOR_HELPERS = 8, 64

Fork = Callable[[], int]
Action = Callable[[], None]
Born = Callable[[int, int], None]  # hears a child's place among the lives, and its process id

_BIRTH = struct.Struct("ii")
_libc = ctypes.PyDLL(None, use_errno=True)  # whose calls keep the interpreter's lock


def bare_fork() -> int:
    """Fork a process that has one thread and none of the user's code, without Python's hooks.

    Those renew the locks of `threading` and `logging`, which nobody holds, and reseed `random`,
    which no program of ours uses. They would add a fifth to an agent's memory.
    """
    if sys.platform != "linux":
        return os.fork()
    if (pid := _libc.fork()) < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return pid


def fork_all(lives: Sequence[Action], detach: Action, fork: Fork, born: Born) -> None:
    """Start a child of this process for each life, or raise OSError.

    `detach` sheds what only the parent may have. A helper does that once for all its children.
    """
    is_helped = len(lives) >= LEAST_FOR_HELPERS and adopt_orphans()
    started = _fork_with_helpers(lives, detach, fork, born) if is_helped else set()
    for place, life in enumerate(lives):
        if place not in started:
            born(place, fork() or _exit_after(detach, life))


def _exit_after(*actions: Action) -> NoReturn:
    """Do a child's work, and never return into the code of its parent."""
    try:
        for action in actions:
            action()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _fork_with_helpers(lives: Sequence[Action], detach: Action, fork: Fork, born: Born) -> set[int]:
    """Have helpers fork as many children as they can, and return the places of those.

    A child waits at a gate until it has been adopted. Else the end of its helper would look to it
    like the end of its parent.
    """
    parent, helpers, places = os.getpid(), [], set()
    (gate, opener), (births, herald) = os.pipe(), os.pipe()

    def serve_as_helper(own: Sequence[int]) -> NoReturn:
        try:
            on_parent_death(signal.SIGKILL, parent)
            os.close(opener)
            os.close(births)
            detach()
            for place in own:
                if not (pid := fork()):
                    os.close(herald)
                    os.read(gate, 1)
                    os.close(gate)
                    _exit_after(lives[place])
                os.write(herald, _BIRTH.pack(place, pid))
        finally:
            os._exit(0)

    try:
        with contextlib.suppress(OSError):  # there may be room for the children alone
            for first in range(HELPERS):
                helpers.append(fork() or serve_as_helper(range(first, len(lives), HELPERS)))
        os.close(herald)
        while birth := os.read(births, _BIRTH.size):
            place, pid = _BIRTH.unpack(birth)
            places.add(place)
            born(place, pid)
    finally:
        os.close(births)
        for helper in helpers:
            os.waitpid(helper, 0)
        os.close(gate)
        os.close(opener)
    return places
