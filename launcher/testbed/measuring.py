"""Running a trial in a testbed of its own."""

import pickle
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from launcher.hosts.local import cause_of_death, find_tool
from launcher.hosts.namespaces import is_privileged, what_namespaces_need
from launcher.model.errors import RunError
from launcher.model.python import environment, python_module
from launcher.testbed.trial import SLACK_SECONDS, Counters, LiveTrial, Order, Trial

ATTEMPTS = 3


def testbed_command() -> list[str]:
    """Return the command that starts a testbed.

    Raises RunError, naming what is missing, if this machine cannot hold a testbed.
    """
    unshare = [find_tool("unshare", "util-linux"), "--net", "--pid", "--kill-child"]
    unshare += [] if is_privileged() else ["--map-root-user"]
    tools = [find_tool("ip", "iproute2"), find_tool("tc", "iproute2")]
    probe = subprocess.run([*unshare, tools[0], "-V"], capture_output=True, text=True)
    if probe.returncode:
        cause = f"{what_namespaces_need()}: {probe.stderr.strip()}"
        raise RunError(f"cannot make network and pid namespaces; {cause}")
    return [*unshare, *python_module("launcher.testbed.inside.process"), *tools]


class Testbed:
    """The process that holds the routers. It ends when its input does, and so with the command."""

    def __init__(self, command: list[str]) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 (closed on exit)
        self._process: Any = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=environment(),
            start_new_session=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._errors, suppress(BrokenPipeError), self._process:
            pass

    def tell(self, news: Trial | LiveTrial | Order) -> None:
        """Send the testbed a trial or an order.

        If the process is gone, `hear` says why.
        """
        with suppress(BrokenPipeError):
            pickle.dump(news, self._process.stdin)
            self._process.stdin.flush()

    def hear(self) -> Any:
        with suppress(EOFError, pickle.UnpicklingError):
            return pickle.load(self._process.stdout)
        status = self._process.wait()
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise RunError(f"the testbed failed: {last_words or cause_of_death(status)}")


def is_disturbed(trial: Trial, counters: Counters) -> bool:
    """Say whether the machine, and not the routing, may be to blame for some of the loss."""
    made_up_in_bursts = counters.lag_seconds > SLACK_SECONDS and any(counters.dropped_packets)
    lost_elsewhere = counters.stray_packets > counters.sent_packets / 1000
    return made_up_in_bursts or lost_elsewhere or counters.seconds > trial.seconds


def measure(command: list[str], trial: Trial, tell: Callable[[str], None]) -> Counters:
    """Return the first undisturbed attempt, or else the one whose sender kept time best."""
    attempts: list[Counters] = []
    for _ in range(ATTEMPTS):
        if attempts:
            tell("The machine was too busy to keep pace; trying again.")
        attempts.append(_attempt(command, trial))
        if not is_disturbed(trial, attempts[-1]):
            return attempts[-1]
    return min(attempts, key=lambda counters: counters.lag_seconds)


def _attempt(command: list[str], trial: Trial) -> Counters:
    with Testbed(command) as testbed:
        testbed.tell(trial)
        return testbed.hear()
