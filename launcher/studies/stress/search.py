"""A stress test from start to end: the run without faults, the search, and the smallest failure."""

import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from launcher.display import live
from launcher.display.formatting import counted
from launcher.engines.progress import Progress
from launcher.jobs.config import Source, to_toml
from launcher.jobs.folder import RunFolder, claim, write_atomically
from launcher.jobs.job import Job
from launcher.model.errors import InputError, RunError
from launcher.model.settings import Config
from launcher.model.stress import Finding, Stress
from launcher.problems import registry, written_out
from launcher.report import as_html
from launcher.runs.failure import record_failure
from launcher.studies.stress import account
from launcher.studies.stress.pool import Pool, pool_for
from launcher.studies.stress.schedules import Dealer, Schedule
from launcher.studies.stress.shrinking import Shrinker
from launcher.studies.stress.trial import Rig, Trial

# After its last fault, a run gets so many times the rounds of one without faults, and at least:
SLOWDOWN, LEAST_ROUNDS_ON_LETTERS, LEAST_ROUNDS = 10, 500, 5000
CPU_SLOWDOWN, SPARE_CPU_SECONDS = 3, 5.0  # for those rounds; more is taken for an endless loop
BAR = 24


class Search:
    """One stress test, which ends with its files in a folder."""

    def __init__(
        self, source: Source, given: Any, kinds: str | Iterable[str] | None, progress: Progress
    ) -> None:
        """`given` has the inputs that are in memory, and `kinds` may be text with commas."""
        if kinds is not None:
            kinds = kinds.split(",") if isinstance(kinds, str) else list(kinds)
        source.table["engine"] = "sim"
        self._job, self._kinds, self._progress = Job.read(source, given), kinds, progress
        self._display, self._began = live.for_stderr(), time.perf_counter()
        self._passed = self._shrinking_runs = 0
        Dealer(self._job, kinds, 1)  # which refuses a kind before anything is run

    def run(self, runs: int, out: Path | None) -> Stress:
        """Try so many schedules, and shrink the first that fails."""
        if runs < 1:
            raise InputError(f"runs must be 1 or more, not {runs}")
        path, job = claim(out, self._job.config, "stress-"), self._job
        self._progress.say(job.instance.describe())
        for notice in job.notices():
            self._progress.say(f"notice: {notice}")
        began = time.process_time()
        trial = Rig(job).attempt(Schedule.of(job.config))
        dealer = Dealer(job, self._kinds, trial.rounds)
        rig = self._rig(dealer, trial, time.process_time() - began)
        self._progress.say(f"{runs:,} schedules of {', '.join(dealer.kinds)}")
        first, number = trial, None
        with pool_for(rig) as pool:
            try:
                if not trial.failure and (found := self._search(pool, dealer, runs)):
                    first, number = found, self._passed + 1
                trial = self._shrink(rig.job, pool, first) if first.failure else first
            finally:
                self._display.clear()
        with _writing_to(path):
            job, folder = rig.job_with(trial.schedule), None
            if trial.failure:
                folder = RunFolder.create(path / "smallest", job.config, job.instance)
                trial = _keep(trial, rig, job, folder)
            stress = Stress(
                problem=job.config.problem,
                kinds=dealer.kinds,
                passed=self._passed,
                failure=self._finding(first, number, trial) if trial.failure else None,
                seconds=time.perf_counter() - self._began,
                folder=path,
            )
            write_atomically(path / "stress.json", [stress.model_dump_json(indent=1).encode()])
            as_html.write_page(path / "report.html", account.document(stress, job, folder))
        return stress

    def _rig(self, dealer: Dealer, clean: Trial, cpu_seconds: float) -> Rig:
        """Set the limits at which a run counts as one that does not finish."""
        config = self._job.config
        if clean.failure:
            return Rig(self._job)
        if "max_rounds" not in config.options.model_fields_set:
            least = LEAST_ROUNDS_ON_LETTERS if dealer.hits_letters else LEAST_ROUNDS
            rounds = dealer.last_round + max(least, SLOWDOWN * clean.rounds)
            options = config.options.model_copy(update={"max_rounds": rounds})
            config = config.model_copy(update={"options": options})
        expected = cpu_seconds * config.options.max_rounds / clean.rounds
        return Rig(replace(self._job, config=config), SPARE_CPU_SECONDS + CPU_SLOWDOWN * expected)

    def _search(self, pool: Pool, dealer: Dealer, runs: int) -> Trial | None:
        began = time.perf_counter()
        # A few schedules may be refused, as when no letter could cross a partition.
        for trial in islice(pool.trials(map(dealer.draw, range(2 * runs))), runs):
            if trial.failure:
                return trial
            self._passed += 1
            filled = BAR * self._passed // runs
            rate = self._passed / (time.perf_counter() - began)
            bar = f"[{'#' * filled:.<{BAR}}]"
            self._show([bar, f"{self._passed:,} of {runs:,} passed", f"{rate:,.1f} a second"])
        if self._passed < runs:
            raise InputError("this problem refuses most of the faults drawn; choose other --kinds")
        return None

    def _shrink(self, job: Job, pool: Pool, first: Trial) -> Trial:
        def show(smallest: Trial) -> None:
            self._shrinking_runs += 1
            left = len(smallest.schedule.entries)
            self._show(
                ["shrinking a failure:", f"{left} left,", counted(self._shrinking_runs, "run")]
            )

        return Shrinker(job, pool, first, show).shrink()

    def _show(self, parts: list[str]) -> None:
        if not self._progress.quiet:
            self._display.draw([parts], time.perf_counter(), parts)

    def _finding(self, first: Trial, number: int | None, smallest: Trial) -> Finding:
        assert smallest.failure
        return Finding(
            way=smallest.failure.way,
            cause=smallest.failure.cause,
            sentence=account.sentence(smallest),
            schedule=number,
            drawn=len(first.schedule.entries),
            left=len(smallest.schedule.entries),
            shrinking_runs=self._shrinking_runs,
        )


def _keep(trial: Trial, rig: Rig, job: Job, folder: RunFolder) -> Trial:
    """Write a failure's config, and run it once more in a folder that stays."""
    config = _with_lasting_problem(job.config, folder.path.parent)
    text = account.as_comment(trial) + to_toml(config)
    write_atomically(folder.path.with_suffix(".toml"), [text.encode()])
    failure = rig.attempt_in(folder, job).failure or trial.failure
    if failure and failure.way in ("check", "error"):
        record_failure(folder, failure.cause)
    return trial._replace(failure=failure)


@contextmanager
def _writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write to {path}: {error.strerror}") from None


def _with_lasting_problem(config: Config, path: Path) -> Config:
    """Name the user's own file, so that a mended one can be tried, unless that will be gone."""
    if not (parts := registry.split_file(config.problem)) or not written_out.has_made(parts[0]):
        return config
    shutil.copy(parts[0], path / "problem.py")
    return config.model_copy(update={"problem": f"problem.py:{parts[1]}"})
