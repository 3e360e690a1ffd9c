"""One schedule, run on the sim engine and judged. It leaves no file behind."""

import logging
import os
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from agent.loading import RefereeFailed, describe
from launcher.engines.progress import Progress
from launcher.engines.sim import Simulation
from launcher.engines.supervisor import Incidents
from launcher.jobs.correspondence import Passage, correspondence
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job, users_code
from launcher.model.errors import BillboardError, Rejected
from launcher.model.result import Answer, Result
from launcher.model.stress import Way
from launcher.runs.assembly import Execution, assemble
from launcher.runs.replay import redone
from launcher.runs.verification import check
from launcher.studies.stress.schedules import Schedule
from launcher.studies.stress.sharing import with_fewer_seats

MOST_LETTERS = 50_000  # that are searched for those that a fault hit


class Failure(NamedTuple):
    way: Way
    cause: str


class Trial(NamedTuple):
    """How the run of a schedule ended."""

    schedule: Schedule
    failure: Failure | None
    rounds: int
    answer: bytes = b""  # a digest of it
    struck: tuple[Passage, ...] = ()  # if it failed, the letters that a fault hit


class _TookTooLong(BaseException):
    """It is no Exception, so that no program's own handler takes it."""


class _Unhurried(Progress):
    def compiling(self, host: str) -> None:
        """Lift the limit on the time, as a kernel takes long to compile, and does so only once."""
        signal.setitimer(signal.ITIMER_PROF, 0)


class Rig:
    """It tries schedules on one job, whose input is read only once."""

    def __init__(self, job: Job, cpu_seconds: float | None = None) -> None:
        """A run that computes for longer than `cpu_seconds` counts as one that does not finish."""
        self.job, self._cpu_seconds = job, cpu_seconds
        self._answers: dict[str, bytes] = {}  # by schedule, of those that others are compared with

    def job_with(self, schedule: Schedule) -> Job:
        """Plan the job under a schedule, or raise InputError."""
        job = self.job
        with users_code(job.config):
            return Job.of(schedule.within(job.config), job.problem, job.instance)

    def attempt(self, schedule: Schedule) -> Trial:
        """Run a schedule, replay it, check its answer, and compare it with a quieter one."""
        job = with_fewer_seats(self.job_with(schedule))
        with tempfile.TemporaryDirectory(prefix="billboard-stress-") as path:
            trial = self.attempt_in(RunFolder(Path(path)), job)._replace(schedule=schedule)
        if trial.failure or (felt := _felt_part(job)) is None:
            return trial
        if repr(felt) not in self._answers:
            self._answers[repr(felt)] = self.attempt(felt).answer
        if trial.answer == self._answers[repr(felt)]:
            return trial
        cause = "in lock-step, faults of messages and processes may only cost time"
        return trial._replace(failure=Failure("answer", cause))

    def attempt_in(self, folder: RunFolder, job: Job) -> Trial:
        """Run a job in a folder, and judge it by itself."""
        schedule = Schedule.of(job.config)
        with _hushed():
            try:
                with _limited(self._cpu_seconds):
                    verdict = _judge(job, folder)
                if not isinstance(verdict, Failure):
                    return Trial(schedule, None, verdict.rounds, _digest(verdict))
                failure = verdict
            except _TookTooLong:
                failure = Failure("unfinished", f"it computed for {self._cpu_seconds:.0f} s")
            except Rejected as error:
                failure = Failure("check", str(error))
            except (BillboardError, RefereeFailed) as error:
                failure = Failure("error", str(error))
            except OSError:
                raise
            except Exception as error:
                failure = Failure("error", describe(error)[0])
            rounds = max((tally.round for _, tally in folder.journal().records()), default=0)
            return Trial(schedule, failure, rounds, struck=_struck(job, folder))


def _judge(job: Job, folder: RunFolder) -> Result | Failure:
    incidents = Incidents(folder.incidents)
    outcome = Simulation(job, folder, incidents, _Unhurried(quiet=True)).run()
    if outcome.error:
        return Failure("error", outcome.error)
    if outcome.reason and not any(t.objective is not None for _, t in folder.journal().records()):
        return Failure("unfinished", outcome.reason)
    walk = None if outcome.reason else redone(job.plan, folder.journal())
    if isinstance(walk, str):
        return Failure("replay", walk)
    with users_code(job.config):
        run, facts = assemble(job, folder, Execution(outcome, incidents, {}, False), walk)
    result = check(run, facts).result
    if result.status != "converged":
        return Failure("unfinished", result.reason)
    return result


def _digest(result: Result) -> bytes:
    flows = result.flows
    fields = result.model_dump(include={"rounds", *Answer.model_fields.keys() - {"flows"}})
    paths: list[Any] = (
        [flows.first_path, flows.rate, *flows.tree.spelled()] if len(flows.rate) else []
    )
    return sha256(b"".join([repr(fields).encode(), *(part.tobytes() for part in paths)])).digest()


def _felt_part(job: Job) -> Schedule | None:
    """Return the schedule without the faults that no agent can notice, if it has any."""
    config = job.config
    if config.clock.mode != "lockstep" or any(fault.letters for fault in job.plan.faults):
        return None
    crashes = [fault for fault in config.faults if fault.kind == "crash"]
    return Schedule((*crashes, *config.events)) if len(crashes) < len(config.faults) else None


def _struck(job: Job, folder: RunFolder) -> tuple[Passage, ...]:
    if not any(fault.letters for fault in job.plan.faults):
        return ()
    passages = correspondence(job, folder.journal(), most=MOST_LETTERS).passages
    return tuple(each._replace(content=None) for each in passages if each.nth and each.is_struck)


@contextmanager
def _hushed() -> Iterator[None]:
    """Keep the warnings and the programs' own prints of a thousand runs off the terminal."""
    earlier = logging.root.manager.disable
    logging.disable()
    try:
        with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
            yield
    finally:
        logging.disable(earlier)


@contextmanager
def _limited(cpu_seconds: float | None) -> Iterator[None]:
    def give_up(*_: object) -> None:
        raise _TookTooLong

    if cpu_seconds is None:
        yield
        return
    earlier = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)
