"""Running a job from start to finish, or from where its journal ends."""

import errno
import shlex
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from agent.loading import RefereeFailed
from billboard.journal import UnreadableJournal
from launcher import verification
from launcher.conclusion import conclude
from launcher.config import Source
from launcher.engines.processes import Launch
from launcher.engines.sim import Simulation
from launcher.engines.supervisor import Incidents
from launcher.errors import InputError, Rejected, RunError
from launcher.folder import RunFolder
from launcher.instance import Instance
from launcher.job import Job, users_code
from launcher.problem import Problem
from launcher.progress import Progress
from launcher.report import try_report
from launcher.result import Exact, Result, Seconds

StrPath = str | PathLike[str]

# What may differ when a run resumes. The rest would change the steps that are in the journal.
RESUMABLE_KEYS = ("engine", "cluster", "options.max_rounds", "clock.timeout_s", "clock.deadline_ms")


class Ending(NamedTuple):
    result: Result
    problem: Problem
    instance: Instance
    interrupted: bool


def run(
    config: StrPath | Mapping[str, Any] | None = None,
    *,
    problem: str | None = None,
    network: Any = None,
    demands: Any = None,
    default_capacity: float | None = None,
    method: str | None = None,
    gap: float | None = None,
    epsilon: float | None = None,
    processes: int | str | None = None,
    engine: str | None = None,
    seed: int | None = None,
    set: Mapping[str, Any] | None = None,
    out: StrPath | None = None,
    exact: bool = False,
    quiet: bool = False,
) -> Result:
    """What `billboard run` does, with the same options. Returns the verified result.

    `config` is a TOML file or the same as a dict, and `set` overrides its dotted keys. `network`
    may be a networkx graph, and `demands` then a dict from (source, target) to amount.
    Raises InputError for bad input and RunError for a failed run. On Ctrl-C it saves the best
    answer so far, and then raises KeyboardInterrupt.
    """
    progress, graph = Progress(quiet), None
    if network is None and hasattr(config, "adj"):
        config, network = None, config
    if hasattr(network, "adj"):
        graph, network = network, "networkx:"
        if not isinstance(demands, str | PathLike | None):
            graph = graph.copy()
            graph.graph["demands"], demands = demands, None
    named = {
        "problem": problem,
        "network.source": network,
        "network.demands": demands,
        "network.default_capacity": default_capacity,
        "method": method,
        "options.gap": gap,
        "options.epsilon": epsilon,
        "processes": processes,
        "engine": engine,
        "seed": seed,
    }
    overrides = {key: value for key, value in named.items() if value is not None} | dict(set or {})
    source = Source(config if isinstance(config, Mapping | None) else Path(config), overrides)
    return _result_of(start(Job.read(source, graph), Path(out) if out else None, progress, exact))


def resume(
    run_dir: StrPath, *, set: Mapping[str, Any] | None = None, quiet: bool = False
) -> Result:
    """Continue an interrupted or crashed run from its journal."""
    return _result_of(carry_on(Path(run_dir), set or {}, Progress(quiet)))


def _result_of(ending: Ending) -> Result:
    if ending.interrupted:
        raise KeyboardInterrupt
    return ending.result


def start(job: Job, out: Path | None, progress: Progress, exact: bool = False) -> Ending:
    if exact and type(job.problem).exact is Problem.exact:
        job.problem.exact(job.instance, job.config)  # refuses, before the run and not after it
    try:
        folder = RunFolder.create(out, job.config, job.instance)
    except OSError as error:
        raise RunError(f"cannot write the run folder: {error.strerror}") from None
    return _execute(job, folder, progress, exact)


def carry_on(path: Path, overrides: Mapping[str, Any], progress: Progress) -> Ending:
    for key in overrides:
        if not any(key == allowed or key.startswith(f"{allowed}.") for allowed in RESUMABLE_KEYS):
            raise InputError(f"{key} cannot change within a run; {', '.join(RESUMABLE_KEYS)} can")
    folder = RunFolder.open(path)
    job = Job.reopen(folder, overrides)
    if folder.result.exists() and folder.read_result().status == "converged":
        progress.say("this run has already converged")
        config, problem, instance, result = verification.open_run(folder)
        verification.check(instance, config, problem, result)
        return Ending(result, problem, instance, False)
    return _execute(job, folder, progress, exact=False)


def _execute(job: Job, folder: RunFolder, progress: Progress, exact: bool) -> Ending:
    config, real = job.config, job.config.engine == "processes"
    with folder.locked(), progress.logging_to(folder.log), _explained(folder):
        for notice in job.notices():
            progress.say(f"notice: {notice}")
        how = f"in {job.plan.processes:,} processes" if real else "simulated"
        progress.say(f"{Path(config.problem).name}, {config.method}: {job.agents:,} agents {how}")
        incidents = Incidents(folder.incidents)
        cluster = job.cluster.opened(folder.path) if real else nullcontext()
        with cluster, progress.catching_interrupts():
            engine = (Launch if real else Simulation)(job, folder, incidents, progress)
            outcome = engine.run()
            progress.clear()
            if outcome.error:
                raise RunError(f"{outcome.error}; the traceback is in {folder.log}")
            ended = progress.last_round or time.perf_counter()
            first = progress.first_round or ended
            seconds = Seconds(startup=first - progress.began, rounds=ended - first, total=0)
            with users_code(config):
                concluded = conclude(job, folder, outcome, incidents, engine.hosts(), seconds)
            if concluded is None and progress.interrupted:
                raise KeyboardInterrupt
            if concluded is None:
                raise RunError(f"the run ended before it had an answer: {outcome.reason}")
            result, instance = concluded
            result = _publish(job, folder, result, instance, progress)
        if exact and not progress.interrupted:
            progress.say("solving centrally with HiGHS, as a reference")
            began = time.perf_counter()
            optimum = job.problem.exact(instance, config)
            reference = Exact(optimum=optimum, seconds=time.perf_counter() - began)
            result = result.model_copy(update={"exact": reference})
            folder.write_result(result)
            try_report(folder, config, job.problem, instance, result)
    return Ending(result, job.problem, instance, progress.interrupted)


def _publish(
    job: Job, folder: RunFolder, result: Result, instance: Instance, progress: Progress
) -> Result:
    """Verify the result and write it. One that fails is kept only under another name."""
    try:
        verification.check(instance, job.config, job.problem, result)
    except Rejected as error:
        folder.write_result(result)
        rejected = folder.result.replace(folder.result.with_name("rejected.json"))
        raise Rejected(f"the answer failed its check: {error}; it is in {rejected}") from None
    try:
        try_report(folder, job.config, job.problem, instance, result)
    finally:  # even on a second Ctrl-C
        seconds = result.seconds.model_copy(update={"total": time.perf_counter() - progress.began})
        result = result.model_copy(update={"seconds": seconds})
        folder.write_result(result)
    return result


@contextmanager
def _explained(folder: RunFolder) -> Iterator[None]:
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
