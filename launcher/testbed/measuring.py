"""Running a trial in a testbed of its own."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress

from launcher.hosts.local import cause_of_death, environment, find_tool, python_module
from launcher.model.errors import RunError
from launcher.testbed.trial import SLACK_SECONDS, Counters, Trial

ATTEMPTS = 3


def testbed_command() -> list[str]:
    """Raises RunError, naming what is missing, if this machine cannot hold a testbed."""
    unshare = [find_tool("unshare", "util-linux"), "--net", "--pid", "--kill-child"]
    unshare += ["--map-root-user"] if os.geteuid() else []
    tools = [find_tool("ip", "iproute2"), find_tool("tc", "iproute2")]
    probe = subprocess.run([*unshare, tools[0], "-V"], capture_output=True, text=True)
    if probe.returncode:
        raise RunError(
            "cannot make network and pid namespaces; this needs root, or user namespaces allowed:"
            f" {probe.stderr.strip()}"
        )
    return [*unshare, *python_module("launcher.testbed.process"), *tools]


def is_disturbed(trial: Trial, counters: Counters) -> bool:
    """Whether the machine, and not the routing, may be to blame for some of the loss."""
    made_up_in_bursts = counters.lag_seconds > SLACK_SECONDS and any(counters.dropped_packets)
    lost_elsewhere = counters.stray_packets > counters.sent_packets / 1000
    return made_up_in_bursts or lost_elsewhere or counters.seconds > trial.seconds


def measure(command: list[str], trial: Trial, tell: Callable[[str], None]) -> Counters:
    """The first undisturbed attempt, or else the one whose sender kept time best."""
    attempts: list[Counters] = []
    for _ in range(ATTEMPTS):
        if attempts:
            tell("The machine was too busy to keep pace; trying again.")
        attempts.append(_attempt(command, trial))
        if not is_disturbed(trial, attempts[-1]):
            return attempts[-1]
    return min(attempts, key=lambda counters: counters.lag_seconds)


def _attempt(command: list[str], trial: Trial) -> Counters:
    with tempfile.TemporaryFile() as errors:
        # Its input stays open until it has answered, as it takes the end for our death.
        with (
            suppress(BrokenPipeError),
            subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment(),
                start_new_session=True,
            ) as testbed,
        ):
            assert testbed.stdin and testbed.stdout
            testbed.stdin.write(json.dumps(trial).encode() + b"\n")
            testbed.stdin.flush()
            if (answer := testbed.stdout.read()).endswith(b"\n"):
                return Counters(*json.loads(answer))
        errors.seek(0)
        last_words = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
    raise RunError(f"the testbed failed: {last_words or cause_of_death(testbed.returncode)}")
