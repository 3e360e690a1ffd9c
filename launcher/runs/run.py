"""A run, phase by phase: prepare, execute, assemble, verify and report."""

import errno
import logging
import shlex
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from agent.loading import RefereeFailed
from billboard.journal import UnreadableJournal
from launcher.display.formatting import counted
from launcher.engines.control import Controller
from launcher.engines.injector import Injector
from launcher.engines.processes import Launch
from launcher.engines.progress import Progress
from launcher.engines.sim import Simulation
from launcher.engines.supervisor import Incidents
from launcher.jobs.config import Source
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import FinishedRun, Job, users_code
from launcher.model.errors import InputError, Rejected, RunError
from launcher.model.result import Exact
from launcher.problems.plug_in import has_its_own
from launcher.report import load_ahead, try_report
from launcher.runs.assembly import Execution, assemble
from launcher.runs.failure import recording_failure
from launcher.runs.history import Facts
from launcher.runs.verification import agrees, check, verified

log = logging.getLogger("billboard")

# What may differ when a run resumes. The rest would change the steps that are in the journal.
RESUMABLE_KEYS = (
    "engine",
    "cluster",
    "output",
    "options.max_rounds",
    "clock.timeout_s",
    "clock.deadline_ms",
    "clock.repeat_ms",
    "clock.pace_ms",
    "options.time_limit_s",
)

Companion = Callable[[Path], AbstractContextManager[object]]  # lasts as long as a run in a folder


def start(
    source: Source,
    out: Path | None,
    progress: Progress,
    exact: bool = False,
    graph: Any = None,
    stays: bool = False,
    companion: Companion = nullcontext,
) -> FinishedRun:
    """Read a config's input, make its folder, and take the run to its result."""
    if out and RunFolder(out).is_of_requeued_job() and RunFolder(out).config.exists():
        return carry_on(out, {}, progress, exact)
    with progress.phase("prepare"):
        job = Job.read(source, graph)
        if exact and not has_its_own(job.problem, "exact"):
            job.problem.exact(job.instance, job.config)  # refuses, before the run and not after it
        folder = RunFolder.create(out, job.config, job.instance)
    with companion(folder.path):
        return finish(job.staying() if stays else job, folder, progress, exact)


def carry_on(
    path: Path, overrides: Mapping[str, Any], progress: Progress, exact: bool = False
) -> FinishedRun:
    """Take a stored run from where its journal ends to its result."""
    require_resumable(overrides)
    with progress.phase("prepare"):
        folder = RunFolder.open(path)
        folder.require_one_run()
        job = Job.reopen(folder, overrides)
    if folder.result.exists() and folder.read_result().status == "converged":
        progress.say("this run has already converged")
        return verified(path)
    return finish(job, folder, progress, exact)


def require_resumable(overrides: Mapping[str, Any]) -> None:
    """Refuse overrides that would change the steps in a journal."""
    for key in overrides:
        if not any(key == allowed or key.startswith(f"{allowed}.") for allowed in RESUMABLE_KEYS):
            raise InputError(f"{key} cannot change within a run; {', '.join(RESUMABLE_KEYS)} can")


def finish(
    job: Job,
    folder: RunFolder,
    progress: Progress,
    exact: bool = False,
    controller: Controller | None = None,
) -> FinishedRun:
    """Take a prepared job from where its journal ends to its result."""
    controller = controller or Injector(job, folder, progress)
    with working_in(folder, progress):
        with controller.attending(), started(job, folder, progress):
            with progress.phase("execute"):
                execution = execute(job, folder, progress, controller)
            with progress.phase("assemble"), users_code(job.config):
                run, facts = assemble(execution.job or job, folder, execution)
            with progress.phase("verify"):
                run = _verify(run, facts)
        if exact and not progress.interrupted:
            with progress.phase("exact"):
                run = _with_optimum(_save(run, progress), progress)  # HiGHS may take hours
        try:
            with progress.catching_interrupts(), progress.phase("report"):
                try_report(run)
        finally:  # even on a second Ctrl-C
            run = _save(run, progress)
    return run


@contextmanager
def working_in(folder: RunFolder, progress: Progress) -> Iterator[None]:
    """Lock a folder, log to it, and explain and record whatever goes wrong meanwhile."""
    with (
        folder.locked(),
        progress.logging_to(folder.log),
        recording_failure(folder),
        explained(folder),
    ):
        yield


@contextmanager
def started(job: Job, folder: RunFolder, progress: Progress) -> Iterator[None]:
    """Announce the job, hold its hosts, and let Ctrl-C ask for an orderly end."""
    _announce(job, progress)
    is_real = job.config.engine == "processes"
    cluster = job.cluster.opened(folder.path) if is_real else nullcontext()
    with cluster, progress.catching_interrupts():
        yield


def _announce(job: Job, progress: Progress) -> None:
    config = job.config
    progress.say(job.instance.describe())
    for notice in job.notices():
        progress.say(f"notice: {notice}")
    how = "simulated" if config.engine == "sim" else f"in {counted(job.plan.processes, 'process')}"
    if job.plan.relays:
        how += f", through {counted(job.plan.relays, 'relay')}"
    progress.say(f"{Path(config.problem).name}, {config.method}: {job.agents:,} agents {how}")


def execute(
    job: Job, folder: RunFolder, progress: Progress, controller: Controller | None
) -> Execution:
    """Carry out the rounds on the configured engine."""
    incidents = Incidents(folder.incidents)
    kind = Simulation if job.config.engine == "sim" else Launch
    engine = kind(job, folder, incidents, progress, controller)
    outcome = engine.run(load_ahead) if isinstance(engine, Launch) else engine.run()
    progress.clear()
    if outcome.error:
        again = f"billboard replay {shlex.quote(str(folder.path))}"
        where = f"the traceback is in {folder.log}, and `{again}` redoes it"
        raise RunError(f"{outcome.error}; {where}")
    return Execution(outcome, incidents, engine.hosts(), progress.interrupted, engine.job)


def _verify(run: FinishedRun, facts: Facts) -> FinishedRun:
    """Check a new result.

    A result that fails its check is kept only under another name.
    """
    try:
        return check(run, facts)
    except Rejected as error:
        run.folder.write_result(run.result, run.is_compact)
        rejected = run.folder.result.replace(run.folder.path / "rejected.json")
        raise Rejected(f"the answer failed its check: {error}; it is in {rejected}") from None


def _with_optimum(run: FinishedRun, progress: Progress) -> FinishedRun:
    progress.say("solving centrally with HiGHS, as a reference")
    began = time.perf_counter()
    try:
        optimum = float(run.problem.exact(run.instance, run.config))
        seconds = time.perf_counter() - began
        reference = Exact(optimum=optimum, seconds=seconds, agrees=agrees(run.result, optimum))
    except Exception as error:  # the answer is proven without it
        log.warning("there is no exact optimum: %s", str(error) or type(error).__name__)
        return run
    return run._replace(result=run.result.model_copy(update={"exact": reference}))


def _save(run: FinishedRun, progress: Progress) -> FinishedRun:
    seconds = run.result.seconds.model_copy(update=progress.seconds())
    run = run._replace(result=run.result.model_copy(update={"seconds": seconds}))
    run.folder.write_result(run.result, run.is_compact)
    return run


@contextmanager
def explained(folder: RunFolder) -> Iterator[None]:
    """Turn a failed referee, an unreadable journal and a full disk into errors for the user."""
    try:
        yield
    except RefereeFailed as error:
        raise RunError(str(error)) from error
    except UnreadableJournal as error:
        raise InputError(str(error)) from None
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cause = f"the disk is full ({error.strerror})" if full else str(error)
        again = f"billboard resume {shlex.quote(str(folder.path))}"
        raise RunError(f"{folder.path}: {cause}; once that is mended, `{again}` goes on") from None
