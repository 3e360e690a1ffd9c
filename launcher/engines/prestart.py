"""Starting child processes, if possible before they are needed.

A host and a billboard take as long to load as the launcher takes to load and read its input. So a
command starts them first, and this module loads no heavy library.
"""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from launcher.model.python import BOARD, HOST, environment, python_module

_waiting: dict[tuple[str, ...], "subprocess.Popen[bytes]"] = {}


def start(command: list[str]) -> "subprocess.Popen[bytes]":
    """Return a process for the command, with pipes: one that is waiting, or else a new one."""
    return _waiting.pop(tuple(command), None) or _spawn(command)


@contextmanager
def prestarted(is_wanted: bool = True) -> Iterator[None]:
    """Hold a local host and a billboard ready, and end them if the run takes neither."""
    try:
        with suppress(OSError):  # the run will try again, and say why it failed
            for module, arguments in ((HOST, ["--load-ahead"]), (BOARD, [])) if is_wanted else ():
                command = python_module(module)
                _waiting[tuple(command)] = _spawn([*command, *arguments])
        yield
    finally:
        end_unused()


def end_unused() -> None:
    """Kill the processes that were started ahead and never taken."""
    while _waiting:
        with _waiting.popitem()[1] as process:
            process.kill()


def _spawn(command: list[str]) -> "subprocess.Popen[bytes]":
    pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    # In its own session it misses a Ctrl-C, which leaves the launcher to end it in order.
    return subprocess.Popen(command, env=environment(), start_new_session=True, **pipes)
