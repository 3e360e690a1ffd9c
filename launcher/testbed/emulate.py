"""The emulation of a finished run, from start to end."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from launcher.jobs.folder import write_atomically
from launcher.jobs.job import users_code
from launcher.model.emulation import EMULATION_FILE, Emulation
from launcher.model.errors import InputError, RunError
from launcher.problems.interface import Probing
from launcher.report import try_report
from launcher.report.summary import omissions
from launcher.runs.verification import verified
from launcher.testbed import outcome, plan, probes
from launcher.testbed.measuring import measure, testbed_command
from launcher.testbed.wiring import Slowed, delays_of


def emulate(
    run_dir: Path,
    seconds: float,
    tell: Callable[[str], None],
    with_delays: bool = True,
    slowed: Sequence[Slowed] = (),
) -> tuple[Emulation, Path]:
    """Send a finished run's traffic or probes.

    Return the measurements, and the file in the run folder that now holds them.
    """
    folder, config, problem, instance, result = run = verified(run_dir)
    with users_code(config):
        traffic = problem.probing(instance, config, result) or problem.traffic(instance, result)
    if traffic is None:
        raise InputError(f"{result.problem} cannot be emulated, as it has no traffic", folder.path)
    if not os.access(folder.path, os.W_OK):
        raise InputError("cannot save an emulation here; use a writable copy", folder.path)
    network, delays = instance.network, delays_of(instance.network, with_delays, slowed)
    tabulate: Callable[..., Emulation]
    if isinstance(traffic, Probing):
        schedule = probes.make_plan(network, traffic, seconds, delays)
        trials, tabulate = schedule.trials, partial(probes.tabulate, schedule)
    else:
        routings = plan.make_plan(network, traffic, seconds, delays)
        trials, tabulate = routings.trials, partial(outcome.tabulate, routings)
    command, counted = testbed_command(), []
    for line in omissions(run):
        tell(line)
    for name, trial in trials.items():
        tell(f"Sending on {name} for {seconds:g} s.")
        counted.append(measure(command, trial, tell))
    emulation = tabulate(
        counted,
        problem=Path(config.problem).name,
        rounds=result.rounds,
        seconds=seconds,
        routers=len(network.nodes),
        rate_unit=network.rate_unit,
        delays=delays.basis,
    )
    save(file := folder.path / EMULATION_FILE, emulation.model_dump_json(indent=2))
    try_report(run)
    return emulation, file


def save(file: Path, text: str) -> None:
    """Write a text file whole, or raise RunError."""
    try:
        write_atomically(file, [text.encode(), b"\n"])
    except OSError as error:
        raise RunError(f"cannot write {file}: {error.strerror}") from None
