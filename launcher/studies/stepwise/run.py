"""Taking a study from where its folder ends to its outcome."""

from collections.abc import Iterator
from pathlib import Path

from billboard.plan import Control
from launcher.engines.progress import Progress
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.model.errors import ConfigKeyError, RunError
from launcher.model.settings import Config
from launcher.model.study import Study
from launcher.problems.interface import Problem
from launcher.runs.assembly import count_faults
from launcher.runs.run import execute, started, working_in
from launcher.studies.stepwise import outcome
from launcher.studies.stepwise.kind import Kind
from launcher.studies.stepwise.stepper import OnStep, Stepper
from launcher.studies.stepwise.store import Agenda, Entry, Store, packed_changes


def require_fit(config: Config, problem: Problem) -> None:
    if not problem.follows_events(config):
        what = f"{config.problem} with method {config.method!r}"
        raise ConfigKeyError(
            ("method",), f"{what} cannot follow changes; the fast flow methods can"
        )
    if config.events:
        raise ConfigKeyError(("events", 0), "a study makes its own changes, and takes no events")
    if config.clock.mode == "free":
        raise ConfigKeyError(("clock", "mode"), "a study needs 'lockstep' or 'deadline'")


def create(job: Job, out: Path | None, agenda: Agenda, entries: Iterator[Entry]) -> Store:
    try:
        changes = packed_changes(agenda, entries)
        return Store(RunFolder.create(out, job.config, job.instance, changes))
    except OSError as error:
        raise RunError(f"cannot write the study's folder: {error.strerror}") from None


def finish(kind: Kind, progress: Progress, on_step: OnStep | None = None) -> Study:
    store, folder = kind.store, kind.store.folder
    job = kind.job.controlled(Control(store.agenda.rounds, store.agenda.seconds))
    with working_in(folder, progress):
        controller, reason, faults = Stepper(kind, progress, on_step), "", {}
        seconds = 0.0
        if controller.done < store.agenda.steps:
            store.summary.unlink(missing_ok=True)
            with started(job, folder, progress):
                execution = execute(job, folder, progress, controller)
                controller.catch_up()
            reason = controller.reason or execution.outcome.reason
            faults = count_faults(job, execution.outcome.tally, execution.incidents)
        elif store.summary.exists():
            progress.say("this study is already complete")
            stored = store.require_summary()
            faults, seconds = stored.faults, stored.seconds
        if not controller.done and progress.interrupted:
            raise KeyboardInterrupt
        if not controller.done:
            raise RunError(f"the study ended before its first answer: {reason}")
        with progress.catching_interrupts():
            study = outcome.of(kind, reason, faults, seconds or progress.seconds()["total"])
            outcome.write(kind, study)
        if controller.done == store.agenda.steps:
            store.drop_results()
    return study
