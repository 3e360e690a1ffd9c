"""Taking a study from where its folder ends to its outcome, one step after another."""

import time
from collections.abc import Callable, Iterator
from itertools import islice
from math import ceil
from pathlib import Path
from typing import NamedTuple

from agent.runtime import unpack_answer
from billboard.plan import Change, Control
from billboard.updates import EpochResult
from launcher.display.formatting import duration
from launcher.engines.control import BoardHandle, Controller
from launcher.engines.progress import Progress
from launcher.jobs.folder import RunFolder
from launcher.jobs.job import Job
from launcher.jobs.walk import JournalWalk
from launcher.model.errors import ConfigKeyError, RunError
from launcher.model.instance import Instance
from launcher.model.settings import Config
from launcher.model.study import Step, Study
from launcher.problems.interface import Problem
from launcher.report import outliving_its_failure
from launcher.report.as_html import write_page
from launcher.runs.answers import gather
from launcher.runs.assembly import count_faults
from launcher.runs.run import execute, started, working_in
from launcher.studies.stepwise import outcome, page
from launcher.studies.stepwise.kind import Kind, Scene
from launcher.studies.stepwise.measuring import (
    Found,
    InUse,
    answers_in_journal,
    measure,
    settled,
)
from launcher.studies.stepwise.store import Agenda, Entry, StepRecord, Store, packed_changes
from launcher.studies.stepwise.verification import checked_records, ending_of

OnStep = Callable[[Step], object]

ORDER_SECONDS = 0.001  # for an order to leave, before the launcher gets busy


class Prepared(NamedTuple):
    scene: Scene
    instance: Instance
    change: Change


class Stepper(Controller):
    """A result is on disk before the next change is ordered, and stays there until it is recorded
    and no later step is compared with it. So a kill at any moment loses nothing."""

    def __init__(self, kind: Kind, progress: Progress, on_step: OnStep | None) -> None:
        self._kind, self._job, self._store = kind, kind.job, kind.store
        self._progress, self._on_step = progress, on_step
        self.done = self._answered = self._done_at_first = self._steps_that_stand()
        if self.done == self._store.agenda.steps or self._store.is_of_release_0_2():
            self._store.replace_records(checked_records(kind))
        self.reason = ""  # why it has ended the run early
        self._scenes, self._position = kind.scenes(), 0
        self._prepared: dict[int, Prepared] = {}
        self._earlier: InUse | None = None
        if 0 < self.done < self._store.agenda.steps:
            self._earlier = self._measure(kind.basis(self.done))[1]
        self._table = outcome.GrowingTable(kind)

    def _steps_that_stand(self) -> int:
        """Drop the recorded steps that must be done again, and count the rest.

        The billboard goes on from the journal's last epoch, and may end it differently this time.
        So the steps from that one on are done again, unless the study has ended whole.
        """
        store, plan = self._store, self._job.plan
        recorded = store.mend(store.agenda.steps)
        if recorded == store.agenda.steps and store.summary.exists():
            return recorded
        walk = JournalWalk(plan, store.folder.journal())
        walk.skip_to_end()
        store.drop_results(walk.ledger.turn.epoch)
        return store.mend(walk.ledger.turn.epoch)

    def started(self, board: BoardHandle) -> None:
        super().started(board)
        self._began = time.perf_counter()
        self._show_progress()

    def paused(self, board: BoardHandle, result: EpochResult) -> None:
        step = result.best.epoch
        self._answered = max(self._answered, step)
        self.catch_up()
        if len(result.answers.keys() | set(result.best.absent)) == len(self._job.plan.seats):
            self._store.keep_result(result)
        self._answered = max(self._answered, step + 1)
        if self.reason or step + 1 == self._store.agenda.steps:
            board.end()
        else:
            board.change(self._prepare(step + 1).change)
            board.later(ORDER_SECONDS, self.catch_up)
        self._show_progress()

    def catch_up(self) -> None:
        while self.done < self._answered and not self.reason:
            self._record(self.done)
        self._prepared = {step: each for step, each in self._prepared.items() if step >= self.done}
        if self.done + 1 < self._store.agenda.steps:
            self._prepare(self.done + 1)

    def _record(self, step: int) -> None:
        record, in_use = self._measure(step)
        self._store.append(record)
        self._table.add(record.step)
        self.done, basis = step + 1, self._kind.basis(step + 1)
        self._earlier = in_use if basis == step else self._earlier
        for needless in {step, self._kind.basis(step)} - {basis}:
            self._store.drop_result(needless)
        try:
            if self._on_step:
                self._on_step(record.step)
        except StopIteration:
            self.reason = "on_step asked for that"

    def _measure(self, step: int) -> tuple[StepRecord, InUse]:
        scene, instance, _ = self._prepare(step)
        return measure(self._job, scene, instance, self._found(step), self._earlier)

    def _found(self, step: int) -> Found:
        """Fetch a step's answers from their file, or else rebuild them from the journal.

        The slow way is for an agent that died before it was asked, and for a power cut.
        """
        if result := self._store.kept_result(step):
            answers = {seat: unpack_answer(packed) for seat, packed in result.answers.items()}
            findings = gather(self._job.plan, result.best, answers.__getitem__)
            return Found(result.best, findings, result.rounds, result.seconds)
        rebuilt = answers_in_journal(self._job, self._store.folder.journal())
        if found := next((found for found in rebuilt if found.best.epoch == step), None):
            return found
        raise RunError(f"{self._store.folder.path}: the journal is damaged before step {step}")

    def _prepare(self, step: int) -> Prepared:
        if step not in self._prepared:
            if step < self._position:
                self._scenes, self._position = self._kind.scenes(), 0
            scene = next(islice(self._scenes, step - self._position, None))
            instance, self._position = settled(self._job, scene), step + 1
            change = self._job.change(step, instance)._replace(rewinds=self._kind.rewinds)
            self._prepared[step] = Prepared(scene, instance, change)
        return self._prepared[step]

    def _show_progress(self) -> None:
        kind, steps, reached = self._kind, self._store.agenda.steps, self._answered
        number, last = min(reached + 1, steps) - kind.rewinds, steps - kind.rewinds
        heading = [f"{kind.noun} {number:,} of {last:,}" if number else "the intact network"]
        if (made := reached - self._done_at_first) > 1:
            left = (time.perf_counter() - self._began) / made * (steps - reached)
            heading.append(f"about {duration(ceil(left))} left")
        self._progress.status.heading = heading


def require_fit(config: Config, problem: Problem) -> None:
    """Refuse a config that a study cannot run."""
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
    """Make a study's folder, with all of its steps' changes."""
    changes = packed_changes(agenda, entries)
    return Store(RunFolder.create(out, job.config, job.instance, changes))


def finish(kind: Kind, progress: Progress, on_step: OnStep | None = None) -> Study:
    """Do the steps that a study's folder lacks, and write its outcome."""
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
            ending = outcome.Ending(reason, faults, seconds or progress.seconds()["total"])
            study = outcome.of(kind, store.records(), ending)
            outcome.write_tables(kind, study)
            with outliving_its_failure(folder.path):
                write_page(folder.report, page.document_of(kind, study))
        if controller.done == store.agenda.steps:
            store.drop_results()
    return study


def write_again(kind: Kind) -> None:
    """Check every recorded step of a study that has ended, and write its tables and its report."""
    store = kind.store
    ending = ending_of(kind, store.require_summary())
    store.replace_records(checked_records(kind))
    study = outcome.of(kind, store.records(), ending)
    outcome.write_tables(kind, study)
    write_page(store.folder.report, page.document_of(kind, study))
