"""An emulation from start to end."""

import os
from collections.abc import Callable
from pathlib import Path

from launcher.jobs.folder import write_atomically
from launcher.jobs.job import users_code
from launcher.model.errors import InputError, RunError
from launcher.report.summary import omissions
from launcher.runs.verification import verified
from launcher.testbed.measuring import measure, testbed_command
from launcher.testbed.outcome import Emulation, tabulate
from launcher.testbed.plan import make_plan

ROUTINGS = {"answer": "this run's paths", "shortest_path": "shortest paths"}


def emulate(run_dir: Path, seconds: float, tell: Callable[[str], None]) -> tuple[Emulation, Path]:
    """The measurements, and the file in the run folder that now holds them."""
    folder, config, problem, instance, result = run = verified(run_dir)
    with users_code(config):
        traffic = problem.traffic(instance, result)
    if traffic is None:
        raise InputError(f"{result.problem} cannot be emulated, as it has no traffic", folder.path)
    if not os.access(folder.path, os.W_OK):
        raise InputError("cannot save an emulation here; use a writable copy", folder.path)
    plan, command, counted = make_plan(instance.network, traffic, seconds), testbed_command(), {}
    for line in omissions(run):
        tell(line)
    for routing, trial in plan.trials.items():
        tell(f"Sending on {ROUTINGS[routing]} for {seconds:g} s.")
        counted[routing] = measure(command, trial, tell)
    emulation, file = (
        tabulate(Path(config.problem).name, plan, counted),
        folder.path / "emulation.json",
    )
    try:
        write_atomically(file, [emulation.model_dump_json(indent=2).encode(), b"\n"])
    except OSError as error:
        raise RunError(f"cannot write {file}: {error.strerror}") from None
    return emulation, file
