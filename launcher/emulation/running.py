"""An emulation from start to end."""

import os
from collections.abc import Callable
from pathlib import Path

from launcher.emulation.measuring import measure, testbed_command
from launcher.emulation.outcome import Emulation, tabulate
from launcher.emulation.plan import PROBLEMS, make_plan
from launcher.errors import InputError, RunError
from launcher.folder import RunFolder, write_atomically
from launcher.verification import check, open_run

ROUTINGS = {"answer": "this run's paths", "shortest_path": "shortest paths"}


def emulate(run_dir: Path, seconds: float, tell: Callable[[str], None]) -> tuple[Emulation, Path]:
    """The measurements, and the file in the run folder that now holds them."""
    folder = RunFolder.open(run_dir)
    config, problem, instance, result = open_run(folder)
    if config.problem not in PROBLEMS:
        cause = f"{config.problem} cannot be emulated; only {', '.join(PROBLEMS)} can"
        raise InputError(cause, folder.path)
    check(instance, config, problem, result)
    if not os.access(folder.path, os.W_OK):
        raise InputError("cannot save an emulation here; use a writable copy", folder.path)
    plan, command, counted = make_plan(instance.network, result, seconds), testbed_command(), {}
    for routing, trial in plan.trials.items():
        tell(f"Sending on {ROUTINGS[routing]} for {seconds:g} s.")
        counted[routing] = measure(command, trial, tell)
    emulation, file = tabulate(config.problem, plan, counted), folder.path / "emulation.json"
    try:
        write_atomically(file, [emulation.model_dump_json(indent=2).encode(), b"\n"])
    except OSError as error:
        raise RunError(f"cannot write {file}: {error.strerror}") from None
    return emulation, file
