"""A process that holds a resource until its input ends, so no longer than the launcher lives."""

import os
import signal
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from agent.system import on_parent_death
from launcher.hosts.local import SHELL
from launcher.model.errors import RunError

RELEASE_SECONDS = 3.0
END = signal.SIGHUP  # salloc spins for ever if a SIGTERM meets the end of its command


@contextmanager
def lease(
    command: list[str], greeting: str, failure: str, show: Callable[[str], None] | None = None
) -> Iterator[str]:
    """Run a shell under `command`. Yields the expansion of `greeting` once that shell runs, and
    until then passes what the command prints to `show`."""
    with subprocess.Popen(
        [*command, SHELL, "-c", f'echo; echo "ready {greeting}"; exec cat'],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        start_new_session=True,
        # While it waits in a queue, nothing reads its input.
        preexec_fn=partial(on_parent_death, END, os.getpid()),
    ) as process:
        assert process.stdin and process.stdout
        said, is_held = [], False
        try:
            for line in filter(None, map(str.strip, process.stdout)):
                if is_held := line.startswith("ready "):
                    break
                said.append(line)
                if show:
                    show(line)
            else:
                raise RunError(f"{failure}: {'; '.join(said)}")
            yield line.removeprefix("ready ")
        finally:
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(RELEASE_SECONDS if is_held else 0)
            process.send_signal(END)
